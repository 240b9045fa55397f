"""The per-point work on a batch of sweeps, in one compiled pass that does not hold the GIL."""

import math
from itertools import accumulate, pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pvextract.compiled import Ragged, Vector, in_place, inlined
from pvextract.extract.clean import key_points, near_v_oc, plateau, points, shape
from pvextract.extract.clean.points import FEWEST
from pvextract.extract.clean.spikes import drop_spikes
from pvextract.extract.point_lists import as_lists, as_ragged
from pvextract.extract.sorting import sort_by_voltage
from pvextract.frames import POINTS

# What is measured of each sweep; NaN where it cannot be.
MEASURES = (
    "n_finite",  # points that are numbers
    "n_with_current",  # those whose current is not 0
    "noise_of_first_pass",  # where the voltage starts over: as `noise_rms`, up to there (A)
    "noise_of_all_passes",  # and with the points of all passes in order of voltage (A)
    "n_spikes",
    "n_clipped",
    "i_sc",
    "v_oc",
    "v_mp",
    "p_mp",
    "i_plateau",  # the current near Isc, also where Isc is out of reach (A)
    "i_last",  # of the last point (A)
    "v_last",  # (V)
    "noise",  # standard deviation of the current, before the knee (A)
    "noise_rms",  # the same over the whole sweep (A)
    "step_depth",  # (A)
    "sag",  # (A)
    "rise",  # the most that the current rises with the voltage (A)
    "level_share",  # of Voc, over which the first current stays the same to the last digit
    "resistance_series_near_v_oc",  # (Ω)
    "curvature",  # the largest nNsVth / Voc that the steep part allows
)
_N_FINITE, _N_WITH_CURRENT, _NOISE_OF_FIRST_PASS, _NOISE_OF_ALL_PASSES = range(4)
_N_SPIKES, _N_CLIPPED, _I_SC, _V_OC, _V_MP, _P_MP, _I_PLATEAU, _I_LAST, _V_LAST = range(4, 13)
_NOISE, _NOISE_RMS, _STEP_DEPTH, _SAG, _RISE, _LEVEL_SHARE, _RESISTANCE, _CURVATURE = range(13, 21)


def clean_points(voltage: pl.Series, current: pl.Series) -> tuple[pl.Series, pl.Series, Vector]:
    """The lists of cleaned voltages and currents, and a row of MEASURES for each sweep."""
    voltage, current = voltage.cast(POINTS), current.cast(POINTS)
    lengths = voltage.list.len().fill_null(0).to_numpy()
    v, i = np.empty(lengths.sum(dtype=np.int64)), np.empty(lengths.sum(dtype=np.int64))
    ends = np.zeros(len(lengths) + 1, np.int64)
    measures = np.full((len(lengths), len(MEASURES)), np.nan)
    per_point, work = np.empty(lengths.max(initial=0)), np.empty(4 * shape.MOST_BLOCKS)
    # Chunk by chunk, as they come from the database: to join them would copy every point.
    for first, stop in pairwise(accumulate(voltage.chunk_lengths(), initial=0)):
        rows = slice(first, stop)
        raw = as_ragged(voltage[rows]), as_ragged(current[rows])
        _clean_all(*raw, v, i, ends[first:], measures[rows], per_point, work)
    return as_lists(v[: ends[-1]], ends[1:]), as_lists(i[: ends[-1]], ends[1:]), measures


@in_place
def _clean_all(
    voltage: Ragged,
    current: Ragged,
    all_v: Vector,
    all_i: Vector,
    ends: NDArray[np.int64],
    measures: NDArray[np.float64],
    per_point: Vector,
    work: Vector,
) -> None:
    for row in range(len(measures)):
        raw_v = voltage.values[voltage.starts[row] : voltage.stops[row]]
        raw_i = current.values[current.starts[row] : current.stops[row]]
        v, i, found = all_v[ends[row] :], all_i[ends[row] :], measures[row]
        n = len(raw_v) if len(raw_v) == len(raw_i) else 0
        for k in range(n):
            v[k], i[k] = raw_v[k], raw_i[k]
        n, with_current = points.drop_marked(v[:n], i[:n]), 0
        for k in range(n):
            with_current += i[k] != 0
        found[_N_FINITE], found[_N_WITH_CURRENT] = n, with_current
        n = points.drop_padding(v[:n], i[:n])
        if n >= FEWEST:
            first_pass = points.end_of_first_pass(v[:n])
            if first_pass < n:
                found[_NOISE_OF_FIRST_PASS] = _rms_noise(v[:first_pass], i[:first_pass], per_point)
            _put_in_order(v[:n], i[:n])
            if first_pass < n:
                found[_NOISE_OF_ALL_PASSES] = _rms_noise(v[:n], i[:n], per_point)
            n = _drop_artefacts(v[:n], i[:n], found, per_point)
        if n >= FEWEST:
            _measure(v[:n], i[:n], found, per_point, work)
        ends[row + 1] = ends[row] + n


@inlined
def _put_in_order(v: Vector, i: Vector) -> None:
    for turned in range(3):
        sort_by_voltage(v, i)
        sign_v, sign_i = points.generator_signs(v, i)
        if turned == 2 or (sign_v > 0 and sign_i > 0):
            return
        for k in range(len(v)):
            v[k], i[k] = sign_v * v[k] + 0.0, sign_i * i[k] + 0.0  # adding 0 turns -0 into 0


@inlined
def _drop_artefacts(v: Vector, i: Vector, found: Vector, per_point: Vector) -> int:
    """Leaves the running total of the noise of the points that are kept in `per_point`."""
    volts, amps = points.size(v, i)
    if volts <= 0:
        return len(v)
    n = points.drop_added_ends(v, i, volts)
    if n < FEWEST:
        return n
    if v[0] < 0:
        shape.accumulate_noise(v[:n], i[:n], per_point)
        noise = _plateau_noise(v[:n], volts, per_point)
        n = points.drop_reverse_conduction(v[:n], i[:n], volts, amps, noise)
    if n < FEWEST:
        return n
    before, n = n, drop_spikes(v[:n], i[:n], volts, amps, per_point)
    found[_N_SPIKES] = before - n
    if n < FEWEST:
        return n
    shape.accumulate_noise(v[:n], i[:n], per_point)
    before = points.drop_beyond_v_oc(v[:n], i[:n], amps, _plateau_noise(v[:n], volts, per_point))
    kept = plateau.drop_clipped(v[:before], i[:before], volts, amps)
    found[_N_CLIPPED] = before - kept
    if FEWEST <= kept < n:
        shape.accumulate_noise(v[:kept], i[:kept], per_point)
    return kept


@inlined
def _plateau_noise(v: Vector, volts: float, running: Vector) -> float:
    """The noise up to 0.7 Voc, or up to the middle point if that comes later."""
    last = len(v) // 2
    while last < len(v) - 1 and v[last] < 0.7 * volts:
        last += 1
    return shape.noise_between(running, 0, last)


@inlined
def _rms_noise(v: Vector, i: Vector, running: Vector) -> float:
    shape.accumulate_noise(v, i, running)
    return shape.rms_noise(running, len(v))


@inlined
def _measure(v: Vector, i: Vector, found: Vector, running: Vector, work: Vector) -> None:
    volts, amps = points.size(v, i)
    if volts <= 0:
        return
    i_sc = key_points.short_circuit_line(v, i, volts)[0]
    dropout = amps - i_sc if i_sc < 0.5 * amps else 0.0  # no device gives so little at 0 V
    i_sc = math.nan if dropout else i_sc
    amps = i_sc if i_sc > amps else amps
    v_oc = key_points.open_circuit_voltage(v, i, amps)
    volts = v_oc if v_oc > volts else volts
    best = key_points.best_point(v, i)
    found[_I_SC], found[_V_OC] = i_sc, v_oc
    found[_V_MP], found[_P_MP] = key_points.maximum_power(v, i, best, volts, work)
    found[_I_PLATEAU] = amps if math.isnan(i_sc) else i_sc
    found[_I_LAST], found[_V_LAST] = i[-1], v[-1]
    found[_NOISE] = _plateau_noise(v, volts, running)
    found[_NOISE_RMS] = shape.rms_noise(running, len(v))
    found[_STEP_DEPTH], found[_SAG], found[_RISE] = shape.dent_and_rise(
        v, i, volts, amps, found[_NOISE], running, work
    )
    found[_RISE] = max(found[_RISE], dropout)
    found[_LEVEL_SHARE] = (v[plateau.end_of_run(i)] - v[0]) / volts
    found[_RESISTANCE], found[_CURVATURE] = near_v_oc.resistance_and_curvature(v, i, v_oc, i_sc)
