"""Series resistance and shunt conductance at reference conditions."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pvextract.assess.trend.dependence import Learned, Moments, Prior, learn
from pvextract.assess.trend.quantity import Quantity, normalise, sweep_moments
from pvextract.assess.trend.reference import State
from pvextract.assess.trend.segments import first_known
from pvextract.assess.trend.stretches import Stretches
from pvextract.compiled import Vector
from pvextract.physics.diode import key_points
from pvextract.settings.trends import FEWEST_BASELINE_DAYS

# A resistance that falls is no fault: its first days were off, and later ones mend the baseline.
_SERIES = Prior(0, 0.2, 0.002, 0.0025, 0.03, fall_allowed=4)
_SHUNT = Prior(0, 0.06, 0, 0.00003, 0.003, fall_allowed=4, pause_above=0.003)
# On the ideality's wander, which has no sensor noise to fear.
_SERIES_TRADE = Prior(-1, 0.7, 0, 1, 0.02, least_light=1e-6, least_heat=1e-6)
_SHUNT_TRADE = Prior(0, 0.1, 0, 0.05, 0.003, least_light=1e-6, least_heat=1e-6)

_LEAST_SERIES = 0.02  # of Voc/IL: a tenth of a smaller resistance costs next to nothing
_SHARE_MEMORY = 10  # days
_SHARE_PRIOR = 0.01**2 * 0.02  # the weight of one day with a shunt that costs 1 %


class Resistance(NamedTuple):
    held: Quantity  # with the ideality at its level of the last weeks
    free: Learned  # as fitted


class Wander(NamedTuple):
    """The departure of ln ideality from its level of the last weeks; see `Quantity`."""

    value: Vector
    known: Vector


def series(
    s: Stretches, start: State, heat: Vector, wander: Wander, threshold_pct: float
) -> Resistance:
    """In units of the resistance of the first days."""
    unit = np.maximum(start.resistance_series, _LEAST_SERIES * start.v_oc / start.photocurrent)
    size = s.segments.spread(unit)
    values, within = s["resistance_series"] / size, sweep_moments(s, "resistance_series", size)
    free = normalise(s, values, (s.log_suns, heat), within, _SERIES, threshold_pct, unit=unit)
    return _hold_ideality(s, free, wander, _SERIES_TRADE, 1 / s.suns)


def shunt(
    s: Stretches, start: State, heat: Vector, wander: Wander, threshold_pct: float
) -> Resistance:
    """In units of the conductance that, at its first rate, would cost all the power."""
    probe, circuit = 0.02 * start.photocurrent / start.v_oc, start.circuit()
    shunted = circuit._replace(conductance_shunt=circuit.conductance_shunt + probe)
    unit = probe / (1 - key_points(shunted).p_mp / start.p_mp())
    size = s.segments.spread(unit)
    # Against the light itself, as in De Soto's model, and not its logarithm.
    m = sweep_moments(s, "conductance_shunt", size)
    within = m._replace(ll=m.ll * s.suns**2, lh=m.lh * s.suns, ly=m.ly * s.suns)
    values, conditions = s["conductance_shunt"] / size, (s.suns - 1, heat)
    free = normalise(
        s, values, conditions, within, _SHUNT, threshold_pct, unit=unit, weights=s.weights / s.suns
    )
    return _hold_ideality(s, _at_full_sun(s, free, within), wander, _SHUNT_TRADE, s.suns)


def _at_full_sun(s: Stretches, shunt: Quantity, within: Moments) -> Quantity:
    """Scale the departure by the share of it that grows with the light.

    A leak through a resistor does not, and a mismatch between cells does. The slope that a
    departure adds within the last days' sweeps tells which it is; failing that, it is half of each.
    """
    known = shunt.known
    extra_slope = within.ly - known.per_light * within.ll - known.per_heat * within.lh
    extra_slope = first_known(extra_slope, within.ly - known.per_light * within.ll)
    # A departure d(1 + q(suns - 1)) has the slope dq, and at this day's light that gives d too.
    size = known.departure + extra_slope * (1 - s.suns) / (within.ll + 0.005)
    weight = np.minimum(s.count, 4) * size
    share = (s.segments.fading_sum(weight * extra_slope, _SHARE_MEMORY) + 0.5 * _SHARE_PRIOR) / (
        s.segments.fading_sum(weight * size * within.ll, _SHARE_MEMORY) + _SHARE_PRIOR
    )
    gain = 1 / (1 + np.clip(share, 0, 1) * (s.suns - 1))
    return replace(
        shunt,
        value=shunt.value + (gain - 1) * known.departure,
        stderr=shunt.stderr * gain,
        known=known._replace(departure=gain * known.departure),
    )


def _hold_ideality(
    s: Stretches, free: Quantity, wander: Wander, prior: Prior, leverage: Vector
) -> Resistance:
    """Take out what the fit traded with the ideality, which wanders for days at a time.

    The rate of exchange has a part that goes with `leverage`, and a part that does not.
    """
    departure, conditions = free.known.departure, (wander.known * leverage, wander.known)
    weights = (free.known.scatter / free.noise) ** 2
    trade = learn(
        s.segments, departure, conditions, weights, None, prior, FEWEST_BASELINE_DAYS, 0.0
    )
    departure = departure - (trade.per_light * leverage + trade.per_heat) * wander.known
    rate = s.settled(trade.per_light) * leverage + s.settled(trade.per_heat)
    held = replace(
        free,
        value=free.value - rate * wander.value,
        known=free.known._replace(departure=departure, scatter=trade.scatter),
        noise=trade.scatter / np.sqrt(weights),
    )
    return Resistance(held, free.known)
