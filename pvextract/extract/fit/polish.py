"""Levenberg-Marquardt within bounds, from the search's best point to the optimum, on all points.

The damping follows Nielsen 1999, "Damping parameter in Marquardt's method".
"""

from typing import NamedTuple

import numpy as np

from pvextract.compiled import Vector, call_address, compiled, in_place, inlined
from pvextract.extract.fit.points import Points
from pvextract.extract.fit.residuals import Linearisation, eliminate, linearise, new_linearisation
from pvextract.extract.fit.variables import SERIES, SHUNT, Box, clip

_TOLERANCE = 1e-10  # stop when a step promises less than this share of the sum of squares
_ROUNDING = 1e-30  # or less than this for each point, which is the noise of the arithmetic
_FIRST_DAMPING = 1e-9  # the start is good, so the first steps are all but Gauss-Newton's
_LEAST_DAMPING = 1e-15

# A scaled resistance or conductance this small is rounding error. As a shunt of 1e15 Ω it would
# also ruin pvlib's open-circuit voltage, which is exact with none.
NEGLIGIBLE = 1e-10


class Polisher(NamedTuple):
    address: int  # of `descend`: numba would else compile its code anew into every caller
    implicit: bool


@inlined
def polish(
    polisher: Polisher, points: Points, variables: Vector, box: Box, max_steps: int
) -> Linearisation:
    """Move `variables` to the nearest optimum, and give the model there."""
    model = new_linearisation(variables.size, points.voltage.size)
    arguments = (points, variables, box, polisher.implicit, np.int64(max_steps), model)
    call_address(polisher.address, None, arguments)
    return model


@compiled
def descend(
    points: Points,
    variables: Vector,
    box: Box,
    implicit: bool,
    max_steps: int,
    model: Linearisation,
) -> None:
    count, size = variables.size, points.voltage.size
    products, matrix = np.empty(model.products.shape), np.empty(model.products.shape)
    trial = np.empty(count)
    for j in range(count):
        trial[j] = clip(variables[j], box.lower[j], box.upper[j])
    squares = promised = np.inf
    damping, growth, accepted = _FIRST_DAMPING, 4.0, False
    for step in range(max_steps + 1):
        trial_squares = linearise(points, trial, implicit, accepted, model)
        accepted = trial_squares < squares or step == 0
        if accepted:
            excess = 2.0 * (squares - trial_squares) / promised - 1.0 if step else 0.0
            damping = max(damping * max(0.2, 1.0 - excess * excess * excess), _LEAST_DAMPING)
            squares, growth = trial_squares, 4.0
            for j in range(count):
                variables[j] = trial[j]
            _copy(model.products, products)
        else:
            damping, growth = damping * growth, 2.0 * growth
        promised = _bounded_step(products, variables, box, damping, matrix, trial)
        if not promised > _TOLERANCE * squares + _ROUNDING * size:
            break
    for j in (SERIES, SHUNT):
        if box.lower[j] == 0.0 < variables[j] < NEGLIGIBLE:
            variables[j], accepted = 0.0, False
    if not accepted:
        linearise(points, variables, implicit, accepted, model)


@inlined
def _copy(source: Vector, matrix: Vector) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            matrix[row, column] = source[row, column]


@in_place
def _bounded_step(
    products: Vector, variables: Vector, box: Box, damping: float, matrix: Vector, trial: Vector
) -> float:
    """Put the damped step's end in `trial`, and give the fall in the sum of squares it promises.

    A variable that reaches a bound stays there, and the step is solved again for the others.
    Clipping alone would not do: the variables are so correlated that it would lead uphill.
    """
    count = variables.size
    held = 0  # a bit for each variable
    for j in range(count):
        trial[j] = variables[j]
        bound = box.lower[j] if products[j, count] > 0.0 else box.upper[j]
        if variables[j] == bound or not products[j, j] > 1e-200:
            held |= 1 << j

    for _ in range(count):
        _copy(products, matrix)
        for j in range(count):
            matrix[j, j] *= 1.0 + damping
        for j in range(count):
            if not held >> j & 1:
                if matrix[j, j] > 0.0:
                    eliminate(matrix, j)
                else:
                    held |= 1 << j
        blocked = _advance(matrix, variables, box, held, trial)
        if blocked < 0:
            break
        held |= 1 << blocked

    promised = 0.0
    for j in range(count):
        slope = 2.0 * products[j, count]
        for other in range(count):
            slope += products[j, other] * (trial[other] - variables[other])
        promised -= slope * (trial[j] - variables[j])
    return promised


@inlined
def _advance(matrix: Vector, variables: Vector, box: Box, held: int, trial: Vector) -> int:
    """Move `trial` towards the solution, until a variable meets its bound: that one, or -1."""
    count = variables.size
    moves = matrix[count]  # this row has served its purpose
    share, blocked = 1.0, -1
    for j in range(count):
        moves[j] = 0.0
        if held >> j & 1:
            continue
        goal = variables[j] - matrix[j, count]
        for other in range(count):
            if held >> other & 1:
                goal -= matrix[j, other] * (trial[other] - variables[other])
        moves[j] = goal - trial[j]
        allowed = clip(goal, box.lower[j], box.upper[j])
        if allowed != goal and (allowed - trial[j]) / moves[j] < share:
            share, blocked = (allowed - trial[j]) / moves[j], j
    for j in range(count):
        trial[j] = clip(trial[j] + share * moves[j], box.lower[j], box.upper[j])
    if blocked >= 0:
        trial[blocked] = box.upper[blocked] if moves[blocked] > 0.0 else box.lower[blocked]
    return blocked
