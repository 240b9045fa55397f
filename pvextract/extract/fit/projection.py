"""The global search, over the series resistance and the steepness of each diode alone.

With those given, the implicit residual is linear in the photocurrent, the saturation currents and
the shunt conductance. So a candidate is scored by a bounded linear least squares, in closed form
(variable projection, Golub and Pereyra 1973), and the optimiser has two or three dimensions to
search in place of five or seven. It searches the unit box.
"""

from typing import NamedTuple

import numpy as np

from pvextract.compiled import Vector, compiled, gives_view, in_place, inlined, vectorised
from pvextract.extract.fit.points import Points
from pvextract.extract.fit.room import new_vector
from pvextract.extract.fit.variables import (
    LOG_SATURATION,
    LOG_SATURATION_2,
    PHOTOCURRENT,
    SERIES,
    SHUNT,
    STEEPNESS,
    STEEPNESS_2,
    TWO_DIODES,
    Box,
    clip,
    is_log_saturation,
    is_steepness,
)
from pvextract.optimisers.search import Optimiser, begin, solve
from pvextract.physics.exponential import exp

# The search covers this much of the steepness; the polish may go beyond.
_STEEPNESS_SEARCHED = (2.0, 50.0)

# An objective's data is one array: the lower and the upper end of each variable (with I0 for
# ln I0), the weighted means and second moments of the points, and then three columns: voltage
# and current less their means, and weights that sum to 1.
_LOWER, _UPPER = 0, TWO_DIODES
_MEAN_V, _MEAN_I, _VV, _VI, _II, _COLUMNS = range(2 * TWO_DIODES, 2 * TWO_DIODES + 6)


class SearchPlan(NamedTuple):
    optimiser: Optimiser
    objective: int  # address of one_diode_cost or two_diode_cost
    budget: int
    seed: int


class _Diode(NamedTuple):
    """The term e = exp(steepness (Vd - 1)) of a diode, and the bounds on its factor."""

    steepness: float
    mean: float
    variance: float
    with_vd: float  # covariance with the diode voltage Vd
    with_fall: float  # covariance with -I
    low: float
    high: float


@gives_view
def search(plan: SearchPlan, data: Vector, dimensions: int, room: Vector) -> Vector:
    """The best point in the unit box. Every curve gets the same random numbers."""
    best = new_vector(room, dimensions)
    _search(plan, data, best)
    return best


@compiled
def _search(plan: SearchPlan, data: Vector, best: Vector) -> None:
    dimensions = best.size
    lower, upper, rng = np.empty(dimensions), np.empty(dimensions), np.empty(1, np.uint64)
    for j in range(dimensions):
        lower[j], upper[j] = 0.0, 1.0
    rng[0] = plan.seed
    run = begin(plan.objective, data, lower, upper, plan.budget, rng, lower[:0])
    solve(plan.optimiser, run)
    for j in range(dimensions):
        best[j] = run.best[j]


@gives_view
def pack(points: Points, weights: Vector, box: Box, room: Vector) -> Vector:
    """The data for the cost functions, from scaled points in order. No weights mean equal ones."""
    data = new_vector(room, _COLUMNS + 3 * points.voltage.size)
    _pack_bounds(data, points, box)
    _pack_points(data, points, weights)
    return data


@in_place
def _pack_bounds(data: Vector, points: Points, box: Box) -> None:
    for j in range(box.lower.size):
        low, high = box.lower[j], box.upper[j]
        if is_log_saturation(j):
            low, high = np.exp(low), np.exp(high)
        elif is_steepness(j):
            gentle, steep = _STEEPNESS_SEARCHED
            # A diode carries the photocurrent at a steepness of about -ln I0.
            steep = max(steep, -box.upper[LOG_SATURATION if j == STEEPNESS else LOG_SATURATION_2])
            low, high = clip(gentle, low, high), clip(steep, low, high)
        elif j == SERIES:
            high = clip(_series_limit(points), low, high)
        data[_LOWER + j], data[_UPPER + j] = low, high


@in_place
def _pack_points(data: Vector, points: Points, weights: Vector) -> None:
    voltage, current = points
    size = voltage.size
    column_v, column_i, column_weight = _columns(data)
    total = mean_v = mean_i = vv = vi = ii = 0.0
    for k in range(size):
        weight = column_weight[k] = weights[k] if weights.size else 1.0
        total += weight
        mean_v += weight * voltage[k]
        mean_i += weight * current[k]
    mean_v, mean_i = mean_v / total, mean_i / total
    for k in range(size):
        v, i, weight = voltage[k] - mean_v, current[k] - mean_i, column_weight[k] / total
        column_v[k], column_i[k], column_weight[k] = v, i, weight
        vv, vi, ii = vv + weight * v * v, vi + weight * v * i, ii + weight * i * i
    data[_MEAN_V], data[_MEAN_I], data[_VV], data[_VI], data[_II] = mean_v, mean_i, vv, vi, ii


@inlined
def _series_limit(points: Points) -> float:
    """No chord of the curve is steeper than 1 / Rs; only long chords are safe from noise."""
    voltage, current = points
    limit = 1.0
    for k in range(voltage.size):
        fall = current[k] - current[-1]
        if fall > 0.5 * (1.0 - current[-1]) and voltage[-1] - voltage[k] < limit * fall:
            limit = (voltage[-1] - voltage[k]) / fall
    return limit


@inlined
def _columns(data: Vector) -> tuple[Vector, Vector, Vector]:
    size = (data.size - _COLUMNS) // 3
    second, third = _COLUMNS + size, _COLUMNS + 2 * size
    return data[_COLUMNS:second], data[second:third], data[third:]


@inlined
def _within(data: Vector, index: int, share: float) -> float:
    return data[_LOWER + index] + share * (data[_UPPER + index] - data[_LOWER + index])


@in_place
def one_diode_cost(data: Vector, x: Vector) -> float:
    """The least implicit RMSE at x = (series resistance, steepness)."""
    return _project_one(data, x)[0]


@in_place
def two_diode_cost(data: Vector, x: Vector) -> float:
    """The least implicit RMSE at x = (series resistance, steepness, second steepness)."""
    return _project_two(data, x)[0]


@in_place
def one_diode_start(data: Vector, x: Vector, variables: Vector) -> bool:
    """Fill in all variables from x. False if the points are fitted best with no diode."""
    _, series, shunt, diode, factor = _project_one(data, x)
    _set_linear(data, variables, series, shunt)
    _add_diode(variables, LOG_SATURATION, STEEPNESS, diode, factor)
    return factor > 1e-9 / np.sqrt(diode.variance) or data[_LOWER + LOG_SATURATION] > 1e-200


@in_place
def two_diode_start(data: Vector, x: Vector, variables: Vector) -> None:
    """Fill in all variables from x."""
    _, series, shunt, first, factor, second, factor_2 = _project_two(data, x)
    _set_linear(data, variables, series, shunt)
    # A diode with no current has no gradient, and the polish could never bring it back.
    _add_diode(variables, LOG_SATURATION, STEEPNESS, first, max(factor, 1e-5))
    _add_diode(variables, LOG_SATURATION_2, STEEPNESS_2, second, max(factor_2, 1e-5))


@inlined
def _set_linear(data: Vector, variables: Vector, series: float, shunt: float) -> None:
    variables[SERIES], variables[SHUNT] = series, shunt
    variables[PHOTOCURRENT] = data[_MEAN_I] + shunt * (data[_MEAN_V] + series * data[_MEAN_I])


@inlined
def _add_diode(
    variables: Vector, log_saturation: int, steepness: int, diode: _Diode, factor: float
) -> None:
    variables[log_saturation] = np.log(factor) - diode.steepness
    variables[steepness] = diode.steepness
    variables[PHOTOCURRENT] += factor * (diode.mean - exp(-diode.steepness))


@inlined
def _project_one(data: Vector, x: Vector) -> tuple[float, float, float, _Diode, float]:
    """RMSE, series resistance, shunt conductance, and the diode with its factor."""
    series = _within(data, SERIES, x[0])
    diode = _diode(data, series, _within(data, STEEPNESS, x[1]), LOG_SATURATION)
    vd_variance, vd_with_fall = _diode_voltage_moments(data, series)
    factor, shunt, explained = solve_pair(
        (diode.variance, diode.with_vd, vd_variance),
        (diode.with_fall, vd_with_fall),
        (diode.low, diode.high, data[_LOWER + SHUNT], data[_UPPER + SHUNT]),
    )
    return np.sqrt(abs(data[_II] - explained)), series, shunt, diode, factor


@inlined
def _project_two(
    data: Vector, x: Vector
) -> tuple[float, float, float, _Diode, float, _Diode, float]:
    """As `_project_one`, with a second diode and its factor.

    The problem is convex. So the second factor is the one that is best when it alone has no
    bounds, clipped; and what is left then is the problem with one diode.
    """
    series = _within(data, SERIES, x[0])
    one = _diode(data, series, _within(data, STEEPNESS, x[1]), LOG_SATURATION)
    two = _diode(data, series, _within(data, STEEPNESS_2, x[2]), LOG_SATURATION_2)
    # The product of two terms is the term of their summed steepness.
    product = _diode(data, series, one.steepness + two.steepness, LOG_SATURATION)
    cross = product.mean - one.mean * two.mean
    vd_variance, vd_with_fall = _diode_voltage_moments(data, series)
    bounds = (one.low, one.high, data[_LOWER + SHUNT], data[_UPPER + SHUNT])

    pivot = two.variance * (1.0 + 1e-12)  # keeps two equal diodes solvable
    of_one, of_vd = cross / pivot, two.with_vd / pivot
    factor, shunt, _ = solve_pair(
        (
            one.variance - of_one * cross,
            one.with_vd - of_one * two.with_vd,
            vd_variance - of_vd * two.with_vd,
        ),
        (one.with_fall - of_one * two.with_fall, vd_with_fall - of_vd * two.with_fall),
        bounds,
    )
    factor_2 = clip(two.with_fall / pivot - of_one * factor - of_vd * shunt, two.low, two.high)
    factor, shunt, explained = solve_pair(
        (one.variance, one.with_vd, vd_variance),
        (one.with_fall - factor_2 * cross, vd_with_fall - factor_2 * two.with_vd),
        bounds,
    )
    explained += factor_2 * (2.0 * two.with_fall - factor_2 * two.variance)
    return np.sqrt(abs(data[_II] - explained)), series, shunt, one, factor, two, factor_2


@inlined
def _diode_voltage_moments(data: Vector, series: float) -> tuple[float, float]:
    """The variance of Vd = V + I Rs, and its covariance with -I."""
    with_current = data[_VI] + series * data[_II]
    return data[_VV] + series * (data[_VI] + with_current), -with_current


@vectorised
def _diode(data: Vector, series: float, steepness: float, log_saturation: int) -> _Diode:
    """The hot loop of the search."""
    voltage, current, weights = _columns(data)
    offset = data[_MEAN_V] + series * data[_MEAN_I] - 1.0
    mean = square = with_v = with_i = 0.0
    for k in range(voltage.size):
        term = exp(steepness * (voltage[k] + series * current[k] + offset))
        weighted = weights[k] * term
        mean += weighted
        square += weighted * term
        with_v += weighted * voltage[k]
        with_i += weighted * current[k]
    per_saturation = exp(steepness)
    return _Diode(
        steepness,
        mean,
        square - mean * mean,
        with_v + series * with_i,
        -with_i,
        per_saturation * data[_LOWER + log_saturation],
        per_saturation * data[_UPPER + log_saturation],
    )


@inlined
def solve_pair(
    matrix: tuple[float, float, float],
    target: tuple[float, float],
    bounds: tuple[float, float, float, float],
) -> tuple[float, float, float]:
    """Solve two normal equations within bounds: x, y and the sum of squares that they explain.

    Clipping y, then x given y, then y given x is exact for a convex problem in two unknowns.
    """
    xx, xy, yy = matrix
    tx, ty = target
    x_low, x_high, y_low, y_high = bounds
    per_xx, per_yy = 1.0 / xx, 1.0 / yy
    y = clip((xx * ty - xy * tx) / (xx * yy - xy * xy), y_low, y_high)
    x = clip((tx - xy * y) * per_xx, x_low, x_high)
    y = clip((ty - xy * x) * per_yy, y_low, y_high)
    return x, y, x * (2.0 * tx - xx * x) + y * (2.0 * (ty - xy * x) - yy * y)
