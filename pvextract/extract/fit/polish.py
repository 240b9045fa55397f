"""Levenberg-Marquardt within bounds, from the search's best point to the optimum, on all points.

The damping follows Nielsen 1999, "Damping parameter in Marquardt's method".
"""

from typing import NamedTuple

import numpy as np

from pvextract.compiled import Vector, call_address, in_place, inlined
from pvextract.extract.fit.points import Points
from pvextract.extract.fit.residuals import Linearisation, new_linearisation
from pvextract.extract.fit.room import new_matrix
from pvextract.extract.fit.variables import (
    LOG_SATURATION,
    ONE_DIODE,
    SERIES,
    SHUNT,
    STEEPNESS,
    Box,
    clip,
)

_ROUNDING = 1e-30  # of the sum of squares, for each point: the noise of the arithmetic
_LEAST_DAMPING = 1e-15
_FELT_DAMPING = 1e-6  # less than this would only repeat a step that failed
_FAR_OFF = 0.01  # mean square residual beyond which the measured currents are the better guess

# A scaled resistance or conductance this small is rounding error. As a shunt of 1e15 Ω it would
# also ruin pvlib's open-circuit voltage, which is exact with none.
NEGLIGIBLE = 1e-10


class Polisher(NamedTuple):
    """What a polish minimises. With addresses, `descend` is compiled once for all models."""

    descend: int
    linearise: int  # a function with the arguments and the result of `linearise_current`
    tolerance: float  # stop when a step promises less than this share of the sum of squares
    implicit: bool
    first_damping: float


@inlined
def polish(
    polisher: Polisher, points: Points, variables: Vector, box: Box, max_steps: int, room: Vector
) -> Linearisation:
    """Move `variables` to the nearest optimum, and give the model there."""
    model = new_linearisation(variables.size, points.voltage.size, room)
    improve(polisher, points, variables, box, max_steps, model, room)
    return model


@inlined
def improve(
    polisher: Polisher,
    points: Points,
    variables: Vector,
    box: Box,
    max_steps: int,
    model: Linearisation,
    room: Vector,
) -> float:
    """As `polish`, into a `model` that the caller made. Gives the sum of squares."""
    count = variables.size
    work = new_matrix(room, 2 * count + 3, count + 1)
    arguments = (polisher, points, variables, box, np.int64(max_steps), model, work)
    return call_address(polisher.descend, np.float64, arguments)


@in_place
def descend(
    polisher: Polisher,
    points: Points,
    variables: Vector,
    box: Box,
    max_steps: int,
    model: Linearisation,
    work: Vector,
) -> float:
    count, size = variables.size, points.voltage.size
    products, matrix, trial = work[: count + 1], work[count + 1 : -1], work[-1][:count]
    for j in range(count):
        trial[j] = clip(variables[j], box.lower[j], box.upper[j])
    squares = trial_squares = promised = np.inf
    damping, growth, accepted = polisher.first_damping, 4.0, False
    for step in range(max_steps + 1):
        arguments = (points, trial, trial_squares < _FAR_OFF * size, model)
        trial_squares = call_address(polisher.linearise, np.float64, arguments)
        accepted = trial_squares < squares or step == 0
        if accepted:
            excess = 2.0 * (squares - trial_squares) / promised - 1.0 if step else 0.0
            damping = max(damping * max(0.2, 1.0 - excess * excess * excess), _LEAST_DAMPING)
            squares, growth = trial_squares, 4.0
            for j in range(count):
                variables[j] = trial[j]
            _copy(model.products, products)
        else:
            damping, growth = max(damping * growth, _FELT_DAMPING), 2.0 * growth
        promised = _bounded_step(products, variables, box, damping, matrix, trial)
        if not promised > polisher.tolerance * squares + _ROUNDING * size:
            break
        if count == ONE_DIODE:
            _follow_valley(variables, box, trial)
    for j in (SERIES, SHUNT):
        if box.lower[j] == 0.0 < variables[j] < NEGLIGIBLE:
            variables[j], accepted = 0.0, False
    if not accepted:
        arguments = (points, variables, trial_squares < _FAR_OFF * size, model)
        squares = call_address(polisher.linearise, np.float64, arguments)
    return squares


@inlined
def _follow_valley(variables: Vector, box: Box, trial: Vector) -> None:
    """Take the same step along a straight line in nNsVth and Voc, in which the voltage is linear.

    In the steepness and ln I0 the valley of good fits is curved, and a long step would leave it.
    """
    stretch = 1.0 / clip(2.0 - trial[STEEPNESS] / variables[STEEPNESS], 0.5, 2.0)
    for j in (LOG_SATURATION, STEEPNESS):
        if not box.lower[j] < trial[j] < box.upper[j]:
            return
    for j in (LOG_SATURATION, STEEPNESS):
        moved = variables[j] + stretch * (trial[j] - variables[j])
        trial[j] = clip(moved, box.lower[j], box.upper[j])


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
        held = _solve(products, variables, trial, damping, held, matrix)
        blocked = _advance(matrix[count], box, trial)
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
def _solve(
    products: Vector, variables: Vector, trial: Vector, damping: float, held: int, matrix: Vector
) -> int:
    """Put the moves from `trial` to the damped optimum in the last row of `matrix`, by LDLᵀ.

    Gives `held`, with any variable added that the others leave no effect of its own.
    """
    count = variables.size
    moves = matrix[count]
    for j in range(count):
        # Row j holds L up to its diagonal, 1 / D on it, and the column above it holds L D.
        pivot = products[j, j] * (1.0 + damping)
        move = -products[j, count] - damping * products[j, j] * (trial[j] - variables[j])
        for other in range(count):
            move -= products[j, other] * (trial[other] - variables[other])
        for other in range(j):
            value = products[j, other]
            for inner in range(other):
                value -= matrix[inner, j] * matrix[other, inner]
            factor = value * matrix[other, other]
            matrix[other, j], matrix[j, other] = value, factor
            pivot -= factor * value
            move -= factor * moves[other]
        if not pivot > 0.0:
            held |= 1 << j
        matrix[j, j], moves[j] = 0.0 if held >> j & 1 else 1.0 / pivot, move
    for j in range(count - 1, -1, -1):
        move = moves[j]
        for other in range(j + 1, count):
            move -= matrix[j, other] * moves[other]
        moves[j] = 0.0 if held >> j & 1 else move * matrix[j, j]
    return held


@inlined
def _advance(moves: Vector, box: Box, trial: Vector) -> int:
    """Move `trial` by `moves`, until a variable meets its bound: that one, or -1."""
    share, blocked = 1.0, -1
    for j in range(trial.size):
        goal = trial[j] + moves[j]
        allowed = clip(goal, box.lower[j], box.upper[j])
        if allowed != goal and (allowed - trial[j]) / moves[j] < share:
            share, blocked = (allowed - trial[j]) / moves[j], j
    for j in range(trial.size):
        trial[j] = clip(trial[j] + share * moves[j], box.lower[j], box.upper[j])
    if blocked >= 0:
        trial[blocked] = box.upper[blocked] if moves[blocked] > 0.0 else box.lower[blocked]
    return blocked
