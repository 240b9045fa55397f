"""Evidence that needs no past: steps, an open circuit, and shortfalls against peers or nameplate.

What design, a passing shadow or the instrument could explain has the weight 0. It makes a device
`suspect`, and opens no alert.
"""

import numpy as np
import polars as pl

from pvextract.assess.compare.comparison import Deviation
from pvextract.assess.compare.references import CONFIRMING_SHARE, References
from pvextract.assess.detect.episodes import ENOUGH, Evidence
from pvextract.assess.detect.open_circuit import open_circuit_evidence
from pvextract.assess.detect.signals import (
    CURRENT_AGEING,
    Signal,
    confirmed_series,
    evidence_of,
    may_be_a_shadow,
    stands_alone,
    timeline_of,
    v_oc_threshold,
)
from pvextract.assess.detect.steps import step_evidence, stepped_all_day
from pvextract.assess.kinds import CURRENT, OPEN, POWER, SERIES, STEPS, V_OC
from pvextract.assess.measure.peers import SMALLEST_GROUP
from pvextract.assess.segments import Mask
from pvextract.compiled import Vector
from pvextract.settings.trends import Alerts

# Shortfalls against the peers, in multiples of the thresholds for a change. By default like devices
# may differ by 7.5 % in Isc and 3.75 % in fill factor; other strings by twice as much in Isc.
_ALIKE, _UNDESCRIBED_CURRENT, _UNDESCRIBED = 1.5, 3.0, 2.0
_LEAST_V_OC_SHORTFALL = 0.025  # modules of one batch, a few kelvin apart, differ by less
_SERIES_FACTOR, _SERIES_COST = 3, 0.015  # times the threshold, and of the power; both must hold
# No home run is so long. Rs over the peers' with its cost, for two scans and for one.
_BEYOND_CABLES, _FAR_BEYOND_CABLES = (1.0, 0.04), (2.0, 0.1)
_STEADY_SCANS, _LEAST_MODULE_V_OC = 2, 30.0  # earlier scans, and V
_OTHER_MAKE = 0.4  # of ln Voc or ln Isc: with no inverter in common, such devices are not compared
_NAMEPLATE_SHORTFALL = 0.1  # a performance factor from 90 % up counts as normal in the trade
_NAMEPLATE_FAULT = 0.15  # of Voc or the fill factor, which no irradiance sensor can feign


def as_found_signals(references: References, limits: Alerts) -> list[Signal]:
    periods = references.periods
    first, campaign = stands_alone(periods)
    all_day = stepped_all_day(periods)
    # One stepped sweep may be a passing shadow.
    at_once = (first | campaign) & (all_day | ~periods.has_steps)
    weight = np.where(at_once, ENOUGH, timeline_of(periods).weight)
    steps = step_evidence(periods, limits)
    return [
        Signal(OPEN, open_circuit_evidence(periods), references.change),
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


def is_shorter(references: References) -> Mask:
    """Whether a string has had a module or more fewer than its peers, for several scans on end."""
    peers = references.peers
    volts = peers.as_found.voltage.level * -np.expm1(-peers.usual["voltage"])
    return ~peers.alike & (peers.n_days >= _STEADY_SCANS) & (volts > _LEAST_MODULE_V_OC)


def _against_peers(references: References, limits: Alerts, weight: Vector) -> list[Signal]:
    periods, peers = references.periods, references.peers
    timeline, alike = timeline_of(periods), peers.alike
    found = peers.as_found.only(comparable(references))
    certain = weight * alike
    shape_weight = certain * ~may_be_a_shadow(periods, found)

    # With sensors of their own, like devices may face other ways.
    against_nameplate = references.nameplate.current
    expected = CONFIRMING_SHARE * found.current.value - against_nameplate.noise
    short_of_nameplate = ~(against_nameplate.value < expected)
    current = limits.photocurrent_pct / 100 * np.where(alike, _ALIKE, _UNDESCRIBED_CURRENT)
    factor = np.where(alike, _ALIKE, _UNDESCRIBED)
    voltage = np.maximum(factor * v_oc_threshold(periods, limits), _LEAST_V_OC_SHORTFALL)

    series = confirmed_series(found)
    rise = _SERIES_FACTOR * limits.series_resistance_pct / 100
    threshold = np.maximum(rise, _SERIES_COST / found.series_cost)

    def exceeds(rise: float, cost: float) -> Mask:
        return peers.on_inverter & (series.value > np.maximum(rise, cost / found.series_cost))

    beyond_cables = np.where(exceeds(*_FAR_BEYOND_CABLES), weight, timeline.weight)
    series_weight = np.where(alike, weight, beyond_cables * exceeds(*_BEYOND_CABLES))
    evidence = {
        SERIES: Evidence(series.value / threshold, series.noise / threshold, 0, series_weight),
        CURRENT: evidence_of(
            timeline, found.current, current, CURRENT_AGEING, certain * short_of_nameplate
        ),
        V_OC: evidence_of(
            timeline, found.voltage.only(~is_shorter(references)), voltage, weight=shape_weight
        ),
        POWER: evidence_of(
            timeline, found.fill_factor, factor * limits.power_pct / 100, weight=shape_weight
        ),
    }
    return [Signal(kind, one, found, is_change=False) for kind, one in evidence.items()]


def _against_nameplate(references: References, weight: Vector) -> list[Signal]:
    """Only a device without peers can be a fault: what they all lack may be the datasheet's."""
    periods, found = references.periods, references.nameplate
    timeline, alone = timeline_of(periods), ~(periods["n_peers"] > 0)
    trusted = ~(references.erratic > 1) & ~(np.abs(references.fitted.thermometer_error) > 0)
    found = found.only(trusted)
    total = found.fill_factor._replace(value=found.loss)
    shape_weight = weight * ~may_be_a_shadow(periods, found)

    def signal(kind: str, loss: Deviation, threshold: float, weight: Vector) -> Signal:
        return Signal(kind, evidence_of(timeline, loss, threshold, 0, weight), found, False)

    # A like group at the site that misses a day does not leave its devices alone.
    alone &= periods.each_day(pl.len().over("site", "module_type") < SMALLEST_GROUP) == 1
    return [
        signal(V_OC, found.voltage, _NAMEPLATE_FAULT, weight * alone),
        signal(POWER, found.fill_factor, _NAMEPLATE_FAULT, shape_weight * alone),
        signal(POWER, total, _NAMEPLATE_SHORTFALL, np.zeros_like(weight)),
    ]
