"""Isc, Voc and the maximum power point from the points alone, after ASTM E1036.

Straight lines through the points nearest each axis give Isc and Voc, and a quartic P(V) around
the best point gives the maximum. What the sweep does not come near enough to is NaN.
"""

import math

from pvextract.compiled import Vector, inlined

LONGEST_EXTRAPOLATION = 0.25  # of Voc on the way to Isc, and of Isc on the way to Voc
WIDEST_GAP = 0.25  # of Voc, beside the best point

_LINE_SPAN = 0.1  # of Voc or Isc
_PEAK = 0.93  # of the best point's power: the points that the polynomial rests on
_TERMS = 5


@inlined
def _line_at_axis(x: Vector, y: Vector, size: float, lowest: float) -> tuple[float, float]:
    """Intercept and slope of y(x), through the points from `lowest` up that are nearest x = 0."""
    nearest = second = math.inf
    last, backwards = len(x) - 1, abs(x[-1]) < abs(x[0])
    for j in range(len(x)):
        k = last - j if backwards else j  # from the axis on, so that few points come nearer
        if abs(x[k]) < second and x[k] >= lowest:
            nearest, second = min(nearest, abs(x[k])), max(nearest, abs(x[k]))
    if nearest > LONGEST_EXTRAPOLATION * size:
        return math.nan, math.nan
    reach = max(nearest + max(_LINE_SPAN * size, nearest), second)
    count = sum_x = sum_y = sum_xx = sum_xy = 0.0
    for k in range(len(x)):
        if abs(x[k]) <= reach and x[k] >= lowest:
            count += 1
            sum_x += x[k]
            sum_y += y[k]
            sum_xx += x[k] * x[k]
            sum_xy += x[k] * y[k]
    spread = sum_xx - sum_x * sum_x / count
    # Readings repeated at one spot give a level, but no slope.
    bunched = spread <= count * (0.05 * nearest + 1e-4 * size) ** 2
    slope = 0.0 if bunched else (sum_xy - sum_x * sum_y / count) / spread
    return (sum_y - slope * sum_x) / count, slope


@inlined
def short_circuit_line(v: Vector, i: Vector, volts: float) -> tuple[float, float]:
    """Isc and the slope there. Points well below 0 V are left out: a bypass diode may conduct."""
    return _line_at_axis(v, i, volts, -0.005 * volts)


@inlined
def open_circuit_voltage(v: Vector, i: Vector, amps: float) -> float:
    return _line_at_axis(i, v, amps, -math.inf)[0]


@inlined
def best_point(v: Vector, i: Vector) -> int:
    best, most = 0, 0.0
    for k in range(len(v)):
        if v[k] > 0 and v[k] * i[k] > most:
            best, most = k, v[k] * i[k]
    return best


@inlined
def maximum_power(
    v: Vector, i: Vector, best: int, volts: float, work: Vector
) -> tuple[float, float]:
    """Vmp and Pmp."""
    n = len(v)
    if best == 0 or best == n - 1:
        return math.nan, math.nan
    if max(v[best] - v[best - 1], v[best + 1] - v[best]) > WIDEST_GAP * volts:
        return math.nan, math.nan
    power = v[best] * i[best]
    first, last = best - 1, best + 1
    while first > 0 and v[first - 1] * i[first - 1] > _PEAK * power:
        first -= 1
    while last < n - 1 and v[last + 1] * i[last + 1] > _PEAK * power:
        last += 1
    # Across a fall this deep, a polynomial overshoots by more than the best point falls short.
    if min(v[first] * i[first], v[last] * i[last]) < 0.75 * power or v[last] == v[first]:
        return v[best], power

    middle, half = (v[last] + v[first]) / 2, (v[last] - v[first]) / 2
    moments, coefficients = work[: 2 * _TERMS], work[2 * _TERMS : 3 * _TERMS]
    for j in range(3 * _TERMS):
        work[j] = 0.0
    for k in range(first, last + 1):
        x, term = (v[k] - middle) / half, 1.0
        for j in range(2 * _TERMS - 1):
            moments[j] += term
            if j < _TERMS:
                coefficients[j] += term * v[k] * i[k]
            term *= x
    _solve_normal_equations(moments, coefficients, work[3 * _TERMS :])
    x, peak = _summit(coefficients)
    return middle + half * x, peak


@inlined
def _solve_normal_equations(moments: Vector, sums: Vector, matrix: Vector) -> None:
    """Turn `sums` into a polynomial's coefficients. Powers that the points cannot fix get 0."""
    for row in range(_TERMS):
        for column in range(_TERMS):
            matrix[row * _TERMS + column] = moments[row + column]
    terms = 0
    while terms < _TERMS and matrix[terms * (_TERMS + 1)] > 1e-3 * moments[0]:
        for row in range(terms + 1, _TERMS):
            factor = matrix[row * _TERMS + terms] / matrix[terms * (_TERMS + 1)]
            sums[row] -= factor * sums[terms]
            for column in range(terms, _TERMS):
                matrix[row * _TERMS + column] -= factor * matrix[terms * _TERMS + column]
        terms += 1
    for row in range(_TERMS - 1, -1, -1):
        for column in range(row + 1, terms):
            sums[row] -= matrix[row * _TERMS + column] * sums[column]
        sums[row] = sums[row] / matrix[row * (_TERMS + 1)] if row < terms else 0.0


@inlined
def _summit(coefficients: Vector) -> tuple[float, float]:
    """Where a polynomial is highest between -1 and 1, and how high; on ever finer grids."""
    place, height, step = 0.0, -math.inf, 0.25
    for _ in range(6):
        centre = place
        for k in range(-4, 5):
            x, y = min(max(centre + k * step, -1.0), 1.0), 0.0
            for j in range(_TERMS - 1, -1, -1):
                y = y * x + coefficients[j]
            if y > height:
                place, height = x, y
        step /= 4
    return place, height
