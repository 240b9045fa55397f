"""From the user's bounds to bounds on each curve's circuit."""

import math

import numpy as np

from pvextract.compiled import Vector
from pvextract.extract.fit.variables import ONE_DIODE, TWO_DIODES
from pvextract.physics.diode import Circuit
from pvextract.settings.fitting import Range


def for_model(bounds: dict[str, Range], model: str) -> dict[str, Range]:
    """The bounds that hold for this model.

    A range for the first diode holds for the second too, unless that has its own. A fixed value
    does not: two diodes with the same ideality would be one.
    """
    if model == "single":
        return {name: ends for name, ends in bounds.items() if not name.endswith("_2")}
    shared: dict[str, Range] = {}
    for forms in (("saturation_current",), ("ideality", "nNsVth")):
        if not any(f"{name}_2" in bounds for name in forms):
            ranges = [name for name in forms if name in bounds and len(set(bounds[name])) == 2]
            shared |= {f"{name}_2": bounds[name] for name in ranges}
    return bounds | shared


def needs_thermal_voltage(bounds: dict[str, Range]) -> bool:
    return "ideality" in bounds or "ideality_2" in bounds


def circuit_bounds(bounds: dict[str, Range], model: str, NsVth: Vector) -> tuple[Vector, Vector]:
    """The lowest and the highest value of each field of `Circuit`, a row for each curve.

    `NsVth` is each curve's cells in series times its thermal voltage. Where that is NaN, a bound
    on the ideality cannot be applied.
    """
    fields = Circuit._fields[: ONE_DIODE if model == "single" else TWO_DIODES]
    lowest = np.zeros((len(NsVth), len(fields)))
    highest = np.full_like(lowest, math.inf)
    for name, (low, high) in bounds.items():
        if name.startswith("ideality"):
            column, known = fields.index(name.replace("ideality", "nNsVth")), ~np.isnan(NsVth)
            lowest[known, column], highest[known, column] = low * NsVth[known], high * NsVth[known]
        elif name == "resistance_shunt":
            column = fields.index("conductance_shunt")
            lowest[:, column], highest[:, column] = 1 / high, 1 / low if low else math.inf
        else:
            lowest[:, fields.index(name)], highest[:, fields.index(name)] = low, high
    return lowest, highest
