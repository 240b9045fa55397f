"""Sweeps from files, folders and the bundled curves, with no workspace."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import polars as pl

from pvextract.errors import UsageError
from pvextract.frames import RAW_SWEEPS
from pvextract.literature import bundled_curve, is_bundled
from pvextract.read import Caller, read_sweep_files

PathLike = str | os.PathLike[str]

_SCHEMA = pl.Schema({**RAW_SWEEPS, "file": pl.String(), "cells_in_series": pl.Int32()})


def read_sweeps(
    path: PathLike | Iterable[PathLike],
    *,
    columns: Mapping[str, str | int | Sequence[str | int]] | None = None,
    units: Mapping[str, str] | None = None,
    device_id: str | None = None,
    timezone: str | None = None,
    date_format: str | None = None,
    repeated_hour: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    current_sign: int | None = None,
    area_cm2: float | None = None,
) -> pl.DataFrame:
    """Read the sweeps of a file, of several, or of all in and below a folder.

    The format is found from the content. The options are the keys of a source in fleet.toml, and
    are needed only where a file does not explain itself.

    Parameters
    ----------
    path : str, pathlib.Path, or a list of them
        Files and folders. "rtc-france" and "pwp201" are curves that come with the package.
    columns : dict, optional
        The heading, or the position from 1, of a field's column: {"voltage": "Ewe/V"}.
    units : dict, optional
        The unit of a field whose heading has none: {"current": "mA"}.
    device_id : str, optional
        The device of all the sweeps.
    timezone : str, optional
        Of stamps with no offset, as "Europe/Berlin". The default is UTC.
    date_format : str, optional
        As "%d/%m/%Y %H:%M".
    repeated_hour : {"first", "second"}, optional
        Which is meant by a time that occurs twice when clocks go back.
    encoding, decimal : str, optional
        The encoding of text, as "cp1251", and the decimal mark, "." or ",".
    current_sign : {1, -1}, optional
        -1 reverses the currents.
    area_cm2 : float, optional
        The area that turns a current density into a current.

    Returns
    -------
    polars.DataFrame
        A row for each sweep, as `diagnose` takes it; `.to_pandas()` converts it. It has `sweep`
        (counted from 1), `file`, `device_id`, `site`, `inverter`, `measured_at` (UTC), the lists
        `voltage` (V) and `current` (A) as measured, `poa_global` (W/m²), `temp_module` and
        `temp_cell` (°C), the tracer's own `tracer_i_sc`, `tracer_v_oc` and `tracer_p_mp`, and
        `cells_in_series`. What a file does not give is null.

    Raises
    ------
    PvextractError
        If no sweep can be read. The message names the cause and a way out.

    Warns
    -----
    UserWarning
        For whatever was assumed or left out, such as one unreadable file among several.

    Examples
    --------
    >>> import pvextract
    >>> sweeps = pvextract.read_sweeps("module.csv", timezone="Europe/Berlin")
    >>> sweeps.height, len(sweeps["voltage"][0])
    (120, 40)
    """
    options = {
        "columns": columns,
        "units": units,
        "device_id": device_id,
        "timezone": timezone,
        "date_format": date_format,
        "repeated_hour": repeated_hour,
        "encoding": encoding,
        "decimal": decimal,
        "current_sign": current_sign,
        "area_cm2": area_cm2,
    }
    notes: list[str] = []
    try:
        return pl.concat(sweep_chunks(_paths(path), options, Caller.PYTHON, notes.append))
    finally:  # if no file could be read, the notes say why
        for note in notes:
            warnings.warn(note, stacklevel=2)


def _paths(path: Any) -> list[PathLike]:
    paths = list(path) if isinstance(path, Iterable) and not isinstance(path, str) else [path]
    if (
        not paths
        or not all(isinstance(one, str | os.PathLike) for one in paths)
        or hasattr(path, "read")
    ):
        raise UsageError(
            f"path must name a file or a folder, or be a list of such; this is {path!r:.60}"
        )
    return paths


def sweep_chunks(
    paths: Iterable[PathLike],
    options: Mapping[str, object],
    caller: Caller,
    report: Callable[[str], None],
) -> Iterator[pl.DataFrame]:
    """The rows of `read_sweeps`, a chunk at a time, so that a large file need not fit in memory."""
    count = 0
    for bundled, group in groupby((Path(path).expanduser() for path in paths), is_bundled):
        alike = list(group)
        chunks = (
            map(_bundled, alike) if bundled else read_sweep_files(alike, options, caller, report)
        )
        for chunk in chunks:
            complete = pl.concat([_SCHEMA.to_frame(), chunk], how="diagonal_relaxed")
            number = pl.int_range(count + 1, count + 1 + pl.len()).alias("sweep")
            yield complete.select(number, "file", pl.exclude("file"))
            count += chunk.height


def _bundled(path: Path) -> pl.DataFrame:
    curve = bundled_curve(str(path).lower())
    row = {
        "device_id": curve.name,
        "voltage": curve.voltage.tolist(),
        "current": curve.current.tolist(),
        "temp_cell": curve.temp_cell,
        "cells_in_series": curve.cells_in_series,
    }
    return pl.DataFrame([row], _SCHEMA)
