"""The global search, over the corners at which the curve's steps end.

Between two corners the curve is a plateau and a knee, I = A - T V - B exp(s V). For a given
sharpness s that is linear in the rest, so running sums over the points score a piece in closed
form, however long it is. The optimiser has one dimension for each weak group.
"""

import numpy as np

from pvextract.compiled import Vector, in_place, inlined
from pvextract.extract.fit.points import Points
from pvextract.extract.fit.projection import solve_pair
from pvextract.extract.fit.variables import clip
from pvextract.extract.steps import model
from pvextract.extract.steps.model import BYPASS_VOLTAGE, PER_GROUP, RANGES, SHARED, USUAL

_SHARPNESS = (15.0, 40.0, 120.0)  # per Voc: the knee of a whole device, down to that of one cell
_FEWEST_POINTS = 3  # of a piece
_PLATEAU_SLOPE = 0.5  # Isc / Voc; where the curve is steeper, errors count along the voltage

# The objective's data has a row for each point and one more, of weighted sums over the points
# before it. The last four come once for each sharpness, with E = exp(s V).
_W, _V, _I, _VV, _VI, _II, _E, _EE, _EV, _EI = range(10)
COLUMNS = _E + 4 * len(_SHARPNESS)


@in_place
def running_sums(points: Points, data: Vector) -> None:
    voltage, current = points
    last = voltage.size - 1
    for column in range(COLUMNS):
        data[column] = 0.0
    for k in range(voltage.size):
        before, after = max(k - 1, 0), min(k + 1, last)
        run, fall = voltage[after] - voltage[before], current[before] - current[after]
        weight = run * run / (run * run + (fall / _PLATEAU_SLOPE) ** 2 + 1e-12) + 1e-6
        v, i, row = voltage[k], current[k], (k + 1) * COLUMNS
        for column, term in enumerate((1.0, v, i, v * v, v * i, i * i)):
            data[row + column] = data[row + column - COLUMNS] + weight * term
        for level, sharpness in enumerate(_SHARPNESS):
            knee = np.exp(sharpness * (v - 1.0))
            for column, term in enumerate((1.0, knee, v, i)):
                place = row + _E + 4 * level + column
                data[place] = data[place - COLUMNS] + weight * knee * term


@in_place
def _piece(data: Vector, start: int, stop: int) -> tuple[float, float, float]:
    """The least sum of squares of the points from `start` up to `stop`, with its A and T."""
    low, high = start * COLUMNS, stop * COLUMNS
    weight = data[high + _W] - data[low + _W]
    v, i = data[high + _V] - data[low + _V], data[high + _I] - data[low + _I]
    mean_v, mean_i = v / weight, i / weight
    vv = data[high + _VV] - data[low + _VV] - v * mean_v + 1e-12
    vi = data[high + _VI] - data[low + _VI] - v * mean_i
    ii = data[high + _II] - data[low + _II] - i * mean_i
    most, level, tilt = 0.0, mean_i, 0.0
    for _ in _SHARPNESS:
        e = data[high + _E] - data[low + _E]
        ee = data[high + _EE] - data[low + _EE] - e * e / weight
        ev = data[high + _EV] - data[low + _EV] - e * mean_v
        ei = data[high + _EI] - data[low + _EI] - e * mean_i
        knee, slope, explained = solve_pair((ee, ev, vv), (-ei, -vi), (0.0, 1e300, 0.0, 1e300))
        if explained > most:
            most, level, tilt = explained, mean_i + slope * mean_v + knee * e / weight, slope
        low, high = low + 4, high + 4
    return max(ii - most, 0.0), level, tilt


@inlined
def _next_corner(x: Vector, start: int, size: int) -> int:
    """The first of the corners x, as an index of the points, that leaves a piece after `start`."""
    stop = size
    for share in x:
        place = _FEWEST_POINTS + int(share * (size - 2 * _FEWEST_POINTS))
        if start + _FEWEST_POINTS <= place < stop:
            stop = place
    return stop


@in_place
def corner_cost(data: Vector, x: Vector) -> float:
    """The weighted sum of squares with corners at x, each a share of the points, in any order."""
    size = data.size // COLUMNS - 1
    squares, start = 0.0, 0
    while start < size:
        stop = _next_corner(x, start, size)
        squares += _piece(data, start, stop)[0]
        start = stop
    return squares


@inlined
def _match_steep_part(points: Points, variables: Vector) -> None:
    """Change the usual Rs and nNsVth until they give the slope of the curve's steepest part."""
    voltage, current = points
    measured = 1.0
    for k in range(voltage.size):
        fall = current[k] - current[-1]
        if fall > 0.1:
            measured = min(measured, (voltage[-1] - voltage[k]) / fall)
    usual = variables[model.SERIES] + 1.3 * variables[model.NNSVTH]
    if measured < usual:
        variables[model.SERIES] *= measured / usual
        variables[model.NNSVTH] *= measured / usual
    else:  # a weak group steepens that part by itself, so only a large excess is resistance
        variables[model.SERIES] += max(measured - 2.0 * usual, 0.0)


@in_place
def start_from_corners(points: Points, data: Vector, x: Vector, variables: Vector) -> bool:
    """Fill in the model's variables from the pieces. False if two corners are one."""
    voltage, size = points.voltage, points.voltage.size
    for j in range(variables.size):
        variables[j] = RANGES[USUAL, j]
    _match_steep_part(points, variables)
    nNsVth, series = variables[model.NNSVTH], variables[model.SERIES]
    start, working = 0, 0.0
    for piece in range(x.size + 1):
        if start == size:
            return False
        stop = _next_corner(x, start, size)
        _, level, tilt = _piece(data, start, stop)
        end = min(stop, size - 1)
        knee = clip(level - tilt * voltage[end], points.current[end], points.current[start])
        # The share of the cells that work at the corner, from the voltage that they hold there.
        headroom = max(variables[model.KNEE] - points.current[end], 0.01)
        each = 1.0 + nNsVth * np.log(headroom) - series * points.current[end] + BYPASS_VOLTAGE
        at_corner = min((voltage[end] + BYPASS_VOLTAGE) / each, 0.99) if stop < size else 1.0
        share = max(at_corner - working, 0.005)
        log_sigma = np.log(max(tilt, 0.005) * nNsVth * share)
        if piece == 0:
            variables[model.KNEE], variables[model.LOG_SHUNT] = knee, log_sigma
        else:
            first = SHARED + PER_GROUP * (piece - 1)
            variables[first + model.GROUP_KNEE] = knee
            variables[first + model.GROUP_SHARE] = share
            variables[first + model.GROUP_LOG_TILT] = log_sigma
            variables[model.VOLTAGE] -= 0.5 * nNsVth * share * np.log(max(knee, 0.01))
        start, working = stop, working + share
    return True
