"""Lost Voc, and the temperature sensor that can feign it."""

from collections.abc import Iterator

import numpy as np

from pvextract.assess.alerts.episodes import Episode, Evidence
from pvextract.assess.alerts.finding import Finding, Measure, Size, of_devices, of_sites, typical
from pvextract.assess.alerts.sites import Sites
from pvextract.assess.trend.history import History, suggests_wrong_temperature
from pvextract.assess.trend.reference import DAYS_PER_YEAR, V_OC_PER_LOG_LIGHT
from pvextract.assess.trend.segments import Indices, first_known, where
from pvextract.compiled import Vector
from pvextract.settings.trends import Alerts

_AGEING = 0.004 / DAYS_PER_YEAR  # a fall no faster is for `degradation` to tell of, and no fault
_BYPASS_DIODES = 3  # in a module
_LEAST_THRESHOLD = 0.01
_BEYOND_ANY_HEAT = 0.25  # of ln Voc


def v_oc(history: History, sites: Sites, limits: Alerts) -> Iterator[Finding]:
    s, voltage, usual = history.stretches, history.v_oc, limits.v_oc_pct / 100
    # One shorted diode is a small part of a long string.
    one_diode = 1 / (_BYPASS_DIODES * s.described("modules_in_series"))
    threshold = s.segments.spread(np.minimum(usual, np.maximum(0.6 * one_diode, _LEAST_THRESHOLD)))

    # What a heavy shunt takes from Voc belongs to the shunt's alert.
    leak = np.clip(first_known(history.shunt.free.departure, 0), 0, 0.9)
    departure = voltage.known.departure - V_OC_PER_LOG_LIGHT * np.log1p(-leak)
    change = departure - s.segments.slow_fall(departure, s.day, _AGEING)
    ideality = history.ideality_as_read.known.departure
    common, all_ideality = sites.median(change), sites.median(ideality)

    change = where(voltage.judged, change)
    peers = first_known(sites.since_baseline(common, voltage), 0)
    own = np.clip(change - peers, np.minimum(change, 0), np.maximum(change, 0))
    own_ideality = ideality - first_known(sites.since_baseline(all_ideality, voltage), 0)
    misread = suggests_wrong_temperature(own, own_ideality)

    def lost(episode: Episode, days: Indices) -> Size:
        return _fall(voltage.known.baseline[days[-1]], departure, episode, days)

    def all_lost(_: Episode, days: Indices) -> Size:
        loss = -100 * float(np.expm1(typical(common, days)))
        return Size(100, 100 - loss, "%", f"Voc has fallen by {loss:.1f} % on most devices", loss)

    for kind, level, limit, measure in (
        ("v_oc", -own * ~misread, threshold, lost),
        ("temperature_sensor", np.abs(own) * misread, usual, _misread(own / history.beta)),
    ):
        noise, doubt = voltage.noise / limit, 2 * voltage.known.doubt / limit
        evidence = Evidence(level / limit, noise, doubt, recovery=np.abs(own) / limit)
        yield from of_devices(kind, s, evidence, measure)

    misread = suggests_wrong_temperature(common, all_ideality)
    doubt = 2 * first_known(sites.median(voltage.known.doubt), 0) / usual
    kelvins = common / sites.median(history.beta)
    for kind, level, measure in (
        ("site_v_oc", -common * ~misread, all_lost),
        ("temperature_sensor", np.abs(common) * misread, _misread(kelvins)),
    ):
        evidence = Evidence(level / usual, 0, doubt, recovery=np.abs(common) / usual)
        yield from of_sites(kind, sites, evidence, measure)
    yield from _without_temperature(history, limits)


def _without_temperature(history: History, limits: Alerts) -> Iterator[Finding]:
    """A fall that no heat could explain, as when a diode of a single module shorts."""
    s, start = history.stretches, np.log(history.start.v_oc)
    departure = history.log_v_oc_at_full_sun - s.segments.spread(start)
    judged = where(history.series.held.judged, departure)
    level = -judged / max(_BEYOND_ANY_HEAT, limits.v_oc_pct / 100)
    evidence = Evidence(level * np.isnan(history.v_oc.known.baseline), recovery=level)
    return of_devices(
        "v_oc", s, evidence, lambda e, days: _fall(start[e.segment], departure, e, days)
    )


def _fall(log_baseline: float, departure: Vector, episode: Episode, days: Indices) -> Size:
    before, now = (
        np.exp(log_baseline + typical(departure, d)) for d in (episode.days_before, days)
    )
    loss = float(100 * (1 - now / before))
    what = f"Voc has fallen by {loss:.1f} %, from {before:.4g} to {now:.4g} V"
    return Size(before, now, "V", what, loss)


def _misread(too_low: Vector) -> Measure:
    def measure(_: Episode, days: Indices) -> Size:
        error = -typical(too_low, days)
        way = "high" if error > 0 else "low"
        return Size(0, error, "K", f"The temperature reads {abs(error):.0f} K too {way} for Voc")

    return measure
