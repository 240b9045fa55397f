"""The box that the algorithms search: a range for each of the five or seven parameters."""

import math

from pvextract.errors import UsageError
from pvextract.extract.fit import Fit
from pvextract.extract.fit.bounds import for_model
from pvextract.literature import CURVES, Curve
from pvextract.physics.constants import thermal_voltage
from pvextract.settings.fitting import Range

# In the order of a point of `objectives`.
ONE_DIODE = (
    "photocurrent",
    "saturation_current",
    "resistance_series",
    "resistance_shunt",
    "nNsVth",
)
SEARCHED = {"single": ONE_DIODE, "double": (*ONE_DIODE, "saturation_current_2", "nNsVth_2")}

# Table 1 of Beigi and Maroosi, for a cell and for a module: the highest IL, I0, Rs and Rsh, and the
# highest ideality times cells. The lowest of the last is 1, and of the others 0.
_PUBLISHED = {
    "rtc-france": (1.0, 1e-6, 0.5, 100.0, 2.0),
    "pwp201": (10.0, 50e-6, 2.0, 2000.0, 100.0),
}
# In units of Voc / Isc. A larger shunt takes under 0.001 % of the current.
_MOST_SHUNT = 1e5


def published_ranges(name: str) -> dict[str, Range]:
    """The papers' box for a bundled curve. Both diodes have the same ranges."""
    *highest, most_thermal = _PUBLISHED[name]
    thermal = thermal_voltage(CURVES[name][1])
    ranges = [*((0.0, high) for high in highest), (thermal, most_thermal * thermal)]
    return for_model(dict(zip(ONE_DIODE, ranges, strict=True)), "double")


def ranges_around(fit: Fit) -> dict[str, Range]:
    """A box about a single-diode fit, about as wide as the papers' are about their answers.

    No fixed box would do: the algorithms draw I0 on a linear scale, and devices differ in it by
    ten decades. The second diode may be soft enough, and strong enough, to take the whole current.
    """
    ohms, softest = fit.model_v_oc / fit.model_i_sc, 2 * fit.nNsVth
    return {
        "photocurrent": (0.0, 1.5 * fit.photocurrent),
        "saturation_current": (0.0, 5 * fit.saturation_current),
        "resistance_series": (0.0, max(ohms / 2, 1.5 * fit.resistance_series)),
        "resistance_shunt": (0.0, min(3 * fit.resistance_shunt, _MOST_SHUNT * ohms)),
        "nNsVth": (0.6 * fit.nNsVth, 1.5 * fit.nNsVth),
        "saturation_current_2": (0.0, fit.photocurrent * math.exp(-fit.model_v_oc / softest)),
        "nNsVth_2": (fit.nNsVth, softest),
    }


def as_searched(bounds: dict[str, Range], curve: Curve, model: str) -> dict[str, Range]:
    """A user's bounds, on the parameters that are searched."""
    ranges = {}
    for name, (low, high) in for_model(bounds, model).items():
        searched, ends = name, (low, high)
        if name.startswith("ideality"):
            if (thermal := series_thermal(curve)) is None:
                raise UsageError("a bound on the ideality needs --cells-in-series and --temp-cell")
            searched, ends = name.replace("ideality", "nNsVth"), (low * thermal, high * thermal)
        elif name == "conductance_shunt":
            searched, ends = "resistance_shunt", (_inverse(high), _inverse(low))
        if math.isinf(ends[1]):
            raise UsageError(f"the algorithms draw {searched} evenly; give it a finite range")
        ranges[searched] = ends
    return ranges


def series_thermal(curve: Curve) -> float | None:
    """nNsVth at an ideality of 1, if the curve's cell count and temperature are known."""
    if curve.cells_in_series is None or curve.temp_cell is None:
        return None
    return curve.cells_in_series * thermal_voltage(curve.temp_cell)


def _inverse(value: float) -> float:
    return 1 / value if value else math.inf
