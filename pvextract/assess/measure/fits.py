"""Pool the single-diode fits of each day's accepted sweeps."""

import numpy as np
import polars as pl

from pvextract.assess.measure.pooling import Pool, holds, numbers, outliers
from pvextract.assess.segments import Segments, first_known, where
from pvextract.assess.stc import IRRADIANCE, KELVIN, TEMP_CELL
from pvextract.compiled import Vector

DIMMEST_SHARE = 0.4  # of the day's highest photocurrent; Rs is poorly fixed in dim light


def pool_fits(sweeps: pl.DataFrame, days: Segments) -> dict[str, np.ndarray]:
    """Each day's means, weighted by IL², and their covariances with irradiance and temperature.

    With ΔT = T - 25 °C, as in De Soto's model:

        IL(25 °C) = IL / (1 + α ΔT)      Voc(25 °C) = Voc / (1 + β ΔT)      nNsVth ∝ T

    ln IL stands for the irradiance, so only the photocurrent at STC depends on that sensor.
    """
    current, v_oc, series, shunt = numbers(
        sweeps, "photocurrent", "model_v_oc", "resistance_series", "conductance_shunt"
    )
    poa, temp, alpha, beta = numbers(sweeps, "poa_global", "temp_cell", "alpha", "beta")
    delta_t = first_known(temp - TEMP_CELL, 0)
    log_current = np.log(current / (1 + alpha * delta_t))
    log_v_oc = np.log(v_oc / (1 + beta * delta_t))
    log_ideality = np.log(_one_diode_nNsVth(sweeps) / (1 + delta_t / KELVIN)) - log_v_oc
    # Each with a distance from the day's median that is never an outlier.
    quantities: dict[str, tuple[Vector, Vector | float]] = {
        "log_v_oc": (log_v_oc, 0.02),
        "log_ideality": (log_ideality, 0.04),
        "resistance_series": (series, 0.005 * v_oc / current),
        "conductance_shunt": (shunt, 0.005 * current / v_oc),
    }

    pooled = np.isfinite(log_current + log_ideality)
    pooled &= ~holds(sweeps, pl.col("unsteady_light") | pl.col("straight_to_v_oc"))
    pooled &= current >= DIMMEST_SHARE * days.spread(days.max(where(pooled, current)))
    pooled &= ~np.isnan(temp) | days.spread(days.count(pooled & ~np.isnan(temp)) == 0)
    pooled &= ~np.any([outliers(days, where(pooled, v), h) for v, h in quantities.values()], axis=0)
    pool = Pool(days, where(pooled, current**2))
    columns = {"n_sweeps": days.count(pooled), "n_effective": pool.effective_count}
    unresolved = holds(sweeps, pl.col("unresolved").str.contains("conductance_shunt"))
    columns["n_shunt_unresolved"] = days.count(pooled & unresolved)
    columns["log_current"], by_irradiance = pool.centre(log_current)
    columns["temp_cell"], by_temperature = pool.centre(temp)
    columns["irradiance_variance"] = pool.mean(by_irradiance**2)
    columns["irradiance_by_temperature"] = pool.mean(by_irradiance * by_temperature)
    columns["temperature_variance"] = pool.mean(by_temperature**2)
    for name, (values, _) in quantities.items():
        columns[name], centred = pool.centre(values)
        columns[f"{name}_variance"] = pool.mean(centred**2)
        columns[f"{name}_by_irradiance"] = pool.mean(centred * by_irradiance)
        columns[f"{name}_by_temperature"] = pool.mean(centred * by_temperature)

    log_photocurrent = log_current - np.log(poa / IRRADIANCE)
    sensed = pooled & np.isfinite(log_photocurrent) & ~holds(sweeps, pl.col("irradiance_mismatch"))
    sensed &= ~outliers(days, where(sensed, log_photocurrent), harmless=0.02)
    pool = Pool(days, where(sensed, current**2))
    columns["poa_global"] = pool.mean(poa)
    columns["log_photocurrent"], centred = pool.centre(log_photocurrent)
    columns["log_photocurrent_variance"] = pool.mean(centred**2)
    return columns


def _one_diode_nNsVth(sweeps: pl.DataFrame) -> Vector:
    """That of the one diode with the fit's Voc and maximum power point, also where it has two."""
    current, series, shunt = numbers(
        sweeps, "photocurrent", "resistance_series", "conductance_shunt"
    )
    v_oc, i_mp, v_mp = numbers(sweeps, "model_v_oc", "model_i_mp", "model_v_mp")
    junction = v_mp + i_mp * series
    return (v_oc - junction) / np.log(
        (current - shunt * v_oc) / (current - shunt * junction - i_mp)
    )
