"""Read files into loads for the writer. It needs no database, so any worker can do it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from pvextract.errors import ReadError, StrayFileError
from pvextract.pipeline import inbox
from pvextract.pipeline.inbox import InboxFile
from pvextract.pipeline.ingest import duplicates
from pvextract.read import Sweeps, as_frame, read_file, sensors_for, source_for
from pvextract.settings import Settings
from pvextract.settings.devices import Device
from pvextract.settings.fingerprint import fingerprint
from pvextract.settings.sources import STAMP_FIELDS
from pvextract.store.files import FileRecord

# What a reader hands over at once: enough to spread its cost, little enough to keep memory flat.
POINTS_PER_LOAD = 1_500_000
_POINTS_PER_READING = 4  # that take as much memory
_PROBLEMS_KEPT = 5


@dataclass
class Load:
    """Rows with the `path` of their file, and the records of the files that end here."""

    sweeps: list[pl.DataFrame] = field(default_factory=list)
    readings: list[pl.DataFrame] = field(default_factory=list)
    records: list[FileRecord] = field(default_factory=list)
    points: int = 0


class _Keys(NamedTuple):
    settings: str
    stamps: tuple[str, ...]  # the settings that say how to read a stamp


class FileReader:
    """Reads with those settings alone that reading needs, so that it is cheap to send."""

    def __init__(self, settings: Settings, retry_key: str) -> None:
        has_zones = any(site.timezone for site in settings.sites.values())
        self._settings = Settings.model_construct(
            timezone=settings.timezone,
            inbox=settings.inbox,
            sites=settings.sites,
            # Their names decide what a file's devices are called; their sites, only the zone.
            devices=settings.devices if has_zones else dict.fromkeys(settings.devices, Device()),
            sources=settings.sources,
            sensors=settings.sensors,
        )
        self.retry_key = retry_key  # the `settings_key` of a file that was not loaded
        self._known_keys: dict[tuple[str | None, ...], _Keys] = {}

    def settings_key(self, name: str) -> str:
        """Changes when the settings for reading this file do."""
        return self._keys(name).settings

    def loads(self, files: Iterable[InboxFile]) -> Iterator[Load]:
        load, sweeps = Load(), list[tuple[str, Sweeps]]()
        for file in files:
            for part in self._read(file):
                if isinstance(part, FileRecord):
                    load.records.append(part)
                    continue
                # Before the next rows, so that a sensor log stays with its record.
                if load.points >= POINTS_PER_LOAD:
                    yield _with_sweeps(load, sweeps)
                    load, sweeps = Load(), []
                if isinstance(part, Sweeps):
                    sweeps.append((file.name, part))
                    load.points += part.size
                else:
                    load.readings.append(part.with_columns(path=pl.lit(file.name)))
                    load.points += _POINTS_PER_READING * part.height
        yield _with_sweeps(load, sweeps)

    def _read(self, file: InboxFile) -> Iterator[Sweeps | pl.DataFrame | FileRecord]:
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
                for part in reading.parts:
                    n_sweeps += len(part)
                    yield part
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

    def _keys(self, name: str) -> _Keys:
        source, sensors = source_for(name, self._settings), sensors_for(name, self._settings)
        entries = (source.path if source else None, *sensors)
        if entries not in self._known_keys:
            stamps = []
            for options in sensors.values() or ([source] if source else []):
                stamps += [options.date_format, options.repeated_hour]
                stamps += [str(options.columns.get(key, "")) for key in STAMP_FIELDS]
            keys = _Keys(fingerprint(source, sensors), tuple(filter(None, stamps)))
            self._known_keys[entries] = keys
        return self._known_keys[entries]

    def _clock_key(self, name: str, zones: set[str]) -> str | None:
        """Changes when the same stamps would give other instants. Of several zones, it is not
        known which rows have which."""
        return None if len(zones) > 1 else " ".join((*zones, *self._keys(name).stamps))


def _with_sweeps(load: Load, parts: list[tuple[str, Sweeps]]) -> Load:
    """One frame for all the parts, since a call to polars costs as much as reading a small file."""
    if not parts:
        return load
    paths, sweeps = zip(*parts, strict=True)
    part_of_row = np.repeat(np.arange(len(parts)), [len(part) for part in sweeps])
    frame = as_frame(sweeps).with_columns(path=pl.Series(paths).gather(part_of_row))
    if frame["voltage"].has_nulls() or frame["current"].has_nulls():
        frame = frame.with_columns(pl.col("voltage", "current").fill_null([]))
    load.sweeps.append(duplicates.with_shapes(frame))
    return load


def _in_brief(problems: list[str]) -> str | None:
    more = len(problems) - _PROBLEMS_KEPT
    rest = [f"And {more:,} more: see `pvextract inspect`."] if more > 0 else []
    return " ".join(problems[:_PROBLEMS_KEPT] + rest) or None
