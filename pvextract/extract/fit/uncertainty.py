"""Standard errors of the variables, for noise that is independent from point to point.

Noise in the voltage shows in the residual multiplied by the slope of the curve, and the implicit
residual magnifies all noise by 1 + Rs g. So the points' variances differ, and the covariance is
the sandwich (JᵀJ)⁻¹ Jᵀ diag(variance) J (JᵀJ)⁻¹. For even noise in the current and the `current`
objective, that is the textbook s² (JᵀJ)⁻¹.
"""

import numpy as np

from pvextract.compiled import Vector, call_address, gives_view, in_place, inlined, vectorised
from pvextract.extract.fit.residuals import Linearisation, eliminate
from pvextract.extract.fit.room import new_matrix, new_vector
from pvextract.extract.fit.variables import ONE_DIODE, Box, clip

_COLLINEAR = 1e-13  # share of a derivative that the others must leave unexplained
_SIGNIFICANT = 1.645**2  # one-sided, at 5 %
_LEAST_FREEDOM = 0.01  # of a point that the fit all but passes through


@gives_view
def standard_errors(
    address: int, model: Linearisation, box: Box, series: float, implicit: bool, room: Vector
) -> Vector:
    """NaN for a fixed variable; infinite for one that has no effect of its own on the curve.

    A variable on a bound counts as free: its error still says how well the curve fixes it.
    `address` is that of `sandwich`.
    """
    count, size = model.rows.shape[0] - 1, model.rows.shape[1]
    errors = new_vector(room, count)
    work = new_matrix(room, count, count), new_matrix(room, count, size), new_matrix(room, 4, size)
    call_address(address, None, (model, box, series, implicit, errors, work))
    return errors


@in_place
def sandwich(
    model: Linearisation,
    box: Box,
    series: float,
    implicit: bool,
    errors: Vector,
    work: tuple[Vector, Vector, Vector],
) -> None:
    inverse, influence, per_point = work
    count, size = influence.shape
    estimated = _invert(model.products, box, inverse, errors)
    freedom = per_point[0]  # 1 - leverage: the share of a point's noise that stays in its residual
    for k in range(size):
        freedom[k] = 1.0
    for j in range(count):
        weights = inverse[j]
        for other in range(count):
            weights[other] = weights[other] if errors[j] == 0.0 and errors[other] == 0.0 else 0.0
        _combine(weights, model.rows, influence[j])
        for k in range(size):
            freedom[k] -= influence[j, k] * model.rows[j, k]
    _variances(model, series, implicit, estimated, per_point)
    for j in range(count):
        if errors[j] == 0.0:
            errors[j] = np.sqrt(_weighted_squares(influence[j], per_point[0]))


@inlined
def _combine(weights: Vector, rows: Vector, total: Vector) -> None:
    """The weighted sum of the rows; the five of one diode are taken in one pass."""
    a, b, c, d, e = weights[0], weights[1], weights[2], weights[3], weights[4]
    for k in range(total.size):
        total[k] = (
            a * rows[0, k] + b * rows[1, k] + c * rows[2, k] + d * rows[3, k] + e * rows[4, k]
        )
    for j in range(ONE_DIODE, weights.size):
        for k in range(total.size):
            total[k] += weights[j] * rows[j, k]


@inlined
def _invert(products: Vector, box: Box, inverse: Vector, errors: Vector) -> int:
    """Invert JᵀJ for the variables that can be estimated. Count them, and mark their errors 0."""
    estimated = 0
    for j in range(errors.size):
        for other in range(errors.size):
            inverse[j, other] = products[j, other]
    for j in range(errors.size):
        if box.lower[j] == box.upper[j]:
            errors[j] = np.nan
        elif inverse[j, j] > _COLLINEAR * products[j, j] + 1e-200:
            eliminate(inverse, j)
            errors[j] = 0.0
            estimated += 1
        else:
            errors[j] = np.inf
    return estimated


@inlined
def _variances(
    model: Linearisation, series: float, implicit: bool, estimated: int, per_point: Vector
) -> None:
    """Turn each point's freedom into its residual's variance: σI² + σV² (dI/dV)² in the current.

    The two come from regressing the squared residuals on the squared slope. The second is kept
    only if it is significant (Koenker's 1981 test), as it would add scatter where it is not. It
    rests on the few points near Voc, which draw the fit to themselves, so their residuals are
    enlarged as in the HC2 and HC3 estimators (MacKinnon and White 1985).
    """
    residual, conductance = model.rows[-1], model.conductance
    size = residual.size
    freedom, squares, slopes, inflation = per_point[0], per_point[1], per_point[2], per_point[3]
    for k in range(size):
        per_gain = 1.0 / (1.0 + series * conductance[k])
        error, slope = residual[k] * (per_gain if implicit else 1.0), conductance[k] * per_gain
        squares[k], slopes[k] = error * error, slope * slope
    of_current, of_voltage = mean_and_variance(squares)[0] * size / (size - estimated), 0.0
    for k in range(size):
        inflation[k] = 1.0 / (freedom[k] if freedom[k] > _LEAST_FREEDOM else _LEAST_FREEDOM)
        squares[k] *= inflation[k]
    _, _, xx, xy, yy = _moments(slopes, squares)
    if xy > 0.0 and size * xy * xy > _SIGNIFICANT * xx * yy:
        for k in range(size):
            squares[k] *= inflation[k]
        mean_x, mean_y, xx, xy, _ = _moments(slopes, squares)
        of_voltage = clip(xy / xx, 0.0, mean_y / mean_x)
        of_current = max(mean_y - of_voltage * mean_x, 0.0)
    for k in range(size):
        gain = 1.0 + series * conductance[k] if implicit else 1.0
        per_point[0, k] = (of_current + of_voltage * slopes[k]) * gain * gain


@vectorised
def _moments(x: Vector, y: Vector) -> tuple[float, float, float, float, float]:
    """The two means, the variance of x, the covariance and the variance of y."""
    sum_x = sum_y = xx = xy = yy = 0.0
    for k in range(x.size):
        sum_x, sum_y = sum_x + x[k], sum_y + y[k]
        xx, xy, yy = xx + x[k] * x[k], xy + x[k] * y[k], yy + y[k] * y[k]
    share = 1.0 / x.size
    mean_x, mean_y = sum_x * share, sum_y * share
    return (
        mean_x,
        mean_y,
        xx * share - mean_x * mean_x,
        xy * share - mean_x * mean_y,
        yy * share - mean_y * mean_y,
    )


@vectorised
def _weighted_squares(values: Vector, weights: Vector) -> float:
    total = 0.0
    for k in range(values.size):
        total += weights[k] * values[k] * values[k]
    return total


@vectorised
def mean_and_variance(values: Vector) -> tuple[float, float]:
    mean, _, variance, _, _ = _moments(values, values)
    return mean, variance
