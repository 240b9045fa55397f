"""Reference parameters for pvlib's De Soto and PVsyst models, from sweeps at many conditions.

`fitting` is the interface. `sweeps` chooses the sweeps, and `regression` fits one of the `models`.
"""

from pvextract.reference.fitting import fit_reference_model
from pvextract.reference.result import ReferenceModel

__all__ = ["ReferenceModel", "fit_reference_model"]
