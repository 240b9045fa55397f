"""Turn comparisons into evidence: each deviation against its threshold, with its weight."""

from typing import NamedTuple

import numpy as np

from pvextract.assess.compare.comparison import PEERS, Comparison, Deviation
from pvextract.assess.compare.peers import LEVEL_CURRENT, PARALLEL_STRING
from pvextract.assess.compare.references import References
from pvextract.assess.detect.episodes import ENOUGH, ONE_OF_THREE, SCAN_WEIGHT, Evidence, Timeline
from pvextract.assess.kinds import CURRENT, POWER, SERIES, SHUNT, V_OC
from pvextract.assess.periods import Periods
from pvextract.assess.segments import Mask, first_known, where
from pvextract.assess.stc import DAYS_PER_YEAR
from pvextract.compiled import Vector
from pvextract.settings.trends import Alerts

# A loss that comes no faster than this, a year, is ageing. The table `degradation` tells of it.
CURRENT_AGEING, VOLTAGE_AGEING, _FILL_FACTOR_AGEING, _SERIES_AGEING = 0.01, 0.004, 0.005, 0.01
_CAMPAIGN_GAP = 200  # days: after so long, nobody should wait for a second scan
_CAMPAIGN_LOSS = 0.03  # of ln Pmp: the least that one such scan is believed for
_LARGE_LOSS = 0.3  # of ln Pmp: on a smooth curve, two days of it suffice
_STEPS_SHARE = 0.5  # of the fill factor's loss: with so much in steps, it may be a shadow
_AFTER_ONE_SCAN = 2  # times the thresholds of Rs and Voc, in an undescribed string's second scan

# Current
_UNDESCRIBED_CURRENT = 2  # times photocurrent_pct, for an undescribed string of an inverter
_STEADY_CURRENT = 0.045  # scatter of ln Isc against the peers; on another roof it is wider
_UNEVEN_DIRT = 0.5  # of a site's loss of current: so much more may lie on one of its devices

# Voltage
_BYPASS_DIODES = 3  # in a module
_DIODE_SHARE = 0.5  # of the voltage that one shorted diode takes: midway between none and one
_MODULE_V_OC = 48.0  # V, to count the modules of a string that fleet.toml does not describe
_LEAST_V_OC_THRESHOLD = 0.01  # of Voc: three times the scatter between an inverter's scans

# Resistances. "The measured module" is the healthy one of docs/alerts.md.
_LEAST_SERIES_COST = 0.012  # of the power in full sun: what the measured module's excursion cost
_SERIES_EXCURSION, _SHUNT_EXCURSION = 1.4, 1.6  # thresholds: how high one scan of it may read
_FAR_BEYOND = 2.0  # thresholds of Rs: twice that excursion
# A healthy shunt strays by factors, and so much further up than down. To triple is, on the
# logarithmic scale, about half as many standard deviations as on the linear one.
_SHUNT_SKEW = 2.0
_NO_RISE, _SMALL_RISE = 0.05, 0.27  # of Rs; an inverter's errors reach a quarter
_MEASURED_SHARE = 0.6  # of a small rise's cost must show in the fill factor
_SHUNT_LIKE = 0.6  # Imp/Isc's loss over the cost of the apparent Rs; a resistor gives 0.15


class Signal(NamedTuple):
    """Evidence of one kind of fault, and the comparison from which to size it."""

    kind: str
    evidence: Evidence
    comparison: Comparison
    is_change: bool = True  # against the past, and not as the device stands


def timeline_of(periods: Periods) -> Timeline:
    return Timeline(periods.segments, periods.day, periods.scanned)


def stands_alone(periods: Periods) -> tuple[Mask, Mask]:
    """Each period's first day with bright curves, and the days of yearly campaigns."""
    bright = ~np.isnan(periods.curves.suns)
    previous = periods.segments.previous_row(bright)
    return previous < 0, (previous >= 0) & (periods.day - periods.day[previous] >= _CAMPAIGN_GAP)


def evidence_of(
    timeline: Timeline,
    loss: Deviation,
    threshold: Vector | float,
    ageing: float = 0.0,
    weight: Vector | None = None,
) -> Evidence:
    """A loss given as a logarithm, less its ageing, over a threshold given as a share."""
    value = _less_ageing(timeline, loss.value, ageing) if ageing else loss.value
    limit = -np.log1p(-np.minimum(threshold, 0.99))
    return Evidence(value / limit, loss.noise / limit, loss.stderr / limit, weight)


def _less_ageing(timeline: Timeline, loss: Vector, per_year: float) -> Vector:
    return loss - timeline.segments.slow_rise(loss, timeline.day, per_year / DAYS_PER_YEAR)


def may_be_a_shadow(periods: Periods, comparison: Comparison) -> Mask:
    """The days whose loss lies mostly in steps. Their evidence is weighed with the steps'."""
    is_minor = periods["curve_mismatch"] < _STEPS_SHARE * comparison.fill_factor.value
    return periods.has_steps & (periods["curve_mismatch"] != 0) & ~is_minor


def change_signals(references: References, limits: Alerts) -> list[Signal]:
    """Each device against its own past. `power` has two signals: the fill factor, and Pmp."""
    periods, change, peers = references.periods, references.change, references.peers
    timeline, alone, loss = timeline_of(periods), references.alone, references.change.loss
    in_full_sun = loss + _series_in_full_sun(periods, change)
    weight = np.where(
        stands_alone(periods)[1] & (in_full_sun > _CAMPAIGN_LOSS), ENOUGH, timeline.weight
    )
    is_large = ~periods.has_steps & ~alone & (loss > _LARGE_LOSS)
    weight = np.maximum(weight, SCAN_WEIGHT * is_large)
    shape_weight = weight * ~may_be_a_shadow(periods, change)
    undescribed = peers.undescribed & periods.scanned
    unsure = np.where(undescribed & (peers.n_days < 2), _AFTER_ONE_SCAN, 1)

    # An instrument that overshoots Voc lowers the fill factor as much, and takes no power.
    voltage, shape = change.voltage, change.fill_factor
    shape = shape._replace(value=shape.value + np.fmin(voltage.value, 0))
    # Dirt lies unevenly, so a device may lose somewhat more current than its site has.
    dirt = references.sites.for_devices(references.site_change.current.value)
    dirt = np.clip(change.current.value, 0, _UNEVEN_DIRT * np.fmax(dirt, 0))
    beyond_dirt = change._replace(
        current=change.current._replace(value=change.current.value - dirt)
    )
    total = _total(beyond_dirt, with_current=~alone & ~undescribed)
    v_oc, power = unsure * v_oc_threshold(periods, limits), limits.power_pct / 100
    series, shunt = _resistances(references, limits, unsure, weight)
    evidence = [
        (SERIES, series),
        (SHUNT, shunt),
        (CURRENT, _current(references, beyond_dirt.current, limits, undescribed, weight)),
        (V_OC, evidence_of(timeline, voltage, v_oc, VOLTAGE_AGEING, shape_weight)),
        (POWER, evidence_of(timeline, shape, power, _FILL_FACTOR_AGEING, shape_weight)),
        (POWER, evidence_of(timeline, total, power, CURRENT_AGEING, shape_weight)),
    ]
    return [Signal(kind, found, change) for kind, found in evidence]


def _resistances(
    references: References, limits: Alerts, unsure: Vector, weight: Vector
) -> tuple[Evidence, Evidence]:
    """Of Rs and of the shunt. Fits that were brought to 25 °C by a wrong reading say nothing."""
    periods, change = references.periods, references.change
    by_peers = change.series.reference == PEERS
    misread = np.abs(references.temperature_error) > limits.v_oc_pct / 200
    trusted = ~misread | (references.fitted.thermometer_error != 0)

    cost_in_full_sun = change.series_cost / periods.share_of_full_sun
    least = periods.scanned * _LEAST_SERIES_COST / cost_in_full_sun
    threshold = unsure * np.fmax(limits.series_resistance_pct / 100, least)
    series = confirmed_series(change).only(trusted | by_peers)
    series = series._replace(value=_less_ageing(timeline_of(periods), series.value, _SERIES_AGEING))
    # One scan's shunt must be borne out by its fill factor. A day's fits are surer than that.
    most = np.where(periods.scanned, change.fill_factor.value, np.inf)
    shunt = change.shunt.only(trusted)
    shunt = shunt._replace(value=np.minimum(shunt.value, most), noise=_SHUNT_SKEW * shunt.noise)

    # Two scans may both fall on a healthy module's excursions, so a small rise takes three. One
    # whose Rs is far beyond any excursion needs only one more, however small.
    of_three, strong = np.minimum(weight, ONE_OF_THREE), np.maximum(weight, ENOUGH - ONE_OF_THREE)
    level, shunt_limit = series.value / threshold, limits.shunt_power_pct / 100
    far = periods.scanned & (level > _FAR_BEYOND)
    series_weight = np.select([far, level < _SERIES_EXCURSION], [strong, of_three], weight)
    shunt_weight = np.where(shunt.value / shunt_limit < _SHUNT_EXCURSION, of_three, weight)
    return (
        _resistance(series, threshold, series_weight),
        _resistance(shunt, shunt_limit, shunt_weight),
    )


def _resistance(rise: Deviation, threshold: Vector | float, weight: Vector) -> Evidence:
    return Evidence(rise.value / threshold, rise.noise / threshold, rise.stderr / threshold, weight)


def _current(
    references: References, current: Deviation, limits: Alerts, undescribed: Mask, weight: Vector
) -> Evidence:
    timeline = timeline_of(references.periods)
    pct = np.where(references.alone, limits.site_photocurrent_pct, limits.photocurrent_pct)
    pct = pct * np.where(undescribed, _UNDESCRIBED_CURRENT, 1)
    weight = np.where(undescribed, timeline.weight * _same_roof(references), weight)
    return evidence_of(timeline, current, pct / 100, CURRENT_AGEING, weight)


def _series_in_full_sun(periods: Periods, change: Comparison) -> Vector:
    """How much more an added resistance would take in full sun."""
    cost = np.fmax(change.series.value * change.series_cost, 0)
    return cost * (1 / periods.share_of_full_sun - 1)


def _same_roof(references: References) -> Mask:
    """Whether a string's loss of current cannot be that of another roof at another hour.

    That is so if several scans had it level with its peers, or if it has lost a parallel string.
    """
    peers = references.peers
    usual, change = peers.usual["current"], peers.change.current
    was_level = (np.abs(usual) < LEVEL_CURRENT) & (change.noise < _STEADY_CURRENT)
    halved = (usual < -PARALLEL_STRING) & (change.value > PARALLEL_STRING)
    return (peers.n_days >= 2) & (was_level | halved)


def v_oc_threshold(periods: Periods, limits: Alerts) -> Vector:
    """`v_oc_pct` or, in a long string, half of one bypass diode's share."""
    estimated = periods.segments.early_median(periods["curve_log_v_oc"], 1)
    modules = np.fmax(periods.described("modules_in_series"), np.exp(estimated) // _MODULE_V_OC)
    one_diode = np.maximum(_DIODE_SHARE / (_BYPASS_DIODES * modules), _LEAST_V_OC_THRESHOLD)
    return periods.segments.spread(np.minimum(limits.v_oc_pct / 100, one_diode))


def confirmed_series(comparison: Comparison) -> Deviation:
    """The rise of Rs near Voc, where it also takes power as a resistor would.

    It reads high with uneven shunts too, but those take more from Imp than from Vmp. An
    instrument's error takes no power at all.
    """
    series, i_mp_share = comparison.series, comparison.i_mp_share
    cost = np.maximum(series.value * comparison.series_cost, 0)
    is_shunt = i_mp_share.value - 2 * i_mp_share.noise > _SHUNT_LIKE * cost
    overshoot = np.fmin(comparison.voltage.value, 0) * ~comparison.unalike
    taken = comparison.fill_factor.value + overshoot + comparison.fill_factor.noise
    is_harmless = (taken < _MEASURED_SHARE * cost) & (series.value < _SMALL_RISE)
    apparent = (is_shunt | is_harmless) & (series.reference == PEERS)
    return series.only(~apparent | (series.value < _NO_RISE))


def _total(comparison: Comparison, with_current: Mask) -> Deviation:
    """The loss of Pmp. Errors of a factor that is left out count for nothing."""
    current = comparison.current.only(with_current)
    factors = (current, comparison.voltage, comparison.fill_factor)

    def combined(errors: list[Vector]) -> Vector:
        known = (where(~np.isnan(f.value), e) for f, e in zip(factors, errors, strict=True))
        return np.sqrt(sum(first_known(error, 0) ** 2 for error in known))

    return comparison.fill_factor._replace(
        value=comparison._replace(current=current).loss,
        noise=combined([factor.noise for factor in factors]),
        stderr=combined([factor.stderr for factor in factors]),
    )
