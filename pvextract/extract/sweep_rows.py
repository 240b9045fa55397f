"""From a user's frame with a row for each point to one with a row for each sweep."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from pvextract.dataframes import POINT_COLUMNS, is_pandas, numbers, polars_columns, require_columns
from pvextract.errors import UsageError

_TIMES = ("measured_at", "timestamp")
_IDENTIFIERS = ("sweep", "sweep_id", "device_id", *_TIMES)
_CONDITIONS = ("poa_global", "temp_module", "temp_cell")
_FEWEST_POINTS = 4  # a column that changes more often than this belongs to the points
_LEAST_COVERAGE = 1.2  # times the span of the voltages: one sweep covers it once


def has_row_per_point(frame: Any) -> bool:
    if not is_pandas(frame):
        return frame.schema["voltage"].is_numeric()
    # pandas' `explode` leaves numbers in a column of objects.
    return any(not hasattr(cell, "__len__") for cell in frame["voltage"].dropna().head(1))


def gather_points(frame: Any, by: str | Sequence[str] | None) -> pl.DataFrame:
    """The sweeps in their order, with mean conditions, first times, and constant columns."""
    if is_pandas(frame):
        unnamed = frame.index.names == [None]
        frame = frame.reset_index(drop=bool(set(frame.index.names) & set(frame.columns)))
        frame = frame.rename(columns=str)
        points = polars_columns(frame, frame.columns)
        if unnamed and "index" in points and by is None and not _is_label(points["index"]):
            points = points.drop("index")
    else:
        points = frame
    present = [name for name in _CONDITIONS if name in points]
    points = points.with_columns(numbers(points, name) for name in (*POINT_COLUMNS, *present))
    keys = _keys(points) if by is None else [by] if isinstance(by, str) else list(by)
    require_columns(points, keys)
    others = [name for name in points.columns if name not in (*keys, *POINT_COLUMNS, *present)]
    sweeps = points.group_by(keys or pl.lit(1).alias("sweep"), maintain_order=True).agg(
        *POINT_COLUMNS,
        *(pl.mean(name) for name in present if name not in keys),
        pl.col(others).unique(maintain_order=True),
    )
    if by is None and sweeps.height > max(1, points.height / _FEWEST_POINTS):
        raise UsageError(
            f"the columns {', '.join(keys)} would cut the points into sweeps of a few each; name "
            "the columns that tell the sweeps apart with by=[...], or give by=[] for a single sweep"
        )
    varying = [
        name for name in others if name not in _TIMES and (sweeps[name].list.len() > 1).any()
    ]
    return sweeps.with_columns(pl.col(others).list.first()).drop(varying)


def _keys(points: pl.DataFrame) -> list[str]:
    """The columns that tell sweeps apart: those known by name, and any other label.

    A float is taken for a label only if there is no other, as in a matrix of conditions.
    """
    keys = [name for name in _IDENTIFIERS if name in points]
    if "sweep" in keys or "sweep_id" in keys:  # then a time may be each point's own
        keys = [name for name in keys if name not in _TIMES or not _is_nearly_unique(points[name])]
    labels = [column for column in points.drop(*POINT_COLUMNS, *keys) if _is_label(column)]
    exact = [column.name for column in labels if not column.dtype.is_float()]
    keys += [name for name in exact if _repeats_voltages(points, keys, name)]
    if all(points[name].n_unique() <= 1 for name in keys):
        floats = [column.name for column in labels if column.dtype.is_float()]
        keys += [name for name in floats if _repeats_voltages(points, [], name)]
    return [name for name in points.columns if name in keys]


def _repeats_voltages(points: pl.DataFrame, keys: list[str], label: str) -> bool:
    """Whether a label's values cover the same voltages again, as sweeps do and a range does not."""
    voltage = pl.col("voltage")
    parts = points.group_by(*keys, label).agg(_low=voltage.min(), _high=voltage.max())
    covered = (pl.col("_high") - pl.col("_low")).sum()
    twice = covered > _LEAST_COVERAGE * (pl.max("_high") - pl.min("_low"))
    return bool(parts.select((twice.over(keys) if keys else twice).any()).item())


def _is_label(column: pl.Series) -> bool:
    """Whether it keeps each value for many points in a row."""
    return not column.dtype.is_nested() and len(column) >= _FEWEST_POINTS * len(column.rle())


def _is_nearly_unique(column: pl.Series) -> bool:
    return len(column) < _FEWEST_POINTS * column.n_unique()
