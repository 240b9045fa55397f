"""Lost photocurrent, and the irradiance sensor that can feign it."""

from collections.abc import Iterator

import numpy as np

from pvextract.assess.alerts.episodes import Episode, Evidence
from pvextract.assess.alerts.finding import Finding, Measure, Size, of_devices, of_sites, typical
from pvextract.assess.alerts.sites import Sites, beyond
from pvextract.assess.trend.history import History
from pvextract.assess.trend.reference import DAYS_PER_YEAR, IRRADIANCE
from pvextract.assess.trend.segments import Indices, first_known, where
from pvextract.compiled import Vector
from pvextract.settings.trends import Alerts

_AGEING = 0.01 / DAYS_PER_YEAR  # a fall no faster is for `degradation` to tell of, and no fault
_MISMATCHED = 0.6  # of a day's bright sweeps


def photocurrent(history: History, sites: Sites, limits: Alerts) -> Iterator[Finding]:
    """Against the peers where there are some, and else against the irradiance sensor."""
    s, current = history.stretches, history.photocurrent
    by_sensor = limits.site_photocurrent_pct / 100
    erratic = _erratic(history)
    change = where(~(erratic > 1), current.known.departure)
    common, all_erratic = sites.median(change), sites.median(erratic)
    change = where(current.judged, change)

    peers = sites.since_baseline(common, current)
    alone = np.isnan(peers)
    aged = s.segments.slow_fall(where(alone, change), s.day, _AGEING)
    own = np.expm1(change - np.where(alone, aged, peers))
    threshold = np.where(alone, by_sensor, limits.photocurrent_pct / 100)
    noise, doubt = (alone * error / threshold for error in (current.noise, current.known.doubt))

    def lost(_: Episode, days: Indices) -> Size:
        before, loss = np.exp(current.known.baseline[days[-1]]), -typical(own, days)
        against = "the irradiance sensor" if alone[days[-1]] else "the site's other devices"
        what = f"Photocurrent has fallen by {100 * loss:.1f} % against {against}"
        return Size(before, before * (1 - loss), "A", what, 100 * loss)

    yield from of_devices("photocurrent", s, Evidence(-own / threshold, noise, doubt), lost)
    gained = np.minimum(own, np.expm1(change)) / by_sensor - doubt
    evidence = Evidence(np.fmax(gained, beyond(erratic, sites.for_devices(all_erratic))))
    yield from of_devices("irradiance_sensor", s, evidence, _misread(own, erratic))

    shared = np.expm1(common - sites.segments.slow_fall(common, sites.day, _AGEING))
    doubt = first_known(sites.median(current.known.doubt), 0) / by_sensor

    def all_lost(_: Episode, days: Indices) -> Size:
        loss = -100 * typical(shared, days)
        what = f"Photocurrent has fallen by {loss:.1f} % against the sensor, on most devices"
        return Size(100, 100 - loss, "%", what, loss)

    yield from of_sites(
        "site_photocurrent", sites, Evidence(-shared / by_sensor, 0, doubt), all_lost
    )
    evidence = Evidence(np.fmax(shared / by_sensor - doubt, all_erratic))
    yield from of_sites("irradiance_sensor", sites, evidence, _misread(shared, all_erratic))


def _erratic(history: History) -> Vector:
    """Above 1 on a day when the sensor is dead, or does not follow Isc."""
    s = history.stretches
    implied = IRRADIANCE * s["peak_i_sc"] / s.segments.spread(history.start.photocurrent)
    dead = (implied > IRRADIANCE / 2) & (s["peak_poa_global"] < implied / 4)
    share = np.where(dead, 1, s["n_mismatched"] / s["n_sound"])
    return where(~np.isnan(s["peak_poa_global"]), share / _MISMATCHED)


def _misread(gain: Vector, erratic: Vector) -> Measure:
    def measure(_: Episode, days: Indices) -> Size:
        share = 100 * _MISMATCHED * typical(erratic, days)
        if typical(erratic, days) > 0.5 or typical(gain, days) <= 0:
            what = f"The irradiance disagrees with Isc in {share:.0f} % of the bright sweeps"
            return Size(0, share, "%", what)
        reading = 100 / (1 + typical(gain, days))
        return Size(
            100, reading, "%", f"The irradiance reads {100 - reading:.0f} % low against Isc"
        )

    return measure
