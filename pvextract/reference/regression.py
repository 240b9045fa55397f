"""One robust least-squares fit of a model to the key points of all sweeps.

Each sweep gives the four equations that a datasheet gives. With Vd = V + I Rs:

    short circuit   the sensor's irradiance gives the measured Isc
    open circuit    the curve passes through (Voc, 0)
    maximum power   the curve passes through (Vmp, Imp)
    its slope       dI/dV = -Imp/Vmp there

Only the first uses the sensor, and only in bright sun, where sensor and device agree best. The
others use the irradiance that the sweep's own Isc implies, so that reflection, spectrum and a
passing cloud are not mistaken for resistances.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pvextract.physics.typical import TYPICAL_ALPHA, TYPICAL_BETA
from pvextract.reference.gauss_newton import Array, minimise
from pvextract.reference.models import (
    PVSYST_ONLY,
    SHUNT_EXPONENT,
    Unknowns,
    circuit_at,
    pvlib_parameters,
)

# The relative scatter of the four equations, in their order above, on a good outdoor test bed.
_USUAL_SCATTER = np.array([0.005, 0.002, 0.002, 0.03])
_OUTLIER = 2.4  # in units of the scatter: Cauchy's weights are then 95 % efficient on normal errors
_MAD_TO_SIGMA = 1.4826
_BRIGHT_SHARE = 0.7  # of the irradiance that 5 % of the sweeps exceed
_FEWEST_BRIGHT = 12  # sweeps
_BLOCKS = 12  # of consecutive sweeps
_FIRST_STEPS = 6
_MOST_ROUNDS = 40  # of weighting anew and taking one more step
_SETTLED = 0.3  # standard errors: a round that moves the estimate less is the last
# K. Over less, a thermometer's own noise would pull the temperature coefficients towards 0.
LEAST_SPAN_FOR_COEFFICIENTS = 5
_TEMPERATURE_COEFFICIENTS = ("alpha_photocurrent", "beta_voc", "ideality_change")
_NUDGE = 1e-4  # of a prior's spread: well above the rounding of pvlib's key points
_UNKNOWNS_AN_EQUATION = 3  # about so many sweeps' worth of misfit is fitted away


class Measured(NamedTuple):
    """A value for each sweep, in the order of time."""

    poa_global: Array
    temp_cell: Array
    i_sc: Array
    v_oc: Array
    i_mp: Array
    v_mp: Array


class Prior(NamedTuple):
    """Where an unknown starts, how far real devices lie from there, and its bounds."""

    typical: float
    spread: float
    lowest: float
    highest: float


class Estimate(NamedTuple):
    unknowns: Unknowns
    nudged: Unknowns  # arrays: in each place, one of the fitted unknowns is a little larger
    covariance: Array  # of the fitted unknowns, in units of those nudges

    def standard_error(self, change: Any) -> float:
        """Of a quantity that changes by so much from `unknowns` to each place of `nudged`."""
        change = np.broadcast_to(change, len(self.covariance))
        return float(np.sqrt(max(change @ self.covariance @ change, 0)))


def _priors(sweeps: Measured) -> dict[str, Prior]:
    """Typical of commercial modules, and so wide that they decide only what the sweeps cannot."""
    alpha, beta, thermal = TYPICAL_ALPHA, TYPICAL_BETA, 1 / 24  # the last is nNsVth over Voc
    above_stc, suns = sweeps.temp_cell - 25, sweeps.poa_global / 1000
    amps = float(np.median(sweeps.i_sc / suns / (1 + alpha * above_stc)))
    volts = float(np.median(sweeps.v_oc / (1 + beta * above_stc + thermal * np.log(suns))))

    def in_units(unit: float, **shares: float) -> Prior:
        return Prior(**{name: share * unit for name, share in shares.items()})

    return {
        "photocurrent": in_units(amps, typical=1, spread=0.2, lowest=0.6, highest=2),
        "alpha_photocurrent": in_units(
            amps, typical=alpha, spread=0.0003, lowest=-0.005, highest=0.005
        ),
        "v_oc": in_units(volts, typical=1, spread=0.1, lowest=0.6, highest=1.4),
        "beta_voc": in_units(volts, typical=beta, spread=0.001, lowest=-0.01, highest=0),
        "nNsVth": in_units(volts, typical=thermal, spread=0.02, lowest=0.01, highest=0.25),
        "resistance_series": in_units(volts / amps, typical=0.06, spread=0.1, lowest=0, highest=1),
        # pvlib needs a finite shunt for PVsyst's model. This lowest one costs 0.0001 % of Pmp.
        "conductance_shunt": in_units(
            amps / volts, typical=0.01, spread=0.05, lowest=1e-6, highest=0.4
        ),
        "ideality_change": Prior(typical=0, spread=0.0005, lowest=-0.005, highest=0.005),
        "log_dark_shunt": Prior(typical=np.log(4), spread=1, lowest=0, highest=SHUNT_EXPONENT),
    }


def _misfits(model: str, parameters: dict[str, Any], sweeps: Measured) -> Array:
    """A row for each of the four equations: relative errors of Isc, Voc, Pmp and the slope."""
    poa_global, temp_cell, i_sc, v_oc, i_mp, v_mp = sweeps
    photocurrent, saturation, series, shunt, nNsVth = circuit_at(
        model, parameters, poa_global, temp_cell
    )

    def lost_current(diode_voltage: Array) -> Array:
        """Through the diode and the shunt. The limit keeps a wild trial finite."""
        exponent = np.minimum(diode_voltage / nNsVth, 200)
        return saturation * np.expm1(exponent) + diode_voltage / shunt

    irradiance_ratio = (i_sc + lost_current(i_sc * series)) / photocurrent
    photocurrent, _, _, shunt, _ = circuit_at(
        model, parameters, poa_global * irradiance_ratio, temp_cell
    )

    def conductance(diode_voltage: Array) -> Array:
        return saturation / nNsVth * np.exp(np.minimum(diode_voltage / nNsVth, 200)) + 1 / shunt

    at_peak = v_mp + i_mp * series
    gain = 1 + series * conductance(at_peak)
    return np.array(
        [
            -np.log(irradiance_ratio),
            np.log(photocurrent / lost_current(v_oc)) * nNsVth / v_oc,
            (photocurrent - lost_current(at_peak) - i_mp) / gain / i_mp,
            np.log(conductance(at_peak) / gain * v_mp / i_mp),
        ]
    )


def estimate(
    model: str, sweeps: Measured, cells_in_series: int | None, fixed: dict[str, float]
) -> Estimate:
    """The unknowns that are not `fixed`, with their errors."""
    priors = _priors(sweeps)
    fixed = fixed | dict.fromkeys(PVSYST_ONLY if model == "desoto" else (), 0.0)
    free = [name for name in Unknowns._fields if name not in fixed]
    typical, spread, lowest, highest = np.array([priors[name] for name in free]).T
    # A prior that counts a million times as much keeps its unknown at the typical value.
    is_narrow = np.ptp(usual_range(sweeps.temp_cell)) < LEAST_SPAN_FOR_COEFFICIENTS
    prior_weights = np.where(is_narrow & np.isin(free, _TEMPERATURE_COEFFICIENTS), 1e6, 1)

    def unknowns(scaled: Array) -> Unknowns:
        return Unknowns(**fixed, **dict(zip(free, (typical + spread * scaled).T, strict=True)))

    def misfits(scaled: Array) -> Array:
        return _misfits(model, pvlib_parameters(model, unknowns(scaled), cells_in_series), sweeps)

    counted = np.ones((4, len(sweeps.i_sc)), dtype=bool)
    counted[0] = _is_bright(sweeps.poa_global)
    weights = counted / _USUAL_SCATTER[:, None]

    def weighted(scaled: Array) -> Array:
        return (misfits(scaled) * weights).ravel()

    def softened(scaled: Array) -> Array:
        """Outliers cannot be told before there is a first fit, so its loss is nearly |misfit|."""
        residuals = weighted(scaled)
        return residuals / (1 + residuals**2) ** 0.25

    bounds = ((lowest - typical) / spread, (highest - typical) / spread)
    scaled, _ = minimise(softened, np.zeros(len(free)), bounds, prior_weights, _FIRST_STEPS)
    for _ in range(_MOST_ROUNDS):
        left = [misfit[rows] for misfit, rows in zip(misfits(scaled), counted, strict=True)]
        weights[counted] = np.concatenate([*map(_weights, left, _scatter(left))])
        earlier, (scaled, normal) = scaled, minimise(weighted, scaled, bounds, prior_weights, 1)
        if (scaled - earlier) @ normal @ (scaled - earlier) < _SETTLED**2:
            break
    inverse = np.linalg.inv(normal)
    # A value that was kept typical is still as uncertain as its prior, and passes that on.
    covariance = inverse + inverse * (prior_weights**4 - prior_weights**2) @ inverse
    nudged = unknowns(scaled + _NUDGE * np.eye(len(free)))
    return Estimate(unknowns(scaled), nudged, covariance / _NUDGE**2)


def usual_range(values: Array) -> Array:
    """The lowest and the highest, but for the few extremes, which may be a sensor's errors."""
    return np.quantile(values, [0.02, 0.98])


def _is_bright(poa_global: Array) -> NDArray[np.bool_]:
    brightest = np.sort(poa_global)[-_FEWEST_BRIGHT:]
    return poa_global >= min(_BRIGHT_SHARE * np.quantile(poa_global, 0.95), brightest[0])


def _scatter(misfits: list[Array]) -> Array:
    """A robust standard deviation for each equation.

    None may be far more exact than the others, or it would rule them. The first is exact where
    the irradiance was itself worked out from Isc, and all are for computed curves.
    """
    scatter = _MAD_TO_SIGMA * np.array([np.median(np.abs(misfit)) for misfit in misfits])
    scatter /= [1 - _UNKNOWNS_AN_EQUATION / len(misfit) for misfit in misfits]
    level = max(np.median(scatter / _USUAL_SCATTER), 1e-4)
    return np.maximum(scatter, 0.3 * level * _USUAL_SCATTER)


def _weights(misfit: Array, scatter: float) -> Array:
    """One over each sweep's standard error, and less for an outlier.

    Sweeps in a row share their weather and their sensors' errors, so a thousand may tell no more
    than fifty independent ones. How far the sums over blocks of sweeps scatter gives the ratio.
    """
    trust = 1 / (1 + (misfit / (_OUTLIER * scatter)) ** 2)
    pull = trust * misfit / scatter
    sums = np.array([block.sum() for block in np.array_split(pull - pull.mean(), _BLOCKS)])
    redundancy = max(1, np.sum(sums**2) / max(np.sum(pull**2), 1))
    return np.sqrt(trust / redundancy) / scatter
