"""The compiled path from a batch of curves to their rows of numbers.

Nothing passes from one curve to the next, so a result is the same in any batch, on any thread.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvextract.compiled import (
    Ragged,
    Vector,
    call_address,
    in_place,
    inlined,
    take_ticket,
)
from pvextract.extract.fit.failures import Failure
from pvextract.extract.fit.first_diode import fit_one_diode
from pvextract.extract.fit.points import (
    Points,
    distinct_voltages,
    measure_scale,
    ordered_points,
    rescale,
)
from pvextract.extract.fit.polish import NEGLIGIBLE, Polisher, polish
from pvextract.extract.fit.projection import SearchPlan
from pvextract.extract.fit.residuals import Linearisation
from pvextract.extract.fit.room import clear, new_vector
from pvextract.extract.fit.uncertainty import mean_and_variance, standard_errors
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
    Scale,
    physical_value,
    scaled_box,
    scaled_circuit,
)
from pvextract.physics.diode import Circuit, KeyPoints, solve_key_points

# The numbers of a result. The last three are a Failure, and two sets of bits for Circuit's fields.
OUTPUTS = (
    *Circuit._fields,
    *(f"{name}_stderr" for name in Circuit._fields),
    *(f"model_{name}" for name in KeyPoints._fields),
    *("rmse", "mbe", "r_squared", "nNsVth_of_one_diode", "failure", "at_bound", "unresolved"),
)
_STDERRS, _KEY_POINTS = TWO_DIODES, 2 * TWO_DIODES
_P_MP, _RMSE, _MBE, _R_SQUARED, _NNSVTH_OF_ONE = range(len(OUTPUTS) - 8, len(OUTPUTS) - 3)
_FAILURE, _AT_BOUND, _UNRESOLVED = range(len(OUTPUTS) - 3, len(OUTPUTS))

_SECOND_DIODE = 1 << LOG_SATURATION_2 | 1 << STEEPNESS_2


class Plan(NamedTuple):
    polisher: Polisher
    two_diode_polisher: Polisher
    one_diode: tuple[SearchPlan, SearchPlan]  # the short search, and the long one
    two_diodes: SearchPlan
    # Addresses. A copy of these two in the caller would be optimised once more, and fresh code
    # could then differ from cached code in the last bits.
    write_derivatives: int
    sandwich: int
    add_second_diode: int  # an address, so that a one-diode fit need not compile it


@in_place
def fit_batch(
    plan: Plan,
    voltage: Ragged,
    current: Ragged,
    lowest: Vector,
    highest: Vector,
    out: Vector,
    taken: NDArray[np.int64],
    room: Vector,
) -> None:
    """Fill a row of `out` with the OUTPUTS of each curve, NaN where there is none.

    `lowest` and `highest` have a row for each curve, with bounds on the first five fields of its
    circuit, or on all seven for two diodes. `taken[0]` counts the curves begun, so that several
    threads can share one batch and none waits for another. Each has its own `room`.
    """
    for _ in range(out.shape[0]):
        k = take_ticket(taken)
        if k >= out.shape[0]:
            break
        v = voltage.values[voltage.starts[k] : voltage.stops[k]]
        i = current.values[current.starts[k] : current.stops[k]]
        _clear(out[k])
        clear(room)
        failure = Failure.UNEQUAL_LENGTHS
        if v.size == i.size:
            failure = _fit(plan, ordered_points(v, i, room), lowest[k], highest[k], out[k], room)
        if failure != Failure.NONE:
            _clear(out[k])
        out[k, _FAILURE] = failure.value


@inlined
def _clear(row: Vector) -> None:
    for j in range(row.size):
        row[j] = np.nan if j < _FAILURE else 0.0


@inlined
def _fit(
    plan: Plan, points: Points, lowest: Vector, highest: Vector, row: Vector, room: Vector
) -> Failure:
    count = lowest.size
    if distinct_voltages(points) <= count:
        return Failure.TOO_SHORT
    scale = measure_scale(points)
    if scale.current == 0.0:
        return Failure.DARK
    rescale(points, scale)
    box = scaled_box(lowest, highest, scale, room)
    if box.lower[STEEPNESS] > -0.8 * LOWEST_LOG_SATURATION:
        return Failure.OUT_OF_BOUNDS

    variables = new_vector(room, count)
    fitted = variables[:ONE_DIODE]
    found, model = fit_one_diode(plan.one_diode, plan.polisher, points, box, fitted, room)
    if not found:
        return Failure.NO_KNEE
    if not plan.polisher.implicit:
        call_address(plan.write_derivatives, None, (points, fitted, model))
    row[_NNSVTH_OF_ONE] = scale.voltage / fitted[STEEPNESS]

    if count == TWO_DIODES:
        squares = model.products[-1, -1]
        arguments = (plan.two_diodes, plan.two_diode_polisher, points, box, variables, squares)
        if call_address(plan.add_second_diode, np.bool_, (*arguments, room)):
            fitted = variables
            model = polish(plan.two_diode_polisher, points, fitted, box, 0, room)
        if not _significant(squares, model):
            row[_UNRESOLVED] = _SECOND_DIODE

    errors = standard_errors(
        plan.sandwich, model, box, fitted[SERIES], plan.polisher.implicit, room
    )
    _report(variables, errors, box, Box(lowest, highest), scale, row)
    return _summarise(points, fitted, model, scale, row)


@in_place
def _report(
    variables: Vector, errors: Vector, box: Box, given: Box, scale: Scale, row: Vector
) -> None:
    """The circuit in physical units, with its errors and flags. `given` has the user's bounds."""
    at_bound, unresolved = 0, int(row[_UNRESOLVED])
    for j in range(variables.size):
        value, derivative = physical_value(j, variables[j], scale)
        row[j] = _within(value, given.lower[j], given.upper[j])
        if box.lower[j] == box.upper[j]:
            unresolved &= ~(1 << j)
            continue
        if variables[j] == box.lower[j] or variables[j] == box.upper[j]:
            at_bound |= 1 << j
        error = errors[j] if j < errors.size else np.inf
        row[_STDERRS + j] = error * derivative if error * derivative < np.inf else np.nan
        if not (2.0 * error * derivative < value or error < NEGLIGIBLE):
            unresolved |= 1 << j
    row[_AT_BOUND], row[_UNRESOLVED] = at_bound, unresolved


@inlined
def _within(value: float, low: float, high: float) -> float:
    """Undo the rounding of scaling, so that a value on its bound is the bound as it was given."""
    if value < low * (1.0 + 1e-12):
        return low
    return high if value > high * (1.0 - 1e-12) else value


@inlined
def _significant(one_diode_squares: float, model: Linearisation) -> bool:
    """Whether two more parameters lower the sum of squares more than noise would (F test, 1 %)."""
    freedom = model.conductance.size - TWO_DIODES
    return (model.products[-1, -1] / one_diode_squares) ** (0.5 * freedom) < 0.01


@in_place
def _summarise(
    points: Points, variables: Vector, model: Linearisation, scale: Scale, row: Vector
) -> Failure:
    mean_square = model.products[-1, -1] / points.current.size
    row[_RMSE] = np.sqrt(mean_square) * scale.current
    row[_MBE] = mean_and_variance(model.rows[-1])[0] * scale.current
    row[_R_SQUARED] = 1.0 - mean_square / mean_and_variance(points.current)[1]
    volt, ampere = scale
    units = (ampere, volt, ampere, volt, volt * ampere)
    for j, value in enumerate(solve_key_points(scaled_circuit(variables))):
        row[_KEY_POINTS + j] = value * units[j]
    total = row[_RMSE] + row[_R_SQUARED]
    for j in range(ONE_DIODE):
        total += row[j] + row[_KEY_POINTS + j]
    has_diode = row[LOG_SATURATION] > 0.0 or row[LOG_SATURATION_2] > 0.0
    usable = math.isfinite(total) and has_diode and row[_P_MP] > 0.0
    return Failure.NONE if usable else Failure.NO_FIT
