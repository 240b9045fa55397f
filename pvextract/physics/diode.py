"""The equivalent circuit with one or two diodes.

    I = IL - I0 (exp(Vd / a) - 1) - I02 (exp(Vd / a2) - 1) - G Vd,    Vd = V + I Rs

with the photocurrent IL, saturation currents I0, nNsVth a, shunt conductance G and series
resistance Rs, in A, V, S and Ω. `current_at` and `key_points` take arrays; the other functions
take a circuit of floats, and are for compiled code.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pvextract.compiled import Vector, compiled, in_place, inlined
from pvextract.physics.exponential import exp

MAX_ITERATIONS = 100


class Circuit(NamedTuple):
    """Each field is a float or an array. By default there is no second diode."""

    photocurrent: Any
    saturation_current: Any
    resistance_series: Any
    conductance_shunt: Any
    nNsVth: Any
    saturation_current_2: Any = 0.0
    nNsVth_2: Any = 1.0


class KeyPoints(NamedTuple):
    i_sc: Any
    v_oc: Any
    i_mp: Any
    v_mp: Any
    p_mp: Any


def current_at(voltage: ArrayLike, circuit: Circuit) -> Vector:
    """The current at each voltage. The voltage and the circuit's fields are broadcast."""
    shape, rows = _as_rows(*circuit, voltage)
    return _current_of_rows(rows).reshape(shape)


def key_points(circuit: Circuit) -> KeyPoints:
    """Isc, Voc and the maximum power point of circuits, as arrays; NaN where a field is."""
    shape, rows = _as_rows(*circuit)
    return KeyPoints(*(column.reshape(shape) for column in _key_points_of_rows(rows).T))


def _as_rows(*columns: ArrayLike) -> tuple[tuple[int, ...], Vector]:
    table = np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=float)
    return table.shape[:-1], np.ascontiguousarray(table.reshape(-1, len(columns)))


@compiled
def _current_of_rows(rows: Vector) -> Vector:
    current = np.empty(len(rows))
    for k in range(len(rows)):
        current[k] = solve_current(circuit_of(rows[k]), rows[k, -1])
    return current


@compiled
def _key_points_of_rows(rows: Vector) -> Vector:
    table = np.empty((len(rows), 5))
    for k in range(len(rows)):
        for column, value in enumerate(solve_key_points(circuit_of(rows[k]))):
            table[k, column] = value
    return table


@inlined
def circuit_of(values: Vector) -> Circuit:
    """The circuit whose fields are the first seven values."""
    return Circuit(values[0], values[1], values[2], values[3], values[4], values[5], values[6])


@inlined
def junction(circuit: Circuit, diode_voltage: float) -> tuple[float, float, float]:
    """The terminal current I at a diode voltage Vd, with -dI/dVd and -d²I/dVd²."""
    steepness = 1.0 / circuit.nNsVth
    diode = circuit.saturation_current * exp(diode_voltage * steepness)
    current = circuit.photocurrent - (diode - circuit.saturation_current)
    slope = diode * steepness
    bend = slope * steepness
    if circuit.saturation_current_2 != 0.0:
        steepness = 1.0 / circuit.nNsVth_2
        diode = circuit.saturation_current_2 * exp(diode_voltage * steepness)
        current -= diode - circuit.saturation_current_2
        slope += diode * steepness
        bend += diode * steepness * steepness
    shunt = circuit.conductance_shunt
    return current - shunt * diode_voltage, slope + shunt, bend


@inlined
def _diode_voltage_limit(circuit: Circuit, current: float) -> float:
    """The lowest voltage at which either diode alone would carry this current."""
    limit = circuit.nNsVth * np.log1p(current / circuit.saturation_current)
    if circuit.saturation_current_2 != 0.0:
        limit = min(limit, circuit.nNsVth_2 * np.log1p(current / circuit.saturation_current_2))
    return limit


@inlined
def highest_diode_voltage(circuit: Circuit, voltage: float) -> float:
    """A diode voltage that is not exceeded at this terminal voltage, or any lower one."""
    if circuit.resistance_series == 0.0:
        return np.inf
    most = max(circuit.photocurrent, 0.0) + max(voltage, 0.0) / circuit.resistance_series
    return _diode_voltage_limit(circuit, most) if most > 0.0 else 0.0


@inlined
def _newton_step(
    circuit: Circuit, voltage: float, guess: float, highest: float
) -> tuple[float, bool]:
    """A better current than `guess`, and whether it is final.

    The equation is concave in the current, so every step ends above the root, and from there
    Newton's method cannot fail. It would creep down the exponential from far above, though, so
    the diode voltage is held to the `highest` that is possible.
    """
    series = circuit.resistance_series
    wanted = voltage + guess * series
    diode_voltage = highest if wanted > highest else wanted
    current, slope, bend = junction(circuit, diode_voltage)
    excess = wanted - diode_voltage
    per_gain = 1.0 / (1.0 + series * slope)
    step = (current - guess - slope * excess) * per_gain
    move = abs(excess + series * step)
    nNsVth = circuit.nNsVth
    if circuit.saturation_current_2 != 0.0:
        nNsVth = min(nNsVth, circuit.nNsVth_2)
    # Near the root, Chebyshev's term leaves a relative error of only (move / nNsVth)³.
    step -= 0.5 * bend * move * move * per_gain if move < 0.1 * nNsVth else 0.0
    return guess + step, not move > 1e-5 * nNsVth


@in_place
def solve_current(circuit: Circuit, voltage: float) -> float:
    """The current at one voltage."""
    highest = highest_diode_voltage(circuit, voltage)
    current = circuit.photocurrent
    for _ in range(MAX_ITERATIONS):
        current, final = _newton_step(circuit, voltage, current, highest)
        if final:
            break
    return current


@in_place
def solve_currents(circuit: Circuit, voltage: Vector, current: Vector) -> None:
    """Turn the guesses in `current` into the currents at `voltage`, with vector instructions.

    Any finite guess will do; a measured current takes two passes.
    """
    top = 0.0
    for k in range(voltage.size):
        top = max(top, voltage[k])
    highest = highest_diode_voltage(circuit, top)
    if circuit.saturation_current_2 != 0.0:
        _iterate(circuit, voltage, current, highest)
    else:  # with constants in its place, the compiler drops the second diode's exponential
        photocurrent, saturation, series, shunt, nNsVth, _, _ = circuit
        single = Circuit(photocurrent, saturation, series, shunt, nNsVth, 0.0, 1.0)
        _iterate(single, voltage, current, highest)


@inlined
def _iterate(circuit: Circuit, voltage: Vector, current: Vector, highest: float) -> None:
    for _ in range(MAX_ITERATIONS):
        done = 0
        for k in range(voltage.size):
            current[k], final = _newton_step(circuit, voltage[k], current[k], highest)
            done += final
        if done == voltage.size:
            break


@in_place
def solve_key_points(circuit: Circuit) -> KeyPoints:
    """Isc, Voc and the maximum power point; all zero in the dark."""
    if circuit.photocurrent <= 0.0:
        return KeyPoints(0.0, 0.0, 0.0, 0.0, 0.0)
    v_oc = _open_circuit_voltage(circuit)
    diode_voltage = _diode_voltage_at_maximum_power(circuit, v_oc)
    i_mp = junction(circuit, diode_voltage)[0]
    v_mp = diode_voltage - i_mp * circuit.resistance_series
    return KeyPoints(solve_current(circuit, 0.0), v_oc, i_mp, v_mp, i_mp * v_mp)


@inlined
def _open_circuit_voltage(circuit: Circuit) -> float:
    """Newton's method from above, where it cannot fail."""
    voltage = _diode_voltage_limit(circuit, circuit.photocurrent)
    if voltage * circuit.conductance_shunt > circuit.photocurrent:
        voltage = circuit.photocurrent / circuit.conductance_shunt
    for _ in range(MAX_ITERATIONS):
        current, slope, _bend = junction(circuit, voltage)
        voltage += current / slope
        if not abs(current) > 1e-9 * voltage * slope:
            break
    return voltage


@inlined
def _diode_voltage_at_maximum_power(circuit: Circuit, v_oc: float) -> float:
    """The root of dP/dVd, by Newton's method, with bisection where that leaves the bracket."""
    series = circuit.resistance_series
    low, high = 0.0, v_oc
    voltage = v_oc - circuit.nNsVth * np.log1p(v_oc / circuit.nNsVth)
    for _ in range(MAX_ITERATIONS):
        current, slope, bend = junction(circuit, voltage)
        lever = voltage - 2.0 * series * current
        gain = current - slope * lever
        step = gain / (2.0 * slope * (1.0 + series * slope) + bend * lever)
        if not abs(step) > 1e-9 * v_oc:
            return voltage + step
        low, high = (voltage, high) if gain > 0.0 else (low, voltage)
        voltage = voltage + step if low < voltage + step < high else 0.5 * (low + high)
    return voltage
