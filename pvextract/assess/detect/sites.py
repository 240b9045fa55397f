"""Report once what a whole site shares, and leave each device only what goes beyond that."""

import numpy as np

from pvextract.assess.compare.comparison import PEERS, Deviation
from pvextract.assess.compare.references import COVERED, References
from pvextract.assess.detect.episodes import RECOVERED, Evidence, Timeline, find_episodes
from pvextract.assess.detect.onset import LATELY
from pvextract.assess.detect.signals import (
    CURRENT_AGEING,
    VOLTAGE_AGEING,
    Signal,
    evidence_of,
    timeline_of,
)
from pvextract.assess.kinds import CURRENT, POWER, SERIES, SHUNT, STEPS, V_OC
from pvextract.assess.segments import Mask, first_known, where
from pvextract.compiled import Vector
from pvextract.settings.trends import Alerts

_SIZE_SPREAD = 1.25  # between devices, in a resistance that they all suffer
_UNEVEN_SPREAD = 2.0  # and in shunts, steps and the power that those take
_LONGEST_COVER = 60  # days: snow lies unevenly, but not for ever


def site_timeline(references: References) -> Timeline:
    sites = references.sites
    return Timeline(sites.segments, sites.day, sites.scanned)


def part_from_sites(
    references: References, signals: list[Signal], limits: Alerts
) -> tuple[list[Signal], list[Signal]]:
    """The devices' signals less what their sites explain, and the sites' own."""
    sites, site, timeline = references.sites, references.site_change, site_timeline(references)
    past = references.history.judged
    by_history = {
        SERIES: past.series.value * 100 / limits.series_resistance_pct,
        SHUNT: past.shunt.value * 100 / limits.shunt_power_pct,
        POWER: (past.fill_factor.value - past.fill_factor.stderr) * 100 / limits.power_pct,
    }
    trusted = ~np.isnan(sites.for_devices(site.fill_factor.value))
    levels = {kind: where(trusted, level) for kind, level in by_history.items()}
    levels[STEPS] = next(signal for signal in signals if signal.kind == STEPS).evidence.level
    common = {kind: _shared(references, level) for kind, level in levels.items()}
    of_sites = {
        **{kind: Evidence(level) for kind, level in common.items()},
        CURRENT: evidence_of(
            timeline, site.current, limits.site_photocurrent_pct / 100, CURRENT_AGEING
        ),
        V_OC: evidence_of(
            timeline, _with_shared_error(site.voltage), limits.v_oc_pct / 100, VOLTAGE_AGEING
        ),
    }
    covered = _covered(references)
    # Shunts and steps that a site shares look otherwise on each device, so its loss must tell.
    uneven = np.fmax.reduce([common[kind] for kind in (SHUNT, STEPS, POWER)])
    lasting = sites.segments.trailing_median(uneven, LATELY) > RECOVERED
    shared_loss = sites.for_devices(np.where(lasting, site.fill_factor.value, -np.inf))
    explained = past.fill_factor.value < _UNEVEN_SPREAD * shared_loss + limits.shunt_power_pct / 100

    def own(signal: Signal) -> Signal:
        level = signal.evidence.level
        if signal.kind in common:
            found = signal.comparison
            deviation = {SERIES: found.series, SHUNT: found.shunt}.get(
                signal.kind, found.fill_factor
            )
            by_peers = (deviation.reference == PEERS) & (signal.kind != STEPS)
            spread = _SIZE_SPREAD if signal.kind == SERIES else _UNEVEN_SPREAD
            # Against the peers, the site's own change is gone already.
            spreads = np.where(by_peers, spread - 1, spread)
            level = beyond(level, sites.for_devices(common[signal.kind]), spreads)
            level = level * ~(explained & (signal.kind != SERIES))
        # A fault is not over because the site's other devices have caught up with it.
        evidence = signal.evidence._replace(
            level=where(~covered, level), recovery=signal.evidence.level
        )
        return signal._replace(evidence=evidence)

    return list(map(own, signals)), [Signal(kind, e, site) for kind, e in of_sites.items()]


def beyond(level: Vector, common: Vector, spread: Vector | float = _SIZE_SPREAD) -> Vector:
    """A device's level in thresholds, less what a change of its whole site explains.

    The first half threshold of the site's change is let through, or a device whose site sits just
    short of an alert would need twice the threshold for its own.
    """
    return level - np.fmax(spread * common - RECOVERED, 0)


def _shared(references: References, level: Vector) -> Vector:
    """What nearly all devices show. Those that failed one after another do not add up to that."""
    sites, timeline = references.sites, timeline_of(references.periods)
    common = sites.shared_rise(level)
    own = beyond(level, sites.for_devices(common))
    if not np.any(common > 1):
        return common
    votes = level.copy()
    for episode in find_episodes(timeline, Evidence(own, recovery=level)):
        end = episode.resolved or timeline.segments.last[episode.segment]
        days = slice(episode.detected, end + 1)
        votes[days] = where(~np.isnan(level[days]), 0)
    return np.minimum(common, sites.shared_rise(votes))


def _with_shared_error(voltage: Deviation) -> Deviation:
    """Twice the standard error, since a site's devices share the error of their coefficient."""
    return voltage._replace(stderr=2 * voltage.stderr)


def _covered(references: References) -> Mask:
    """By device and day: whether its site has lately lost much of its current, as under snow."""
    sites, site = references.sites, references.site_change
    mismatch = first_known(sites.median(references.periods["curve_mismatch"]), 0)
    loss = first_known(site.current.value, 0) + mismatch
    clear = sites.segments.latest_row((loss < COVERED) & ~np.isnan(site.fill_factor.value))
    covered = (loss >= COVERED) & (clear >= 0) & (sites.day - sites.day[clear] <= _LONGEST_COVER)
    return covered[sites.row_of_day]
