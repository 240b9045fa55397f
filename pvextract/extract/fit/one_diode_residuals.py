"""`residuals` for the default fit, one diode and the `current` objective, in a third of the time.

One exponential a point serves both the current and its derivatives, and the derivatives go
straight into the normal equations. They are written out only once, at the optimum.
"""

from pvextract.compiled import Vector, in_place, inlined, vectorised
from pvextract.extract.fit.points import Points
from pvextract.extract.fit.residuals import Linearisation
from pvextract.extract.fit.variables import ONE_DIODE, STEEPNESS, scaled_circuit
from pvextract.physics.diode import MAX_ITERATIONS, Circuit, highest_diode_voltage
from pvextract.physics.exponential import exp

# Of nNsVth. A step that moves the diode voltage by less leaves an error below 2e-8.
_LAST_MOVE = 0.02


@in_place
def linearise_one_diode(
    points: Points, variables: Vector, nearby: bool, out: Linearisation
) -> float:
    """Fill in `out.products` and the residuals, and give their sum of squares.

    Until `write_derivatives` is called, `out.conductance` holds the current through the diode.
    """
    circuit, steepness = scaled_circuit(variables), variables[STEEPNESS]
    residual, diode = out.rows[ONE_DIODE], out.conductance
    if not nearby:
        for k in range(residual.size):
            residual[k] = 0.0
    highest = highest_diode_voltage(circuit, 1.0)
    for _ in range(MAX_ITERATIONS):
        if _newton_pass(points, circuit, steepness, highest, residual, diode):
            break
    _normal_equations(points, circuit, steepness, residual, diode, out.products)
    return out.products[ONE_DIODE, ONE_DIODE]


@inlined
def _newton_pass(
    points: Points,
    circuit: Circuit,
    steepness: float,
    highest: float,
    residual: Vector,
    diode: Vector,
) -> bool:
    """A step of Newton's method at each point. True if all are final."""
    voltage, measured = points
    photocurrent, saturation, series, shunt, _, _, _ = circuit
    unfinished = 0
    for k in range(voltage.size):
        guess = measured[k] + residual[k]
        wanted = voltage[k] + series * guess
        diode_voltage = highest if wanted > highest else wanted
        excess = wanted - diode_voltage
        through = saturation * exp(steepness * diode_voltage)
        slope = through * steepness + shunt
        per_gain = 1.0 / (1.0 + series * slope)
        current = photocurrent + saturation - through - shunt * diode_voltage
        step = (current - guess - slope * excess) * per_gain
        move = steepness * (excess + series * step)
        unfinished += abs(move) > _LAST_MOVE
        # The exponential's bend, which Newton's method leaves out, to third order in the move.
        bend = through * per_gain if abs(move) < 0.3 else 0.0
        feedback = bend * steepness * series
        nearer = move - 0.5 * feedback * move * move
        beyond_tangent = nearer * nearer * (0.5 + nearer * (1 / 6))
        residual[k] += step - bend * beyond_tangent
        diode[k] = through * (1.0 + move + (1.0 - feedback) * beyond_tangent)
    return unfinished == 0


@inlined
def _derivatives(
    circuit: Circuit, steepness: float, voltage: float, current: float, diode: float
) -> tuple[float, float, float, float, float]:
    """Of the model's current at one point, by each variable."""
    conductance = diode * steepness + circuit.conductance_shunt
    per_gain = 1.0 / (1.0 + circuit.resistance_series * conductance)
    by_shunt = -(voltage + circuit.resistance_series * current) * per_gain
    by_log_saturation = (circuit.saturation_current - diode) * per_gain
    by_series = -conductance * current * per_gain
    return per_gain, by_log_saturation, by_series, by_shunt, diode * by_shunt


@vectorised
def _normal_equations(
    points: Points, circuit: Circuit, steepness: float, residual: Vector, diode: Vector, out: Vector
) -> None:
    """The 21 sums are named one by one, so that they stay in the processor's registers."""
    voltage, measured = points
    aa = ba = bb = ca = cb = cc = da = db = dc = dd = ea = eb = ec = ed = ee = 0.0
    ra = rb = rc = rd = re = rr = 0.0
    for k in range(voltage.size):
        r = residual[k]
        a, b, c, d, e = _derivatives(circuit, steepness, voltage[k], measured[k] + r, diode[k])
        aa, ba, bb = aa + a * a, ba + b * a, bb + b * b
        ca, cb, cc = ca + c * a, cb + c * b, cc + c * c
        da, db, dc, dd = da + d * a, db + d * b, dc + d * c, dd + d * d
        ea, eb, ec, ed, ee = ea + e * a, eb + e * b, ec + e * c, ed + e * d, ee + e * e
        ra, rb, rc, rd, re, rr = (
            ra + r * a,
            rb + r * b,
            rc + r * c,
            rd + r * d,
            re + r * e,
            rr + r * r,
        )
    sums = (aa, ba, bb, ca, cb, cc, da, db, dc, dd, ea, eb, ec, ed, ee, ra, rb, rc, rd, re, rr)
    row = column = 0
    for total in sums:
        out[row, column] = out[column, row] = total
        row, column = (row + 1, 0) if column == row else (row, column + 1)


@in_place
def write_derivatives(points: Points, variables: Vector, model: Linearisation) -> None:
    """Complete what `linearise_one_diode` left in `model`."""
    circuit, steepness = scaled_circuit(variables), variables[STEEPNESS]
    rows, diode = model.rows, model.conductance
    for k in range(diode.size):
        current = points.current[k] + rows[ONE_DIODE, k]
        rows[0, k], rows[1, k], rows[2, k], rows[3, k], rows[4, k] = _derivatives(
            circuit, steepness, points.voltage[k], current, diode[k]
        )
        diode[k] = diode[k] * steepness + circuit.conductance_shunt
