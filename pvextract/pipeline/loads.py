"""Read files into loads for the writer. It needs no database, so any worker can do it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from pvextract.errors import ReadError, StrayFileError
from pvextract.pipeline import duplicates, inbox
from pvextract.pipeline.inbox import InboxFile
from pvextract.read import read_file, sensors_for, source_for
from pvextract.settings import Settings
from pvextract.settings.fingerprint import fingerprint
from pvextract.settings.sources import STAMP_FIELDS, FileOptions
from pvextract.store.files import FileRecord

# What one transaction stores: enough to spread its cost, little enough to keep memory flat.
POINTS_PER_LOAD = 1_500_000
_BYTES_PER_POINT = 16
_PROBLEMS_KEPT = 5


@dataclass
class Load:
    """Rows with the `path` of their file, and the records of the files that end here."""

    sweeps: list[pl.DataFrame] = field(default_factory=list)
    readings: list[pl.DataFrame] = field(default_factory=list)
    records: list[FileRecord] = field(default_factory=list)
    points: int = 0


class _Rows(NamedTuple):
    path: str
    frame: pl.DataFrame


class FileReader:
    """Reads with those settings alone that reading needs, so that it is cheap to send."""

    def __init__(self, settings: Settings, retry_key: str) -> None:
        has_zones = any(site.timezone for site in settings.sites.values())
        self._settings = Settings.model_construct(
            timezone=settings.timezone,
            inbox=settings.inbox,
            sites=settings.sites,
            devices=settings.devices if has_zones else {},
            sources=settings.sources,
            sensors=settings.sensors,
        )
        self.retry_key = retry_key  # the `settings_key` of a file that was not loaded

    def settings_key(self, name: str) -> str:
        """Changes when the settings for reading this file do."""
        return fingerprint(source_for(name, self._settings), sensors_for(name, self._settings))

    def loads(self, files: Iterable[InboxFile]) -> Iterator[Load]:
        rows: list[_Rows] = []
        load = Load()
        for file in files:
            for part in self._read(file):
                if isinstance(part, FileRecord):
                    load.records.append(part)
                    continue
                # Before the next rows, so that a sensor log stays with its record.
                if load.points >= POINTS_PER_LOAD:
                    yield _filled(load, rows)
                    load, rows = Load(), []
                rows.append(_Rows(file.name, part))
                load.points += int(part.estimated_size()) // _BYTES_PER_POINT
        yield _filled(load, rows)

    def _read(self, file: InboxFile) -> Iterator[pl.DataFrame | FileRecord]:
        """The file's sweeps and sensor readings, and last the record of how the reading went."""
        failed = FileRecord(
            file.name,
            "failed",
            reason=file.problem,
            size_bytes=file.size_bytes,
            modified_at=file.modified_at,
            content_key=file.content_key,
            settings_key=self.retry_key,
        )
        if file.problem:
            yield failed
            return
        try:
            with inbox.local_copy(file) as path:
                reading = read_file(path, self._settings, file.name)
                n_sweeps = 0
                for chunk in reading.sweeps:
                    n_sweeps += chunk.height
                    yield chunk
        except StrayFileError as error:
            yield failed._replace(status="ignored", reason=str(error))
        except ReadError as error:
            yield failed._replace(reason=str(error))
        except (OSError, MemoryError) as error:
            is_outage = isinstance(error, ConnectionError | TimeoutError)
            if is_outage and inbox.is_remote(self._settings):
                raise
            cause = getattr(error, "strerror", None) or type(error).__name__
            reason = f"{file.name} cannot be read: {cause}. The next run tries again."
            yield failed._replace(reason=reason, content_key=None)  # not the file's fault
        except Exception as error:  # a fault in a reader must not stop the other files
            yield failed._replace(reason=f"{file.name} broke its reader: {error!r}.")
        else:
            if reading.readings.height:
                yield reading.readings
            yield failed._replace(
                status="loaded",
                reason=_in_brief(reading.problems),
                format=reading.format,
                n_sweeps=n_sweeps,
                n_readings=reading.readings.height,
                settings_key=self.settings_key(file.name),
                clock_key=self._clock_key(file.name, reading.findings.timezones),
            )

    def _clock_key(self, name: str, zones: set[str]) -> str | None:
        """Changes when the same stamps would give other instants. Of several zones, it is not
        known which rows have which."""
        if len(zones) > 1:
            return None
        entries: list[FileOptions | None] = [*sensors_for(name, self._settings).values()]
        options = entries[0] if entries else source_for(name, self._settings)
        if options is None:
            return fingerprint(*zones)
        stamps = [options.date_format, options.repeated_hour]
        stamps += [str(options.columns[key]) for key in STAMP_FIELDS if key in options.columns]
        return fingerprint(*zones, *filter(None, stamps))


def _filled(load: Load, rows: list[_Rows]) -> Load:
    if sweeps := [part for part in rows if "voltage" in part.frame.columns]:
        load.sweeps.append(_described(_joined(sweeps)))
    if readings := [part for part in rows if "voltage" not in part.frame.columns]:
        load.readings.append(_joined(readings))
    return load


def _joined(rows: list[_Rows]) -> pl.DataFrame:
    paths, frames = zip(*rows, strict=True)
    file_of_row = np.repeat(np.arange(len(frames)), [frame.height for frame in frames])
    return pl.concat(frames, rechunk=True).with_columns(path=pl.Series(paths).gather(file_of_row))


def _described(sweeps: pl.DataFrame) -> pl.DataFrame:
    if sweeps["voltage"].has_nulls() or sweeps["current"].has_nulls():
        sweeps = sweeps.with_columns(pl.col("voltage", "current").fill_null([]))
    current = pl.col("current").list
    return sweeps.with_columns(
        n_points=pl.col("voltage").list.len().cast(pl.Int32),
        shape_key=duplicates.shape_key(),
        has_current=~((current.min() == 0) & (current.max() == 0)).fill_null(False),
    )


def _in_brief(problems: list[str]) -> str | None:
    more = len(problems) - _PROBLEMS_KEPT
    rest = [f"And {more:,} more: see `pvextract inspect`."] if more > 0 else []
    return " ".join(problems[:_PROBLEMS_KEPT] + rest) or None
