"""Turn comparisons into evidence: each deviation against its threshold, with its weight."""

from typing import NamedTuple

import numpy as np

from pvextract.assess.compare.comparison import PEERS, Comparison, Deviation
from pvextract.assess.compare.references import References
from pvextract.assess.detect.episodes import ENOUGH, SCAN_WEIGHT, Evidence, Timeline
from pvextract.assess.periods import Periods
from pvextract.assess.segments import Mask, first_known, where
from pvextract.assess.stc import DAYS_PER_YEAR
from pvextract.compiled import Vector
from pvextract.settings.trends import Alerts

SERIES, SHUNT, CURRENT, V_OC = "series_resistance", "shunt_resistance", "photocurrent", "v_oc"
STEPS, POWER, OPEN = "stepped_curve", "power", "open_circuit"

# A loss that comes no faster than this, a year, is ageing. The table `degradation` tells of it.
CURRENT_AGEING, VOLTAGE_AGEING, _FILL_FACTOR_AGEING = 0.01, 0.004, 0.005
_CAMPAIGN_GAP = 200  # days: after so long, nobody should wait for a second scan
_LARGE_LOSS = 0.3  # of ln Pmp: on a smooth curve, two days of it suffice
_BYPASS_DIODES = 3  # in a module
_MODULE_V_OC = 48.0  # V, to count the modules of a string that fleet.toml does not describe
_LEAST_V_OC_THRESHOLD = 0.01
_LEAST_SERIES_COST = 0.007  # of the power: one scan against its peers resolves no less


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
    value = loss.value
    if ageing:
        value = value - timeline.segments.slow_rise(value, timeline.day, ageing / DAYS_PER_YEAR)
    limit = -np.log1p(-np.minimum(threshold, 0.99))
    return Evidence(value / limit, loss.noise / limit, loss.stderr / limit, weight)


def change_signals(references: References, limits: Alerts) -> list[Signal]:
    """Each device against its own past."""
    periods, change = references.periods, references.change
    timeline, alone = timeline_of(periods), references.alone
    weight = np.where(stands_alone(periods)[1], ENOUGH, timeline.weight)
    smooth = ~(periods["n_stepped"] > 0)
    weight = np.maximum(weight, SCAN_WEIGHT * (smooth & ~alone & (change.loss > _LARGE_LOSS)))

    current_pct = np.where(alone, limits.site_photocurrent_pct, limits.photocurrent_pct)
    # On another roof, the ratio to the peers changes with the hour and the season.
    other_roof = references.peers.on_inverter & ~references.peers.alike & periods.scanned
    current_weight = np.where(other_roof, timeline.weight * 2 / 3, weight)
    current_pct = current_pct * np.where(other_roof, 2, 1)
    total = _total(change, with_current=~alone & ~other_roof)
    by_peers = change.series.reference == PEERS
    least = by_peers * _LEAST_SERIES_COST / change.series_cost
    series = np.fmax(limits.series_resistance_pct / 100, least)
    evidence = {
        SERIES: _resistance(confirmed_series(change), series, weight),
        SHUNT: _resistance(change.shunt, limits.shunt_power_pct / 100, weight),
        CURRENT: evidence_of(
            timeline, change.current, current_pct / 100, CURRENT_AGEING, current_weight
        ),
        V_OC: evidence_of(
            timeline, change.voltage, v_oc_threshold(periods, limits), VOLTAGE_AGEING, weight
        ),
    }
    power = limits.power_pct / 100
    return [
        *(Signal(kind, found, change) for kind, found in evidence.items()),
        Signal(
            POWER,
            evidence_of(timeline, change.fill_factor, power, _FILL_FACTOR_AGEING, weight),
            change,
        ),
        Signal(POWER, evidence_of(timeline, total, power, CURRENT_AGEING, weight), change),
    ]


def v_oc_threshold(periods: Periods, limits: Alerts) -> Vector:
    """`v_oc_pct` or, in a long string, 60 % of one bypass diode's share."""
    estimated = periods.segments.early_median(periods["curve_log_v_oc"], 1)
    modules = np.fmax(periods.described("modules_in_series"), np.exp(estimated) // _MODULE_V_OC)
    one_diode = np.maximum(0.6 / (_BYPASS_DIODES * modules), _LEAST_V_OC_THRESHOLD)
    return periods.segments.spread(np.minimum(limits.v_oc_pct / 100, one_diode))


def confirmed_series(comparison: Comparison) -> Deviation:
    """Rs near Voc reads high with uneven shunts too. Those take more from Imp than from Vmp."""
    series, i_mp_share = comparison.series, comparison.i_mp_share
    cost = series.value * comparison.series_cost
    feigned = i_mp_share.value - 2 * i_mp_share.noise > 0.6 * np.maximum(cost, 0)
    return series._replace(value=series.value * ~(feigned & (series.reference == PEERS)))


def _resistance(rise: Deviation, threshold: Vector | float, weight: Vector) -> Evidence:
    return Evidence(rise.value / threshold, rise.noise / threshold, rise.stderr / threshold, weight)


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
