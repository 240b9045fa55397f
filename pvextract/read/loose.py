"""Read files and folders outside a workspace, with a source's options given directly."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

import polars as pl
from pydantic import ValidationError

from pvextract.errors import ReadError, UsageError
from pvextract.read.advice import Caller
from pvextract.read.files import read_loose_file
from pvextract.settings import Settings
from pvextract.settings.sources import Source


def source_of(options: Mapping[str, object]) -> Source:
    """The source with these keys of [sources.NAME]. Those that are None are left out."""
    given = {key: value for key, value in options.items() if value is not None}
    try:
        return Source.model_validate({**given, "path": "**"})
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"{key}: " for key in first["loc"][:1])
        raise UsageError(place + first["msg"].removeprefix("Value error, ")) from None


def files_in(paths: Iterable[Path]) -> list[Path]:
    """The files, and those in and below the folders that are not hidden."""
    files: list[Path] = []
    for path in paths:
        if not path.exists():
            raise UsageError(f"{path}: there is no such file or folder")
        if not path.is_dir():
            files.append(path)
            continue
        below = (file for file in sorted(path.rglob("*")) if file.is_file())
        found = [f for f in below if not any(p.startswith(".") for p in f.relative_to(path).parts)]
        if not found:
            raise UsageError(f"{path}: the folder holds no files")
        files += found
    return list(dict.fromkeys(files))


def _with_conditions(sweeps: pl.DataFrame, readings: pl.DataFrame) -> pl.DataFrame:
    """The sweeps with the readings of a sensor log that came in the same archive."""
    if readings.is_empty():
        return sweeps
    from pvextract.extract.clean import add_conditions  # slow to import, and seldom needed

    return add_conditions(sweeps, readings, Settings()).select(sweeps.columns)


def _sweeps_of(
    file: Path, source: Source, caller: Caller, report: Callable[[str], None]
) -> Iterator[pl.DataFrame]:
    try:
        reading, found = read_loose_file(file, source, caller), False
        for chunk in reading.sweeps:
            found = True
            yield _with_conditions(chunk, reading.readings).with_columns(file=pl.lit(str(file)))
    except OSError as error:
        raise ReadError(f"{file}: it cannot be read ({error.strerror})") from error
    if not found:
        raise UsageError(f"{file}: it is a sensor log, which only a workspace joins to sweeps")
    for problem in reading.problems:
        report(f"{file}: {problem}")


def read_sweep_files(
    paths: Iterable[Path],
    options: Mapping[str, object],
    caller: Caller,
    report: Callable[[str], None],
) -> Iterator[pl.DataFrame]:
    """The sweeps of files and folders, in chunks of RAW_SWEEPS with the further column `file`.

    `report` is told what was assumed or left out. Among several files, one that cannot be read is
    reported too, and the others are read. ReadError is raised if there is no sweep at all.
    """
    source, files, found = source_of(options), files_in(paths), False
    for file in files:
        try:
            for chunk in _sweeps_of(file, source, caller, report):
                found = True
                yield chunk
        except (ReadError, UsageError) as error:
            if len(files) == 1:
                raise
            report(str(error))
    if not found:
        raise ReadError(f"none of the {len(files):,} files holds a sweep that can be read")
