"""A leading run of equal currents: the end of the tracer's range, or a plateau that is level.

Rounding makes such a run, and so do string inverters, which smooth the plateau to one value. The
curve then leaves the run gently. A range limit cuts the curve where it is already falling, and so
leaves a corner. Slopes here are in units of Isc / Voc.
"""

import math

from pvextract.compiled import Vector, inlined
from pvextract.extract.clean.key_points import LONGEST_EXTRAPOLATION
from pvextract.extract.clean.points import drop_marked

_SHORTEST_RUN = 0.05  # of Voc
_GENTLE = 0.25
_STEEP = 0.7  # a diode's curve has this slope about 3 % below its Isc
_SLOPE_SPAN = 0.02  # of Voc


@inlined
def end_of_run(i: Vector) -> int:
    last = 0
    while last + 1 < len(i) and i[last + 1] == i[0]:
        last += 1
    return last


@inlined
def drop_clipped(v: Vector, i: Vector, volts: float, amps: float) -> int:
    """Drop the leading run if it is the end of the tracer's range."""
    n, last = len(v), end_of_run(i)
    if last < 2 or last + 2 >= n or v[last] - v[0] < _SHORTEST_RUN * volts:
        return n
    if not _ends_abruptly(v, i, last, volts, amps):
        return n
    # Without a short run Isc is still in reach, so only a long one needs more proof.
    if v[last] > LONGEST_EXTRAPOLATION * volts and not _hides_current(v, i, last, volts, amps):
        return n
    limit = i[0]
    for k in range(n):
        if i[k] == limit:
            i[k] = math.nan
    return drop_marked(v, i)


@inlined
def _beyond(v: Vector, start: int, span: float) -> int:
    """The first point that is `span` beyond the point `start`, or else the last point."""
    k = min(start + 1, len(v) - 1)
    while k + 1 < len(v) and v[k] < v[start] + span:
        k += 1
    return k


@inlined
def _ends_abruptly(v: Vector, i: Vector, last: int, volts: float, amps: float) -> bool:
    """Whether rounding cannot explain the run: a rounded curve goes on in repeated values."""
    n, near = len(v), _beyond(v, last, 2 * _SLOPE_SPAN * volts)
    slope = (i[last] - i[near]) / (v[near] - v[last])
    gentle = max(_GENTLE * amps, 100 * _rounding_step(i[last : last + 12])) / volts
    corner = slope > gentle and i[last + 1] != i[last + 2]
    finely_resolved = last + 8 < n and v[last + 8] - v[last] < 0.08 * volts and last >= 8
    for k in range(last + 1, min(last + 9, n)):
        finely_resolved &= i[k] <= i[0]
        for j in range(last + 1, k):
            finely_resolved &= i[j] != i[k]
    return corner or finely_resolved


@inlined
def _hides_current(v: Vector, i: Vector, last: int, volts: float, amps: float) -> bool:
    """Whether the curve, continued backwards, would rise well above the run.

    It would if it is steep at the corner, or falls from there in a straight line, as through a
    shunt.
    """
    first = last + 1
    second = _beyond(v, first, _SLOPE_SPAN * volts)
    third, far = _beyond(v, second, _SLOPE_SPAN * volts), _beyond(v, first, 0.1 * volts)
    unit = amps / volts
    near = (i[first] - i[second]) / (v[second] - v[first]) / unit
    following = (i[second] - i[third]) / (v[third] - v[second]) / unit
    overall = (i[first] - i[far]) / (v[far] - v[first]) / unit
    at_corner = near * near / following if following > near > 0 else near
    if at_corner > _STEEP:
        return overall > 0.9 * near  # a slope that eases again is a step, with its own plateau
    return near > _GENTLE and abs(overall / near - 1) < 0.1 and abs(following / near - 1) < 0.1


@inlined
def _rounding_step(i: Vector) -> float:
    """The smallest step between these currents if all are multiples of it, and otherwise 0."""
    step = math.inf
    for k in range(1, len(i)):
        if i[k] != i[k - 1]:
            step = min(step, abs(i[k] - i[k - 1]))
    for k in range(1, len(i)):
        if abs((abs(i[k] - i[k - 1]) / step + 0.5) % 1 - 0.5) > 0.02:
            return 0.0
    return step
