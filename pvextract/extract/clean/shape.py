"""How noisy a sweep is, and how far it is from the shape of a healthy curve."""

import math

import numpy as np

from pvextract.compiled import Vector, inlined

_VOLTAGE_SLACK = 0.002  # of Voc: where the curve is steep, this much is not worth a judgement
_MOST_SLACK = 0.015  # of Voc, on top of that, for a noisy voltage
_AT_V_OC = 0.02  # of Isc
_DEEPEST_SAG = 0.05  # of Isc
_ZIGZAG_PER_SIGMA = 0.578  # mean of `_zigzag` for white noise on evenly spaced points
_NEARBY = 8  # points on either side
_ERROR_BAR = 2.5  # standard errors
_BLOCKS = 64  # at least, and fewer than twice as many
MOST_BLOCKS = 2 * _BLOCKS


@inlined
def chord(v_left: float, i_left: float, v_right: float, i_right: float, voltage: float) -> float:
    share = (voltage - v_left) / (v_right - v_left) if v_right != v_left else 0.5
    return i_left + share * (i_right - i_left)


@inlined
def chord_residuals(v: Vector, i: Vector, residuals: Vector) -> None:
    """How far each point lies above the chord of its neighbours (A)."""
    residuals[0] = residuals[len(v) - 1] = 0.0
    for k in range(len(v) - 2):
        residuals[k + 1] = i[k + 1] - chord(v[k], i[k], v[k + 2], i[k + 2], v[k + 1])


@inlined
def _zigzag(residual: float, following: float) -> float:
    """The smaller of two residuals if their signs differ, and otherwise 0."""
    return max(min(residual, -following), min(-residual, following), 0.0)


@inlined
def accumulate_noise(v: Vector, i: Vector, running: Vector) -> None:
    """Fill `running` with the running total that `noise_between` reads.

    Noise makes the points zigzag. A knee or a step bends them one way for a while, and so adds
    next to nothing, even in a sweep of ten points.
    """
    chord_residuals(v, i, running)
    total = 0.0
    for k in range(len(v) - 1):
        total += _zigzag(running[k], running[k + 1])
        running[k] = total
    running[len(v) - 1] = total


@inlined
def noise_between(running: Vector, first: int, last: int) -> float:
    """The standard deviation of the current from point `first` to `last` (A)."""
    return (running[last] - running[first]) / (_ZIGZAG_PER_SIGMA * max(last - first, 1))


@inlined
def rms_noise(running: Vector, n: int) -> float:
    """The noise of the whole sweep as a fit sees it, with that of the voltage on the steep part."""
    squares = 0.0
    for first in range(0, n - 1, 2 * _NEARBY):
        last = min(first + 2 * _NEARBY, n - 1)
        squares += (last - first) * noise_between(running, first, last) ** 2
    return np.sqrt(squares / (n - 1))


@inlined
def _voltage_noise(v: Vector, i: Vector, amps: float, noise: float, running: Vector) -> float:
    """The error in voltage that explains how much noisier the steep part is than the rest (V)."""
    first = last = len(v) - 1
    while first > 0 and i[first] < 0.7 * amps:
        first -= 1
    if last - first < _NEARBY or i[first] <= i[last]:
        return 0.0
    excess = max(noise_between(running, first, last) - noise, 0.0)
    return excess * (v[last] - v[first]) / (i[first] - i[last])


@inlined
def _is_no_corner(hull_x: Vector, hull_y: Vector, last: int, x: float, y: float) -> bool:
    """Whether the hull's last point is not above the chord from the one before it to (x, y)."""
    from_x, from_y = hull_x[last - 1], hull_y[last - 1]
    return (hull_y[last] - from_y) * (x - from_x) <= (y - from_y) * (hull_x[last] - from_x)


@inlined
def dent_and_rise(
    v: Vector, i: Vector, volts: float, amps: float, noise: float, running: Vector, work: Vector
) -> tuple[float, float, float]:
    """The deepest dent in the curve, its sag, and its largest rise, beyond what noise explains (A).

    A healthy curve only gets steeper, so it is its own upper hull. Where a bypass diode switches,
    the slope eases again and the curve dips below the hull. Points are averaged in blocks, and
    the hull is laid over the feet of their error bars and compared with the tops.

    A shallow dent with no knee before it is no step. It is a plateau that sags from Isc on, as
    where an inverter extrapolates. In steady light no curve rises, shaded or not.
    """
    first, n = 0, len(v)
    while first < n and v[first] < 0:
        first += 1
    # Readings repeated at Voc spread sideways, as a last step would.
    while n > first + 1 and i[n - 2] < _AT_V_OC * amps + noise:
        n -= 1
    width = max((n - first) // _BLOCKS, 1)
    count = (n - first) // width
    x, top = work[:MOST_BLOCKS], work[MOST_BLOCKS : 2 * MOST_BLOCKS]
    hull_x, hull_y = work[2 * MOST_BLOCKS : 3 * MOST_BLOCKS], work[3 * MOST_BLOCKS :]
    per_width, bar_per_noise = 1 / width, _ERROR_BAR / np.sqrt(width)
    corners, lowest, rise = 0, math.inf, 0.0
    for block in range(count):
        start = first + block * width
        mean_v = mean_i = 0.0
        for k in range(start, start + width):
            mean_v += v[k] * per_width
            mean_i += i[k] * per_width
        local = noise_between(running, max(start - _NEARBY, 0), min(start + width + _NEARBY, n - 1))
        bar = bar_per_noise * max(noise, local)
        x[block], top[block], foot = mean_v, mean_i + bar, mean_i - bar
        lowest = min(lowest, top[block])
        if lowest > 0.5 * amps:  # further down, an error in voltage looks like a rise
            rise = max(rise, foot - lowest)
        while corners > 1 and _is_no_corner(hull_x, hull_y, corners - 1, mean_v, foot):
            corners -= 1
        hull_x[corners], hull_y[corners] = mean_v, foot
        corners += 1

    depth, deepest, right = 0.0, 0, 1
    slack = _VOLTAGE_SLACK * volts + min(
        _ERROR_BAR * _voltage_noise(v[:n], i[:n], amps, noise, running), _MOST_SLACK * volts
    )
    for block in range(count if corners > 1 else 0):
        voltage = x[block] + slack
        while right < corners and hull_x[right] < voltage:
            right += 1
        if right < corners:
            hull = chord(
                hull_x[right - 1], hull_y[right - 1], hull_x[right], hull_y[right], voltage
            )
            if hull - top[block] > depth:
                depth, deepest = hull - top[block], block
    knee = 0.0
    for block in range(deepest):
        knee = max(knee, top[block] - chord(x[0], top[0], x[deepest], top[deepest], x[block]))
    sags = knee < 0.1 * depth and depth < _DEEPEST_SAG * amps
    return (0.0, depth, rise) if sags else (depth, 0.0, rise)
