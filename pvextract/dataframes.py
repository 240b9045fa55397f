"""Take a user's polars or pandas frame, and answer in the same kind."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeVar

import polars as pl

from pvextract.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

Frame = TypeVar("Frame", pl.DataFrame, "pd.DataFrame")
POINT_COLUMNS = ("voltage", "current")


def is_pandas(frame: Any) -> bool:
    """Without importing pandas, which takes half a second."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(frame, pandas.DataFrame)


def checked_frame(frame: Any) -> Any:
    """A pandas or polars DataFrame as it is, and a LazyFrame collected."""
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    if not (isinstance(frame, pl.DataFrame) or is_pandas(frame)):
        raise UsageError(
            f"frame must be a polars or pandas DataFrame, not {type(frame).__name__}; "
            "read_sweeps(path) reads files, and polars.DataFrame(frame) converts most tables"
        )
    if is_pandas(frame) and frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise UsageError(f"the frame has several columns named {repeated!r}; keep one")
    return frame


def require_columns(frame: Any, names: Iterable[str]) -> None:
    for name in names:
        if name not in frame.columns:
            present = ", ".join(map(str, frame.columns))
            raise UsageError(f"the frame has no column {name!r}; it has {present}")


def polars_columns(frame: Any, names: Iterable[str]) -> pl.DataFrame:
    """Those of these columns that the frame has. Its others may hold anything."""
    present = [name for name in names if name in frame.columns]
    if not is_pandas(frame):
        return frame.select(present)
    return pl.DataFrame([_from_pandas(name, frame[name]) for name in present])


def _from_pandas(name: str, column: "pd.Series") -> pl.Series:
    import pyarrow as pa

    try:
        return pl.Series(name, pa.array(column, from_pandas=True))
    except pa.ArrowException as error:
        if name not in POINT_COLUMNS:
            raise UsageError(f"column {name!r} must hold values of one type: {error}") from None
    try:  # Arrow refuses a mixture, such as arrays of integers and of floats
        lists = [None if cell is None else [*map(float, cell)] for cell in _or_none(column)]
    except (TypeError, ValueError) as error:
        raise UsageError(f"column {name!r} must hold numbers or lists of them: {error}") from None
    return pl.Series(name, lists, pl.List(pl.Float64))


def _or_none(column: "pd.Series") -> list[Any]:
    return [None if gap else cell for cell, gap in zip(column, column.isna(), strict=True)]


def numbers(frame: pl.DataFrame, name: str) -> pl.Series:
    """A column as floats, with null for NaN; all null if there is no such column."""
    if name not in frame.columns:
        return pl.Series(name, dtype=pl.Float64).clear(frame.height)
    column = frame[name]
    if not column.dtype.is_numeric() and column.null_count() < len(column):
        raise UsageError(f"column {name!r} must hold numbers, not {column.dtype}")
    return column.cast(pl.Float64).fill_nan(None)


def point_lists(frame: pl.DataFrame, name: str) -> pl.Series:
    """A column that has a list of points for each sweep, as lists of floats."""
    dtype = frame.schema[name]
    inner = dtype.inner if isinstance(dtype, pl.List | pl.Array) else None
    if dtype.is_numeric():
        raise UsageError(
            f"column {name!r} must hold a list of numbers for each sweep, not {dtype}; gather the "
            "points with group_by(...).agg('voltage', 'current'), or let diagnose do that"
        )
    if pl.Null not in (dtype, inner) and not (inner is not None and inner.is_numeric()):
        raise UsageError(f"column {name!r} must hold numbers, not {dtype}; convert it first")
    floats = pl.List(pl.Float64)
    return frame[name] if dtype == floats else frame[name].cast(floats)


def with_results(frame: Any, results: pl.DataFrame, rows: pl.Series | None = None) -> Any:
    """The frame's columns but its points, and then the results, which replace their namesakes.

    `rows` has the frame's row for each result, if they are not one to one. A pandas frame keeps
    its index and its types.
    """
    kept = [name for name in frame.columns if name not in (*POINT_COLUMNS, *results.columns)]
    if not is_pandas(frame):
        carried = (frame[name] if rows is None else frame[name].gather(rows) for name in kept)
        return pl.DataFrame([*carried, *results])
    import pandas as pd

    own = frame[kept] if rows is None else frame[kept].iloc[rows.to_numpy()]
    return pd.concat([own.reset_index(drop=True), results.to_pandas()], axis=1).set_axis(own.index)
