"""Bring each day's fitted parameters to STC, by the slopes that its device has shown."""

import numpy as np

from pvextract.assess.compare import resistances
from pvextract.assess.compare.normalise import Quantity, normalise, sweep_moments
from pvextract.assess.compare.regression import Prior
from pvextract.assess.periods import Periods
from pvextract.assess.segments import Mask, first_known, where
from pvextract.assess.stc import KELVIN, TEMP_CELL, V_OC_PER_LOG_IRRADIANCE, State
from pvextract.compiled import Vector
from pvextract.settings.trends import Alerts

# What is left to learn of each logarithm, per ln G and per kelvin, beyond De Soto's model and the
# datasheet. The standard deviations cover the spread of the CEC table.
V_OC = Prior(
    g_slope=V_OC_PER_LOG_IRRADIANCE, g_sigma=0.02, t_slope=0, t_sigma=0.0005, scatter=0.003
)
CURRENT = Prior(g_slope=0, g_sigma=0.1, t_slope=0, t_sigma=0.0003, scatter=0.01)
_IDEALITY = Prior(g_slope=0, g_sigma=0.1, t_slope=0, t_sigma=0.001, scatter=0.015)

_IDEALITY_DAYS = 31  # bright days, whose median is the usual ideality
_IDEALITY_CHANGE_PCT = 5  # stands for an alert's threshold, in closing the baseline
_FAULTY_THERMOMETER = 5  # K: a reading that Voc puts further off is corrected
PLAUSIBLE_DELTA_T = (-50, 65)  # K above 25 °C
DELTA_T_PER_SUN = 20  # K above 25 °C, assumed without a thermometer and a datasheet


def suggests_wrong_temperature(v_oc: Vector, ideality: Vector) -> Mask:
    """Whether deviations of ln Voc and ln(nNsVth/Voc) are best explained by a wrong reading.

    Where Voc falls by 1 %, nNsVth/Voc rises by 2 % if the cells are hotter than was read, by 1 %
    if they recombine more, and not at all if some are bypassed. Where Voc rises, they are cooler
    than was read or they are other cells.
    """
    ratio = -ideality / v_oc
    mask: Mask = (ratio > np.where(v_oc > 0, 1, 1.5)) & (ratio < 4)
    return mask


def v_oc_bend(periods: Periods, log_suns: Vector, delta_t: Vector) -> Vector:
    """What ln Voc gains from irradiance beyond its slope at 25 °C, since nNsVth grows with T."""
    steeper = (1 + delta_t / KELVIN) / (1 + periods.each_day("beta") * delta_t) - 1
    return V_OC_PER_LOG_IRRADIANCE * log_suns * first_known(steeper, 0)


class Fitted:
    """The five quantities of each day. Voc is at the photocurrent of the period's first days.

    `start` is each period roughly as it began: good for scales, and for what a change costs.
    """

    def __init__(self, periods: Periods, limits: Alerts) -> None:
        self.periods, self._beta = periods, periods.each_day("beta")
        segments, log_suns = periods.segments, periods.fits.log_suns
        as_read = periods["temp_cell"] - TEMP_CELL
        bend = v_oc_bend(periods, log_suns, as_read)
        log_v_oc, log_ideality = periods["log_v_oc"] - bend, periods["log_ideality"] + bend
        within = sweep_moments(periods, "log_v_oc")
        self.v_oc = normalise(periods, log_v_oc, (log_suns, as_read), within, V_OC, limits.v_oc_pct)
        self.ideality_as_read = ideality = self._ideality(log_ideality, as_read)

        at_full_sun = log_v_oc - V_OC_PER_LOG_IRRADIANCE * log_suns
        self.start = self._start(at_full_sun, as_read)
        self.thermometer_error = error = self._thermometer_error(at_full_sun, as_read)
        delta_t = first_known(as_read, 0) + error
        if error.any() or np.isnan(as_read[periods.bright]).any():
            ideality = self._ideality(log_ideality - error * (1 / KELVIN - self._beta), delta_t)
        delta_t = np.clip(delta_t, *PLAUSIBLE_DELTA_T)
        self.ideality = ideality

        # Against 1/G, which suits both a sensor's offset and reflection at a low sun.
        self.photocurrent = normalise(
            periods,
            periods["log_photocurrent"],
            (1 / periods.fits.suns - 1, delta_t),
            periods["log_photocurrent_variance"],
            CURRENT,
            limits.photocurrent_pct,
        )
        self.usual_ideality = segments.trailing_median(ideality.value, _IDEALITY_DAYS)
        known = ideality.known.deviation
        strayed = resistances.IdealityDeviation(
            value=ideality.value - self.usual_ideality,
            known=known - segments.trailing_median(known, _IDEALITY_DAYS),
        )
        shared = periods, self.start, delta_t, strayed
        self.series = resistances.series(*shared, limits.series_resistance_pct)
        self.shunt = resistances.shunt(*shared, limits.shunt_power_pct)

    def _ideality(self, values: Vector, delta_t: Vector) -> Quantity:
        periods = self.periods
        within = sweep_moments(periods, "log_ideality")
        conditions = periods.fits.log_suns, delta_t
        return normalise(periods, values, conditions, within, _IDEALITY, _IDEALITY_CHANGE_PCT)

    def _start(self, log_v_oc: Vector, as_read: Vector) -> State:
        periods = self.periods
        first_v_oc = first_known(
            periods.early(where(~np.isnan(as_read), log_v_oc)),
            np.log(periods.described("nameplate_v_oc")),
            periods.early(log_v_oc - DELTA_T_PER_SUN * periods.fits.suns * self._beta),
        )
        return State(
            photocurrent=np.exp(periods.log_full_sun),
            v_oc=np.exp(first_v_oc),
            resistance_series=periods.early(periods["resistance_series"]),
            conductance_shunt=periods.early(periods["conductance_shunt"]),
            nNsVth=np.exp(first_v_oc + periods.early(periods["log_ideality"])),
        )

    def _thermometer_error(self, log_v_oc: Vector, as_read: Vector) -> Vector:
        """The kelvins that a wrong or missing reading left out, as Voc shows them."""
        known = self.v_oc.known
        usual = first_known(known.baseline, self.periods.segments.spread(np.log(self.start.v_oc)))
        unread, misread = np.expm1(log_v_oc - usual) / self._beta, known.deviation / self._beta
        faulty = suggests_wrong_temperature(known.deviation, self.ideality_as_read.known.deviation)
        faulty &= self.v_oc.judged & (np.abs(misread) > _FAULTY_THERMOMETER)
        return first_known(np.where(np.isnan(as_read), unread, where(faulty, misread)), 0)
