"""The variables that a fit moves, and their way to and from a circuit in physical units.

Voltages and currents are divided by the curve's largest, so one set of limits serves a cell and
a string. A diode is described by ln I0 and by its steepness 1 / nNsVth, in which the exponent of
its current is linear. The variables come in the order of `Circuit`: five, or seven for two diodes.
"""

from typing import NamedTuple

import numpy as np

from pvextract.compiled import Vector, in_place, inlined
from pvextract.extract.fit.room import new_vector
from pvextract.physics.diode import Circuit

PHOTOCURRENT, LOG_SATURATION, SERIES, SHUNT, STEEPNESS, LOG_SATURATION_2, STEEPNESS_2 = range(7)
ONE_DIODE, TWO_DIODES = 5, 7

# The limits that hold where the user gives none. A steepness is about Voc / nNsVth: 10 to 40 for
# real devices, and near 1 for a curve that is all but straight.
LOWEST_LOG_SATURATION, _HIGHEST_LOG_SATURATION = -600.0, 7.0
_LOWEST_STEEPNESS, _HIGHEST_STEEPNESS = 0.5, 200.0


class Scale(NamedTuple):
    voltage: float
    current: float


class Box(NamedTuple):
    lower: Vector
    upper: Vector


@inlined
def clip(value: float, low: float, high: float) -> float:
    value = low if value < low else value
    return high if value > high else value


@inlined
def is_steepness(index: int) -> bool:
    return (index == STEEPNESS) | (index == STEEPNESS_2)


@inlined
def is_log_saturation(index: int) -> bool:
    return (index == LOG_SATURATION) | (index == LOG_SATURATION_2)


@inlined
def unit(index: int, scale: Scale) -> float:
    """The physical size of 1 in a field of the scaled circuit."""
    if index == SERIES:
        return scale.voltage / scale.current
    if index == SHUNT:
        return scale.current / scale.voltage
    return scale.voltage if is_steepness(index) else scale.current


@inlined
def scaled_circuit(variables: Vector) -> Circuit:
    two = variables.size == TWO_DIODES
    return Circuit(
        variables[PHOTOCURRENT],
        np.exp(variables[LOG_SATURATION]),
        variables[SERIES],
        variables[SHUNT],
        1.0 / variables[STEEPNESS],
        np.exp(variables[LOG_SATURATION_2]) if two else 0.0,
        1.0 / variables[STEEPNESS_2] if two else 1.0,
    )


@in_place
def scaled_box(lowest: Vector, highest: Vector, scale: Scale, room: Vector) -> Box:
    """Bounds on the variables from those on the circuit, in which 0 and infinity mean none."""
    box = Box(new_vector(room, lowest.size), new_vector(room, lowest.size))
    for j in range(lowest.size):
        low, high = lowest[j] / unit(j, scale), highest[j] / unit(j, scale)
        if is_steepness(j):
            low, high = 1.0 / high, 1.0 / low
            low = low if low > 0.0 else min(_LOWEST_STEEPNESS, high)
            high = high if high < np.inf else max(_HIGHEST_STEEPNESS, low)
        elif is_log_saturation(j):
            low = max(np.log(low), LOWEST_LOG_SATURATION)
            high = max(np.log(high) if high < np.inf else _HIGHEST_LOG_SATURATION, low)
        box.lower[j], box.upper[j] = low, high
    return box


@inlined
def physical_value(index: int, variable: float, scale: Scale) -> tuple[float, float]:
    """A field of the circuit in physical units, and the size of its derivative by the variable."""
    if is_steepness(index):
        value = unit(index, scale) / variable
        return value, value / variable
    if is_log_saturation(index):
        value = unit(index, scale) * np.exp(variable) if variable > LOWEST_LOG_SATURATION else 0.0
        return value, value
    return unit(index, scale) * variable, unit(index, scale)
