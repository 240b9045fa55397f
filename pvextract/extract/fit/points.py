"""Make a curve's points ready: finite, in order, scaled, and thinned for the search."""

import math
from typing import NamedTuple

import numpy as np

from pvextract.compiled import Vector, compiled, in_place, inlined
from pvextract.extract.fit.variables import Scale

_GAPS = (44842, 19930, 8858, 3937, 1750, 701, 301, 132, 57, 23, 10, 4, 1)  # Ciura 2001, extended


class Points(NamedTuple):
    voltage: Vector
    current: Vector


@compiled
def ordered_points(voltage: Vector, current: Vector) -> Points:
    """A copy of the finite points, by rising voltage and then by falling current.

    Sums then come out the same, to the last bit, in whatever order the points were given.
    """
    size = voltage.size
    kept = Points(np.empty(size), np.empty(size))
    backwards = size > 0 and voltage[0] > voltage[size - 1]
    count = 0
    for position in range(size):
        k = size - 1 - position if backwards else position
        if math.isfinite(voltage[k]) and math.isfinite(current[k]):
            kept.voltage[count], kept.current[count] = voltage[k], current[k]
            count += 1
    points = Points(kept.voltage[:count], kept.current[:count])
    # A sweep is nearly in order already, and then one pass of insertion beats any general sort.
    if not _insertion_pass(points, 1, 8 * count):
        for gap in _GAPS:
            _insertion_pass(points, gap, count * count)
    return points


@in_place
def _insertion_pass(points: Points, gap: int, max_moves: int) -> bool:
    """One pass of Shell's sort. False if it gave up, for needing too many moves."""
    voltage, current = points
    for k in range(gap, voltage.size):
        v, i, place = voltage[k], current[k], k
        while place >= gap and (
            voltage[place - gap] > v or (voltage[place - gap] == v and current[place - gap] < i)
        ):
            voltage[place], current[place] = voltage[place - gap], current[place - gap]
            place -= gap
            max_moves -= 1
        voltage[place], current[place] = v, i
        if max_moves < 0:
            return False
    return True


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


@compiled
def thinned(points: Points, count: int) -> Points:
    """At most `count` of the scaled points, with both ends.

    They are spaced evenly in the sum of rank, voltage and fall in current. Rank alone would miss
    the knee when most points crowd at one end, as those of a capacitor load do.
    """
    voltage, current = points
    last = voltage.size - 1
    if last < count:
        return points
    few = Points(np.empty(count), np.empty(count))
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
