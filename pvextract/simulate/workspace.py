"""A simulated fleet as a workspace that `pvextract run` can take."""

import datetime
import tomllib
from collections.abc import Callable
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq

from pvextract.errors import UsageError
from pvextract.settings import Settings
from pvextract.simulate.fleet import MODULE_TYPES, TIMEZONE, Fleet
from pvextract.simulate.tracer import sweep_frames
from pvextract.simulate.truth import true_day_frames, true_faults, true_rates

DEVICES_FILE = "devices.csv"
MOST_DEVICES_IN_TOML = 24
DEVICE_KEYS = ("site", "module_type", "modules_in_series")


def fleet_settings(fleet: Fleet) -> Settings:
    """The fleet's sites, module types, devices and recorded repairs, with no file."""
    return Settings.model_validate(tomllib.loads(_fleet_toml(fleet, list_devices=True)))


def write_workspace(
    folder: Path,
    fleet: Fleet,
    last_day: datetime.date | None = None,
    progress: Callable[[int], object] = lambda sweeps: None,
) -> int:
    """Write fleet.toml, inbox/ and truth/ into a new or empty folder, and count the sweeps.

    With `last_day` the inbox ends on that day, and `write_sweeps` can add the rest later.
    `progress` is called with the number of sweeps in each file written.
    """
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise UsageError(
            f"{folder} exists and is not an empty folder, and simulated data must not mix with "
            "yours; name a new folder"
        )
    (folder / "inbox").mkdir(parents=True)
    _write_truth(folder / "truth", fleet)
    count = write_sweeps(folder / "inbox", fleet, last_day=last_day, progress=progress)
    list_devices = fleet.devices <= MOST_DEVICES_IN_TOML
    if not list_devices:
        devices = pl.DataFrame(fleet.members).select("device_id", *DEVICE_KEYS)
        devices.write_csv(folder / DEVICES_FILE)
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
        frame.write_parquet(inbox / name, compression="lz4", statistics=False)
        count += frame.height
        progress(frame.height)
    return count


def _write_truth(folder: Path, fleet: Fleet) -> None:
    folder.mkdir()
    true_faults(fleet).write_csv(folder / "faults.csv")
    true_rates(fleet).write_csv(folder / "rates.csv")
    tables = (frame.to_arrow() for frame in true_day_frames(fleet))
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
    for site in fleet.site_names:
        lines += ["", f"[sites.{site}]", f'timezone = "{TIMEZONE}"']
    for name in sorted({member.module_type for member in fleet.members}):
        lines += ["", f"[module_types.{name}]", f'cec_name = "{MODULE_TYPES[name]}"']
    for member in fleet.members if list_devices else ():
        lines += ["", f"[devices.{member.device_id}]"]
        lines += [f"{key} = {getattr(member, key)!r}".replace("'", '"') for key in DEVICE_KEYS]
    for fault in (fault for fault in fleet.faults if fault.recorded):
        for member in fleet.members:
            if fault.target in (member.device_id, member.site):
                lines += ["", "[[repairs]]", f'device_id = "{member.device_id}"']
                lines += [f"date = {fault.end}", f'note = "mended the {fault.kind} fault"']
    return "\n".join(lines) + "\n"
