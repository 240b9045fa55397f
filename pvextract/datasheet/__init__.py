"""Single-diode parameters from a module's datasheet."""

from pvextract.datasheet.result import DatasheetFit
from pvextract.datasheet.solving import fit_datasheet, nameplate

__all__ = ["DatasheetFit", "fit_datasheet", "nameplate"]
