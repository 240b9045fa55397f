"""The points of sweeps: cleaned as for their fit, and packed for the pages."""

import numpy as np
import polars as pl

from pvextract.extract.clean.kernel import clean_points
from pvextract.extract.point_lists import as_lists, as_ragged
from pvextract.extract.steps import stepped_currents
from pvextract.report.records import bounds_of
from pvextract.settings import Settings

_MOST_POINTS = 128
_FULL_SCALE, _NOT_A_NUMBER = 32767, -32768  # as in assets/curves.js
_POINTS = ("voltage", "current")


def cleaned(sweeps: pl.DataFrame) -> pl.DataFrame:
    """The points that were fitted, or those of the file for a sweep that has no curve."""
    *points, _ = clean_points(sweeps["voltage"], sweeps["current"])
    return sweeps.with_columns(
        pl.when("has_curve").then(kept).otherwise(name).alias(name)
        for name, kept in zip(_POINTS, points, strict=True)
    )


def packed(sweeps: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """`sweep_id` with the points, and the model's current at each for a stepped sweep."""
    sweeps = cleaned(sweeps)
    stepped = sweeps.filter(pl.col("n_steps") > 0, "has_curve").select("sweep_id", *_POINTS)
    fitted = stepped_currents(stepped, settings.fit).alias("stepped_current")
    points = [column for name in _POINTS for column in _pack(sweeps[name])]
    fits = stepped.select("sweep_id", *_pack(fitted))
    return (
        sweeps.select("sweep_id")
        .join(fits, on="sweep_id", how="left", maintain_order="left")
        .hstack(points)
    )


def _pack(lists: pl.Series) -> list[pl.Series]:
    """The lists as 16-bit fractions of their largest magnitudes, and those magnitudes.

    A long list is thinned evenly to `_MOST_POINTS`.
    """
    values, starts, stops = as_ragged(lists)
    lengths = stops - starts
    kept = np.minimum(lengths, _MOST_POINTS)
    bounds = bounds_of(kept)
    if (kept < lengths).any():
        place = np.arange(bounds[-1]) - np.repeat(bounds[:-1], kept)
        stride = np.repeat((lengths - 1) / np.maximum(kept - 1, 1), kept)
        values = values[np.repeat(starts, kept) + np.rint(place * stride).astype(int)]
    unknown = ~np.isfinite(values)
    if unknown.any():
        values = np.where(unknown, 0, values)
    scale = np.ones(len(lists))
    scale[kept > 0] = np.maximum.reduceat(np.abs(values), bounds[:-1][kept > 0])
    scale[scale < np.finfo(np.float32).tiny] = 1
    fractions = np.repeat(_FULL_SCALE / scale, kept)
    fractions *= values
    integers = np.rint(fractions, out=fractions).astype(np.int16)
    integers[unknown] = _NOT_A_NUMBER
    packed = as_lists(pl.Series(lists.name, integers), bounds[1:])
    return [packed, pl.Series(f"{lists.name}_scale", scale)]
