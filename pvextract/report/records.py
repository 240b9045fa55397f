"""Frames as the compact JSON that the pages read: an object per table, with a member per column.

A column takes one of these forms, which assets/data.js reads:

- floats: `floats`, the bytes of 32-bit floats in base64, with NaN for null;
- lists of numbers: `floats` or 16-bit `integers`, end to end, and the `lengths` of the lists;
- all else: `values` in plain JSON, with `repeats` if any of them stands for a run of equal ones.

A column of nulls alone is left out. Printing floats as text would take several times as long.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl
import polars.selectors as cs
import pyarrow as pa
from numpy.typing import NDArray

from pvextract.extract.point_lists import as_lists

Bounds = NDArray[np.int64]  # where each part of an array begins, and where the last one ends


def as_json(table: pl.DataFrame) -> str:
    return _objects(table, np.array([0, table.height])).item() if table.height else "{}"


def files(tables: Mapping[str, pl.DataFrame]) -> Iterator[tuple[int, bytes]]:
    """Each value of the tables' column `key`, with the JSON of its rows."""
    members: dict[int, list[bytes]] = {}
    for name, table in tables.items():
        if table.is_empty():
            continue
        table = table.sort("key", maintain_order=True)
        keys, counts = table["key"].rle().struct.unnest().select("value", "len")
        texts = f'"{name}":' + _objects(table.drop("key"), bounds_of(counts))
        for key, text in zip(keys, texts.cast(pl.Binary), strict=True):
            members.setdefault(key, []).append(text)
    for key, parts in members.items():
        yield key, b"{%b}" % b",\n".join(parts)


def content_keys(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """A row per chunk, with a `key` that changes whenever any of its rows does."""
    hashes = (table.select("chunk", key=table.hash_rows()) for table in tables.values())
    return pl.concat(hashes).group_by("chunk").agg(pl.sum("key"))


def by_device(days: pl.DataFrame) -> pl.DataFrame:
    """A row of lists for each `device`, which is a number. `day` counts from 1970."""
    days = days.sort("device", "day").with_columns(pl.col("day").to_physical())
    devices, counts = days["device"].rle().struct.unnest().select("value", "len")
    numbers = days.drop("device").cast({cs.all(): pl.Float32})
    bounds = bounds_of(counts)
    lists = (as_lists(column, bounds[1:]) for column in numbers if column.count())
    return pl.DataFrame([devices.alias("device"), *lists])


def bounds_of(lengths: pl.Series | NDArray[np.int64]) -> Bounds:
    return np.concatenate([[0], np.cumsum(np.asarray(lengths), dtype=np.int64)])


def _objects(table: pl.DataFrame, bounds: Bounds) -> pl.Series:
    """The JSON of each part of the table."""
    members = [_member(column, bounds) for column in table if column.count()]
    joined = pl.concat_str(members, separator=",", ignore_nulls=True)
    return pl.select(pl.concat_str(pl.lit("{"), joined, pl.lit("}"))).to_series()


def _member(column: pl.Series, bounds: Bounds) -> pl.Expr:
    """The column's name and form in each part; null where it has no values."""
    if column.dtype == pl.List:
        lengths = column.list.len().fill_null(0)
        values = pl.Series(column.to_arrow().flatten())
        is_filled = lengths > 0
        form = [*_numbers(values, bounds_of(lengths)[bounds]), pl.lit(',"lengths":"')]
        form += [_base64(lengths.to_numpy().astype("<u2"), bounds), pl.lit('"')]
    else:
        is_filled = column.is_not_null()
        form = _numbers(column, bounds) if column.dtype.is_float() else _runs(column, bounds)
    has_values = np.logical_or.reduceat(is_filled.to_numpy(), bounds[:-1])
    member = pl.concat_str(pl.lit(f'"{column.name}":{{'), *form, pl.lit("}"))
    return pl.when(pl.Series(has_values)).then(member)


def _numbers(values: pl.Series, bounds: Bounds) -> list[pl.Expr]:
    name, dtype = ("floats", "<f4") if values.dtype.is_float() else ("integers", "<i2")
    with np.errstate(over="ignore"):  # to infinity, which the pages take for null
        packed = values.to_numpy().astype(dtype, copy=False)
    return [pl.lit(f'"{name}":"'), _base64(packed, bounds), pl.lit('"')]


def _base64(numbers: np.ndarray, bounds: Bounds) -> pl.Expr:
    arrays = (pl.Series(bounds * numbers.itemsize), pl.Series(numbers.view(np.uint8)))
    buffers = [None, *(array.to_arrow().buffers()[1] for array in arrays)]
    parts = pa.Array.from_buffers(pa.large_binary(), len(bounds) - 1, buffers)
    return pl.lit(pl.Series(parts).bin.encode("base64"))


def _runs(column: pl.Series, bounds: Bounds) -> list[pl.Expr]:
    begins_run = np.append(column.ne_missing(column.shift()).to_numpy(), True)
    begins_run[bounds] = True
    starts = np.flatnonzero(begins_run)
    runs = np.searchsorted(starts, bounds)
    values = as_lists(column.gather(starts[:-1]).alias("values"), runs[1:])
    repeats = as_lists(pl.Series("repeats", np.diff(starts)), runs[1:])
    has_repeats = pl.Series(np.diff(runs) < np.diff(bounds))
    more = pl.when(has_repeats).then("," + _as_member(repeats)).otherwise(pl.lit(""))
    return [_as_member(values), more]


def _as_member(lists: pl.Series) -> pl.Expr:
    """`"name":[...]` for each list."""
    return pl.lit(lists.to_frame().to_struct()).struct.json_encode().str.slice(1).str.head(-1)
