"""Pool each day's sweeps into one summary, with no knowledge of other days."""

import numpy as np
import polars as pl

from pvextract.assess.trend.reference import IRRADIANCE, KELVIN, TEMP_CELL
from pvextract.assess.trend.segments import Mask, Segments, first_known, where
from pvextract.compiled import Vector
from pvextract.settings.trends import Trends

_DIMMEST = 0.4  # of the day's highest photocurrent; Rs is poorly fixed in dim light
_POWER_PER_KELVIN = -0.004  # good enough for what a step in the curve costs
_NORMAL_MAD = 0.6745
_OUTLYING = 4  # standard deviations


def summarise_days(sweeps: pl.DataFrame, settings: Trends) -> pl.DataFrame:
    """The rows of `day_summaries`, from all sweeps of whole days, in order of device and time.

    A sweep has its verdict, its flags, its fit if it was accepted, and its device's `alpha` and
    `beta`. Its light is taken from its own photocurrent, so that only the photocurrent itself
    depends on the irradiance sensor.
    """
    days = Segments.of(sweeps.select(pl.struct("device_id", "day").rle_id()).to_series().to_numpy())
    with np.errstate(all="ignore"):
        columns = _counts(sweeps, days, settings) | _pool(sweeps, days)
    return sweeps.select("device_id", "day")[days.first].hstack(pl.DataFrame(columns))


def _numbers(sweeps: pl.DataFrame, *names: str) -> list[Vector]:
    return [sweeps[name].cast(pl.Float64).to_numpy(writable=True) for name in names]


def _holds(condition: pl.Series) -> Mask:
    return condition.fill_null(False).to_numpy()


def _counts(sweeps: pl.DataFrame, days: Segments, settings: Trends) -> dict[str, np.ndarray]:
    light, temp, i_sc, p_mp = _numbers(sweeps, "poa_global", "temp_cell", "i_sc", "p_mp")
    accepted, stepped = (
        _holds(sweeps["status"] == "accepted"),
        _holds(sweeps["reason"] == "stepped"),
    )
    peak = days.max(i_sc)
    strong = i_sc >= _DIMMEST * days.spread(peak)
    bright = (light >= settings.min_irradiance) | (np.isnan(light) & strong)
    warmth = 1 + _POWER_PER_KELVIN * first_known(temp - TEMP_CELL, 0)
    return {
        "n_usable": days.count(accepted | stepped),
        "n_bright": days.count(bright),
        "n_sound": days.count(bright & accepted),
        "n_stepped": days.count(bright & stepped),
        "n_mismatched": days.count(bright & accepted & _holds(sweeps["irradiance_mismatch"])),
        "peak_i_sc": peak,
        "peak_poa_global": days.max(light),
        "stepped_p_mp": days.median(where(bright & stepped, p_mp * IRRADIANCE / light / warmth)),
    }


def _pool(sweeps: pl.DataFrame, days: Segments) -> dict[str, np.ndarray]:
    current, v_oc, series, shunt = _numbers(
        sweeps, "photocurrent", "model_v_oc", "resistance_series", "conductance_shunt"
    )
    light, temp, alpha, beta = _numbers(sweeps, "poa_global", "temp_cell", "alpha", "beta")
    warmth = first_known(temp - TEMP_CELL, 0)
    log_current = np.log(current / (1 + alpha * warmth))
    log_v_oc = np.log(v_oc / (1 + beta * warmth))
    log_ideality = np.log(_one_diode_nNsVth(sweeps) / (1 + warmth / KELVIN)) - log_v_oc
    # Each with a departure from the day's median that is never an outlier.
    quantities: dict[str, tuple[Vector, Vector | float]] = {
        "log_v_oc": (log_v_oc, 0.02),
        "log_ideality": (log_ideality, 0.04),
        "resistance_series": (series, 0.005 * v_oc / current),
        "conductance_shunt": (shunt, 0.005 * current / v_oc),
    }

    pooled = np.isfinite(log_current + log_ideality) & ~_holds(sweeps["unsteady_light"])
    pooled &= current >= _DIMMEST * days.spread(days.max(where(pooled, current)))
    pooled &= ~np.isnan(temp) | days.spread(days.count(pooled & ~np.isnan(temp)) == 0)
    pooled &= np.all([_inliers(days, where(pooled, v), s) for v, s in quantities.values()], axis=0)
    pool = _Pool(days, where(pooled, current**2))
    columns = {"n_sweeps": days.count(pooled), "n_effective": pool.effective_count}
    columns["log_current"], by_light = pool.centre(log_current)
    columns["temp_cell"], by_heat = pool.centre(temp)
    columns["light_variance"] = pool.mean(by_light**2)
    columns["light_heat"] = pool.mean(by_light * by_heat)
    columns["heat_variance"] = pool.mean(by_heat**2)
    for name, (values, _) in quantities.items():
        columns[name], centred = pool.centre(values)
        columns[f"{name}_variance"] = pool.mean(centred**2)
        columns[f"{name}_light"] = pool.mean(centred * by_light)
        columns[f"{name}_heat"] = pool.mean(centred * by_heat)

    log_photocurrent = log_current - np.log(light / IRRADIANCE)
    sensed = pooled & np.isfinite(log_photocurrent) & ~_holds(sweeps["irradiance_mismatch"])
    sensed &= _inliers(days, where(sensed, log_photocurrent), 0.02)
    pool = _Pool(days, where(sensed, current**2))
    columns["poa_global"] = pool.mean(light)
    columns["log_photocurrent"], centred = pool.centre(log_photocurrent)
    columns["log_photocurrent_variance"] = pool.mean(centred**2)
    return columns


def _one_diode_nNsVth(sweeps: pl.DataFrame) -> Vector:
    """That of the one diode with the fit's Voc and maximum power point, also where it has two."""
    current, series, shunt = _numbers(
        sweeps, "photocurrent", "resistance_series", "conductance_shunt"
    )
    v_oc, i_mp, v_mp = _numbers(sweeps, "model_v_oc", "model_i_mp", "model_v_mp")
    junction = v_mp + i_mp * series
    return (v_oc - junction) / np.log(
        (current - shunt * v_oc) / (current - shunt * junction - i_mp)
    )


def _inliers(days: Segments, values: Vector, harmless: Vector | float) -> Mask:
    distance = np.abs(values - days.spread(days.median(values)))
    mask: Mask = distance <= harmless + _OUTLYING / _NORMAL_MAD * days.spread(days.median(distance))
    return mask


class _Pool:
    """Weighted means by day. A sweep with a missing weight is left out."""

    def __init__(self, days: Segments, weights: Vector) -> None:
        self.days = days
        self.shares = weights / days.spread(days.sum(weights))
        self.effective_count = 1 / self.mean(self.shares)

    def mean(self, values: Vector) -> Vector:
        parts = self.shares * values
        return where(self.days.count(~np.isnan(parts)) > 0, self.days.sum(parts))

    def centre(self, values: Vector) -> tuple[Vector, Vector]:
        """The days' means, and each sweep's distance from its day's."""
        means = self.mean(values)
        return means, values - self.days.spread(means)
