"""Sweeps on their way out of a reader, in plain arrays.

A polars frame costs more to make than a small file costs to read, so one is made for many files.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import cast

import numpy as np
import polars as pl
import pyarrow as pa

from pvextract.frames import RAW_SWEEPS
from pvextract.read.clock import NO_TIME
from pvextract.read.numbers import arrow_array, nullable
from pvextract.settings.sources import CONDITION_FIELDS, TRACER_FIELDS

NUMBER_FIELDS = (*CONDITION_FIELDS, *TRACER_FIELDS)
INSTANT = pa.timestamp("us", "UTC")
_LARGE_PART = 50_000  # points, of a part that is not worth copying to join it with others

Names = list[str | None]


@dataclass
class Draft:
    """Sweeps as a file states them, in V, A, W, W/m² and °C, with NaN for a missing number."""

    rows: np.ndarray  # where each is in the file
    voltage: pa.Array  # lists of points
    current: pa.Array
    names: dict[str, Names] = field(default_factory=dict)  # by the fields that the file has
    stamps: pa.Array | Names | None = None  # as written
    numbers: dict[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)


@dataclass
class Sweeps:
    """Sweeps with their devices and instants, ready for `as_frame`."""

    voltage: pa.Array
    current: pa.Array
    names: dict[str, Names]  # device_id, site and inverter
    instants: np.ndarray  # µs since 1970 UTC, or NO_TIME
    numbers: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.instants)

    @property
    def size(self) -> int:
        """In points, with a few more for each sweep's other values."""
        return len(self.voltage.values) + 6 * len(self)

    def take(self, chosen: np.ndarray) -> "Sweeps":
        return Sweeps(
            self.voltage.take(chosen),
            self.current.take(chosen),
            {key: [names[at] for at in chosen] for key, names in self.names.items()},
            self.instants[chosen],
            {key: values[chosen] for key, values in self.numbers.items()},
        )


def offsets_of(lengths: np.ndarray | list[int]) -> np.ndarray:
    """Where each list of these lengths begins, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(lengths)])


def point_lists(values: np.ndarray, offsets: np.ndarray) -> pa.Array:
    """Lists of points, each from one offset to the next."""
    return pa.LargeListArray.from_arrays(
        arrow_array(np.asarray(offsets, np.int64)), nullable(values)
    )


def scaled(lists: pa.Array, factors: np.ndarray | float) -> pa.Array:
    """The lists of points, times one factor or one for each list."""
    offsets = lists.offsets.to_numpy()
    each = np.repeat(np.broadcast_to(factors, len(lists)), np.diff(offsets))
    return point_lists(lists.flatten().to_numpy(False) * each, offsets - offsets[0])


def instant_array(instants: np.ndarray) -> pa.Array:
    return arrow_array(np.asarray(instants, np.int64), instants == NO_TIME).view(INSTANT)


def as_frame(parts: Sequence[Sweeps]) -> pl.DataFrame:
    """The sweeps of one file or of many, in RAW_SWEEPS."""
    if not parts:
        return pl.DataFrame(schema=RAW_SWEEPS)
    columns = {"measured_at": instant_array(np.concatenate([part.instants for part in parts]))}
    are_small = sum(part.size for part in parts) < _LARGE_PART * len(parts)
    for key in ("voltage", "current"):
        lists = [getattr(part, key) for part in parts]
        columns[key] = pa.concat_arrays(lists) if are_small else pa.chunked_array(lists)
    for key in parts[0].names:
        columns[key] = pa.array(list(chain.from_iterable(p.names[key] for p in parts)), pa.string())
    ends = np.cumsum([len(part) for part in parts]).tolist()
    columns |= dict.fromkeys(NUMBER_FIELDS, pa.nulls(ends[-1], pa.float64()))
    for key in {key for part in parts for key in part.numbers}.intersection(NUMBER_FIELDS):
        values = np.full(ends[-1], np.nan)
        for part, end in zip(parts, ends, strict=True):
            if key in part.numbers:
                values[end - len(part) : end] = part.numbers[key]
        columns[key] = nullable(values)
    table = pa.table({key: columns[key] for key in RAW_SWEEPS})
    return cast(pl.DataFrame, pl.from_arrow(table, rechunk=False))
