"""Medians of the fitted parameters by month, irradiance and temperature."""

import polars as pl

_WITH_SPREAD = ("photocurrent", "resistance_series", "conductance_shunt", "v_oc", "p_mp")
_MEDIAN_ONLY = ("poa_global", "temp_cell", "saturation_current", "nNsVth", "ideality")


def bin_parameters(sweeps: pl.DataFrame) -> pl.DataFrame:
    """The rows of `binned_parameters`, from all sweeps of whole months, with their fits."""
    doubtful = pl.any_horizontal("unsteady_light", "irradiance_mismatch").fill_null(False)
    spread = pl.col(*_WITH_SPREAD)
    return (
        sweeps.lazy()
        .filter(pl.col("status") == "accepted", ~doubtful)
        .with_columns(month=pl.col("day").dt.month_start())
        .group_by("month", "device_id", "irradiance_bin", "temperature_bin", maintain_order=True)
        .agg(
            pl.len().alias("n_sweeps"),
            pl.col(*_WITH_SPREAD, *_MEDIAN_ONLY).median(),
            (spread.quantile(0.75, "linear") - spread.quantile(0.25, "linear")).name.suffix("_iqr"),
        )
        .collect()
    )
