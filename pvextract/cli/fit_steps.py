"""The steps of `pvextract fit`: from files to sweeps, to rows, and to translated points."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import polars as pl

from pvextract.api.files import sweep_chunks
from pvextract.cli.output import tell
from pvextract.errors import UsageError
from pvextract.extract.clean.verdicts import KEY_POINTS
from pvextract.extract.diagnosis import CONDITIONS, POINTS, diagnose, with_conditions
from pvextract.extract.fit.failures import EXPLANATIONS
from pvextract.extract.fit.result import FIT_COLUMNS
from pvextract.frames import RAW_SWEEPS
from pvextract.physics.translation import translate_curve
from pvextract.read import Caller

_IDENTITY = ("sweep", "device_id", "measured_at")
# New columns go last, for programs that take the CSV's columns by position.
COLUMNS = (
    *(*_IDENTITY, *CONDITIONS, "status", "reason", *FIT_COLUMNS, *KEY_POINTS),
    *("fill_factor", "n_steps", "mismatch_loss_pct", "file"),
)
_FOR_DRAWING = (*POINTS, "stepped_rmse")
_BATCH_BYTES = 30_000_000
_AS_FLAG = re.compile(r"\b(?:target_\w+|poa_global|temp_cell|cells_in_series|alpha_sc|beta_voc)\b")


@contextmanager
def naming_flags() -> Iterator[None]:
    """Let the library's errors name a command's flags in place of its arguments."""
    try:
        yield
    except UsageError as error:
        raise UsageError(_with_flags(error)) from None


def _with_flags(error: UsageError) -> str:
    return _AS_FLAG.sub(lambda name: f"--{name[0].replace('_', '-')}", str(error))


def chosen_sweeps(
    files: Sequence[str], source: Mapping[str, object], numbers: list[int] | None
) -> Iterator[pl.DataFrame]:
    """The rows of `read_sweeps` that have these numbers, or all, in batches that fit in memory."""
    held: list[pl.DataFrame] = []
    count = held_bytes = 0
    for chunk in sweep_chunks(files, source, Caller.COMMAND, tell):
        count += chunk.height
        chosen = chunk.filter(pl.col("sweep").is_in(numbers)) if numbers else chunk
        if held_bytes > _BATCH_BYTES and chosen.height:
            yield pl.concat(held, rechunk=True)
            held, held_bytes = [], 0
        held.append(chosen)
        held_bytes += int(chosen.estimated_size())
    if numbers and max(numbers) > count:
        name = files[0] if len(files) == 1 else "this list of files"
        raise UsageError(f"{name} has no sweep {max(numbers)}; its last is {count}")
    yield pl.concat(held, rechunk=True)


def conditioned_sweeps(
    file: str, given: dict[str, float], numbers: list[int] | None
) -> Iterator[pl.DataFrame]:
    """A file's sweeps with their conditions. Those that are `given` replace their own."""
    return (with_conditions(batch, given) for batch in chosen_sweeps([file], {}, numbers))


def fit_sweeps(
    batches: Iterable[pl.DataFrame], options: dict[str, Any], keep_points: bool
) -> pl.DataFrame:
    """COLUMNS for each sweep and model, from `diagnose` with these options."""
    columns = (*COLUMNS, *(_FOR_DRAWING if keep_points else ()))
    parts = []
    for sweeps in batches:
        with naming_flags():
            parts.append(diagnose(sweeps, **options, points=keep_points).select(columns))
    return pl.concat(parts)


def translated(rows: pl.DataFrame, options: dict[str, Any]) -> pl.DataFrame:
    """A row for each point of each accepted sweep, moved with the Rs of its own (first) fit."""
    accepted = rows.unique("sweep", keep="first", maintain_order=True).filter(status="accepted")
    names = (*CONDITIONS, "resistance_series", "i_sc")
    curves: dict[int, tuple[Any, Any]] = {}
    problem = None
    for row in accepted.iter_rows(named=True):
        try:
            own = {name: row[name] for name in names}
            curves[row["sweep"]] = translate_curve(row["voltage"], row["current"], **own, **options)
        except UsageError as error:
            problem = _with_flags(error)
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
        rejected = sum(count for _, count in reasons)
        yield f"Sweeps rejected: {rejected:,} of {total:,} ({listed}).{advice}"
    if (rows["n_steps"] > 0).any():
        yield "A stepped sweep has n_steps and mismatch_loss_pct in place of diode parameters."
    for failure, explanation in EXPLANATIONS.items():
        if not clean and failure.name.lower() in dict(reasons):
            yield f"{failure.name.lower()}: {explanation}."
    for hint, count in tally("hint"):
        yield f"Hint for {count:,} of {total:,} sweeps: {hint}." if total > 1 else f"Hint: {hint}."
