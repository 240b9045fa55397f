"""Changes in the shape of the curve: series resistance, a shunt, and steps."""

from collections.abc import Callable, Iterator

import numpy as np

from pvextract.assess.alerts.episodes import Episode, Evidence, find_episodes
from pvextract.assess.alerts.finding import Finding, Measure, Size, of_devices, of_sites, typical
from pvextract.assess.alerts.sites import Sites, beyond
from pvextract.assess.trend.history import History
from pvextract.assess.trend.reference import State
from pvextract.assess.trend.resistances import Resistance
from pvextract.assess.trend.segments import Indices, first_known, where
from pvextract.compiled import Vector
from pvextract.physics.diode import Circuit, solve_key_points
from pvextract.settings.trends import Alerts

_FREE_SHARE = 0.6  # of a resistance's rise must show in the plain fits too


def series(history: History, sites: Sites, limits: Alerts) -> Iterator[Finding]:
    kind, threshold = "series_resistance", limits.series_resistance_pct / 100

    def of_device(episode: Episode, days: Indices) -> Size:
        before, now = _levels(history.series, history.stretches.weights, episode, days)
        rise = f"by {100 * (now / before - 1):.0f} %, " if before > 0.01 * now else ""
        what = f"Series resistance has risen {rise}from {before:.3g} to {now:.3g} Ω"
        return Size(
            before, now, "Ω", what, _cost(history, episode, "resistance_series", before, now)
        )

    def of_site(level: float, days: Indices) -> Size:
        held, start, rise = history.series.held, history.start, 100 * threshold * level
        doubled = start._replace(resistance_series=start.resistance_series + held.unit)
        costs = history.stretches.segments.spread(1 - doubled.p_mp() / start.p_mp())
        what = f"Series resistance has risen by {rise:.0f} % on nearly all devices"
        return Size(100, 100 + rise, "%", what, rise * typical(sites.median(costs), days))

    return _rise(kind, sites, _evidence(history.series, threshold), of_device, of_site)


def shunt(history: History, sites: Sites, limits: Alerts) -> Iterator[Finding]:
    kind, threshold = "shunt_resistance", limits.shunt_power_pct / 100

    def of_device(episode: Episode, days: Indices) -> Size:
        before, now = _levels(history.shunt, history.stretches.weights, episode, days)
        what = f"Shunt conductance has risen from {1000 * before:.4g} to {1000 * now:.4g} mS"
        if now > before:
            what += f", as with a leak of {float(f'{1 / (now - before):.2g}'):,g} Ω"
        return Size(
            before, now, "S", what, _cost(history, episode, "conductance_shunt", before, now)
        )

    def of_site(level: float, _: Indices) -> Size:
        cost = 100 * threshold * level
        return Size(0, cost, "%", "Shunt conductance has risen on nearly all devices", cost)

    evidence = _evidence(history.shunt, threshold)
    # Bypassed cells raise the conductance, but not the share of the current that it takes.
    shorter = np.expm1(-np.minimum(first_known(history.v_oc.known.departure, 0), 0))
    level = evidence.level - shorter * history.shunt.held.known.baseline / threshold
    return _rise(kind, sites, evidence._replace(level=level), of_device, of_site)


def steps(history: History, sites: Sites, limits: Alerts) -> Iterator[Finding]:
    s, threshold = history.stretches, limits.stepped_pct / 100
    share = s["n_stepped"] / (s["n_stepped"] + s["n_sound"])
    healthy = first_known(history.start.p_mp(), s.described("nameplate_p_mp"))
    left = s["stepped_p_mp"] / s.segments.spread(healthy)

    def size(stepped: float, power_left: float, scope: str) -> Size:
        cost = max(stepped * (1 - power_left), 0) if power_left > 0 else None
        critical = (cost or 0) >= limits.critical_factor * limits.photocurrent_pct
        what = f"{stepped:.0f} % of the bright sweeps have a step in the curve{scope}"
        return Size(0, stepped, "%", what, cost, critical)

    def of_device(_: Episode, days: Indices) -> Size:
        return size(100 * typical(share, days), typical(left, days), "")

    def of_site(level: float, days: Indices) -> Size:
        power_left = typical(sites.median(left), days)
        return size(100 * threshold * level, power_left, ", on nearly all devices")

    return _rise("stepped_curve", sites, Evidence(share / threshold), of_device, of_site)


def _rise(
    kind: str,
    sites: Sites,
    evidence: Evidence,
    of_device: Measure,
    of_site: Callable[[float, Indices], Size],
) -> Iterator[Finding]:
    """A fault that devices mostly get one by one, but that can strike a whole site at once."""
    s, level = sites.stretches, evidence.level
    common = sites.shared_rise(level)
    own = beyond(level, sites.for_devices(common))
    if np.any(own < level):
        # Devices that failed one after another do not add up to a change of the site.
        votes = level.copy()
        for episode in find_episodes(s.segments, evidence._replace(level=own, recovery=level)):
            end = episode.resolved or s.segments.last[episode.segment]
            votes[episode.detected : end + 1] *= 0
        common = np.minimum(common, sites.shared_rise(votes))
        own = beyond(level, sites.for_devices(common))

    yield from of_devices(kind, s, evidence._replace(level=own), of_device)
    yield from of_sites(
        f"site_{kind}",
        sites,
        Evidence(common),
        lambda _, days: of_site(typical(common, days), days),
    )


def _evidence(resistance: Resistance, threshold: float) -> Evidence:
    """A rise that only holding the ideality brings about is a change of the ideality."""
    held, free = resistance
    rise = np.minimum(held.known.departure, np.maximum(free.departure, 0) / _FREE_SHARE)
    level = where(held.judged, rise) / threshold
    return Evidence(level, held.noise / threshold, held.known.doubt / threshold)


def _levels(
    resistance: Resistance, weights: Vector, episode: Episode, days: Indices
) -> tuple[float, float]:
    """The level before the change and on these days: the smaller rise, held or free."""
    held, free = resistance
    earlier, choices = episode.days_before, []
    for departure in (held.known.departure, free.departure):
        before = free.baseline[episode.onset] + typical(departure, earlier, weights)
        choices.append((before, free.baseline[days[-1]] + typical(departure, days, weights)))
    before, now = min(choices, key=lambda levels: levels[1] - levels[0])
    return max(before, 0) * held.unit[episode.segment], max(now, 0) * held.unit[episode.segment]


def _cost(history: History, episode: Episode, name: str, before: float, now: float) -> float:
    """The per cent of the power that this change alone takes."""
    start = State(*(values[episode.segment] for values in history.start)).circuit()
    power = [
        solve_key_points(Circuit(*map(float, start._replace(**{name: value})))).p_mp
        for value in (before, now)
    ]
    return float(100 * (1 - power[1] / power[0]))
