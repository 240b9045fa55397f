"""Reference parameters for pvlib's De Soto and PVsyst models, from sweeps at many conditions.

`model_fit` is the interface. `selection` chooses the sweeps, and `regression` fits one of `models`.
"""

from pvextract.reference.model_fit import fit_reference_model
from pvextract.reference.result import ReferenceModel

__all__ = ["ReferenceModel", "fit_reference_model"]
