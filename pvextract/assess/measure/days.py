"""Summarise each device's day, with no knowledge of other days or devices."""

import numpy as np
import polars as pl

from pvextract.assess.measure.curves import pool_curves, pool_steps
from pvextract.assess.measure.fits import DIMMEST_SHARE, pool_fits
from pvextract.assess.measure.pooling import HAS_CURVE, holds, numbers, runs_of
from pvextract.assess.stc import IRRADIANCE
from pvextract.settings.trends import Trends

_SURELY_BRIGHT = 1.5  # times min_irradiance, by the device's own current
_DEAD_SENSOR = 10  # W/m²; a sensor that reads less beside a strong curve is dead

FIT_COLUMNS = (
    *("photocurrent", "saturation_current", "resistance_series", "conductance_shunt"),
    *("nNsVth", "ideality", "model_v_oc", "model_i_mp", "model_v_mp", "unresolved"),
)


def with_fits(
    sweeps: pl.DataFrame, parameters: pl.DataFrame, steps: pl.DataFrame, devices: pl.DataFrame
) -> pl.DataFrame:
    """The sweeps in order of device and time, with their fits and their devices' coefficients.

    Of two fits it is the single diode's, and of several steps the deepest.
    """
    deepest = steps.sort("current_share").unique("sweep_id", keep="first")
    deepest = deepest.select("sweep_id", "current_share", "weak_cell_share")
    fits = parameters.select("sweep_id", *FIT_COLUMNS, single=pl.col("model") == "single")
    if not fits["single"].all():
        fits = fits.sort("single").unique("sweep_id", keep="last")
    described = devices.select("device_id", "nameplate_i_sc", "alpha", "beta")
    # Sweeps of one instant are not ordered by their ids, which depend on when their files came.
    return (
        sweeps.sort("device_id", "measured_at", "p_mp")
        .join(described, on="device_id", maintain_order="left")
        .join(fits, on="sweep_id", how="left", maintain_order="left")
        .join(deepest, on="sweep_id", how="left", maintain_order="left")
    )


def summarise_days(sweeps: pl.DataFrame, settings: Trends) -> pl.DataFrame:
    """The rows of `day_summaries`, from all sweeps of whole days, as `with_fits` gives them."""
    days = runs_of(sweeps, "device_id", "day")
    poa, i_sc, nameplate = numbers(sweeps, "poa_global", "i_sc", "nameplate_i_sc")
    reason = pl.col("reason")
    accepted, peak = holds(sweeps, reason.is_null()), days.max(i_sc)
    strong = i_sc >= DIMMEST_SHARE * days.spread(peak)
    bright = (poa >= settings.min_irradiance) | (np.isnan(poa) & strong)
    mismatched = holds(sweeps, pl.col("irradiance_mismatch"))
    # A sensor that reads far too low must not make a bright day dim.
    by_nameplate = IRRADIANCE * i_sc / nameplate >= _SURELY_BRIGHT * settings.min_irradiance
    bright |= mismatched & strong & (by_nameplate | (poa < _DEAD_SENSOR))
    with np.errstate(all="ignore"):  # NaN stands for what is missing
        columns = {
            "n_usable": days.count(accepted | holds(sweeps, HAS_CURVE)),
            "n_without_current": days.count(holds(sweeps, reason.is_in(["no_current", "dark"]))),
            "n_bright": days.count(bright),
            "n_sound": days.count(bright & accepted),
            "n_mismatched": days.count(bright & accepted & mismatched),
            "peak_i_sc": peak,
            "peak_poa_global": days.max(poa),
            **pool_fits(sweeps, days),
            **pool_curves(sweeps, days),
            **pool_steps(sweeps, days, bright),
        }
    table = pl.DataFrame(columns).cast({pl.Float64: pl.Float32, pl.Int64: pl.Int32})
    return sweeps.select("device_id", "day")[days.first].hstack(table)
