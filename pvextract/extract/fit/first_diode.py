"""The best fit with one diode: a short search and a polish, and a long search where it may pay.

A curve that one diode describes has one optimum, whose basin a short search finds. One that it
does not describe, such as a shaded module's, may have several.
"""

from pvextract.compiled import Vector, inlined
from pvextract.extract.fit.points import Points, thinned
from pvextract.extract.fit.polish import Polisher, polish
from pvextract.extract.fit.projection import SearchPlan, one_diode_start, pack, search
from pvextract.extract.fit.residuals import Linearisation, dot, new_linearisation
from pvextract.extract.fit.room import new_vector
from pvextract.extract.fit.variables import ONE_DIODE, Box

SEARCH_POINTS = 16
MAX_STEPS = 3000  # a few will do, unless so few points lie in the knee that they hardly fix it
_ROUGH_TOLERANCE = 1e-5
_MISFIT = 0.01  # of the largest current


@inlined
def fit_one_diode(
    searches: tuple[SearchPlan, SearchPlan],
    polisher: Polisher,
    points: Points,
    box: Box,
    variables: Vector,
    room: Vector,
) -> tuple[bool, Linearisation]:
    """Fill in `variables`, and give the model there. False if no search found a diode of use."""
    start = new_vector(room, ONE_DIODE)
    found, best = False, new_linearisation(0, 0, room)
    data = pack(thinned(points, SEARCH_POINTS, room), start[:0], box, room)
    for plan in searches:
        if not one_diode_start(data, search(plan, data, 2, room), start):
            continue
        if found and not _may_do_better(polisher, points, start, box, best.products[-1, -1], room):
            continue
        model = polish(polisher, points, start, box, MAX_STEPS, room)
        if not found or model.products[-1, -1] < best.products[-1, -1]:
            found, best = True, model
            for j in range(ONE_DIODE):
                variables[j] = start[j]
        if _describes(best.rows[-1]):
            break
    return found, best


@inlined
def _may_do_better(
    polisher: Polisher, points: Points, start: Vector, box: Box, squares: float, room: Vector
) -> bool:
    """Polish `start` roughly. Most second starts lead to the optimum that is already known."""
    descend, linearise, _, implicit, first_damping = polisher
    rough = Polisher(descend, linearise, _ROUGH_TOLERANCE, implicit, first_damping)
    return polish(rough, points, start, box, MAX_STEPS, room).products[-1, -1] < squares


@inlined
def _describes(residual: Vector) -> bool:
    """Whether the misfit is small, apart from noise: neighbours' noise cancels in their product."""
    return dot(residual[1:], residual[:-1]) < _MISFIT * _MISFIT * residual.size
