"""The residuals of the stepped model in current, their derivatives and their normal equations."""

import numpy as np

from pvextract.compiled import Vector, in_place, inlined
from pvextract.extract.fit.points import Points
from pvextract.extract.fit.residuals import Linearisation, dot
from pvextract.extract.fit.room import new_matrix
from pvextract.extract.steps.model import (
    BYPASS_VOLTAGE,
    BYPASSED,
    GROUP_KNEE,
    GROUP_LOG_TILT,
    GROUP_SHARE,
    GROUP_WEAK,
    KNEE,
    LOG_SHUNT,
    MOST_GROUPS,
    NNSVTH,
    PER_GROUP,
    RANGES,
    SERIES,
    SHARED,
    SPREAD,
    USUAL,
    VOLTAGE,
    junctions,
)
from pvextract.physics.exponential import log

# Rows to work in, below the residuals. The last two come once for each group.
_CURRENT, _LEAST, _MOST, _VOLTAGE, _FALL, _LEVEL, _SLOPE, _WEAK_LEVEL, _WEAK_SLOPE = range(9)

_VOLTAGE_TOLERANCE, _CURRENT_TOLERANCE = 1e-3, 3e-4  # of Voc and Isc, before the last step
_MOST_PASSES = 16
_MISFIT_PER_SPREAD = 0.002  # of Isc at one point: what it costs to be one SPREAD from USUAL


@inlined
def new_model(count: int, size: int, room: Vector) -> Linearisation:
    """For `count` variables and `size` points."""
    rows = new_matrix(room, count + 1 + _WEAK_LEVEL + 2 * MOST_GROUPS, size)
    return Linearisation(rows, rows[0], new_matrix(room, count + 1, count + 1))


@in_place
def linearise_steps(points: Points, variables: Vector, nearby: bool, out: Linearisation) -> float:
    """Fill in `out`, and give the sum of squares of the residuals and of the prior."""
    count, weak_share = variables.size, 0.0
    for first in range(SHARED, count, PER_GROUP):
        weak_share += variables[first + GROUP_SHARE]
    if not weak_share < 0.99:
        return np.inf
    solve_residuals(points, variables, nearby, out)
    rows, _, products = out
    _derivatives(variables, rows)
    for j in range(count + 1):
        for other in range(j + 1):
            products[j, other] = products[other, j] = dot(rows[j], rows[other])
    for j in range(count):
        weight = (_MISFIT_PER_SPREAD / RANGES[SPREAD, j]) ** 2
        deviation = variables[j] - RANGES[USUAL, j]
        products[j, j] += weight
        products[j, count] = products[count, j] = products[j, count] + weight * deviation
        products[count, count] += weight * deviation * deviation
    return products[count, count]


@in_place
def solve_residuals(points: Points, variables: Vector, nearby: bool, out: Linearisation) -> None:
    """Put the model's current less the measured in the row of `out` after the variables'.

    Newton's method alone would jump from step to step, so it is held within a shrinking bracket.
    """
    voltage, measured = points
    residual, work = out.rows[variables.size], out.rows[variables.size + 1 :]
    current, least, most = work[_CURRENT], work[_LEAST], work[_MOST]
    modelled, fall = work[_VOLTAGE], work[_FALL]
    for k in range(voltage.size):
        current[k] = measured[k] + (residual[k] if nearby else 0.0)
        least[k], most[k] = current[k] - 1.0, current[k] + 1.0
    for _ in range(_MOST_PASSES):
        _voltages(variables, work)
        unfinished = 0
        for k in range(voltage.size):
            excess, guess, low, high = modelled[k] - voltage[k], current[k], least[k], most[k]
            low, high = guess if excess > 0.0 else low, high if excess > 0.0 else guess
            better = guess + excess / fall[k]
            inside = (better >= low) & (better <= high)
            least[k], most[k], current[k] = low, high, better if inside else 0.5 * (low + high)
            unfinished += (abs(excess) > _VOLTAGE_TOLERANCE) & (high - low > _CURRENT_TOLERANCE)
        if unfinished == 0:
            break
    for k in range(voltage.size):
        residual[k] = current[k] - measured[k]


@inlined
def _voltages(variables: Vector, work: Vector) -> None:
    """V(I) and -dV/dI at the currents in `work`."""
    current, voltage, fall = work[_CURRENT], work[_VOLTAGE], work[_FALL]
    level, slope = work[_LEVEL], work[_SLOPE]
    top, series, nNsVth = variables[VOLTAGE], variables[SERIES], variables[NNSVTH]
    bypassed = variables[BYPASSED]
    junctions(variables[KNEE], variables[LOG_SHUNT], current, level, slope)
    for k in range(current.size):
        voltage[k] = top + nNsVth * level[k] - series * current[k]
        fall[k] = nNsVth * slope[k] + series
    for group in range((variables.size - SHARED) // PER_GROUP):
        first = SHARED + PER_GROUP * group
        weak_level, weak_slope = work[_WEAK_LEVEL + 2 * group], work[_WEAK_SLOPE + 2 * group]
        log_sigma = variables[first + GROUP_LOG_TILT] + log(variables[first + GROUP_WEAK])
        junctions(variables[first + GROUP_KNEE], log_sigma, current, weak_level, weak_slope)
        share, weak = variables[first + GROUP_SHARE], nNsVth * variables[first + GROUP_WEAK]
        for k in range(current.size):
            lost = weak * (level[k] - weak_level[k])
            most = _most_lost(bypassed, top + nNsVth * level[k] - series * current[k])
            working, idle = weak * (weak_slope[k] - slope[k]), nNsVth * slope[k] + series
            voltage[k] -= share * (lost if lost < most else most)
            fall[k] += share * (working if lost < most else -bypassed * idle)


@inlined
def _most_lost(bypassed: float, healthy_voltage: float) -> float:
    return BYPASS_VOLTAGE + 1.0 + bypassed * (healthy_voltage - 1.0)


@inlined
def _derivatives(variables: Vector, rows: Vector) -> None:
    """Of the current by each variable: that of the voltage, over the voltage's fall by current."""
    count, work = variables.size, rows[variables.size + 1 :]
    top, series, nNsVth = variables[VOLTAGE], variables[SERIES], variables[NNSVTH]
    for k in range(rows.shape[1]):
        current, per_fall = work[_CURRENT, k], 1.0 / work[_FALL, k]
        level, slope = work[_LEVEL, k], work[_SLOPE, k]
        healthy_voltage = top + nNsVth * level - series * current
        most = _most_lost(variables[BYPASSED], healthy_voltage)
        idle = weak_cells = weak_levels = 0.0  # sums over the groups, weighted by their shares
        for group in range((count - SHARED) // PER_GROUP):
            first = SHARED + PER_GROUP * group
            share, weak = variables[first + GROUP_SHARE], variables[first + GROUP_WEAK]
            weak_level = work[_WEAK_LEVEL + 2 * group, k]
            weak_slope = work[_WEAK_SLOPE + 2 * group, k]
            lost = nNsVth * weak * (level - weak_level)
            working = share if lost < most else 0.0
            idle += share - working
            weak_cells += working * weak
            weak_levels += working * weak * weak_level
            gain = nNsVth * working * per_fall
            by_log_sigma = 1.0 - (variables[first + GROUP_KNEE] - current) * weak_slope
            rows[first + GROUP_KNEE, k] = gain * weak * weak_slope
            rows[first + GROUP_SHARE, k] = -min(lost, most) * per_fall
            rows[first + GROUP_WEAK, k] = gain * (weak_level - level + by_log_sigma)
            rows[first + GROUP_LOG_TILT, k] = gain * weak * by_log_sigma
        cells = 1.0 - variables[BYPASSED] * idle
        gain = nNsVth * (cells - weak_cells) * per_fall
        rows[KNEE, k] = gain * slope
        rows[VOLTAGE, k] = cells * per_fall
        rows[SERIES, k] = -cells * current * per_fall
        rows[LOG_SHUNT, k] = gain * (1.0 - (variables[KNEE] - current) * slope)
        rows[NNSVTH, k] = ((cells - weak_cells) * level + weak_levels) * per_fall
        rows[BYPASSED, k] = idle * (1.0 - healthy_voltage) * per_fall
