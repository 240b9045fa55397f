"""Bring each day to reference conditions, by what its device has shown of light and heat."""

import numpy as np

from pvextract.assess.trend import resistances
from pvextract.assess.trend.dependence import Prior
from pvextract.assess.trend.quantity import Quantity, normalise, sweep_moments
from pvextract.assess.trend.reference import KELVIN, TEMP_CELL, V_OC_PER_LOG_LIGHT, State
from pvextract.assess.trend.segments import Mask, first_known, where
from pvextract.assess.trend.stretches import Stretches
from pvextract.compiled import Vector
from pvextract.settings.trends import Alerts

# What is left to learn of each logarithm, beyond De Soto's model and the datasheet.
_V_OC = Prior(V_OC_PER_LOG_LIGHT, 0.02, 0, 0.0005, 0.003)
_IDEALITY = Prior(0, 0.1, 0, 0.001, 0.015)
_PHOTOCURRENT = Prior(0, 0.1, 0, 0.0003, 0.01)

_IDEALITY_DAYS, _IDEALITY_CHANGE_PCT = 31, 5
_FAULTY_THERMOMETER = 5  # K
_PLAUSIBLE_HEAT = (-50, 65)  # K above the reference
_HEAT_PER_SUN = 20  # K above the reference, for want of a thermometer and a datasheet


def suggests_wrong_temperature(v_oc: Vector, ideality: Vector) -> Mask:
    """Whether departures of ln Voc and ln(nNsVth/Voc) are best explained by a wrong reading.

    No device gains Voc. Where it falls by 1 %, nNsVth/Voc rises by 2 % if the cells are hotter than
    was read, by 1 % if they recombine more, and not at all if some are bypassed.
    """
    return (v_oc > 0) | (ideality > -1.5 * v_oc)


class History:
    """The five quantities of each day. Voc is at the photocurrent of the stretch's first days.

    `start` is each stretch roughly as it began: good for scales, and for what a change costs.
    """

    def __init__(self, stretches: Stretches, limits: Alerts) -> None:
        self.stretches = s = stretches
        self.beta = s.segments.spread(s.described("beta"))
        measured = s["temp_cell"] - TEMP_CELL
        # Voc gains more from light when the cells are hot.
        steeper = first_known((1 + measured / KELVIN) / (1 + self.beta * measured) - 1, 0)
        bend = V_OC_PER_LOG_LIGHT * s.log_suns * steeper
        log_v_oc, log_ideality = s["log_v_oc"] - bend, s["log_ideality"] + bend
        within = sweep_moments(s, "log_v_oc")
        self.v_oc = normalise(s, log_v_oc, (s.log_suns, measured), within, _V_OC, limits.v_oc_pct)
        self.ideality_as_read = ideality = self._ideality(log_ideality, measured)

        self.log_v_oc_at_full_sun = at_full_sun = log_v_oc - V_OC_PER_LOG_LIGHT * s.log_suns
        self.start = self._start(at_full_sun, measured)
        error = self._thermometer_error(at_full_sun, measured)
        heat = first_known(measured, 0) + error
        if error.any() or np.isnan(measured[s.bright]).any():
            ideality = self._ideality(log_ideality - error * (1 / KELVIN - self.beta), heat)
        heat = np.clip(heat, *_PLAUSIBLE_HEAT)

        # Against 1/light, which suits both a sensor's offset and reflection at a low sun.
        self.photocurrent = normalise(
            s,
            s["log_photocurrent"],
            (1 / s.suns - 1, heat),
            s["log_photocurrent_variance"],
            _PHOTOCURRENT,
            limits.photocurrent_pct,
        )
        self.usual_ideality = s.segments.trailing_median(ideality.value, _IDEALITY_DAYS)
        known = ideality.known.departure
        wander = resistances.Wander(
            value=ideality.value - self.usual_ideality,
            known=known - s.segments.trailing_median(known, _IDEALITY_DAYS),
        )
        self.series = resistances.series(s, self.start, heat, wander, limits.series_resistance_pct)
        self.shunt = resistances.shunt(s, self.start, heat, wander, limits.shunt_power_pct)

    def _ideality(self, values: Vector, heat: Vector) -> Quantity:
        s = self.stretches
        within = sweep_moments(s, "log_ideality")
        return normalise(s, values, (s.log_suns, heat), within, _IDEALITY, _IDEALITY_CHANGE_PCT)

    def _start(self, log_v_oc: Vector, measured: Vector) -> State:
        s = self.stretches
        first_v_oc = first_known(
            s.early(where(~np.isnan(measured), log_v_oc)),
            np.log(s.described("nameplate_v_oc")),
            s.early(log_v_oc - _HEAT_PER_SUN * s.suns * self.beta),
        )
        return State(
            photocurrent=np.exp(s.log_full_sun),
            v_oc=np.exp(first_v_oc),
            resistance_series=s.early(s["resistance_series"]),
            conductance_shunt=s.early(s["conductance_shunt"]),
            nNsVth=np.exp(first_v_oc + s.early(s["log_ideality"])),
        )

    def _thermometer_error(self, log_v_oc: Vector, measured: Vector) -> Vector:
        """The heat that a wrong or missing reading left out, as Voc shows it."""
        known = self.v_oc.known
        usual = first_known(known.baseline, self.stretches.segments.spread(np.log(self.start.v_oc)))
        unread, misread = np.expm1(log_v_oc - usual) / self.beta, known.departure / self.beta
        faulty = suggests_wrong_temperature(known.departure, self.ideality_as_read.known.departure)
        faulty &= self.v_oc.judged & (np.abs(misread) > _FAULTY_THERMOMETER)
        return first_known(np.where(np.isnan(measured), unread, where(faulty, misread)), 0)
