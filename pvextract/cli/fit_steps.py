"""The steps of `pvextract fit`: from a file to sweeps, to rows, and to translated points."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import polars as pl

from pvextract.cli.output import tell
from pvextract.errors import UsageError
from pvextract.extract.clean import add_conditions
from pvextract.extract.clean.verdicts import KEY_POINTS
from pvextract.extract.extraction import extract
from pvextract.extract.fit.bounds import needs_thermal_voltage
from pvextract.extract.fit.curves import FIT_COLUMNS, fit_curves
from pvextract.extract.fit.failures import EXPLANATIONS
from pvextract.frames import RAW_SWEEPS
from pvextract.literature import CURVES, bundled_curve
from pvextract.physics.translation import translate_curve
from pvextract.read import read_file
from pvextract.settings import Settings

_IDENTITY = ("sweep", "device_id", "measured_at")
_CONDITIONS = ("poa_global", "temp_cell", "cells_in_series")
COLUMNS = (*_IDENTITY, *_CONDITIONS, "status", "reason", *FIT_COLUMNS, *KEY_POINTS)
_POINTS = ("voltage", "current", "raw_voltage", "raw_current")
_AS_FLAG = re.compile(r"\b(?:target_\w+|poa_global|temp_cell|cells_in_series|alpha_sc|beta_voc)\b")


def read_sweeps(
    source: str, given: dict[str, float], numbers: list[int] | None
) -> Iterator[pl.DataFrame]:
    """Chunks of sweeps, numbered from 1. The conditions that are `given` replace their own."""
    path, count = Path(source), 0
    if path.is_file():
        chunks = _from_file(path, "temp_cell" in given)
    elif source.lower() in CURVES:
        chunks = _bundled(source.lower())
    else:
        raise UsageError(f"{source}: there is no such file; give one, or {' or '.join(CURVES)}")
    for chunk in chunks:
        chunk = chunk.with_row_index("sweep", count + 1).with_columns(
            pl.lit(value, chunk.schema[name]).alias(name) for name, value in given.items()
        )
        count += chunk.height
        chosen = chunk.filter(pl.col("sweep").is_in(numbers)) if numbers else chunk
        if chosen.height:
            yield chosen
    if count == 0:
        raise UsageError(f"{source}: it is a sensor log; give a file of sweeps")
    if numbers and max(numbers) > count:
        raise UsageError(f"{source} has no sweep {max(numbers)}; its last is {count}")


def _from_file(path: Path, temperature_given: bool) -> Iterator[pl.DataFrame]:
    reading = read_file(path)
    for chunk in reading.sweeps:
        if temperature_given:  # nothing need be derived, which saves importing pvlib
            chunk = chunk.with_columns(temp_module=pl.lit(None, pl.Float64))
        chunk = add_conditions(chunk, reading.readings, Settings())
        yield chunk.with_columns(cells_in_series=pl.lit(None, pl.Int32))
    for problem in reading.problems:
        tell(f"{path}: {problem}")


def _bundled(name: str) -> Iterator[pl.DataFrame]:
    curve = bundled_curve(name)
    row = {
        "device_id": name,
        "voltage": curve.voltage.tolist(),
        "current": curve.current.tolist(),
        "temp_cell": curve.temp_cell,
        "cells_in_series": curve.cells_in_series,
    }
    yield pl.DataFrame([row], {**RAW_SWEEPS, "cells_in_series": pl.Int32})


def fit_sweeps(
    chunks: Iterable[pl.DataFrame], settings: Settings, clean: bool, keep_points: bool
) -> pl.DataFrame:
    """COLUMNS for each sweep and model. If wanted, also the points as fitted and as read."""
    parts: list[pl.DataFrame] = []
    fit = _cleaned if clean else _as_given
    for sweeps in chunks:
        known = sweeps.select("cells_in_series", "temp_cell").drop_nulls().height
        if needs_thermal_voltage(settings.fit.bounds) and not (known or parts):
            raise UsageError(
                "a bound on the ideality needs --cells-in-series, and --temp-cell unless the file "
                "has temperatures; give them, or bound nNsVth"
            )
        rows = fit(sweeps.with_columns(raw_voltage="voltage", raw_current="current"), settings)
        parts.append(rows.select(*COLUMNS, *(_POINTS if keep_points else ())))
    return pl.concat(parts).sort("sweep", maintain_order=True)


def _cleaned(sweeps: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    judged, parameters = extract(sweeps.with_columns(sweep_id="sweep"), settings)
    method = settings.fit.model_dump(include={"algorithm", "objective"})
    return pl.concat(
        judged.with_columns(model=pl.lit(model))
        .join(parameters, on=["sweep_id", "model"], how="left")
        .with_columns(pl.lit(value).alias(name) for name, value in method.items())
        for model in settings.fit.models
    )


def _as_given(sweeps: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    options = settings.fit.model_dump(exclude={"model"})
    unmeasured = [pl.lit(None, pl.Float64).alias(name) for name in KEY_POINTS]
    return pl.concat(
        fit_curves(sweeps, model=model, **options).with_columns(
            *sweeps.select("voltage", "current"), *unmeasured
        )
        for model in settings.fit.models
    )


def translated(rows: pl.DataFrame, options: dict[str, Any]) -> pl.DataFrame:
    """A row for each point of each accepted sweep, moved with the Rs of its own (first) fit."""
    accepted = rows.unique("sweep", keep="first", maintain_order=True).filter(status="accepted")
    names = (*_CONDITIONS, "resistance_series", "i_sc")
    curves: dict[int, tuple[Any, Any]] = {}
    problem = None
    for row in accepted.iter_rows(named=True):
        try:
            own = {name: row[name] for name in names}
            curves[row["sweep"]] = translate_curve(row["voltage"], row["current"], **own, **options)
        except UsageError as error:
            problem = _AS_FLAG.sub(lambda name: f"--{name[0].replace('_', '-')}", str(error))
    if problem and not curves:
        raise UsageError(problem)
    if problem:
        tell(f"{accepted.height - len(curves):,} sweeps were not translated: {problem}.")
    points = (
        pl.Series(name, [curve[k].tolist() for curve in curves.values()], RAW_SWEEPS[name])
        for k, name in enumerate(("voltage", "current"))
    )
    moved = accepted.filter(pl.col("sweep").is_in(list(curves))).select(_IDENTITY)
    return moved.with_columns(points).explode("voltage", "current", empty_as_null=False)


def notes(rows: pl.DataFrame, clean: bool) -> Iterator[str]:
    """What a reader of the rows should not miss."""
    total = rows["sweep"].n_unique()

    def tally(column: str) -> list[tuple[str, int]]:
        counts = rows.drop_nulls(column).group_by(column).agg(pl.col("sweep").n_unique())
        return counts.sort("sweep", column, descending=[True, False]).rows()

    if reasons := tally("reason"):
        listed = ", ".join(f"{count:,} {reason}" for reason, count in reasons)
        advice = " --no-clean fits the points as given." if clean else ""
        yield f"Rejected, of {total:,}: {listed}.{advice}"
    for failure, explanation in EXPLANATIONS.items():
        if not clean and failure.name.lower() in dict(reasons):
            yield f"{failure.name.lower()}: {explanation}."
    for hint, count in tally("hint"):
        yield f"Hint for {count:,} of {total:,}: {hint}."
