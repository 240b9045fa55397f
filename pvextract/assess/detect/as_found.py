"""Evidence that needs no past: steps, an open circuit, and shortfalls against peers or nameplate.

What design, a passing shadow or the instrument could explain has the weight 0. It makes a device
`suspect`, and opens no alert.
"""

import numpy as np
import polars as pl

from pvextract.assess.compare.comparison import Deviation
from pvextract.assess.compare.references import References
from pvextract.assess.detect.episodes import ENOUGH, SCAN_WEIGHT, Evidence
from pvextract.assess.detect.signals import (
    CURRENT,
    CURRENT_AGEING,
    OPEN,
    POWER,
    SERIES,
    STEPS,
    V_OC,
    Signal,
    confirmed_series,
    evidence_of,
    stands_alone,
    timeline_of,
    v_oc_threshold,
)
from pvextract.assess.periods import Periods
from pvextract.assess.segments import Indices, Mask, Segments, first_known, where
from pvextract.compiled import Vector
from pvextract.settings.trends import Alerts

# Shortfalls against the peers, in multiples of the thresholds for a change. By default like devices
# may differ by 7.5 % in Isc and 3.75 % in fill factor; other strings by twice as much in Isc.
_ALIKE, _UNDESCRIBED_CURRENT, _UNDESCRIBED = 1.5, 3.0, 2.0
_LEAST_V_OC_SHORTFALL = 0.025  # modules of one batch, a few kelvin apart, differ by less
_SERIES_RISE, _SERIES_COST = 0.3, 0.015  # of the peers' Rs, and of the power: both must be exceeded
# No home run is so long. Rs over the peers' with its cost, for two scans and for one.
_BEYOND_CABLES, _FAR_BEYOND_CABLES = (1.0, 0.04), (2.0, 0.1)
_OTHER_MAKE = 0.4  # of ln Voc or ln Isc: with no inverter in common, such devices are not compared
_NAMEPLATE_SHORTFALL = 0.1  # a performance factor from 90 % up counts as normal in the trade
_NAMEPLATE_FAULT = 0.15  # of Voc or the fill factor, which no irradiance sensor can feign

_LEAST_STEP_COST = 0.01  # of the power
_ALL_DAY_SHARE, _ALL_DAY_SWEEPS, _ALL_DAY_HOURS = 0.75, 3, 2
_SAME_DEPTH = 1.5  # a step that returns at another hour costs within this factor of what it did
_OPEN_SHARE = 0.01  # of the peers' current


def as_found_signals(references: References, limits: Alerts) -> list[Signal]:
    periods = references.periods
    first, campaign = stands_alone(periods)
    all_day = _stepped_all_day(periods)
    # One stepped sweep may be a passing shadow.
    at_once = (first | campaign) & (all_day | ~(periods["n_stepped"] > 0))
    weight = np.where(at_once, ENOUGH, timeline_of(periods).weight)
    steps = _steps(periods, limits, at_once=(first & all_day) | campaign)
    return [
        Signal(OPEN, _open_circuit(references), references.change),
        Signal(STEPS, steps, references.change),
        *_against_peers(references, limits, weight),
        *_against_nameplate(references, weight),
    ]


def comparable(references: References) -> Mask:
    """The days on which a device can be held against its peers as it stands."""
    peers, found = references.peers, references.peers.as_found
    distance = np.fmax(np.abs(found.voltage.value), np.abs(found.current.value))
    scatter = np.fmax(found.voltage.noise, found.current.noise)
    return (
        peers.alike | peers.on_inverter | ((distance < _OTHER_MAKE) & (scatter < _OTHER_MAKE / 4))
    )


def _against_peers(references: References, limits: Alerts, weight: Vector) -> list[Signal]:
    periods, peers = references.periods, references.peers
    timeline, alike = timeline_of(periods), peers.alike
    found = peers.as_found.only(comparable(references))
    certain = weight * alike

    # With sensors of their own, like devices may face other ways.
    short_of_nameplate = ~(references.nameplate.current.value < 0.3 * found.current.value - 0.02)
    current = limits.photocurrent_pct / 100 * np.where(alike, _ALIKE, _UNDESCRIBED_CURRENT)
    factor = np.where(alike, _ALIKE, _UNDESCRIBED)
    voltage = np.maximum(factor * v_oc_threshold(periods, limits), _LEAST_V_OC_SHORTFALL)

    series = confirmed_series(found)
    rise = max(_SERIES_RISE, 3 * limits.series_resistance_pct / 100)
    threshold = np.maximum(rise, _SERIES_COST / found.series_cost)

    def exceeds(limit: tuple[float, float]) -> Mask:
        return peers.on_inverter & (
            series.value > np.maximum(limit[0], limit[1] / found.series_cost)
        )

    beyond_cables = np.where(exceeds(_FAR_BEYOND_CABLES), weight, timeline.weight)
    series_weight = np.where(alike, weight, beyond_cables * exceeds(_BEYOND_CABLES))
    evidence = {
        SERIES: Evidence(series.value / threshold, series.noise / threshold, 0, series_weight),
        CURRENT: evidence_of(
            timeline, found.current, current, CURRENT_AGEING, certain * short_of_nameplate
        ),
        V_OC: evidence_of(timeline, found.voltage, voltage, weight=certain),
        POWER: evidence_of(
            timeline, found.fill_factor, factor * limits.power_pct / 100, weight=certain
        ),
    }
    return [Signal(kind, one, found, is_change=False) for kind, one in evidence.items()]


def _against_nameplate(references: References, weight: Vector) -> list[Signal]:
    """Only a device without like peers can be a fault: what they all lack may be the datasheet's."""
    periods, found = references.periods, references.nameplate
    timeline, alone = timeline_of(periods), ~(periods["n_peers"] > 0)
    sound = ~(references.erratic > 1) & ~(np.abs(references.fitted.thermometer_error) > 0)
    found = found.only(sound)
    total = found.fill_factor._replace(value=found.loss)

    def signal(kind: str, loss: Deviation, threshold: float, weight: Vector) -> Signal:
        return Signal(kind, evidence_of(timeline, loss, threshold, 0, weight), found, False)

    # A like group at the site that misses a day does not leave its devices alone.
    alone &= periods.each_day(pl.len().over("site", "module_type") < 3) == 1
    return [
        signal(V_OC, found.voltage, _NAMEPLATE_FAULT, weight * alone),
        signal(POWER, found.fill_factor, _NAMEPLATE_FAULT, weight * alone),
        signal(POWER, total, _NAMEPLATE_SHORTFALL, 0 * weight),
    ]


def _stepped_all_day(periods: Periods) -> Mask:
    stepped, hours = periods["n_stepped"], periods["stepped_hours"].astype(np.int64)
    often = stepped >= np.maximum(_ALL_DAY_SWEEPS, _ALL_DAY_SHARE * periods["n_bright_curves"])
    return often & (
        (np.bitwise_count(hours) > _ALL_DAY_HOURS) | (hours & hours >> _ALL_DAY_HOURS > 0)
    )


def _steps(periods: Periods, limits: Alerts, at_once: Mask) -> Evidence:
    """Steps that take `power_pct` of a day's energy, or show in `stepped_pct` of its sweeps.

    A passing shadow has another hour and another depth each time, so a day counts only if it is
    like the last stepped one.
    """
    share = periods["n_stepped"] / periods["n_bright_curves"]
    energy = periods["energy_mismatch"]
    unpriced = (share > 0) & np.isnan(periods["curve_mismatch"])
    often = np.minimum(
        share * 100 / limits.stepped_pct, np.where(unpriced, np.inf, energy / _LEAST_STEP_COST)
    )
    level = where(
        ~np.isnan(periods.curves.suns), np.maximum(often, energy * 100 / limits.power_pct)
    )
    weight = timeline_of(periods).weight * steps_recur(periods, level > 1)
    return Evidence(level, weight=np.where(at_once, ENOUGH, weight))


def steps_recur(periods: Periods, stepped: Mask) -> Mask:
    """Whether a day's steps are like those of the stepped day before. The first of a run counts."""
    hours, energy = periods["stepped_hours"].astype(np.int64), periods["energy_mismatch"]
    last = periods.segments.previous_row(stepped)
    bright = periods.segments.running_count(~np.isnan(periods.curves.suns))
    is_first = (last < 0) | (bright - bright[last] > np.where(periods.scanned, 1, 2 * ENOUGH))
    ratio = energy / energy[last]
    same_depth = ~(np.maximum(ratio, 1 / ratio) > _SAME_DEPTH)
    few = periods["n_bright_curves"] < _ALL_DAY_SWEEPS
    return is_first | np.where(few, same_depth, hours & hours[last] > 0)


def _open_circuit(references: References) -> Evidence:
    """A device that has given current, and now gives none while its peers do."""
    periods = references.periods
    has_curve, peak = periods["n_usable"] > 0, periods["peak_i_sc"]
    lit = where(~np.isnan(periods.curves.suns), peak / periods.each_day("strings_in_parallel"))
    of_peers = _highest_in_group(periods, lit)
    none = (periods["n_without_current"] > 0) & ~has_curve & ~(peak > _OPEN_SHARE * of_peers)
    is_open = none & (of_peers > 0) & (periods.by_device.running_count(has_curve) > 0)
    weight = np.where(stands_alone(periods)[1], ENOUGH, SCAN_WEIGHT)
    return Evidence(where(is_open | has_curve, 2.0 * is_open), weight=weight)


def _highest_in_group(periods: Periods, values: Vector) -> Vector:
    """On each day, the highest value of the device's inverter or, if it has none, of its site."""
    shared = pl.col("inverter").is_not_null() & (
        pl.col("device").n_unique().over("site", "inverter") > 1
    )
    on_inverter = periods.each_day(shared) == 1
    speaks = periods.each_day("in_reference_group") == 1
    found = []
    for columns, heard in ((["site", "inverter"], values), (["site"], where(speaks, values))):
        group = periods.each_day(pl.struct(columns).rank("dense")).astype(np.int64)
        key = (group << 32) + periods.day
        order: Indices = np.argsort(key, kind="stable")
        days, highest = Segments.of(key[order]), np.empty(len(key))
        highest[order] = days.spread(days.max(heard[order]))
        found.append(highest)
    return first_known(np.where(on_inverter, *found), 0)
