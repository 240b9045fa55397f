"""Store each measurement once, in its most complete form.

Sweeps of one device may share a time stamp, since some tracers record only the minute. So the
points decide whether two are the same.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from pvextract.frames import RAW_SWEEPS

_WHEN = ["device_id", "measured_at"]
_POINTS = ["voltage", "current"]
_CONDITIONS = ["poa_global", "temp_module", "temp_cell"]
_VALUES = [name for name in RAW_SWEEPS if name not in _WHEN + _POINTS]
# Two exports of one sweep differ by their rounding; two measurements differ by more.
_ROUNDING = 3e-4

# A sweep that the file `path` holds: as it is stored (`exact`) or as a lesser copy, and whether
# it has just been `added` from there.
FOUND = pl.Schema(
    {"path": pl.String(), "sweep_id": pl.Int64(), "exact": pl.Boolean(), "added": pl.Boolean()}
)
_LOSSES = pl.Schema({"loser": pl.Int64(), "winner": pl.Int64(), "in_place": pl.Boolean()})

Sweep = dict[str, Any]


class Outcome(NamedTuple):
    added: pl.DataFrame  # sweeps to store, with their ids
    completed: pl.DataFrame  # fuller forms of stored sweeps, with the ids of those
    replaced: pl.DataFrame  # stored sweeps that give way to a fuller copy with other values
    found: pl.DataFrame  # in FOUND


def with_shapes(sweeps: pl.DataFrame) -> pl.DataFrame:
    """Add `n_points`, `has_current`, and a `shape_key` that tells sweeps apart but stays the same
    in any unit and sign. A flat sweep has none."""
    # On the columns themselves, which takes half the time of the same expressions.
    voltage, current = (sweeps[name].list for name in _POINTS)
    lowest, highest = current.min(), current.max()
    of_voltage = voltage.sum() / (voltage.max() - voltage.min())
    key = (of_voltage.abs() + np.pi * (current.sum() / (highest - lowest)).abs()).round(9)
    return sweeps.with_columns(
        n_points=voltage.len().cast(pl.Int32),
        has_current=((lowest != 0) | (highest != 0)).fill_null(True),
        shape_key=pl.when(key.is_finite()).then(key),
    )


def sort_out(
    new: pl.DataFrame, stored: pl.DataFrame, found_before: pl.DataFrame, first_id: int
) -> Outcome:
    """Set new sweeps against one another and the stored ones of the same device and time.

    `found_before` has what earlier parts of the same files held.
    """
    times = pl.concat([new.select(_WHEN), stored.select(_WHEN)])
    contested = times.is_duplicated()[: new.height]
    if not contested.any():
        added = new.with_columns(sweep_id=pl.int_range(pl.len()) + first_id)
        # Not by `select`, which would first join the chunks of the points.
        found = added[["path", "sweep_id"]].with_columns(exact=True, added=True)
        return Outcome(added, pl.DataFrame(), pl.DataFrame(), found)

    # Rows are numbered from zero for new sweeps, and below zero for stored ones.
    new = new.with_columns(row=pl.int_range(pl.len()))
    stored = stored.with_columns(row=pl.int_range(pl.len()) - stored.height)
    pool = _pool(new.filter(contested), stored, found_before)
    losses = pl.DataFrame(list(_lesser_copies(pool)), _LOSSES, orient="row")
    completions = losses.filter(pl.col("loser") < 0, "in_place")
    outdone = losses.filter(pl.col("loser") < 0, ~pl.col("in_place"))
    targets = _targets(new.select("row", "path").filter(~contested), pool, losses)

    kept = targets.filter(pl.col("row") == pl.col("target"))["row"]
    completing = completions.join(stored, left_on="loser", right_on="row").select(
        "sweep_id", "run_id", row="winner"
    )
    adding = kept.filter(~kept.is_in(completing["row"].implode())).to_frame()
    adding = adding.with_columns(sweep_id=pl.int_range(pl.len()) + first_id)
    ids = pl.concat(frame.select("row", "sweep_id") for frame in (stored, completing, adding))

    def sweep_id(column: str) -> pl.Expr:
        return pl.col(column).replace_strict(ids["row"], ids["sweep_id"], return_dtype=pl.Int64)

    def rows(chosen: pl.DataFrame) -> pl.DataFrame:
        return new[chosen["row"]].hstack(chosen.drop("row")).drop("row")

    return Outcome(
        rows(adding),
        rows(completing),
        outdone.select(sweep_id=sweep_id("loser"), replaced_by=sweep_id("winner")),
        targets.select(
            "path",
            sweep_id("target").alias("sweep_id"),
            "exact",
            added=pl.col("row").is_in(adding["row"].implode()),
        ),
    )


def _pool(new: pl.DataFrame, stored: pl.DataFrame, found_before: pl.DataFrame) -> pl.DataFrame:
    """Stored and new sweeps, each with the row of its `first` exact copy, and the files that are
    now being read and hold it (`origins`). What a file has twice is left out."""
    origins = found_before.filter("exact").select("sweep_id", origin="path")
    stored = stored.join(origins, on="sweep_id", how="left").sort("replaced", "row")
    pool = pl.concat([stored, new.with_columns(origin="path")], how="diagonal").with_columns(
        points=pl.struct(_POINTS).hash()
    )
    is_first_in_file = pl.struct("origin", *_WHEN, "points", *_CONDITIONS).is_first_distinct()
    copies = [*_WHEN, "points", *_VALUES]
    return pool.filter(is_first_in_file | (pl.col("row") < 0)).with_columns(
        first=pl.col("row").first().over(copies),
        origins=pl.col("origin").drop_nulls().over(copies, mapping_strategy="join"),
    )


def _targets(uncontested: pl.DataFrame, pool: pl.DataFrame, losses: pl.DataFrame) -> pl.DataFrame:
    """For each new row, the row of the sweep that is kept for it: its `target`."""
    target = pl.col("first").replace(losses["loser"], losses["winner"])
    contested = pool.filter(pl.col("row") >= 0).select(
        "row", "path", target=target, exact=target == pl.col("first")
    )
    return pl.concat([uncontested.with_columns(target="row", exact=True), contested]).sort("row")


def _lesser_copies(pool: pl.DataFrame) -> Iterator[tuple[int, int, bool]]:
    """The row of each lesser copy, that of the fuller one, and whether that has all its values."""
    distinct = pool.filter(pl.col("row") == pl.col("first")).unique("row", maintain_order=True)
    is_new = pl.col("row") >= 0
    mixed = (is_new.any() & (pl.when(is_new).then("path").n_unique() > 1)).over(_WHEN)
    sweeps = distinct.filter(mixed).sort(_WHEN, maintain_order=True).iter_rows(named=True)
    for _, group in groupby(sweeps, key=lambda sweep: [sweep[name] for name in _WHEN]):
        for fullest, *others in _measurements(group):
            for other in others:
                in_place = other["row"] < 0 and _completes(fullest, other)
                yield other["row"], fullest["row"], in_place


def _measurements(sweeps: Iterable[Sweep]) -> list[list[Sweep]]:
    """Sweeps of one device and time, grouped by measurement with the fullest record first."""
    groups: list[list[Sweep]] = []
    for sweep in sweeps:
        for group in groups if sweep["row"] >= 0 else ():
            loser = _lesser_copy(group[0], sweep)
            if loser is sweep:
                group.append(sweep)
                break
            if loser is not None and not loser["replaced"]:
                group.insert(0, sweep)
                break
        else:
            groups.append([sweep])
    return groups


def _lesser_copy(earlier: Sweep, later: Sweep) -> Sweep | None:
    """Of two records of one measurement, the one to drop. None if they are two measurements,
    or if the later is a correction, which shows only when its whole file has been read."""
    if set(earlier["origins"]) & set(later["origins"]):
        return None  # within one reading of one file, sweeps that differ at all are different
    if _completes(later, earlier):
        return earlier
    if _size(earlier) != _size(later):
        short, long = sorted((earlier, later), key=_size)
        return short if all(_begins(long[name], short[name]) for name in _POINTS) else None
    if set(later["origins"]) & set(earlier["holders"] or ()):
        return None
    for name in _POINTS:
        if not _close(np.sort(_array(earlier[name])), np.sort(_array(later[name]))):
            return None
    return earlier if _conditions_known(later) > _conditions_known(earlier) else later


def _completes(full: Sweep, part: Sweep) -> bool:
    """Whether `full` has all that `part` has: it was cut off as it was written, or lacks values."""
    if any(part[name] is not None and part[name] != full[name] for name in _VALUES):
        return False
    for name in _POINTS:
        *sure, last = part[name] or [None]
        if len(part[name]) > len(full[name]) or full[name][: len(sure)] != sure:
            return False
        digits = repr(last).removesuffix(".0")
        if last is not None and not repr(full[name][len(sure)]).startswith(digits):
            return False
    return True


def _size(sweep: Sweep) -> int:
    return len(sweep["voltage"]) + len(sweep["current"])


def _conditions_known(sweep: Sweep) -> int:
    return sum(sweep[name] is not None for name in _CONDITIONS)


def _array(values: list[float | None]) -> np.ndarray:
    return np.nan_to_num(np.array(values, dtype=float), posinf=0, neginf=0)


def _close(one: np.ndarray, other: np.ndarray) -> bool:
    tolerance = _ROUNDING * np.abs(one).max(initial=0)
    return one.shape == other.shape and bool(np.all(np.abs(one - other) <= tolerance))


def _begins(whole: list[float | None], part: list[float | None]) -> bool:
    """Whether `part` is `whole` cut off somewhere, perhaps in the middle of its last number."""
    sure = max(len(part) - 1, 0)
    return _close(_array(whole[:sure]), _array(part[:sure]))
