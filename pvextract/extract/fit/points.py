"""Make a curve's points ready: finite, in order, scaled, and thinned for the search."""

import math
from typing import NamedTuple

import numpy as np

from pvextract.compiled import Vector, in_place, inlined
from pvextract.extract.fit.room import new_vector
from pvextract.extract.fit.variables import Scale
from pvextract.extract.sorting import sort_by_voltage


class Points(NamedTuple):
    voltage: Vector
    current: Vector


@in_place
def ordered_points(voltage: Vector, current: Vector, room: Vector) -> Points:
    """A copy of the finite points, by rising voltage and then by falling current.

    Sums then come out the same, to the last bit, in whatever order the points were given.
    """
    size = voltage.size
    kept = Points(new_vector(room, size), new_vector(room, size))
    count = 0
    for k in range(size):
        if math.isfinite(voltage[k]) and math.isfinite(current[k]):
            kept.voltage[count], kept.current[count] = voltage[k], current[k]
            count += 1
    points = Points(kept.voltage[:count], kept.current[:count])
    sort_by_voltage(points.voltage, points.current)
    return points


@inlined
def distinct_voltages(points: Points) -> int:
    count = min(points.voltage.size, 1)
    for k in range(points.voltage.size - 1):
        count += points.voltage[k + 1] != points.voltage[k]
    return count


@inlined
def measure_scale(points: Points) -> Scale:
    """The largest voltage, and the largest current at a positive voltage; 0 if there is none."""
    largest = 0.0
    for k in range(points.voltage.size):
        if points.voltage[k] > 0.0 and points.current[k] > largest:
            largest = points.current[k]
    return Scale(points.voltage[-1], largest)


@inlined
def rescale(points: Points, scale: Scale) -> None:
    per_volt, per_ampere = 1.0 / scale.voltage, 1.0 / scale.current
    for k in range(points.voltage.size):
        points.voltage[k] *= per_volt
        points.current[k] *= per_ampere


@in_place
def thinned(points: Points, count: int, room: Vector) -> Points:
    """At most `count` of the scaled points, with both ends.

    They are spaced evenly in the sum of rank, voltage and fall in current. Rank alone would miss
    the knee when most points crowd at one end, as those of a capacitor load do.
    """
    voltage, current = points
    last = voltage.size - 1
    if last < count:
        return points
    few = Points(new_vector(room, count), new_vector(room, count))
    per_rank = 1.0 / last
    start = voltage[0] - current[0]
    spacing = (1.0 + voltage[last] - current[last] - start) / (count - 1)
    k = -1
    for taken in range(count):
        k += 1
        latest = last - (count - 1 - taken)
        goal = start + taken * spacing if taken < count - 1 else np.inf
        while k < latest and k * per_rank + voltage[k] - current[k] < goal:
            k += 1
        few.voltage[taken], few.current[taken] = voltage[k], current[k]
    return few
