"""The residuals of the two objectives, their derivatives and their normal equations.

With I(Vd) the current of the circuit at a diode voltage, the residuals at a point (V, I) are

    current:   Im - I,  where Im solves Im = I(V + Im Rs)
    implicit:  I(V + I Rs) - I

The derivatives of the first are those of the second, taken at Im and divided by 1 + Rs g, where
g = -dI/dVd is the conductance of the junction.
"""

from typing import NamedTuple

from pvextract.compiled import Vector, in_place, inlined, vectorised
from pvextract.extract.fit.points import Points
from pvextract.extract.fit.room import new_matrix, new_vector
from pvextract.extract.fit.variables import (
    LOG_SATURATION,
    LOG_SATURATION_2,
    PHOTOCURRENT,
    SERIES,
    SHUNT,
    STEEPNESS,
    STEEPNESS_2,
    TWO_DIODES,
    scaled_circuit,
)
from pvextract.physics.diode import solve_currents
from pvextract.physics.exponential import exp


class Linearisation(NamedTuple):
    """The model at one value of the variables, at each point."""

    rows: Vector  # the derivative of the residual by each variable, and last the residual itself
    conductance: Vector  # g
    products: Vector  # rows · rowsᵀ: the normal equations, and last the sum of squares


@inlined
def new_linearisation(count: int, size: int, room: Vector) -> Linearisation:
    """For `count` variables and `size` points."""
    return Linearisation(
        new_matrix(room, count + 1, size),
        new_vector(room, size),
        new_matrix(room, count + 1, count + 1),
    )


@in_place
def linearise_current(points: Points, variables: Vector, nearby: bool, out: Linearisation) -> float:
    return _linearise(points, variables, False, nearby, out)


@in_place
def linearise_implicit(
    points: Points, variables: Vector, nearby: bool, out: Linearisation
) -> float:
    return _linearise(points, variables, True, nearby, out)


@in_place
def _linearise(
    points: Points, variables: Vector, implicit: bool, nearby: bool, out: Linearisation
) -> float:
    """Fill in `out`, and give the sum of squared residuals.

    If `out` holds a model `nearby`, its currents are the first guess, which saves iterations.
    Each loop touches few arrays: with more, the compiler gives up on vector instructions.
    """
    voltage, measured = points
    rows, conductance, products = out
    count, size = variables.size, voltage.size
    circuit = scaled_circuit(variables)
    series, shunt = circuit.resistance_series, circuit.conductance_shunt

    # Three rows hold what the others are made from, until their own turn comes.
    current, minus_vd, residual = rows[SERIES], rows[SHUNT], rows[count]
    for k in range(size):
        current[k] = measured[k] + (residual[k] if nearby and not implicit else 0.0)
    if not implicit:
        solve_currents(circuit, voltage, current)
    for k in range(size):
        minus_vd[k] = -(voltage[k] + series * current[k])
        conductance[k] = shunt
    _add_diode(out, LOG_SATURATION, STEEPNESS, circuit.saturation_current, variables[STEEPNESS])
    if count == TWO_DIODES:
        saturation = circuit.saturation_current_2
        _add_diode(out, LOG_SATURATION_2, STEEPNESS_2, saturation, variables[STEEPNESS_2])

    if implicit:
        for k in range(size):
            diodes = rows[LOG_SATURATION, k]
            diodes += rows[LOG_SATURATION_2, k] if count == TWO_DIODES else 0.0
            residual[k] = circuit.photocurrent + diodes + shunt * minus_vd[k] - measured[k]
    else:
        for k in range(size):
            residual[k] = current[k] - measured[k]
    feedback = 0.0 if implicit else series
    for k in range(size):
        rows[PHOTOCURRENT, k] = 1.0 / (1.0 + feedback * conductance[k])
        rows[SERIES, k] = -conductance[k] * current[k]
    for j in range(PHOTOCURRENT + 1, count):
        for k in range(size):
            rows[j, k] *= rows[PHOTOCURRENT, k]

    for j in range(count + 1):
        for other in range(j + 1):
            products[j, other] = products[other, j] = dot(rows[j], rows[other])
    return products[count, count]


@inlined
def _add_diode(
    out: Linearisation, log_row: int, steepness_row: int, saturation: float, steepness: float
) -> None:
    rows, conductance, _ = out
    minus_vd, by_log, by_steepness = rows[SHUNT], rows[log_row], rows[steepness_row]
    for k in range(conductance.size):
        diode = saturation * exp(-steepness * minus_vd[k])
        by_log[k] = saturation - diode
        by_steepness[k] = diode * minus_vd[k]
        conductance[k] += diode * steepness


@vectorised
def dot(first: Vector, second: Vector) -> float:
    total = 0.0
    for k in range(first.size):
        total += first[k] * second[k]
    return total


@in_place
def eliminate(matrix: Vector, pivot: int) -> None:
    """Gauss-Jordan elimination of one unknown, in place (the sweep operator, Goodnight 1979).

    Once a set of unknowns is eliminated, their block of the matrix holds its inverse, and their
    rows of any other column hold the regression of that column on them.
    """
    size = matrix.shape[0]
    inverse = 1.0 / matrix[pivot, pivot]
    for column in range(size):
        value = matrix[pivot, column]
        matrix[pivot, column] = (1.0 if column == pivot else value) * inverse
    for row in range(size):
        if row != pivot:
            factor = matrix[row, pivot]
            for column in range(size):
                value, change = matrix[row, column], factor * matrix[pivot, column]
                matrix[row, column] = (0.0 if column == pivot else value) - change
