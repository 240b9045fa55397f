"""Diode parameters, degradation rates and drift alerts from PV I-V sweeps.

`read_sweeps` reads tracers' files, `diagnose` cleans and fits their sweeps, and
`fit_reference_model` turns those into parameters for pvlib. `Fleet` runs and queries a workspace.

The names in `__all__` are the public Python interface; the subpackages are internal.
"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from pvextract.errors import FitError, PvextractError

if TYPE_CHECKING:
    from pvextract.api.files import read_sweeps
    from pvextract.api.fleet import Fleet
    from pvextract.datasheet import DatasheetFit, fit_datasheet
    from pvextract.extract.diagnosis import diagnose
    from pvextract.extract.fit import Fit, fit_curve, fit_curves
    from pvextract.extract.plot import plot_sweeps
    from pvextract.physics.translation import translate_curve
    from pvextract.reference import ReferenceModel, fit_reference_model

__version__ = version("pvextract")
__all__ = [
    "DatasheetFit",
    "Fit",
    "FitError",
    "Fleet",
    "PvextractError",
    "ReferenceModel",
    "diagnose",
    "fit_curve",
    "fit_curves",
    "fit_datasheet",
    "fit_reference_model",
    "plot_sweeps",
    "read_sweeps",
    "translate_curve",
]

# Loaded on first use: numba and pvlib take seconds to import, and `--help` must not wait.
_HOMES = {
    "DatasheetFit": "pvextract.datasheet",
    "Fit": "pvextract.extract.fit",
    "Fleet": "pvextract.api.fleet",
    "ReferenceModel": "pvextract.reference",
    "diagnose": "pvextract.extract.diagnosis",
    "fit_curve": "pvextract.extract.fit",
    "fit_curves": "pvextract.extract.fit",
    "fit_datasheet": "pvextract.datasheet",
    "fit_reference_model": "pvextract.reference",
    "plot_sweeps": "pvextract.extract.plot",
    "read_sweeps": "pvextract.api.files",
    "translate_curve": "pvextract.physics.translation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pvextract' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
