"""Put a sweep's points in order, and drop those that the tracer made and the device did not.

Here and in the other compiled modules, `v` and `i` are the voltages and currents of one sweep,
and `volts` and `amps` its size: roughly Voc and Isc. Every tolerance is a share of that size.
A `drop_` function moves the points that it keeps to the front, and returns their number.
"""

import math

from pvextract.compiled import Vector, inlined
from pvextract.extract.clean.key_points import LONGEST_EXTRAPOLATION, short_circuit_line

FEWEST = 4  # points that the compiled functions need

_OVERFLOW = 1e6  # V or A; instruments write 9.9e37 for a reading out of range
_SMALLEST_MARK = 99
_DEEPEST_CURRENT = -0.5  # of Isc; further beyond Voc, points outweigh the working range
_AT_ZERO = 0.01  # of Isc
_REVERSE_TOLERANCE = 0.02  # of Isc


@inlined
def drop_marked(v: Vector, i: Vector) -> int:
    """Drop the points that are no numbers, such as those whose current was set to NaN."""
    n = 0
    for k in range(len(v)):  # counting is several times as fast as moving, and mostly enough
        n += _is_number(v[k], i[k])
    if n == len(v):
        return n
    n = 0
    for k in range(len(v)):
        if _is_number(v[k], i[k]):
            v[n], i[n] = v[k], i[k]
            n += 1
    return n


@inlined
def _is_number(voltage: float, current: float) -> bool:
    return (abs(voltage) < _OVERFLOW) & (abs(current) < _OVERFLOW)


@inlined
def drop_padding(v: Vector, i: Vector) -> int:
    """Drop pairs such as (0, 0) and (-9999, -9999), which fill the rest of a logger's record."""
    n = 0
    while n < len(v) and v[n] != i[n]:
        n += 1
    for k in range(n, len(v)):
        if v[k] != i[k] or 0 < abs(v[k]) < _SMALLEST_MARK:
            v[n], i[n] = v[k], i[k]
            n += 1
    return n


@inlined
def end_of_first_pass(v: Vector) -> int:
    """Where the voltage, in the order of the file, starts over for another sweep; else len(v).

    A sweep up and back down does not start over, nor does one with a wild or a shuffled voltage.
    """
    jumps, least_width = 0, abs(v[-1] - v[0])
    for k in range(len(v) - 1):
        jumps += abs(v[k + 1] - v[k]) >= 0.3 * least_width
    if not jumps:
        return len(v)
    lowest = highest = v[0]
    for k in range(len(v)):
        lowest, highest = min(lowest, v[k]), max(highest, v[k])
    width, travel, distance, restart = highest - lowest, 0.0, 0.0, len(v)
    for k in range(1, len(v)):
        step = v[k] - v[k - 1]
        if abs(step) < 0.3 * width:
            travel, distance = travel + step, distance + abs(step)
        elif restart == len(v) and step * travel < 0 and abs(travel) > 0.4 * width:
            restart = k
    several = abs(travel) > 1.3 * width and abs(travel) > 0.8 * distance
    return restart if several else len(v)


@inlined
def _median(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@inlined
def generator_signs(v: Vector, i: Vector) -> tuple[float, float]:
    """The factors on sorted `v` and `i` that make both positive where power is delivered.

    The current must fall as the voltage rises. That leaves the curve and its mirror image through
    the origin, of which one crosses the first quadrant and the other the third.
    """
    n, end = len(v), max(len(v) // 20, 1)
    head = _median(i[0], i[end], i[2 * end])
    tail = _median(i[n - 1], i[n - 1 - end], i[n - 1 - 2 * end])
    falling = 0
    for k in range(n // 2):
        falling += int(i[k] > i[k + n // 2]) - int(i[k] < i[k + n // 2])
    first = second = third = fourth = 0
    for k in range(n):
        first += (v[k] > 0) & (i[k] > 0)
        second += (v[k] < 0) & (i[k] > 0)
        third += (v[k] < 0) & (i[k] < 0)
        fourth += (v[k] > 0) & (i[k] < 0)
    # A sweep that ends before the knee has no trend to go by, but it lies in one quadrant.
    has_trend = abs(head - tail) > 0.5 * max(abs(head), abs(tail)) and (head - tail) * falling > 0
    as_given = head > tail if has_trend else first + third >= second + fourth
    if as_given:
        return (1.0, 1.0) if first >= third else (-1.0, -1.0)
    return (1.0, -1.0) if fourth >= second else (-1.0, 1.0)


@inlined
def size(v: Vector, i: Vector) -> tuple[float, float]:
    """Roughly Voc and Isc, unmoved by two wild points in a row. Zero if no power is delivered."""
    amps = 0.0
    for k in range(len(v) - 2):
        if i[k] > amps and v[k] >= 0:
            amps = max(amps, min(i[k], i[k + 1], i[k + 2]))
    if amps == 0:
        return 0.0, 0.0
    last = len(v) - 3
    while min(i[last], i[last + 1], i[last + 2]) <= 0.05 * amps:
        last -= 1
    volts = v[last]
    for k in range(last, len(v)):
        if volts < v[k] < 1.5 * volts and i[k] > 0.05 * amps:
            volts = v[k]
            if k + 1 < len(v) and i[k + 1] <= 0.05 * amps:
                break
    return volts, amps


@inlined
def drop_added_ends(v: Vector, i: Vector, volts: float) -> int:
    """Drop (0, Isc) and (Voc, 0) where software made them by copying a measured point.

    Points that were measured or computed on the axes stay, since they repeat no neighbour.
    """
    n = len(v)
    same_voltage = volts * min(0.001, 0.25 / n)
    for k in range(n - 1, 0, -1):
        if i[k] == 0 and (
            v[k] - v[k - 1] < same_voltage
            or (k + 1 < n and v[k + 1] - v[k] < same_voltage and abs(i[k + 1]) > 0)
        ):
            i[k] = math.nan
    # Before a long gap, the copy is all that is known of Isc.
    copied = i[0] == i[1] or i[0] == i[2] or i[0] == i[3]
    if v[0] == 0 and copied and v[1] <= LONGEST_EXTRAPOLATION * volts:
        i[0] = math.nan
    return drop_marked(v, i)


@inlined
def drop_beyond_v_oc(v: Vector, i: Vector, amps: float, noise: float) -> int:
    """Drop points far beyond Voc, and the flat tail of a tracer that can sink no more current."""
    n = len(v)
    while n > 1 and i[n - 1] < _DEEPEST_CURRENT * amps:
        n -= 1
    band = max(_AT_ZERO * amps, 4 * noise)
    tail, level = n - 1, i[n - 1]
    while tail > 0 and abs(i[tail - 1] - level) < band:
        tail -= 1
        level += (i[tail] - level) / (n - tail)
    before = tail - 1
    while before > 0 and i[before] < i[tail] + 0.2 * amps:
        before -= 1
    if level >= band or before < 0:
        return n
    slope = (i[before] - i[tail]) / (v[tail] - v[before])
    width = v[n - 1] - v[tail]
    # Readings repeated at Voc spread a little too, by the noise of the voltage.
    spread_out = width > 0.02 * v[tail] or (i[tail] == i[n - 1] and width > 0.005 * v[tail])
    return tail if spread_out and slope * width > 3 * band else n


@inlined
def drop_reverse_conduction(v: Vector, i: Vector, volts: float, amps: float, noise: float) -> int:
    """Drop points below 0 V where bypass diodes conduct or the cells break down."""
    if v[0] >= 0:
        return len(v)
    i_sc, slope = short_circuit_line(v, i, volts)
    tolerance = _REVERSE_TOLERANCE * amps + 4 * noise
    conducting = False
    for k in range(len(v) - 1, -1, -1):
        if v[k] < 0:
            conducting |= v[k] < -volts or abs(i[k] - i_sc - slope * v[k]) > tolerance
            if conducting:
                i[k] = math.nan
    return drop_marked(v, i)
