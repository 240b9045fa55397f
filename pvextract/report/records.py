"""Frames as the compact JSON that the pages read: an array per column."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl
import polars.selectors as cs

_DIGITS = 6  # enough for the saturation current to give the curve that was fitted


def rounded(frame: pl.DataFrame, digits: int = _DIGITS) -> pl.DataFrame:
    """With no more digits than a page needs. JSON has null for what is not finite."""
    return frame.with_columns(cs.float().round_sig_figs(digits).cast(pl.Float32))


def as_json(frame: pl.DataFrame) -> str:
    """An object with a member per column. The pages take a missing column for one of nulls."""
    filled = (column for column in rounded(frame) if column.null_count() < len(column))
    return pl.DataFrame([_in_one_row(column) for column in filled]).write_json()[1:-1] or "{}"


def _in_one_row(column: pl.Series) -> pl.Series:
    """Its values as a list or, where most repeat the one before, as `value` and `len` of runs."""
    runs = column.rle()
    if 2 * len(runs) >= len(column):
        return column.implode()
    return runs.struct.unnest().select(pl.all().implode()).to_struct(column.name)


def by_device(days: pl.DataFrame) -> pl.DataFrame:
    """A long table as a row of lists per device, which names the device once."""
    compact = rounded(days, 5).with_columns(
        pl.col("day").cast(pl.Int32),  # days since 1970
        cs.ends_with("_stderr").round_sig_figs(2),
    )
    return _as_lists(compact.sort("device_id", "day"), by=("chunk", "device_id"))


def _as_lists(table: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """A row per group, with a list per column. A list of nulls alone is null."""
    groups = table.group_by(by, maintain_order=True)
    counts = groups.agg(pl.all().count()).drop(by)
    return groups.agg(pl.all()).with_columns(
        pl.when(count > 0).then(count.name).alias(count.name) for count in counts
    )


def files(tables: Mapping[str, pl.DataFrame], by: Sequence[str]) -> Iterator[tuple[Any, str]]:
    """Each value of the columns `by`, with the JSON of its rows: an object per table."""
    members: dict[Any, list[str]] = {}
    for name, table in tables.items():
        lists = _as_lists(rounded(table), by)
        texts = lists.select(
            pl.when(pl.col(column).is_not_null()).then(
                pl.struct(column).struct.json_encode().str.slice(1).str.head(-1)
            )
            for column in lists.drop(by).columns
        ).select(pl.concat_str(pl.all(), separator=",", ignore_nulls=True))
        for key, text in zip(lists.select(by).iter_rows(), texts.to_series(), strict=True):
            members.setdefault(key, []).append(f'"{name}":{{{text}}}')
    for key, parts in members.items():
        yield key, "{" + ",\n".join(parts) + "}"


def content_keys(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """A row per chunk, with a `key` that changes whenever any of its rows does."""
    hashes = (table.select("chunk", key=table.hash_rows()) for table in tables.values())
    return pl.concat(hashes).group_by("chunk").agg(pl.sum("key"))
