"""Find points that lie off the curve that their neighbours draw.

A point on a curve that bends one way lies between the chord of its neighbours and the lines that
continue the curve from either side. So however coarse the sweep, its knee is never a spike.
"""

import math

from pvextract.compiled import Vector, inlined
from pvextract.extract.clean.points import FEWEST, drop_marked
from pvextract.extract.clean.shape import chord, chord_residuals

_SMALLEST_SPIKE = 0.01  # of Isc
_TIMES_TYPICAL = 8  # times the median residual nearby, which is about 6 standard deviations
_NEARBY = 10  # points on either side
_LONGEST_BURST = 2  # points in a row; one more at an end, as while a tracer's load settles
_SHORTEST_LINE = 0.01  # of Voc
_VOLTAGE_ERROR = 0.004  # of Voc
_ROUNDS = 6  # a spike may hide another


@inlined
def drop_spikes(v: Vector, i: Vector, volts: float, amps: float, residuals: Vector) -> int:
    n = len(v)
    for _ in range(_ROUNDS):
        if n < FEWEST or not _mark_spikes(v[:n], i[:n], volts, amps, residuals):
            break
        n = drop_marked(v[:n], i[:n])
    return n


@inlined
def _mark_spikes(v: Vector, i: Vector, volts: float, amps: float, residuals: Vector) -> bool:
    """Set the current of spikes to NaN. Says whether there were any."""
    chord_residuals(v, i, residuals)
    n, found = len(v), False
    for k in range(1, n - 1):
        # A burst of two lies on a line, which halves its residuals.
        if abs(residuals[k]) > 0.4 * _SMALLEST_SPIKE * amps and not math.isnan(i[k - 1] + i[k]):
            for stop in range(k + 1, min(k + _LONGEST_BURST + 1, n)):
                if _mark_if_off(v, i, k, stop, volts, amps, residuals):
                    found = True
                    break
    # An end is judged from one side alone, so that side must be clean first.
    for length in range(1, min(_LONGEST_BURST + 1, n // 4) + 1):
        for start in (0, n - length):
            found = found or _mark_if_off(v, i, start, start + length, volts, amps, residuals)
    return found


@inlined
def _mark_if_off(
    v: Vector, i: Vector, start: int, stop: int, volts: float, amps: float, residuals: Vector
) -> bool:
    """Mark the points from `start` up to `stop` if all of them lie clearly off the curve."""
    n, left, right = len(v), start - 1, stop
    for k in range(start, stop):
        from_left, left_slope = _continued(v, i, left, -1, v[k], volts)
        from_right, right_slope = _continued(v, i, right, 1, v[k], volts)
        if left < 0:  # from Isc the current can only fall
            low, high = i[right], from_right
        elif right == n:  # towards Voc it can fall as steeply as it likes
            low, high = -math.inf, from_left
        elif i[right] > i[left] + _SMALLEST_SPIKE * amps:  # a neighbour is off, and comes first
            low, high = -math.inf, i[right]
        else:
            between = chord(v[left], i[left], v[right], i[right], v[k])
            low, high = min(between, from_left, from_right), max(between, from_left, from_right)
        excess = max(i[k] - high, low - i[k])
        steepness = -min(left_slope, right_slope)
        if not excess > _SMALLEST_SPIKE * amps + steepness * _VOLTAGE_ERROR * volts:
            return False
        if not _stands_out(excess, residuals, k, n):
            return False
    for k in range(start, stop):
        i[k] = math.nan
    return True


@inlined
def _continued(
    v: Vector, i: Vector, edge: int, step: int, voltage: float, volts: float
) -> tuple[float, float]:
    """The current at `voltage`, and the slope, of a line that continues the curve beyond `edge`.

    It rests on a span as long as its reach, so as not to magnify noise. It is the gentler of
    two such lines, in case the span ends on another spike, and it never rises.
    """
    if not 0 <= edge < len(v):
        return math.nan, 0.0
    last = len(v) - 1 if step > 0 else 0
    reach = max(0.9 * abs(voltage - v[edge]), _SHORTEST_LINE * volts)
    reach = min(reach, abs(v[last] - v[edge]))
    gentlest, far, found = -math.inf, edge, 0
    while far != last and found < 2:
        far += step * min(1 + abs(far - edge) // 8, abs(last - far))
        if abs(v[far] - v[edge]) >= reach > 0 and not math.isnan(i[far]):
            gentlest = max(gentlest, (i[far] - i[edge]) / (v[far] - v[edge]))
            found += 1
    slope = min(gentlest, 0.0) if found else 0.0
    return i[edge] + slope * (voltage - v[edge]), slope


@inlined
def _stands_out(excess: float, residuals: Vector, k: int, n: int) -> bool:
    """Whether `excess` dwarfs the median residual near point `k`; found by counting."""
    first, stop = max(k - _NEARBY, 1), min(k + _NEARBY + 1, n - 1)
    dwarfed = 0
    for j in range(first, stop):
        dwarfed += _TIMES_TYPICAL * abs(residuals[j]) < excess
    return 2 * dwarfed > stop - first - 2
