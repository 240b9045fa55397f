"""The points of sweeps, packed for the pages.

Each list of voltages or currents becomes 16-bit fractions of its largest magnitude, in base64.
That is half the size of JSON numbers, and ten times as quick to write.
"""

import numpy as np
import polars as pl
import pyarrow as pa

from pvextract.extract.clean.verdicts import judge
from pvextract.extract.steps import stepped_currents
from pvextract.settings import Settings

_MOST_POINTS = 128
_FULL_SCALE, _NOT_A_NUMBER = 32767, -32768  # as in assets/curves.js
_POINTS = ("voltage", "current")


def cleaned(sweeps: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The points that were fitted, or those of the file for a sweep that has no curve."""
    kept = judge(sweeps.select(_POINTS), settings)
    return sweeps.with_columns(
        pl.when("has_curve").then(kept[name]).otherwise(name).alias(name) for name in _POINTS
    )


def packed(sweeps: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """`sweep_id` with the points, and the model's current at each for a stepped sweep."""
    sweeps = cleaned(sweeps, settings)
    stepped = sweeps.filter(pl.col("n_steps") > 0, "has_curve").select("sweep_id", *_POINTS)
    fitted = stepped_currents(stepped, settings.fit).alias("stepped_current")
    points = [column for name in _POINTS for column in _pack(sweeps[name])]
    return sweeps.select("sweep_id", *points).join(
        stepped.select("sweep_id", *_pack(fitted)), on="sweep_id", how="left"
    )


def _pack(lists: pl.Series) -> list[pl.Series]:
    """The packed lists, thinned evenly to `_MOST_POINTS`, and the scale of each."""
    lengths = lists.list.len().fill_null(0).to_numpy().astype(np.int64)
    values = lists.rechunk().to_arrow().flatten().to_numpy(zero_copy_only=False)
    kept = np.minimum(lengths, _MOST_POINTS)
    offsets = np.concatenate([[0], np.cumsum(kept)])
    if (kept < lengths).any():
        place = np.arange(offsets[-1]) - np.repeat(offsets[:-1], kept)
        stride = np.repeat((lengths - 1) / np.maximum(kept - 1, 1), kept)
        values = values[
            np.repeat(np.cumsum(lengths) - lengths, kept) + np.rint(place * stride).astype(int)
        ]
    finite = np.isfinite(values)
    values = np.where(finite, values, 0)
    scale = np.ones(len(lists))
    scale[kept > 0] = np.maximum.reduceat(np.abs(values), offsets[:-1][kept > 0])
    scale[scale == 0] = 1
    fractions = np.rint(values / np.repeat(scale, kept) * _FULL_SCALE)
    integers = np.where(finite, fractions, _NOT_A_NUMBER).astype("<i2")
    buffers = [None, pa.py_buffer(2 * offsets), pa.py_buffer(integers)]
    binary = pl.Series(lists.name, pa.Array.from_buffers(pa.large_binary(), len(lists), buffers))
    return [binary.bin.encode("base64"), pl.Series(f"{lists.name}_scale", scale)]
