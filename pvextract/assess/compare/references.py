"""Make every comparison, and choose for each day the one that tells most surely of a change."""

from collections.abc import Iterable

import numpy as np

from pvextract.assess.compare.comparison import Comparison, Deviation
from pvextract.assess.compare.fitted import Fitted, suggests_wrong_temperature
from pvextract.assess.compare.history import History
from pvextract.assess.compare.nameplate import against_nameplate
from pvextract.assess.compare.peers import Peers
from pvextract.assess.compare.sites import Sites
from pvextract.assess.periods import Periods, Work
from pvextract.assess.segments import Mask, first_known, where
from pvextract.assess.stc import IRRADIANCE
from pvextract.compiled import Vector
from pvextract.settings.trends import FEWEST_BASELINE_DAYS, Alerts

CONFIRMING_SHARE = 0.3  # of a loss must show against the other reference too, if there is one
COVERED = 0.25  # of ln Isc: snow, say, under which the sensors and the cells see other weather
ERRATIC_SHARE = 0.6  # of a day's bright sweeps must disagree with the irradiance sensor
_SUNNY, _DEAD_SHARE = 0.5, 0.25  # suns by the device's Isc, and what a dead sensor reads of them


class References:
    """`change` is each device against its own past, and `site_change` each site against its own.

    What the sensors feign is left out of both, and given as their errors instead: those of the
    irradiance as -ln(reading / truth), and those of the temperature in ln Voc.
    """

    def __init__(self, periods: Periods, limits: Alerts, work: Iterable[Work]) -> None:
        self.periods = periods
        self.fitted = Fitted(periods, limits)
        self.peers = Peers(periods, limits)
        self.history = history = History(self.fitted, self.peers.change, limits, work)
        self.nameplate = against_nameplate(periods)
        self.sites = sites = Sites(periods)

        self.erratic = _erratic(periods, history, self.peers)
        self.site_erratic = sites.median(self.erratic)
        trusted = ~(self.erratic > 1)
        past = history.all_days._replace(current=history.all_days.current.only(trusted))
        # Without sensors, the scatter between a few scans is too wide for a device's own past.
        self._has_history = ~periods.scanned | history.has_temperature | ~(periods["n_peers"] > 0)
        site = sites.typical(past.only(self._has_history))
        own = history.judged._replace(current=history.judged.current.only(trusted))
        own = own.only(self._has_history)

        shared = self._since_baseline("current", site.current.value)
        # Only other devices on the same day show the dirt: it builds up from one day to the next.
        site_today = site.current.value[sites.row_of_day]
        self.alone = np.isnan(site_today) & np.isnan(self.peers.change.current.value)
        current = own.current._replace(
            value=own.current.value - first_known(shared, 0),
            stderr=own.current.stderr * np.isnan(shared),
        )
        self.irradiance_error = self._irradiance_error(current.value, own.current.value)
        voltage, site = self._without_thermometer(own, site)
        self.site_change = site
        self.change = self._choose(own._replace(current=current, voltage=voltage))

    def _since_baseline(self, name: str, common: Vector) -> Vector:
        every, judged = (
            getattr(c, name).value for c in (self.history.all_days, self.history.judged)
        )
        return self.sites.since_baseline(common, ~np.isnan(every) & np.isnan(judged))

    def _irradiance_error(self, against_site: Vector, against_sensor: Vector) -> Vector:
        """Of a device's own sensor. Without peers, only a gain of current can be laid to it."""
        periods, by_peers = self.periods, self.peers.change.current.value
        error = np.clip(
            -against_site, np.minimum(-against_sensor, 0), np.maximum(-against_sensor, 0)
        )
        at_once = ~np.isnan(by_peers) & (periods["same_moment"] == 1)
        unconfirmed = np.abs(by_peers) < CONFIRMING_SHARE * np.abs(error)
        # Another orientation shifts the ratio to the peers, so they must stand where they stood.
        return np.where(at_once, error * unconfirmed, np.maximum(error, 0))

    def _without_thermometer(
        self, own: Comparison, site: Comparison
    ) -> tuple[Deviation, Comparison]:
        """Part each loss of Voc into the device's, the site's, and their thermometers'."""
        read = self.history.has_temperature
        ideality = self.fitted.ideality_as_read.known.deviation
        site_loss, site_ideality = site.voltage.value, self.sites.median(where(read, ideality))
        misread = suggests_wrong_temperature(-site_loss, site_ideality)
        self.site_temperature_error = site_loss * misread * ~(site.current.value > COVERED)
        site = site._replace(voltage=site.voltage._replace(value=site_loss * ~misread))

        loss = own.voltage.value
        shared = first_known(self._since_baseline("voltage", site_loss), 0)
        loss = np.clip(loss - shared, np.minimum(loss, 0), np.maximum(loss, 0))
        ideality = ideality - first_known(self._since_baseline("voltage", site_ideality), 0)
        misread = read & suggests_wrong_temperature(-loss, ideality)
        # Sweeps of one moment are compared without thermometers, and so show who is right.
        by_peers = where(self.periods["same_moment"] == 1, self.peers.change.voltage.value)
        unconfirmed = np.abs(by_peers) < CONFIRMING_SHARE * np.abs(loss)
        misread = np.where(np.isnan(by_peers), misread, read & unconfirmed)
        covered = np.abs(self.history.all_days.current.value) > COVERED
        self.temperature_error = loss * misread * ~covered
        return own.voltage._replace(value=loss * ~misread, stderr=2 * own.voltage.stderr), site

    def _choose(self, own: Comparison) -> Comparison:
        """Peers come first if they are alike or the sensors are lacking; else the device's past.

        For Rs the fits of a whole day are surer than the peers, and those of one scan less so.
        """
        periods, peers = self.periods, self.peers
        settled = periods.scanned | (peers.n_days >= FEWEST_BASELINE_DAYS)
        theirs = peers.change.only(settled)
        sensed = self.history.has_temperature & ~np.isnan(periods.sensor_suns)
        first = peers.alike | periods.scanned | ~sensed
        chosen = {
            name: _confirmed(getattr(own, name), getattr(theirs, name), first, sensed)
            for name in ("current", "voltage", "fill_factor", "i_mp_share")
        }
        by_peers = periods.scanned & ~np.isnan(theirs.series.value)
        return Comparison(
            **chosen,
            series=self._borne_out(own, theirs).unless(by_peers, theirs.series),
            shunt=own.shunt,
            series_unit=np.where(by_peers, theirs.series_unit, own.series_unit),
            series_cost=np.where(by_peers, theirs.series_cost, own.series_cost),
            shunt_unit=own.shunt_unit,
            unalike=own.unalike,
        )

    def _borne_out(self, own: Comparison, theirs: Comparison) -> Deviation:
        """The fitted rise of Rs, as far as the peers show it too or the site shares it.

        A first week's Rs can be low by nearly the threshold, with the ideality as much too high.
        Peers that came after that week say nothing, since their usual ratio may hold the fault.
        """
        periods, segments = self.periods, self.periods.segments
        first_week = segments.earliest(periods.bright, FEWEST_BASELINE_DAYS)
        had_peers = segments.spread(segments.count(first_week & (periods["n_peers"] > 0)) > 0)
        of_site = np.fmax(self.sites.for_devices(self.site_change.series.value), 0)
        ohms = (theirs.series.value + theirs.series.noise / 2) * theirs.series_unit
        most = where(had_peers, np.maximum(ohms / own.series_unit + of_site, 0))
        return own.series._replace(value=np.where(most < own.series.value, most, own.series.value))


def _confirmed(past: Deviation, peers: Deviation, peers_first: Mask, sensed: Mask) -> Deviation:
    """The first reference that there is, unless the other one shows next to nothing of its loss."""
    by_peers = np.isnan(past.value) | (peers_first & ~np.isnan(peers.value))
    first, other = past.unless(by_peers, peers), peers.unless(by_peers, past)
    expected = CONFIRMING_SHARE * np.abs(first.value) - other.noise
    unconfirmed = other.value * np.sign(first.value) < expected
    return first.unless(sensed & unconfirmed & (np.abs(other.value) < np.abs(first.value)), other)


def _erratic(periods: Periods, history: History, peers: Peers) -> Vector:
    """Above 1 on a day when the irradiance sensor is dead, or does not follow Isc."""
    suns = periods["peak_i_sc"] / periods.segments.spread(np.exp(periods.log_full_sun))
    dead = (suns > _SUNNY) & (periods["peak_poa_global"] < _DEAD_SHARE * IRRADIANCE * suns)
    # A device that is covered or has lost a string disagrees with a sound sensor.
    lost = np.fmax(history.all_days.current.value, where(peers.alike, peers.as_found.current.value))
    disagreeing = periods["n_mismatched"] * ~(lost > COVERED)
    share = np.where(dead, 1, disagreeing / periods["n_sound"])
    return where(~np.isnan(periods["peak_poa_global"]), share / ERRATIC_SHARE)
