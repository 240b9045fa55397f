"""Choose the sweep that stands for each device in a scan.

A scan is what a scan group measured on one day. Where its devices are swept all day, the scan is
the moment of the day's highest current in steady irradiance, so that their curves can be compared.
"""

import polars as pl

from pvextract.assess.measure.pooling import HAS_CURVE


def one_per_device(sweeps: pl.DataFrame) -> pl.Series:
    """The ids of the sweeps to show, from all sweeps of whole scans."""
    if sweeps.n_unique(["device_id", "day"]) == sweeps.height:  # as in inverters' scans
        return sweeps["sweep_id"]
    lacks_curve = ~HAS_CURVE.fill_null(False)
    unsteady = pl.any_horizontal(pl.col("unsteady_light", "irradiance_mismatch").fill_null(False))
    moment = pl.col("measured_at").first().over("scan_group", "day")
    return (
        sweeps.lazy()
        .sort(lacks_curve, unsteady, -pl.col("i_sc"), "measured_at", nulls_last=True)
        .with_columns(offset=(pl.col("measured_at") - moment).abs())
        .sort(lacks_curve, "offset", "sweep_id")
        .unique(["device_id", "day"], keep="first")
        .collect()["sweep_id"]
    )


def members(scans: pl.DataFrame, devices: pl.DataFrame) -> pl.DataFrame:
    """A row per device and day, for all devices of the scans that are given by group and day."""
    of_groups = devices.select("device_id", "scan_group")
    return scans.select("scan_group", "day").drop_nulls().unique().join(of_groups, on="scan_group")


def with_factors(sweeps: pl.DataFrame, devices: pl.DataFrame) -> pl.DataFrame:
    """Add `voltage_factor` and `current_factor`, which make the curves of a scan comparable.

    They bring the curves to STC if those were taken at different times and all have sensor readings
    (`translated`), and to one module if the devices differ in size (`per_module`).
    """
    scan = ("scan_group", "day")
    sizes = ("modules_in_series", "strings_in_parallel")
    sensed = (pl.col("i_sc_stc").is_not_null() | ~pl.col("has_curve")).all()

    def factor(key_point: str, size: str) -> pl.Expr:
        to_stc = pl.when("translated").then(pl.col(f"{key_point}_stc") / pl.col(key_point))
        return to_stc.fill_null(1) / pl.when("per_module").then(size).otherwise(1)

    return (
        sweeps.join(devices.select("device_id", "scan_group", *sizes), on="device_id")
        .with_columns(
            translated=(sensed & (pl.col("local_time").min() != pl.col("local_time").max())).over(
                scan
            ),
            per_module=pl.any_horizontal(pl.col(sizes).min() != pl.col(sizes).max()).over(scan),
        )
        .with_columns(
            voltage_factor=factor("v_oc", sizes[0]), current_factor=factor("i_sc", sizes[1])
        )
        .drop(sizes)
    )
