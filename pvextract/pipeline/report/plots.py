"""Draw a stored scan, or a device's stored sweeps over time, into a file."""

import datetime
from pathlib import Path

import numpy as np
import polars as pl

from pvextract.errors import PvextractError, UsageError
from pvextract.pipeline.report.sweeps import sweeps_of_scans
from pvextract.report import curves, figures, scans
from pvextract.report.grouping import grouped, worst_first
from pvextract.settings.base import nearest
from pvextract.store import report_fleet, report_scans
from pvextract.store.database import Database
from pvextract.store.migrations import migrations, schema_version

_MOST_DAYS = 10
_MOST_DEVICES = 500


def plot_scan(db: Database, name: str, day: datetime.date | None, file: Path) -> None:
    """The scan of an inverter, a site, or a device and its neighbours; by default the last."""
    devices = _devices_named(grouped(_devices(db)), name)
    if (sites := devices["site"].n_unique()) > 1:
        raise UsageError(
            f"{sites} sites have an inverter {name!r}. Name one of its strings instead, as in "
            f"--scan {devices['device_id'][0]!r}."
        )
    if devices.height > _MOST_DEVICES:
        raise UsageError(
            f"{name} has {devices.height:,} devices, too many for one figure. "
            "Name one of its inverters or devices."
        )
    days = _days(db, devices, name)
    if day is not None and day not in days:
        closest = min(days, key=lambda other: abs(other - day))
        raise UsageError(f"{name} has no sweeps on {day}. The nearest day with some is {closest}.")
    devices = devices.with_columns(scan_group=pl.lit(name))
    members = devices.select("device_id", "scan_group", day=day or days[-1])
    sweeps = scans.with_factors(sweeps_of_scans(db, members, devices), devices)
    verdicts = devices.select("device_id", "status", "kind", "power_loss_pct")
    figures.draw_scan(
        worst_first(verdicts.join(_with_points(db, sweeps), on="device_id", maintain_order="left")),
        name,
        file,
    )


def plot_device(
    db: Database,
    name: str,
    period: tuple[datetime.date, datetime.date],
    file: Path,
) -> None:
    """The brightest sweep of some days, which are spread evenly from the first to the last."""
    devices = _devices(db).with_columns(scan_group="device_id")
    if name not in devices["device_id"]:
        raise UsageError(f"There is no device {name!r}.{_guess(name, devices['device_id'])}")
    device = devices.filter(device_id=name)
    all_days = _days(db, device, name)
    days = [day for day in all_days if period[0] <= day <= period[1]]
    if not days:
        raise UsageError(
            f"{name} has no sweeps in that period. They are from {all_days[0]} to {all_days[-1]}."
        )
    members = device.select("device_id", "scan_group").join(
        pl.DataFrame({"day": days}), how="cross"
    )
    sweeps = sweeps_of_scans(db, members, device).sort("day")
    # The brightest day of each part of the period, since faults show least in dim light. The last
    # day is a part of its own, so that a new fault shows.
    place = np.arange(sweeps.height)
    part = pl.Series("part", place * (_MOST_DAYS - 1) // max(sweeps.height - 1, 1))
    chosen = sweeps.with_columns(part).sort("i_sc", nulls_last=False).unique("part", keep="last")
    figures.draw_over_time(_with_points(db, chosen), name, file)


def _devices(db: Database) -> pl.DataFrame:
    if schema_version(db) < max(migrations()):
        raise PvextractError("An earlier pvextract made these results. Use `pvextract run` first.")
    return report_fleet.devices(db)


def _devices_named(devices: pl.DataFrame, name: str) -> pl.DataFrame:
    own_group = pl.col("scan_group").filter(pl.col("device_id") == name).first()
    for column, value in (("inverter", name), ("site", name), ("scan_group", own_group)):
        if (found := devices.filter(pl.col(column) == value)).height:
            return found
    known = pl.concat(devices["inverter", "site", "device_id"].get_columns())
    raise UsageError(f"There is no inverter, site or device {name!r}.{_guess(name, known)}")


def _guess(name: str, known: pl.Series) -> str:
    names = known.drop_nulls().unique().sort().to_list()
    return f" Did you mean {nearest(name, names)!r}?" if names else ""


def _days(db: Database, devices: pl.DataFrame, name: str) -> list[datetime.date]:
    if days := report_scans.days_with_sweeps(db, devices):
        return days
    raise UsageError(f"{name} has no sweeps. Is its name in fleet.toml the one that its files use?")


def _with_points(db: Database, sweeps: pl.DataFrame) -> pl.DataFrame:
    return pl.concat(curves.cleaned(some) for some in report_scans.with_points(db, sweeps))
