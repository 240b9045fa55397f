"""Describe how a file is read, for `pvextract inspect`."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import polars as pl

from pvextract.errors import ReadError, StrayFileError
from pvextract.read.advice import Caller
from pvextract.read.files import Reading, read_file, read_loose_file
from pvextract.read.paths import sensors_for, source_for
from pvextract.settings import Settings
from pvextract.settings.sources import CONDITION_FIELDS, TRACER_FIELDS, Source

_NAMES_SHOWN = 5


@dataclass
class Inspected:
    """A file, with its workspace's settings and its path from the inbox if it is in one."""

    path: Path
    source: Source  # for a file in no inbox
    place: tuple[Settings, str] | None

    def read(self) -> tuple[Reading, pl.DataFrame]:
        """The file read to its end, and its readings or its sweeps less their points."""
        try:
            if self.place:
                reading = read_file(self.path, *self.place)
            else:
                reading = read_loose_file(self.path, self.source, Caller.COMMAND)
            chunks = [_without_points(chunk) for chunk in reading.sweeps]
        except OSError as error:
            raise ReadError(f"{self.path}: it cannot be read ({error.strerror})") from error
        return reading, pl.concat(chunks) if chunks else reading.readings

    @property
    def entry(self) -> str:
        if self.place is None:
            return "none: it is read as by `fit`; in an inbox, each sweep needs a device and a time"
        settings, name = self.place
        if sensors := sensors_for(name, settings):
            return ", ".join(f"[sensors.{key}]" for key in sensors)
        source = source_for(name, settings)
        return next((f"[sources.{k}]" for k, s in settings.sources.items() if s is source), "none")


class Overview(NamedTuple):
    """One of several files. `status` is as in the table `files`."""

    file: str
    status: str
    format: str | None = None
    sweeps: int = 0
    readings: int = 0
    devices: str | None = None
    problems: str | None = None


def _without_points(sweeps: pl.DataFrame) -> pl.DataFrame:
    return sweeps.with_columns(
        points=pl.col("voltage").list.len(),
        voltage=pl.concat_list(pl.col("voltage").list.min(), pl.col("voltage").list.max()),
        current=pl.concat_list(pl.col("current").list.min(), pl.col("current").list.max()),
    )


def _span(values: pl.Series) -> str:
    known = values.drop_nulls()
    if known.is_empty():
        return "none"
    form = "%Y-%m-%d %H:%M:%S UTC" if known.dtype.is_temporal() else ".6g"
    ends = dict.fromkeys(format(value, form) for value in (known.min(), known.max()))
    missing = f", {values.null_count():,} missing" if values.null_count() else ""
    return " to ".join(ends) + missing


def _names(values: pl.Series) -> str:
    known = values.drop_nulls().unique(maintain_order=True)
    more = f" and {len(known) - _NAMES_SHOWN:,} more" if len(known) > _NAMES_SHOWN else ""
    return ", ".join(known[:_NAMES_SHOWN]) + more or "none"


def _contents(rows: pl.DataFrame) -> Iterator[tuple[str, str]]:
    is_log = "sensor" in rows
    yield "readings" if is_log else "sweeps", str(rows.height)
    yield "devices", _names(rows["device_id"])
    for field in ("site", "inverter"):
        if field in rows and rows[field].count():
            yield f"{field}s", _names(rows[field])
    yield "measured_at", _span(rows["measured_at"])
    if not is_log:
        yield "points per sweep", _span(rows["points"])
        yield "voltage", _span(rows["voltage"].explode().drop_nulls())
        yield "current", _span(rows["current"].explode().drop_nulls())
    for field in (*CONDITION_FIELDS, *TRACER_FIELDS):
        if field in CONDITION_FIELDS or (field in rows and rows[field].count()):
            yield field, _span(rows[field])


def overview(file: Inspected) -> Overview:
    try:
        reading, rows = file.read()
    except ReadError as error:
        status = "ignored" if isinstance(error, StrayFileError) else "failed"
        cause = str(error).removeprefix(f"{file.place[1] if file.place else file.path}: ")
        return Overview(str(file.path), status, problems=cause)
    counts = (0, rows.height) if "sensor" in rows else (rows.height, 0)
    problems = " ".join(reading.problems) or None
    devices = _names(rows["device_id"])
    return Overview(str(file.path), "loaded", reading.format, *counts, devices, problems)


def describe(file: Inspected) -> list[tuple[str, str]]:
    """Read a file to its end, and list what was found. Values are in V, A, W, W/m² and °C."""
    reading, rows = file.read()
    findings = reading.findings
    return [
        ("format", reading.format),
        *([("encoding", findings.encoding)] if findings.encoding else []),
        ("fleet.toml entry", file.entry),
        *((f"{field} from", origin) for field, origin in findings.columns.items()),
        ("time zone", ", ".join(sorted(findings.timezones)) or "none"),
        *_contents(rows),
        *(("problem", problem) for problem in reading.problems),
    ]
