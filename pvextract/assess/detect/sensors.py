"""Irradiance and temperature sensors that the sweeps contradict."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pvextract.assess.compare.references import References
from pvextract.assess.detect.episodes import Episode, Evidence, find_episodes
from pvextract.assess.detect.signals import timeline_of
from pvextract.assess.detect.sites import beyond, site_timeline
from pvextract.assess.kinds import IRRADIANCE_SENSOR, TEMPERATURE_SENSOR
from pvextract.assess.segments import Mask, first_known
from pvextract.compiled import Vector
from pvextract.settings.trends import Alerts


class SensorFault(NamedTuple):
    kind: str
    of_site: bool  # the episode's rows are the site's, and not a device's
    episode: Episode
    error: Vector  # by row: ln(reading / truth) of the irradiance, or reading less truth (K)
    erratic: Vector  # by row: above 1 where the irradiance does not follow Isc


def find_sensor_faults(references: References, limits: Alerts) -> Iterator[SensorFault]:
    periods, sites, site = references.periods, references.sites, references.site_change
    by_sensor, by_voltage = limits.site_photocurrent_pct / 100, limits.v_oc_pct / 100
    beta, past = periods.each_day("beta"), references.history.judged
    erratic = beyond(references.erratic, sites.for_devices(references.site_erratic))
    of_devices = (
        timeline_of(periods),
        (references.irradiance_error, past.current, erratic),
        (references.temperature_error, past.voltage, beta),
    )
    of_sites = (
        site_timeline(references),
        (np.maximum(-site.current.value, 0), site.current, references.site_erratic),
        (references.site_temperature_error, site.voltage, sites.median(beta)),
    )
    for of_site, (timeline, irradiance, temperature) in ((False, of_devices), (True, of_sites)):
        low, current, erratic = irradiance
        sure = (np.abs(np.expm1(low)) - first_known(current.stderr, 0)) / by_sensor
        for episode in find_episodes(timeline, Evidence(np.fmax(sure, erratic))):
            yield SensorFault(IRRADIANCE_SENSOR, of_site, episode, -low, erratic)

        loss, voltage, beta = temperature
        noise, stderr = voltage.noise / by_voltage, 2 * voltage.stderr / by_voltage
        for episode in find_episodes(timeline, Evidence(np.abs(loss) / by_voltage, noise, stderr)):
            yield SensorFault(TEMPERATURE_SENSOR, of_site, episode, loss / beta, erratic)


def days_misread(references: References, faults: list[SensorFault], kind: str) -> Mask:
    """By device and day: whether a sensor of this kind was at fault."""
    sites, periods = references.sites, references.periods
    own, shared = np.zeros(len(periods.day), bool), np.zeros(len(sites.day), bool)
    for fault in faults:
        if fault.kind == kind:
            mask, segments = (shared, sites.segments) if fault.of_site else (own, periods.segments)
            episode = fault.episode
            is_open = episode.resolved is None
            last = segments.last[episode.segment] if is_open else episode.faulty_days[-1]
            mask[episode.onset : last + 1] = True
    return own | shared[sites.row_of_day]
