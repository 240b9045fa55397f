"""Gather the sweeps that the report, the workbook and the figures show."""

import polars as pl

from pvextract.report import curves, scans, values
from pvextract.settings import Settings
from pvextract.store import report_devices, report_scans
from pvextract.store.database import Database

_NOT_ON_THE_PAGES = (
    *("i_mp", "v_mp", "alpha", "beta", "resistance_shunt", "stepped_resistance_series"),
    *("resistance_series_near_v_oc", "^.*_stc$"),
)


def sweeps_of_scans(db: Database, members: pl.DataFrame, devices: pl.DataFrame) -> pl.DataFrame:
    """The sweep that stands for each member on its day, with its values."""
    chosen = scans.one_per_device(report_scans.candidates(db, members))
    return values.measured(report_scans.results(db, chosen), devices)


def with_latest_values(db: Database, devices: pl.DataFrame) -> pl.DataFrame:
    """Each device with its sweep of the day that its verdict rests on."""
    sweeps = sweeps_of_scans(db, scans.members(devices, devices), devices)
    deviations = values.against_peers(report_devices.peer_ratios(db, devices))
    return values.against_nameplate(
        devices.join(sweeps, on=("device_id", "day"), how="left", maintain_order="left").join(
            deviations, on="device_id", how="left", maintain_order="left"
        )
    )


def for_drawing(db: Database, settings: Settings, sweeps: pl.DataFrame) -> pl.DataFrame:
    """The sweeps with their steps and their packed points, in the order of their files."""
    if sweeps.is_empty():
        return sweeps
    needed = sweeps.select("sweep_id", "has_curve", "n_steps").unique("sweep_id")
    points = pl.concat(
        curves.packed(some, settings) for some in report_scans.with_points(db, needed)
    )
    steps = report_scans.steps(db, sweeps["sweep_id"])
    return (
        sweeps.drop(_NOT_ON_THE_PAGES)
        .sort("key", "sweep_id")
        .join(points, on="sweep_id", maintain_order="left")
        .join(steps, on="sweep_id", how="left", maintain_order="left")
    )
