"""What the ways of measuring share: which sweeps have a curve, and weighted means by day."""

import numpy as np
import polars as pl

from pvextract.assess.segments import Mask, Segments, where
from pvextract.compiled import Vector

# These are rejected because one diode does not describe them. Their key points still hold.
_REASONS_WITH_A_CURVE = ("stepped", "poor_fit", "no_fit", "out_of_bounds", "no_knee")
HAS_CURVE = (
    (pl.col("reason").is_null() | pl.col("reason").is_in(_REASONS_WITH_A_CURVE))
    & (pl.col("p_mp") > 0)
    & (pl.col("i_sc") > 0)
)
# Of the day's highest Isc. Power is measured at high irradiance, where most faults cost most.
BRIGHTEST_SHARE = 0.6

MAD_PER_SIGMA = 0.6745  # the median absolute deviation of a normal distribution
_OUTLIER_SIGMAS = 4


def numbers(sweeps: pl.DataFrame, *names: str) -> list[Vector]:
    """Columns as arrays, with NaN for null."""
    return [sweeps[name].cast(pl.Float64).to_numpy(writable=True) for name in names]


def holds(sweeps: pl.DataFrame, condition: pl.Expr) -> Mask:
    return sweeps.select(condition.fill_null(False)).to_series().to_numpy()


def runs_of(frame: pl.DataFrame, *columns: str) -> Segments:
    """The runs of rows that agree in these columns."""
    return Segments.of(*(frame[name].rle_id().to_numpy() for name in columns))


def outliers(days: Segments, values: Vector, harmless: Vector | float) -> Mask:
    """Values over four robust standard deviations, plus `harmless`, from their day's median."""
    distance = np.abs(values - days.spread(days.median(values)))
    sigma = days.spread(days.median(distance)) / MAD_PER_SIGMA
    mask: Mask = distance > harmless + _OUTLIER_SIGMAS * sigma
    return mask


class Pool:
    """Weighted means by day. A sweep with a missing weight is left out."""

    def __init__(self, days: Segments, weights: Vector) -> None:
        self.days = days
        self.shares = weights / days.spread(days.sum(weights))
        self.effective_count = 1 / self.mean(self.shares)

    def mean(self, values: Vector) -> Vector:
        parts = self.shares * values
        return where(self.days.count(~np.isnan(parts)) > 0, self.days.sum(parts))

    def centre(self, values: Vector) -> tuple[Vector, Vector]:
        """The days' means, and each sweep's distance from its day's."""
        means = self.mean(values)
        return means, values - self.days.spread(means)
