"""Series resistance and shunt conductance at STC, from the fits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pvextract.assess.compare.normalise import Quantity, normalise, sweep_moments
from pvextract.assess.compare.regression import Learned, Moments, Prior, learn
from pvextract.assess.periods import Periods
from pvextract.assess.segments import first_known
from pvextract.assess.stc import State
from pvextract.compiled import Vector
from pvextract.physics.diode import key_points
from pvextract.settings.trends import FEWEST_BASELINE_DAYS

# The priors are wide enough for De Soto's and PVsyst's models, and for the measured module of
# docs/alerts.md, whose Rs rises by 0.4 %/K and scatters by 3 % between days. A resistance that
# falls is no fault: its first days were off, and later ones may mend the baseline.
_SERIES = Prior(g_slope=0, g_sigma=0.2, t_slope=0.002, t_sigma=0.0025, scatter=0.03, fall_allowed=4)
_SHUNT = Prior(
    g_slope=0,
    g_sigma=0.06,
    t_slope=0,
    t_sigma=0.00003,
    scatter=0.003,
    fall_allowed=4,
    pause_above=0.003,
)
# For the correlation with ideality. Both conditions come from the fit, and have no sensor's noise.
_SERIES_BY_IDEALITY = Prior(
    g_slope=-1, g_sigma=0.7, t_slope=0, t_sigma=1, scatter=0.02, least_g=1e-6, least_t=1e-6
)
_SHUNT_BY_IDEALITY = Prior(
    g_slope=0, g_sigma=0.1, t_slope=0, t_sigma=0.05, scatter=0.003, least_g=1e-6, least_t=1e-6
)

_LEAST_SERIES = 0.02  # of Voc/IL: a tenth of a smaller resistance costs next to nothing
_SHARE_MEMORY = 10  # days whose sweeps tell a leak from a mismatch
_LEAST_SUNS_VARIANCE = 0.005  # suns²: a day's sweeps that vary less show no slope
_SHARE_PRIOR = 0.01**2 * 0.02  # the weight of one day with a shunt that costs 1 %


class Resistance(NamedTuple):
    at_fixed_ideality: Quantity  # with the ideality at its median of the last weeks
    as_fitted: Learned


class IdealityDeviation(NamedTuple):
    """ln ideality less its median of the last weeks; `Quantity` explains the two."""

    value: Vector
    known: Vector


def series(
    periods: Periods, start: State, delta_t: Vector, ideality: IdealityDeviation, limit_pct: float
) -> Resistance:
    """Series resistance, as a multiple of that of the first days."""
    unit = np.maximum(start.resistance_series, _LEAST_SERIES * start.v_oc / start.photocurrent)
    size = periods.segments.spread(unit)
    values = periods["resistance_series"] / size
    within = sweep_moments(periods, "resistance_series", size)
    conditions = periods.fits.log_suns, delta_t
    fitted = normalise(periods, values, conditions, within, _SERIES, limit_pct, unit=unit)
    return _fix_ideality(periods, fitted, ideality, _SERIES_BY_IDEALITY, 1 / periods.fits.suns)


def shunt(
    periods: Periods, start: State, delta_t: Vector, ideality: IdealityDeviation, limit_pct: float
) -> Resistance:
    """Shunt conductance, scaled so that 0.01 costs 1 % of Pmp at STC."""
    probe, circuit = 0.02 * start.photocurrent / start.v_oc, start.circuit()
    shunted = circuit._replace(conductance_shunt=circuit.conductance_shunt + probe)
    unit = probe / (1 - key_points(shunted).p_mp / start.p_mp())
    size, suns = periods.segments.spread(unit), periods.fits.suns
    # Against the irradiance itself, as in De Soto's model, and not its logarithm.
    m = sweep_moments(periods, "conductance_shunt", size)
    within = m._replace(gg=m.gg * suns**2, gt=m.gt * suns, gy=m.gy * suns)
    values, conditions = periods["conductance_shunt"] / size, (suns - 1, delta_t)
    weights = periods.fits.weights / suns
    fitted = normalise(
        periods, values, conditions, within, _SHUNT, limit_pct, unit=unit, weights=weights
    )
    fitted = _at_full_sun(periods, fitted, within)
    return _fix_ideality(periods, fitted, ideality, _SHUNT_BY_IDEALITY, suns)


def _at_full_sun(periods: Periods, shunt: Quantity, within: Moments) -> Quantity:
    """Bring a new conductance d to 1000 W/m², given that it measures d·(1 + q·(suns - 1)).

    q is 0 for a leak through a resistor, and 1 for a mismatch between cells. It is estimated from
    the slope d·q that the deviation adds within the last days' sweeps; failing that, it is 0.5.
    """
    known, suns, fading_sum = shunt.known, periods.fits.suns, periods.segments.fading_sum
    extra_slope = within.gy - known.g_slope * within.gg - known.t_slope * within.gt
    extra_slope = first_known(extra_slope, within.gy - known.g_slope * within.gg)
    size = known.deviation + extra_slope * (1 - suns) / (within.gg + _LEAST_SUNS_VARIANCE)
    weight = np.minimum(periods["n_effective"], 4) * size
    share = (fading_sum(weight * extra_slope, _SHARE_MEMORY) + 0.5 * _SHARE_PRIOR) / (
        fading_sum(weight * size * within.gg, _SHARE_MEMORY) + _SHARE_PRIOR
    )
    gain = 1 / (1 + np.clip(share, 0, 1) * (suns - 1))
    return replace(
        shunt,
        value=shunt.value + (gain - 1) * known.deviation,
        stderr=shunt.stderr * gain,
        known=known._replace(deviation=gain * known.deviation),
    )


def _fix_ideality(
    periods: Periods, fitted: Quantity, ideality: IdealityDeviation, prior: Prior, leverage: Vector
) -> Resistance:
    """Take out the correlation with the fitted ideality, which strays for days at a time.

    at fixed ideality = as fitted - (a·leverage + b) · ideality deviation
    """
    deviation, conditions = fitted.known.deviation, (ideality.known * leverage, ideality.known)
    weights = (fitted.known.scatter / fitted.noise) ** 2
    slopes = learn(
        periods.segments, deviation, conditions, weights, None, prior, FEWEST_BASELINE_DAYS, 0.0
    )
    deviation = deviation - (slopes.g_slope * leverage + slopes.t_slope) * ideality.known
    settled = periods.settled(slopes.g_slope) * leverage + periods.settled(slopes.t_slope)
    fixed = replace(
        fitted,
        value=fitted.value - settled * ideality.value,
        known=fitted.known._replace(deviation=deviation, scatter=slopes.scatter),
        noise=slopes.scatter / np.sqrt(weights),
    )
    return Resistance(fixed, fitted.known)
