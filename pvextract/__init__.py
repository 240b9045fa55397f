"""Diode parameters, degradation rates and drift alerts from PV I-V sweeps.

The names in `__all__` are the public Python interface; the subpackages are internal.
"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from pvextract.errors import FitError, PvextractError

if TYPE_CHECKING:
    from pvextract.datasheet import DatasheetFit, fit_datasheet
    from pvextract.extract.fit import Fit, fit_curve, fit_curves
    from pvextract.physics.translation import translate_curve

__version__ = version("pvextract")
__all__ = [
    "DatasheetFit",
    "Fit",
    "FitError",
    "PvextractError",
    "fit_curve",
    "fit_curves",
    "fit_datasheet",
    "translate_curve",
]

# Loaded on first use: numba and pvlib take seconds to import, and `--help` must not wait.
_HOMES = {
    "DatasheetFit": "pvextract.datasheet",
    "Fit": "pvextract.extract.fit",
    "fit_curve": "pvextract.extract.fit",
    "fit_curves": "pvextract.extract.fit",
    "fit_datasheet": "pvextract.datasheet",
    "translate_curve": "pvextract.physics.translation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pvextract' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
