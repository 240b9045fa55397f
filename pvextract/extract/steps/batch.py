"""The compiled path from a batch of stepped sweeps to their weak groups."""

from typing import NamedTuple

import numpy as np

from pvextract.compiled import Ragged, Vector, in_place, inlined
from pvextract.extract.fit.points import Points, measure_scale, ordered_points, rescale, thinned
from pvextract.extract.fit.polish import Polisher, improve
from pvextract.extract.fit.projection import SearchPlan, search
from pvextract.extract.fit.residuals import dot, eliminate
from pvextract.extract.fit.room import clear, new_vector
from pvextract.extract.fit.variables import Box
from pvextract.extract.steps import corners, model
from pvextract.extract.steps.model import MOST_GROUPS, MOST_VARIABLES, PER_GROUP, RANGES, SHARED
from pvextract.extract.steps.residuals import new_model, solve_residuals

# A row of results is these, and then the model's variables, in units of `volts` and `amperes`.
OUTPUTS = ("volts", "amperes", "rmse", "healthy_p_mp", "series", "series_stderr")
_VOLTS, _AMPERES, _RMSE, _HEALTHY_P_MP, _SERIES, _SERIES_STDERR, _VARIABLES = range(7)

_POINTS = 56
_SPARE_POINTS = 3  # beyond one for each variable
_MOST_STEPS = 30  # of the polish
_SMALL_MISFIT = 0.0025  # of Isc, for each group so far: below it no further group is tried
_BETTER = 0.5  # a further group must leave less than this share of the sum of squares
_NO_PLATEAU = -3.3  # ln(σ / m): the group conducts Isc at its own Voc
_BELOW_THE_BEST = 0.01  # of Isc: keeps a weak group from changing places with the healthy cells


class Plan(NamedTuple):
    polisher: Polisher
    searches: tuple[SearchPlan, ...]  # for one group, two, and so on


@in_place
def fit_batch(
    plan: Plan, voltage: Ragged, current: Ragged, out: Vector, modelled: Vector, room: Vector
) -> None:
    """Fill a row of `out` for each cleaned sweep, and `modelled` with the model's currents.

    Both keep what they held where there is no fit.
    """
    for k in range(out.shape[0]):
        start, stop, row = voltage.starts[k], voltage.stops[k], out[k]
        clear(room)
        points = ordered_points(voltage.values[start:stop], current.values[start:stop], room)
        size = points.voltage.size
        if size < SHARED + PER_GROUP + _SPARE_POINTS:
            continue
        scale = measure_scale(points)
        rescale(points, scale)
        row[_VOLTS], row[_AMPERES] = scale
        count = _fit_groups(plan, thinned(points, _POINTS, room), row, room)
        if count:
            whole = new_model(count, size, room)
            solve_residuals(points, row[_VARIABLES : _VARIABLES + count], False, whole)
            residual = whole.rows[count]
            row[_RMSE] = np.sqrt(dot(residual, residual) / size) * scale.current
            for j in range(size):
                modelled[start + j] = (points.current[j] + residual[j]) * scale.current


@inlined
def _fit_groups(plan: Plan, points: Points, row: Vector, room: Vector) -> int:
    """Fit with ever more groups while that pays. Gives the number of variables, or 0."""
    size = points.voltage.size
    data = new_vector(room, (size + 1) * corners.COLUMNS)
    corners.running_sums(points, data)
    box = Box(new_vector(room, MOST_VARIABLES), new_vector(room, MOST_VARIABLES))
    for j in range(MOST_VARIABLES):
        box.lower[j], box.upper[j] = RANGES[model.LOWEST, j], RANGES[model.HIGHEST, j]
    least, least_cost, chosen = np.inf, np.inf, 0
    for groups in range(1, min(MOST_GROUPS, (size - SHARED - _SPARE_POINTS) // PER_GROUP) + 1):
        count = SHARED + PER_GROUP * groups
        variables, fitted = new_vector(room, count), new_model(count, size, room)
        best = search(plan.searches[groups - 1], data, groups, room)
        # A corner must show in the plateaus, or noise in the voltage would pass for small groups.
        cost = corners.corner_cost(data, best)
        if cost > _BETTER * least_cost or not corners.start_from_corners(
            points, data, best, variables
        ):
            break
        for knee in range(SHARED, count, PER_GROUP):
            box.upper[knee] = max(variables[model.KNEE] - _BELOW_THE_BEST, box.lower[knee])
        squares = improve(plan.polisher, points, variables, box, _MOST_STEPS, fitted, room)
        if groups > 1 and _drop_group_with_no_plateau(variables):
            count -= PER_GROUP
            variables, fitted = variables[:count], new_model(count, size, room)
            squares = improve(plan.polisher, points, variables, box, _MOST_STEPS, fitted, room)
        if squares < (_BETTER if count > chosen else 1.0) * least:
            least, least_cost, chosen = squares, cost, count
            _report(variables, fitted.products, size, row)
        # Neighbours' noise cancels in their product, and a misfit does not.
        residual = fitted.rows[count]
        if chosen and dot(residual[1:], residual[:-1]) < size * (groups * _SMALL_MISFIT) ** 2:
            break
    return chosen


@inlined
def _drop_group_with_no_plateau(variables: Vector) -> bool:
    """Such a group acts as a resistor, and only rounds a knee. The last group takes its place."""
    last = variables.size - PER_GROUP
    for first in range(SHARED, variables.size, PER_GROUP):
        if variables[first + model.GROUP_LOG_TILT] > _NO_PLATEAU:
            for j in range(PER_GROUP):
                variables[first + j] = variables[last + j]
            return True
    return False


@in_place
def _report(variables: Vector, products: Vector, size: int, row: Vector) -> None:
    count, ohms = variables.size, row[_VOLTS] / row[_AMPERES]
    for j in range(count):
        row[_VARIABLES + j] = variables[j]
    row[_HEALTHY_P_MP] = model.healthy_power(variables) * row[_VOLTS] * row[_AMPERES]
    variance = products[count, count] / (size - count)
    for j in range(count):
        if j != model.SERIES and products[j, j] > 1e-12:
            eliminate(products, j)
    row[_SERIES] = variables[model.SERIES] * ohms
    row[_SERIES_STDERR] = np.sqrt(variance / products[model.SERIES, model.SERIES]) * ohms
