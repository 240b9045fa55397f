"""From the best fit with one diode to the best with two.

The two-diode model has several optima of nearly one depth: the second diode may be steeper than
the first or gentler, or may take over the part of the shunt. So the polish starts from the
search's best point, and also from second diodes of several steepnesses beside the known first.
"""

import numpy as np

from pvextract.compiled import Vector, gives_view, in_place, inlined
from pvextract.extract.fit.points import Points, thinned
from pvextract.extract.fit.polish import Polisher, polish
from pvextract.extract.fit.projection import SearchPlan, pack, search, two_diode_start
from pvextract.extract.fit.room import new_vector
from pvextract.extract.fit.variables import (
    LOG_SATURATION,
    LOG_SATURATION_2,
    LOWEST_LOG_SATURATION,
    ONE_DIODE,
    SERIES,
    STEEPNESS,
    STEEPNESS_2,
    TWO_DIODES,
    Box,
    clip,
    scaled_circuit,
)
from pvextract.physics.diode import junction

_SEARCH_POINTS = 64
_SCOUTING_POINTS = 512
_SCOUTING_STEPS = 60
_FINAL_STEPS = 1000
# The extra starts: the second diode's steepness over the first's, and its share of the current.
_STARTS = ((0.5, 0.1), (0.15, 0.01), (2.0, 0.1), (5.0, 0.01))


@in_place
def add_second_diode(
    plan: SearchPlan,
    polisher: Polisher,
    points: Points,
    box: Box,
    variables: Vector,
    squares: float,
    room: Vector,
) -> bool:
    """Replace the one-diode fit in `variables`, with its sum of `squares`, by a two-diode fit.

    If no second diode improves on it and the bounds let the diode be off, give False and set the
    second diode's variables alone: two diodes never fit worse than one.
    """
    few = thinned(points, _SEARCH_POINTS, room)
    data = pack(few, _weights(few, variables[:ONE_DIODE], polisher.implicit, room), box, room)
    scouts = thinned(points, _SCOUTING_POINTS, room)
    best, least = new_vector(room, TWO_DIODES), np.inf
    two_diode_start(data, search(plan, data, 3, room), best)
    for attempt in range(-1, len(_STARTS)):
        start = best if attempt < 0 else _split(variables, box, _STARTS[attempt], room)
        found = polish(polisher, scouts, start, box, _SCOUTING_STEPS, room).products[-1, -1]
        if found < least:
            best, least = start, found
    least = polish(polisher, points, best, box, _FINAL_STEPS, room).products[-1, -1]

    may_be_off = box.lower[LOG_SATURATION_2] == LOWEST_LOG_SATURATION
    if may_be_off and not least < squares * (1.0 - 1e-8) - 1e-28 * points.voltage.size:
        variables[LOG_SATURATION_2] = LOWEST_LOG_SATURATION
        variables[STEEPNESS_2] = _allowed(0.5 * variables[STEEPNESS], box, STEEPNESS_2)
        return False
    _steeper_first(best, box)
    for j in range(TWO_DIODES):
        variables[j] = best[j]
    return True


@gives_view
def _weights(points: Points, one_diode: Vector, implicit: bool, room: Vector) -> Vector:
    """Weights that make the implicit residual the objective's own, to first order."""
    circuit = scaled_circuit(one_diode)
    series = one_diode[SERIES]
    weights = new_vector(room, points.voltage.size)
    for k in range(weights.size):
        conductance = junction(circuit, points.voltage[k] + series * points.current[k])[1]
        gain = 1.0 if implicit else 1.0 + series * conductance
        weights[k] = 1.0 / (gain * gain)
    return weights


@gives_view
def _split(variables: Vector, box: Box, start: tuple[float, float], room: Vector) -> Vector:
    """The one-diode fit, with a share of its current at the top voltage given to a second."""
    ratio, share = start
    split = new_vector(room, TWO_DIODES)
    for j in range(ONE_DIODE):
        split[j] = variables[j]
    log_current = variables[LOG_SATURATION] + variables[STEEPNESS]
    split[STEEPNESS_2] = _allowed(ratio * variables[STEEPNESS], box, STEEPNESS_2)
    split[LOG_SATURATION_2] = log_current + np.log(share) - split[STEEPNESS_2]
    split[LOG_SATURATION] += np.log(1.0 - share)
    return split


@inlined
def _steeper_first(variables: Vector, box: Box) -> None:
    """Put the diode with the lower ideality first, and one that is off last, if bounds allow."""
    pairs = ((LOG_SATURATION, LOG_SATURATION_2), (STEEPNESS, STEEPNESS_2))
    first_on = variables[LOG_SATURATION] > LOWEST_LOG_SATURATION
    second_on = variables[LOG_SATURATION_2] > LOWEST_LOG_SATURATION
    if not second_on or (first_on and variables[STEEPNESS] >= variables[STEEPNESS_2]):
        return
    for j, other in pairs:
        one, two = variables[j], variables[other]
        if _allowed(two, box, j) != two or _allowed(one, box, other) != one:
            return
    for j, other in pairs:
        variables[j], variables[other] = variables[other], variables[j]


@inlined
def _allowed(value: float, box: Box, index: int) -> float:
    return clip(value, box.lower[index], box.upper[index])
