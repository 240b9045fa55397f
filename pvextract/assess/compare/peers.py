"""Compare each day with the device's peers: as it stands, and against its usual ratio to them."""

from typing import Any

import numpy as np
import polars as pl

from pvextract.assess.compare.comparison import PEERS, Comparison, deviation
from pvextract.assess.compare.usual_ratio import Followed, Groups, follow
from pvextract.assess.measure.peers import SMALLEST_GROUP
from pvextract.assess.periods import Periods
from pvextract.assess.segments import Mask, Segments, first_known, sort_key, where
from pvextract.assess.stc import SERIES_COST
from pvextract.compiled import Vector
from pvextract.settings.trends import Alerts

# How well a ratio repeats between single scans: robust standard deviations of its logarithm, from
# the inverter fleet of docs/health.md. That of Rs is in units of Voc/Isc.
_NOISE = {"current": 0.025, "voltage": 0.003, "fill_factor": 0.007, "i_mp_share": 0.008}
_SERIES_NOISE = 0.0017
_ALIKE_CURRENT_NOISE = 0.007  # where fleet.toml or a sensor rules out another roof
_OTHER_ROOF = 0.5  # of a string's difference in current from its peers may change with the hour
_PER_LOG_IRRADIANCE = {"voltage": 0.03, "fill_factor": 0.05}  # how far each may move with ln G
_RATIO_OF = {
    "current": "i_sc_ratio",
    "voltage": "v_oc_ratio",
    "fill_factor": "fill_factor_ratio",
    "i_mp_share": "i_mp_share_ratio",
}
# Modules of another make answer otherwise to the seasons. These tell them, and allow for that.
_UNLIKE_VOLTAGE, _UNLIKE_CURRENT, _UNLIKE_FILL_FACTOR = 0.25, 0.25, 0.06  # ln of the usual ratio
_UNLIKE_SEASONS = 0.04
_LEAST_SERIES = 0.04  # of Voc/Isc: a rise is never given as a share of a smaller Rs
_WRONG_LENGTH = 1.4  # times the nameplate's Voc: modules_in_series was left out
_DIM_SHARE = 0.3  # of the highest current so far, for want of a sensor
_ONE_OF_A_PAIR = 0.65  # of the peers' Isc: below this, an input may be one string beside pairs
# Of the distances from the median. Among alike devices a few faults must not count; among others,
# a difference that a quarter of them share is design.
_SPREAD_QUANTILES = (0.6, 0.75)
LEVEL_CURRENT = 0.03  # of ln Isc: strings within this of each other face the same way
PARALLEL_STRING = 0.5  # of ln Isc: a second string in parallel adds 0.69
# Of each logarithm: how far like strings differ, and the least that one more module or string adds.
_LEADS = {"voltage": (0.004, 0.03), "current": (LEVEL_CURRENT, PARALLEL_STRING)}


class Peers:
    """`as_found` takes the peers' median as the reference, and `change` the usual ratio to it."""

    def __init__(self, periods: Periods, limits: Alerts) -> None:
        self.periods = periods
        self.of_inverter = periods["of_inverter"] == 1
        self.on_inverter = periods.each_day(pl.col("inverter").is_not_null()) == 1
        i_sc, v_oc = np.exp(periods["curve_log_i_sc"]), np.exp(periods["curve_log_v_oc"])
        self.alike = periods.each_day(pl.col("module_type").is_not_null()) == 1
        self.alike &= ~(v_oc > _WRONG_LENGTH * periods.each_day("nameplate_v_oc"))
        peers_i_sc = i_sc / first_known(periods["i_sc_ratio"], 1)
        self._groups = self._group_rows(peers_i_sc)

        judged = self._is_bright(peers_i_sc)
        # The instrument's straight line spoils all but the current.
        curved = judged & ~periods.is_straight
        losses = {
            name: where(judged if name == "current" else curved, -np.log(periods[column]))
            for name, column in _RATIO_OF.items()
        }
        measured = {"current": i_sc, "voltage": v_oc}
        pct = {"current": limits.photocurrent_pct, "voltage": limits.v_oc_pct / 2}
        noise = self._assumed_noise(losses["current"])
        followed = {
            name: self._follow(loss, noise[name], pct.get(name, limits.power_pct) / 100)
            for name, loss in losses.items()
        }
        unlike = ~self.alike & ~self.on_inverter
        unlike &= (
            (np.abs(followed["voltage"].usual) > _UNLIKE_VOLTAGE)
            | (np.abs(followed["current"].usual) > _UNLIKE_CURRENT)
            | (np.abs(followed["fill_factor"].usual) > _UNLIKE_FILL_FACTOR)
        )
        # Strings of an inverter that fleet.toml does not call alike may differ by design.
        self.undescribed = self.on_inverter & ~self.alike
        for name, (scatter, by_design) in _LEADS.items():
            followed[name] = _without_lead(followed[name], self.undescribed, scatter, by_design)
        self.n_days = followed["fill_factor"].n_days
        self.usual = {name: known.usual for name, known in followed.items()}

        # Where strings are not known to be alike, another current may be another irradiance.
        other_irradiance = [
            np.nan_to_num(np.abs(current)) * ~self.alike
            for current in (losses["current"], followed["current"].deviation)
        ]
        as_found, change = {}, {}
        for name, loss in losses.items():
            value, known = measured.get(name, np.nan), followed[name]
            shifts = [_PER_LOG_IRRADIANCE.get(name, 0) * one for one in other_irradiance]
            spread = np.hypot(
                np.maximum(self._spread(loss), np.minimum(noise[name], _NOISE[name])), shifts[0]
            )
            as_found[name] = deviation(PEERS, loss, value * np.exp(loss), spread)
            seasons = np.hypot(known.noise, shifts[1] + _UNLIKE_SEASONS * unlike)
            change[name] = deviation(
                PEERS, known.deviation, value * np.exp(known.deviation), seasons
            )
        self.as_found, self.change = self._with_series(
            as_found, change, v_oc / i_sc, curved, limits
        )

    def _assumed_noise(self, current_loss: Vector) -> dict[str, Vector]:
        """Several sweeps a day, and a known orientation, make a ratio surer."""
        periods = self.periods
        pooling = np.sqrt(0.5 + 0.5 / periods["n_curves"])
        noise = {name: sigma * pooling for name, sigma in _NOISE.items()}
        offset = periods.segments.trailing_median(np.abs(current_loss), 3)
        other_roof = np.hypot(noise["current"], _OTHER_ROOF * offset * self.on_inverter)
        same_roof = self.alike | (~np.isnan(periods.sensor_suns) & ~self.on_inverter)
        noise["current"] = np.where(same_roof, _ALIKE_CURRENT_NOISE * pooling, other_roof)
        return noise

    def _with_series(
        self,
        as_found: dict[str, Any],
        change: dict[str, Any],
        ohms: Vector,
        curved: Mask,
        limits: Alerts,
    ) -> tuple[Comparison, Comparison]:
        """Add Rs near Voc. `ohms` is Voc/Isc. Peers say nothing of the shunt."""
        periods = self.periods
        own, of_peers = (
            where(curved, periods["own_resistance_series"]),
            periods["peer_resistance_series"],
        )
        added, noise = own - of_peers, _SERIES_NOISE * ohms
        unit = np.maximum(of_peers, _LEAST_SERIES * ohms)
        known = self._follow(added, noise, limits.series_resistance_pct / 100 * unit)
        level = own - known.deviation
        change["series"] = deviation(PEERS, known.deviation / unit, level, known.noise / unit)

        # An input with half its peers' current may be one string beside pairs, with twice their Rs.
        share = np.where(self.alike, 1, np.fmin(periods["i_sc_ratio"], 1))
        expected = of_peers / np.where(share < _ONE_OF_A_PAIR, share, 1)
        spread = np.maximum(self._spread(added / unit), noise / unit)
        as_found["series"] = deviation(PEERS, (own - expected) / unit, expected, spread)
        missing = np.full(len(ohms), np.nan)
        rest: dict[str, Any] = {
            "shunt": deviation(PEERS, missing, np.nan),
            "series_unit": unit,
            "series_cost": SERIES_COST * unit / ohms,
            "shunt_unit": missing,
        }
        return (
            Comparison(**as_found, **rest, unalike=~self.alike),
            Comparison(**change, **rest, unalike=np.zeros(len(ohms), bool)),
        )

    def _group_rows(self, peers_i_sc: Vector) -> Groups:
        periods = self.periods
        groups = -periods.each_day("inverter_group"), periods.each_day("site_group")
        group = np.where(self.of_inverter, *groups).astype(np.int64)
        rows = np.flatnonzero(periods["n_peers"] > 0)
        order = rows[np.argsort(sort_key(periods.day[rows], group[rows]), kind="stable")]
        period = periods.segments.spread(np.arange(len(periods.segments)))
        return Groups(
            order=order,
            bounds=Segments.of(periods.day[order], group[order]).bounds,
            track=2 * period + self.of_inverter,
            day=periods.day.copy(),
            current=peers_i_sc,
            is_alike=self.alike,
            in_reference=self.of_inverter | (periods.each_day("in_reference_group") == 1),
        )

    def _follow(self, losses: Vector, noise: Vector, limit: Vector | float) -> Followed:
        limit = np.broadcast_to(limit, losses.shape)
        return follow(self._groups, losses, noise, limit, self.periods.baseline_days)

    def _spread(self, losses: Vector) -> Vector:
        """How far the members of each day's group lie from its median."""
        order, spread = self._groups.order, np.zeros(len(losses))
        if order.size:
            groups = Segments(self._groups.bounds)
            distance = where(self._groups.in_reference[order], np.abs(losses[order]))
            enough = groups.count(~np.isnan(distance)) >= SMALLEST_GROUP
            low, high = (
                groups.spread(np.where(enough, groups.lower_quantile(distance, share), 0))
                for share in _SPREAD_QUANTILES
            )
            spread[order] = np.where(self.alike[order], low, high)
        return spread

    def _is_bright(self, peers_i_sc: Vector) -> Mask:
        """By the sensor, else by the nameplate, else beside the brightest day so far."""
        periods = self.periods
        microamperes = (1e6 * np.nan_to_num(peers_i_sc)).astype(np.int64)
        bright = microamperes >= _DIM_SHARE * periods.by_device.running_max(microamperes)
        suns = np.fmax(periods.sensor_suns, peers_i_sc / periods.each_day("nameplate_i_sc"))
        # A sensor that reads low must not blind the comparison.
        sensed = (suns >= periods.least_suns) | ~np.isnan(periods.curves.suns)
        return np.where(np.isnan(suns), bright, sensed & (bright | (suns >= periods.least_suns)))


def _without_lead(known: Followed, undescribed: Mask, scatter: float, by_design: float) -> Followed:
    """To lose a lead over the peers is no fault, unless a module or a string had given that lead.

    A smaller lead in Voc is the inverter's error, and one in Isc is another roof at a good hour.
    """
    lead = np.where(undescribed & (-known.usual < by_design), -known.usual, 0)
    loss = known.deviation - np.maximum(lead - scatter, 0)
    return known._replace(deviation=np.maximum(loss, np.minimum(known.deviation, 0)))
