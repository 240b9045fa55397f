"""A simulated fleet as a workspace that `pvextract run` can take."""

import datetime
import json
import tomllib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow.parquet as pq

from pvextract.errors import UsageError
from pvextract.settings import Settings
from pvextract.simulate.faults import RecordedWork
from pvextract.simulate.fleet import MODULE_TYPES, TIMEZONE, Fleet
from pvextract.simulate.tracer import sweep_frames
from pvextract.simulate.truth import true_day_frames, true_faults, true_rates

DEVICES_FILE = "devices.csv"
MOST_DEVICES_IN_TOML = 24


def fleet_settings(fleet: Fleet) -> Settings:
    """The fleet's sites, module types, devices and recorded repairs, with no file."""
    return Settings.model_validate(tomllib.loads(_fleet_toml(fleet, list_devices=True)))


def write_workspace(
    folder: Path,
    fleet: Fleet,
    last_day: datetime.date | None = None,
    progress: Callable[[int], object] = lambda sweeps: None,
    scans: Sequence[Fleet] = (),
) -> int:
    """Write fleet.toml, inbox/ and truth/ into a new or empty folder, and count the sweeps.

    With `last_day` the inbox ends on that day, and `write_sweeps` can add the rest later.
    `progress` is called with the number of sweeps in each file written.
    `scans` are fleets of inverters that share the workspace; they need no settings.
    """
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise UsageError(
            f"{folder} exists and is not an empty folder, and simulated data must not mix with "
            "yours; name a new folder"
        )
    (folder / "inbox").mkdir(parents=True)
    fleets = [fleet, *scans]
    _write_truth(folder / "truth", fleets)
    count = sum(write_sweeps(folder / "inbox", one, None, last_day, progress) for one in fleets)
    devices = _device_settings(fleet)
    list_devices = len(devices) <= MOST_DEVICES_IN_TOML
    if not list_devices:
        rows = [{"device_id": device_id, **keys} for device_id, keys in devices.items()]
        pl.DataFrame(rows, infer_schema_length=None).write_csv(folder / DEVICES_FILE)
    # Last, so that an interrupted folder is not taken for a workspace.
    (folder / "fleet.toml").write_text(_fleet_toml(fleet, list_devices), encoding="utf-8")
    return count


def write_sweeps(
    inbox: Path,
    fleet: Fleet,
    first_day: datetime.date | None = None,
    last_day: datetime.date | None = None,
    progress: Callable[[int], object] = lambda sweeps: None,
) -> int:
    """Write the sweeps of these days as Parquet files, and count them."""
    count = 0
    for frame in sweep_frames(fleet, first_day, last_day):
        name = f"{frame['timestamp'][0]:%Y-%m-%d}_{frame['device_id'][0]}.parquet"
        if fleet.strings_per_inverter:
            name, frame = name.replace("/", "-"), _as_inverters_export(frame, fleet)
        frame.write_parquet(inbox / name, compression="lz4", statistics=False)
        count += frame.height
        progress(frame.height)
    return count


def _as_inverters_export(sweeps: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """With the columns site, serial_number and string in place of device_id."""
    name = pl.col("device_id")
    return sweeps.select(
        name.replace_strict({m.device_id: m.site for m in fleet.members}).alias("site"),
        name.str.split("/").list.first().alias("serial_number"),
        name.str.split("/").list.last().alias("string"),
        pl.exclude("device_id"),
    )


def _write_truth(folder: Path, fleets: list[Fleet]) -> None:
    folder.mkdir()
    true_faults(*fleets).write_csv(folder / "faults.csv")
    pl.concat(map(true_rates, fleets)).write_csv(folder / "rates.csv")
    tables = (frame.to_arrow() for fleet in fleets for frame in true_day_frames(fleet))
    first = next(tables)
    with pq.ParquetWriter(folder / "days.parquet", first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _fleet_toml(fleet: Fleet, list_devices: bool) -> str:
    lines = [
        f"# A simulated fleet (seed {fleet.seed}). What was planted in it is under truth/.",
        f'timezone = "{TIMEZONE}"',
    ]
    if not list_devices:
        lines.append(f'devices_file = "{DEVICES_FILE}"')
    devices = _device_settings(fleet)
    tables: list[tuple[str, dict[str, Any]]] = [
        (f"[sites.{site}]", {"timezone": TIMEZONE}) for site in fleet.site_names
    ]
    for name in sorted({keys["module_type"] for keys in devices.values() if "module_type" in keys}):
        tables.append((f"[module_types.{name}]", {"cec_name": MODULE_TYPES[name]}))
    for device_id, keys in devices.items() if list_devices else ():
        key = json.dumps(device_id) if "/" in device_id else device_id
        tables.append((f"[devices.{key}]", keys))
    for target, date, kind, note in _recorded_work(fleet):
        where = "site" if target in fleet.site_names else "device_id"
        tables.append(("[[repairs]]", {where: target, "date": date, "kind": kind, "note": note}))
    for heading, keys in tables:
        lines += ["", heading]
        for key, value in keys.items():
            lines.append(f"{key} = {json.dumps(value) if isinstance(value, str) else value}")
    return "\n".join(lines) + "\n"


def _device_settings(fleet: Fleet) -> dict[str, dict[str, Any]]:
    """The keys of each device that the settings list."""
    devices: dict[str, dict[str, Any]] = {}
    for member in () if fleet.strings_per_inverter else fleet.members:
        keys = ["site", "module_type", "modules_in_series"]
        keys += ["strings_in_parallel"] if fleet.strings_in_parallel > 1 else []
        devices[member.device_id] = {key: getattr(member, key) for key in keys}
    for fault in fleet.faults:
        for member in fleet.members_of(fault.target) if fault.kind == "retired" else ():
            last_day = fault.onset - datetime.timedelta(days=1)
            devices.setdefault(member.device_id, {})["retired"] = last_day
    return devices


def _recorded_work(fleet: Fleet) -> list[RecordedWork]:
    repairs = [
        RecordedWork(member.device_id, fault.end, note=f"mended the {fault.kind} fault")
        for fault in fleet.faults
        if fault.recorded and fault.end
        for member in fleet.members_of(fault.target)
    ]
    return [*repairs, *fleet.recorded_work]
