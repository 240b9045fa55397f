"""Pool the key points of each day's curves, the stepped and the badly fitting ones too."""

import numpy as np
import polars as pl

from pvextract.assess.measure.pooling import (
    BRIGHTEST_SHARE,
    HAS_CURVE,
    Pool,
    holds,
    numbers,
    outliers,
)
from pvextract.assess.segments import Mask, Segments, first_known, where
from pvextract.assess.stc import FILL_FACTOR_PER_KELVIN, IRRADIANCE, TEMP_CELL


def pool_curves(sweeps: pl.DataFrame, days: Segments) -> dict[str, np.ndarray]:
    """The three factors of Pmp = Isc · Voc · FF, as logarithms at 25 °C, in the brightest sweeps.

    Outliers are left out, so that a shadow on a few sweeps does not pass for damage.
    """
    i_sc, v_oc, i_mp, p_mp = numbers(sweeps, "i_sc", "v_oc", "i_mp", "p_mp")
    poa, temp, alpha, beta = numbers(sweeps, "poa_global", "temp_cell", "alpha", "beta")
    (mismatch_pct,) = numbers(sweeps, "mismatch_loss_pct")
    delta_t = first_known(temp - TEMP_CELL, 0)
    log_i_sc = np.log(i_sc / (1 + alpha * delta_t))
    log_fill_factor = np.log(p_mp / (i_sc * v_oc) / (1 + FILL_FACTOR_PER_KELVIN * delta_t))

    pooled = holds(sweeps, HAS_CURVE) & np.isfinite(log_fill_factor)
    pooled &= ~holds(sweeps, pl.col("unsteady_light"))
    pooled &= i_sc >= BRIGHTEST_SHARE * days.spread(days.max(where(pooled, i_sc)))
    pooled &= ~np.isnan(temp) | days.spread(days.count(pooled & ~np.isnan(temp)) == 0)
    n_curves = days.count(pooled)
    n_fitted = days.count(pooled & sweeps["reason"].is_null().to_numpy())
    pooled &= ~outliers(days, where(pooled, log_fill_factor), harmless=0.01)
    pool = Pool(days, where(pooled, i_sc**2))

    log_i_sc_stc = log_i_sc - np.log(poa / IRRADIANCE)
    sensed = pooled & np.isfinite(log_i_sc_stc)
    sensed &= ~outliers(days, where(sensed, log_i_sc_stc), harmless=0.02)
    return {
        "n_curves": n_curves,
        "n_fitted": n_fitted,
        "n_straight": days.count(pooled & holds(sweeps, pl.col("straight_to_v_oc"))),
        "curve_temp_cell": pool.mean(temp),
        "curve_log_i_sc": pool.mean(log_i_sc),
        "curve_log_i_sc_stc": Pool(days, where(sensed, i_sc**2)).mean(log_i_sc_stc),
        "curve_log_v_oc": pool.mean(np.log(v_oc / (1 + beta * delta_t))),
        "curve_log_fill_factor": pool.mean(log_fill_factor),
        "curve_log_i_mp_share": pool.mean(np.log(i_mp / i_sc)),
        "curve_mismatch": pool.mean(mismatch_pct / 100),
    }


def pool_steps(sweeps: pl.DataFrame, days: Segments, bright: Mask) -> dict[str, np.ndarray]:
    """The share of the day's energy that steps take, and the hours at which they show.

    With m a sweep's mismatch loss, that share is 1 - Σ Pmp / Σ (Pmp / (1 - m)).
    """
    p_mp, mismatch_pct = numbers(sweeps, "p_mp", "mismatch_loss_pct")
    depth, weak_cells = numbers(sweeps, "current_share", "weak_cell_share")
    curve = holds(sweeps, HAS_CURVE)
    stepped = bright & holds(sweeps, pl.col("reason") == "stepped")
    unshaded = where(curve, p_mp / (1 - first_known(mismatch_pct, 0) / 100))
    hour_bit = 1 << (sweeps["measured_at"].dt.epoch("s").to_numpy() // 3600 % 24)
    return {
        "n_stepped": days.count(stepped),
        "n_bright_curves": days.count(bright & curve),
        "energy_mismatch": 1 - days.sum(where(curve, p_mp)) / days.sum(unshaded),
        "step_current_share": days.median(where(stepped, depth)),
        "step_weak_cell_share": days.median(where(stepped, weak_cells)),
        "stepped_hours": np.bitwise_or.reduceat(hour_bit * stepped, days.first),
    }
