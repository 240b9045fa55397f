"""Read any file: choose its reader by content, and let only clear errors out."""

import errno
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

import polars as pl
import pyarrow as pa

from pvextract.errors import ReadError, StrayFileError
from pvextract.frames import SENSOR_READINGS
from pvextract.read import limits
from pvextract.read.advice import Caller
from pvextract.read.context import Context, Findings
from pvextract.read.documents import Archive, Document, open_document
from pvextract.read.exports import export_sweeps
from pvextract.read.paths import sensors_for, source_for
from pvextract.read.sweeps import Sweeps, as_frame
from pvextract.read.tables import read_sensor_log, read_tables
from pvextract.read.tracers import tracer_for
from pvextract.read.unread_formats import refuse_unread_format
from pvextract.settings import Settings
from pvextract.settings.sources import Sensor, Source

_DEFAULTS = Settings()
_NO_SOURCE = Source(path="**")
_NO_READINGS = pl.DataFrame(schema=SENSOR_READINGS)
_Part = Sweeps | pl.DataFrame  # the latter of sensor readings
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, pa.ArrowException, OSError)


@dataclass
class Reading:
    """What a file holds. `problems` and `findings` are complete once `parts` is exhausted."""

    findings: Findings
    parts: Iterator[Sweeps] = field(default_factory=lambda: iter(()))  # for `as_frame`
    readings: pl.DataFrame = field(default_factory=_NO_READINGS.clone)  # in SENSOR_READINGS

    @property
    def sweeps(self) -> Iterator[pl.DataFrame]:
        """The parts in RAW_SWEEPS, with the small ones of blocks and archives joined."""
        held: list[Sweeps] = []
        points = 0
        for part in self.parts:
            held.append(part)
            points += part.size
            if points >= 0.8 * limits.CHUNK_POINTS:
                yield as_frame(held)
                held, points = [], 0
        if held:
            yield as_frame(held)

    @property
    def format(self) -> str:
        return " + ".join(self.findings.formats)

    @property
    def problems(self) -> list[str]:
        """What was left out or assumed, where, and what to do about it."""
        return self.findings.problems


def _is_of_the_disk(error: BaseException) -> bool:
    """Whether the system failed to read. Parsers also raise OSError, but with no number, and a
    damaged archive makes zipfile seek to before its start."""
    return isinstance(error, OSError) and error.errno not in (None, errno.EINVAL)


@contextmanager
def _explained(prefix: str) -> Iterator[None]:
    """Turn whatever a file's bytes cause into a ReadError that starts with `prefix`."""
    try:
        yield
    except ReadError as error:
        raise type(error)(f"{prefix}{error}") from error.__cause__
    except (Exception, pl.exceptions.PanicException) as error:
        if _is_of_the_disk(error):
            raise
        if isinstance(error, NotImplementedError):  # as zipfile says of Windows' Deflate64
            cause = f"it is packed or stored in a way that is not read ({error}); unpack it"
        elif isinstance(error, _DAMAGE):
            cause = "it is damaged or not yet complete; copy or export it again"
        else:  # The parsers of other libraries fail in ways without number.
            cause = f"it cannot be understood ({type(error).__name__}: {error}); export it again"
        raise ReadError(f"{prefix}{cause}") from error


def _archive_parts(document: Document, context: Context) -> Iterator[_Part]:
    archive, found = Archive(document), False
    for name in archive:
        inner = replace(context, member=name)
        try:
            with _explained(""):
                member = archive.open(name)
                with member.stream:
                    if member.is_archive:
                        raise ReadError("an archive within an archive is not read; unpack it")
                    for part in _parts(member, inner):
                        found = True
                        yield part
        except StrayFileError as error:
            context.note(f"the file {name} was ignored: {error}")
        except ReadError as error:
            inner.lose(str(error))
    if not found and not context.findings.first_loss:
        raise StrayFileError("an archive with no measurements in it")


def _parts(document: Document, context: Context) -> Iterator[_Part]:
    # A suffix alone does not count for text: it may be an export under the same name.
    refuse_unread_format(document.name, document.head, by_suffix=not document.text)
    if document.is_archive:
        yield from _archive_parts(document, context)
        return
    if document.text:
        context.findings.encoding = document.text.encoding
    if not document.size or (document.text and document.text.is_blank):
        raise StrayFileError("it is empty")
    if isinstance(context.options, Sensor):
        yield from read_sensor_log(document, context)
    elif tracer := tracer_for(document):
        export = tracer.read(document, context)
        context.found_format(tracer.NAME)
        if export.sweeps:
            yield export_sweeps(export, context)
    else:
        yield from read_tables(document, context)


def _file_parts(path: Path, context: Context) -> Iterator[_Part]:
    """The parts that are not empty; an error if there is none."""
    with _explained(f"{context.name or path}: "):
        if isinstance(context.options, Source) and context.options.ignore:
            raise StrayFileError("its source in fleet.toml has ignore = true")
        document, found = open_document(path, context.options.encoding), False
        with document.stream:
            for part in _parts(document, context):
                if len(part):
                    found = True
                    yield part
        if not found:
            loss = context.findings.first_loss
            raise ReadError(loss) if loss else StrayFileError("it holds no measurements yet")


def _only_sweeps(parts: Iterable[_Part], context: Context) -> Iterator[Sweeps]:
    for part in parts:
        if isinstance(part, Sweeps):
            yield part
        else:
            context.lose("a sensor log packed with sweeps was left out; put it in the inbox alone")


def read_file(path: Path, settings: Settings = _DEFAULTS, name: str | None = None) -> Reading:
    """Read a file of sweeps or a sensor log.

    `name` is the file's path from the inbox, with forward slashes. It selects the entries of
    [sources] and [sensors], and every sweep then has a device and a time. Without it the file is
    loose: either may be null, and a doubtful date is a problem to note, not an error.

    Raises StrayFileError for a file that holds no measurements, and ReadError for one that cannot
    be read, also while `sweeps` is iterated. An OSError is passed on: it is not the file's fault.
    """
    findings = Findings()
    if name is not None and (sensors := sensors_for(name, settings)):
        logs = [
            part.with_columns(sensor=pl.lit(key))
            for key, sensor in sensors.items()
            for part in _file_parts(path, Context(settings, name, sensor, findings))
            if isinstance(part, pl.DataFrame)
        ]
        return Reading(findings, readings=pl.concat(logs))

    source = source_for(name, settings) if name is not None else None
    caller = Caller.COMMAND if name is None else Caller.WORKSPACE
    return _read(path, Context(settings, name, source or _NO_SOURCE, findings, caller))


def irradiance_columns_to_choose(path: Path, settings: Settings, name: str) -> list[str]:
    """The headings to choose from, if the file is a sensor log whose columns need choosing."""
    context = Context(settings, name, source_for(name, settings) or _NO_SOURCE, Findings())
    with suppress(ReadError):
        _read(path, context)
    return context.findings.irradiance_choices


def read_loose_file(path: Path, source: Source, caller: Caller) -> Reading:
    """Read a file that is in no inbox, as `read_file` does without a name."""
    return _read(path, Context(_DEFAULTS, None, source, Findings(), caller))


def _read(path: Path, context: Context) -> Reading:
    parts, findings = _file_parts(path, context), context.findings
    logs: list[pl.DataFrame] = []
    for part in parts:
        if isinstance(part, Sweeps):
            sweeps = _only_sweeps(chain([part], parts), context)
            return Reading(findings, sweeps, pl.concat(logs) if logs else _NO_READINGS.clone())
        logs.append(part)
    return Reading(findings, readings=pl.concat(logs))
