"""Compare each day with the device's own baseline, at equal irradiance and temperature."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pvextract.assess.compare import fitted as fits
from pvextract.assess.compare.comparison import HISTORY, Comparison, Deviation, deviation
from pvextract.assess.compare.fitted import Fitted
from pvextract.assess.compare.normalise import CLOSES_BASELINE, after_first_week
from pvextract.assess.compare.regression import Prior, learn
from pvextract.assess.compare.resistances import Resistance
from pvextract.assess.periods import Work
from pvextract.assess.segments import Indices, Mask, first_known, typical, where
from pvextract.assess.stc import (
    FILL_FACTOR_PER_KELVIN,
    SERIES_COST,
    TEMP_CELL,
    V_OC_PER_LOG_IRRADIANCE,
)
from pvextract.compiled import Vector
from pvextract.settings.trends import FEWEST_BASELINE_DAYS, Alerts

# Of ln FF and ln(Imp/Isc), per ln G and per kelvin. Rs makes the first slope negative.
_FILL_FACTOR = Prior(g_slope=-0.02, g_sigma=0.03, t_slope=0, t_sigma=0.0004, scatter=0.004)
_I_MP_SHARE = Prior(g_slope=0, g_sigma=0.02, t_slope=-0.0004, t_sigma=0.0003, scatter=0.004)

_BEYOND_ANY_TEMPERATURE = 0.25  # of ln Voc, which would take 80 K
_AS_FITTED_SHARE = 0.6  # of a resistance's rise at fixed ideality must show as fitted too
# One diode describes a device while so many of its bright sweeps fit, and its ideality is so near
# the baseline's. Cracks and uneven shunts double the ideality; dirt along one edge halves it.
_LEAST_FITTED_SHARE, _FITTED_MEMORY = 0.4, 3  # the latter in days
_MOST_IDEALITY_CHANGE = 0.22  # of its logarithm
_CLEAR_LOSS = 2.5  # standard deviations of a scan's ratio to its peers
_BRIDGE_DAYS = 14  # on either side of a change of sensor or tracer
_CHANGED_BY = {
    "sensor": ("current", "voltage"),
    "tracer": ("current", "voltage", "fill_factor", "i_mp_share", "series", "shunt"),
}


class History:
    """`all_days` includes each baseline's first week, of which `judged` says nothing.

    `by_peers` is the change against the peers, which shows a fault that came in that first week.
    """

    def __init__(
        self, fitted: Fitted, by_peers: Comparison, limits: Alerts, work: Iterable[Work]
    ) -> None:
        self.periods = periods = fitted.periods
        self._judged: dict[str, Mask] = {}
        log_suns, beta = periods.curves.log_suns, periods.each_day("beta")
        as_read = periods["curve_temp_cell"] - TEMP_CELL
        log_v_oc = periods["curve_log_v_oc"] - fits.v_oc_bend(periods, log_suns, as_read)

        # Without a thermometer Voc gives the temperature, unless it has fallen too far for that.
        at_full_sun = log_v_oc - V_OC_PER_LOG_IRRADIANCE * log_suns
        start = periods.segments.spread(np.log(fitted.start.v_oc))
        fall = periods.segments.spread(periods.early(at_full_sun)) - at_full_sun
        bypassed = fall > _BEYOND_ANY_TEMPERATURE
        unread = where(~bypassed, np.expm1(at_full_sun - start) / beta)
        if bypassed.any():
            unread = first_known(unread, periods.segments.trailing_median(unread, _BRIDGE_DAYS))
        error = first_known(np.where(np.isnan(as_read), unread, fitted.thermometer_error), 0)
        delta_t = np.clip(first_known(as_read, 0) + error, *fits.PLAUSIBLE_DELTA_T)

        current, conditions = periods["curve_log_i_sc_stc"], (log_suns, delta_t)
        fill_factor = periods["curve_log_fill_factor"] - FILL_FACTOR_PER_KELVIN * error
        # The sensor's irradiance, so that a loss of current does not pass for a dim day.
        lit = ~np.isnan(log_suns) & (periods.sensor_suns >= periods.least_suns / 2)
        suns = where(lit, periods.sensor_suns)
        found: dict[str, Any] = {
            "current": self._shortfall(
                "current", current, (1 / suns - 1, delta_t), fits.CURRENT, limits.photocurrent_pct
            ),
            "voltage": self._shortfall(
                "voltage", log_v_oc, (log_suns, as_read), fits.V_OC, limits.v_oc_pct
            ),
            "fill_factor": self._shortfall(
                "fill_factor", fill_factor, conditions, _FILL_FACTOR, limits.power_pct
            ),
            "i_mp_share": self._shortfall(
                "i_mp_share",
                periods["curve_log_i_mp_share"],
                conditions,
                _I_MP_SHARE,
                limits.power_pct,
            ),
        }
        self.has_temperature = ~np.isnan(found["voltage"].level)
        level = np.exp(at_full_sun + fall)
        crude = deviation(HISTORY, fall * bypassed, level)
        found["voltage"] = crude.unless(self.has_temperature, found["voltage"])
        self._judged["voltage"] |= ~self.has_temperature & self._judged["fill_factor"]

        holds = _model_holds(fitted)
        resolved = 2 * periods["n_shunt_unresolved"] <= periods["n_sweeps"]
        found["series"] = self._rise("series", fitted.series)
        found["shunt"] = self._rise("shunt", fitted.shunt)
        series_unit, shunt_unit = (
            periods.segments.spread(resistance.at_fixed_ideality.unit)
            for resistance in (fitted.series, fitted.shunt)
        )
        # Bypassed cells raise the conductance, but not the share of the current that it takes.
        shorter = np.expm1(np.fmax(found["voltage"].value, 0)) * found["shunt"].level / shunt_unit
        found["shunt"] = found["shunt"]._replace(value=found["shunt"].value - shorter)
        # A rise that the fit cannot vouch for is evidence neither of a fault nor of its end.
        for name, trusted, pct in (
            ("series", holds, limits.series_resistance_pct),
            ("shunt", holds & resolved, limits.shunt_power_pct),
        ):
            found[name] = found[name].only(trusted | (found[name].value < pct / 200))

        for name in ("current", "voltage", "fill_factor", "i_mp_share"):
            lost = self._lost_early(name, found[name], getattr(by_peers, name))
            value, level = found[name].value + lost, found[name].level * np.exp(lost)
            found[name] = found[name]._replace(value=value, level=level)
        series = found["series"]
        ohms = self._lost_early("series", series, by_peers.series, by_peers.series_unit)
        found["series"] = series._replace(
            value=series.value + ohms / series_unit, level=series.level - ohms
        )

        for change in work:
            row, rows = periods.row_on(change.device_id, change.day)
            for name in _CHANGED_BY.get(change.kind, ()):
                bridge(found[name].value, row, rows)
        amperes_per_volt = np.exp(periods["curve_log_i_sc"] - periods["curve_log_v_oc"])
        self.all_days = Comparison(
            **found,
            series_unit=series_unit,
            series_cost=SERIES_COST * series_unit * amperes_per_volt,
            shunt_unit=shunt_unit,
            unalike=np.zeros(len(suns), bool),
        )
        judged = {name: found[name].only(mask) for name, mask in self._judged.items()}
        self.judged = self.all_days._replace(**judged)

    def _shortfall(
        self, name: str, logs: Vector, conditions: tuple[Vector, Vector], prior: Prior, pct: float
    ) -> Deviation:
        periods, weights = self.periods, self.periods.curves.weights
        change, days = CLOSES_BASELINE * pct / 100, periods.baseline_days
        known = learn(periods.segments, logs, conditions, weights, None, prior, days, change)
        self._judged[name] = after_first_week(periods, known)
        noise = known.scatter / np.sqrt(weights)
        return deviation(HISTORY, -known.deviation, np.exp(known.baseline), noise, known.stderr)

    def _lost_early(
        self, name: str, own: Deviation, by_peers: Deviation, unit: Vector | float = 1.0
    ) -> Vector:
        """On each judged day, the loss that the peers showed in most of the baseline's scans.

        Seven scans can take months, and a fault that comes meanwhile must not become the baseline.
        """
        segments, is_scan = self.periods.segments, self.periods.scanned
        first = segments.earliest(~np.isnan(own.value), FEWEST_BASELINE_DAYS)
        is_clear = is_scan & (by_peers.value > _CLEAR_LOSS * by_peers.noise)
        lost = segments.median(where(first, np.where(is_clear, by_peers.value * unit, 0)))
        return np.where(self._judged[name], segments.spread(first_known(lost, 0)), 0)

    def _rise(self, name: str, resistance: Resistance) -> Deviation:
        """A rise that shows only at fixed ideality is a change of the ideality."""
        fixed, as_fitted = resistance
        self._judged[name] = fixed.judged
        allowed = np.maximum(as_fitted.deviation, 0) / _AS_FITTED_SHARE
        rise = np.minimum(fixed.known.deviation, allowed)
        level = np.maximum(as_fitted.baseline, 0) * self.periods.segments.spread(fixed.unit)
        return deviation(HISTORY, rise, level, fixed.noise, fixed.known.stderr)


def _model_holds(fitted: Fitted) -> Mask:
    periods, fading_sum = fitted.periods, fitted.periods.segments.fading_sum
    share = periods["n_fitted"] / periods["n_curves"]
    lately = fading_sum(share, _FITTED_MEMORY) / fading_sum(0 * share + 1, _FITTED_MEMORY)
    strayed = np.abs(fitted.ideality.known.deviation) > _MOST_IDEALITY_CHANGE
    return ~(np.minimum(share, lately) < _LEAST_FITTED_SHARE) & ~strayed


def bridge(deviations: Vector, row: int, rows: slice) -> None:
    """Take out, in place, the step that a new instrument brings at one of a device's rows.

    A step towards the baseline stays, since then the old instrument was the one in error.
    """
    known: Indices = rows.start + np.flatnonzero(~np.isnan(deviations[rows]))
    before = typical(deviations, known[known < row][-_BRIDGE_DAYS:])
    after = typical(deviations, known[known >= row][:_BRIDGE_DAYS])
    if abs(after) > abs(before):
        deviations[row : rows.stop] -= after - before
