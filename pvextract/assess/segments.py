"""Statistics of runs of rows: the sweeps of a day, the days of a device, the devices of a site.

NaN is missing, and is skipped. A run's result depends on its own rows alone, to the last bit.
"""

import math
from bisect import bisect_left
from functools import cached_property
from itertools import accumulate
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pvextract.compiled import Vector, compiled

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


class Segments:
    """Segment k holds the rows from `bounds[k]` up to `bounds[k + 1]`, and is not empty."""

    def __init__(self, bounds: Indices) -> None:
        self.bounds = bounds
        self.first, self.last = bounds[:-1], bounds[1:] - 1

    @classmethod
    def of(cls, *keys: NDArray) -> Self:
        """The runs of rows that agree in every key."""
        edge = np.zeros(len(keys[0]) + 1, bool)
        edge[[0, -1]] = True
        for key in keys:
            edge[1:-1] |= key[1:] != key[:-1]
        return cls(np.flatnonzero(edge))

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def sizes(self) -> Indices:
        return np.diff(self.bounds)

    def rows(self, number: int) -> slice:
        return slice(self.bounds[number], self.bounds[number + 1])

    def spread(self, values: NDArray) -> NDArray:
        """Each segment's value on each of its rows."""
        return np.repeat(values, self.sizes, axis=0)

    def count(self, mask: Mask) -> Indices:
        return np.add.reduceat(mask, self.first, dtype=np.int64)

    def sum(self, values: Vector) -> Vector:
        return np.add.reduceat(np.where(np.isnan(values), 0, values), self.first)

    def max(self, values: NDArray) -> NDArray:
        return np.fmax.reduceat(values, self.first)

    def median(self, values: Vector) -> Vector:
        return _quantiles(plain(values), self.bounds, 0.5, 0.5)

    def lower_quantile(self, values: Vector, share: float) -> Vector:
        return _quantiles(plain(values), self.bounds, share, 0.0)

    def running_count(self, mask: Mask) -> Indices:
        """For each row, how many rows of its segment up to it are true."""
        total = np.cumsum(mask)
        return total - self.spread(total[self.first] - mask[self.first])

    def earliest(self, mask: Mask, count: int) -> Mask:
        """The first `count` true rows of each segment."""
        return mask & (self.running_count(mask) <= count)

    def latest(self, mask: Mask, count: int | Indices) -> Mask:
        """The last `count` true rows of each segment."""
        return mask & (self.running_count(mask) > self.spread(self.count(mask)) - count)

    def early_median(self, values: Vector, count: int) -> Vector:
        return self.median(where(self.earliest(~np.isnan(values), count), values))

    def trailing_median(self, values: Vector, window: int) -> Vector:
        """For each row, the median of the last `window` values of its segment up to it."""
        return _trailing_medians(plain(values), self.bounds, window)

    def fading_sum(self, values: Vector, memory: float) -> Vector:
        """For each row, the sum so far; a value fades to 1/e in `memory` further values."""
        return _fading_sums(plain(values), self.bounds, 1 - 1 / memory)

    def slow_rise(self, values: Vector, day: Indices, rate: float) -> Vector:
        """For each row, the part of a rise from 0 that has come no faster than `rate` a day."""
        return np.maximum(_follow(plain(values), self.bounds, rate * day.astype(float)), 0)

    def running_max(self, values: Indices) -> Indices:
        """For each row, the highest value of its segment so far. Values lie within ±2³⁹."""
        lift = self.spread(np.arange(len(self)) << 40)
        highest: Indices = np.maximum.accumulate(values + lift) - lift
        return highest

    def latest_row(self, mask: Mask) -> Indices:
        """For each row, the last true row of its segment up to it; -1 where there is none."""
        rows = np.maximum.accumulate(np.where(mask, np.arange(len(mask)), -1))
        return np.where(rows >= self.spread(self.first), rows, -1)

    def previous_row(self, mask: Mask) -> Indices:
        """As `latest_row`, but before each row."""
        rows = np.roll(self.latest_row(mask), 1)
        rows[self.first] = -1
        return rows


def sort_key(major: Indices, minor: Indices) -> Indices:
    """One number that sorts as the pair does. `minor` lies within ±2³¹."""
    return (major << 32) + minor


def plain(values: NDArray) -> Vector:
    """As writable, contiguous floats, so that a kernel is compiled for one kind of array only."""
    return np.require(values, float, ["C", "W"])


def where(mask: Mask, values: NDArray | float) -> Vector:
    """The values, and missing where the mask is false."""
    return np.where(mask, values, np.nan)


def first_known(*choices: NDArray | float) -> Vector:
    """Elementwise, the first that is not missing."""
    result = np.asarray(choices[0], float)
    for choice in choices[1:]:
        result = np.where(np.isnan(result), choice, result)
    return result


def typical(values: Vector, rows: Indices, weights: Vector | None = None) -> float:
    """The median of some rows, each with its weight; NaN if none of them has a value."""
    shares = [1.0] * len(rows) if weights is None else weights.tolist()
    # On so few values, lists are several times as quick as arrays.
    pairs = zip(values[rows].tolist(), shares, strict=True)
    known = sorted(pair for pair in pairs if not math.isnan(pair[0]))
    if not known:
        return math.nan
    below = list(accumulate(share for _, share in known))
    low, high = (bisect_left(below, below[-1] / 2 * (1 + slack)) for slack in (-1e-9, 1e-9))
    return float(known[low][0] + known[high][0]) / 2


@compiled
def quantile_in_place(values: Vector, count: int, share: float, upwards: float) -> float:
    """Sort the first `count` values; of the two around the quantile, mix in so much of the upper.

    Shell's sort: NumPy's takes seconds to compile, and is no quicker on so few values.
    """
    if count == 0:
        return np.nan
    gap = count
    while gap > 1:
        gap = gap // 5 + 1
        for k in range(gap, count):
            value = values[k]
            while k >= gap and values[k - gap] > value:
                values[k] = values[k - gap]
                k -= gap
            values[k] = value
    place = share * (count - 1)
    below = int(place)
    above = below + 1 if place > below else below
    return values[below] + upwards * (values[above] - values[below])


@compiled
def _quantiles(values: Vector, bounds: Indices, share: float, upwards: float) -> Vector:
    result = np.empty(len(bounds) - 1)
    known = np.empty(len(values))
    for segment in range(len(result)):
        count = 0
        for row in range(bounds[segment], bounds[segment + 1]):
            known[count] = values[row]
            count += not np.isnan(values[row])
        result[segment] = quantile_in_place(known, count, share, upwards)
    return result


@compiled
def _trailing_medians(values: Vector, bounds: Indices, window: int) -> Vector:
    result = np.empty(len(values))
    by_age, by_size = np.empty(window), np.empty(window)
    for segment in range(len(bounds) - 1):
        seen, median = 0, np.nan
        for row in range(bounds[segment], bounds[segment + 1]):
            value = values[row]
            if not np.isnan(value):
                # The newest takes the place of the oldest, and moves from there to its own.
                k = seen
                if seen >= window:
                    k = 0
                    while by_size[k] != by_age[seen % window]:
                        k += 1
                by_age[seen % window] = value
                seen += 1
                count = seen if seen < window else window
                while k > 0 and by_size[k - 1] > value:
                    by_size[k] = by_size[k - 1]
                    k -= 1
                while k < count - 1 and by_size[k + 1] < value:
                    by_size[k] = by_size[k + 1]
                    k += 1
                by_size[k] = value
                median = 0.5 * (by_size[(count - 1) // 2] + by_size[count // 2])
            result[row] = median
    return result


@compiled
def _fading_sums(values: Vector, bounds: Indices, kept: float) -> Vector:
    result = np.empty(len(values))
    for segment in range(len(bounds) - 1):
        total = 0.0
        for row in range(bounds[segment], bounds[segment + 1]):
            if not np.isnan(values[row]):
                total = kept * total + values[row]
            result[row] = total
    return result


@compiled
def _follow(values: Vector, bounds: Indices, clock: Vector) -> Vector:
    result = np.empty(len(values))
    for segment in range(len(bounds) - 1):
        position, then = 0.0, clock[bounds[segment]]
        for row in range(bounds[segment], bounds[segment + 1]):
            if not np.isnan(values[row]):
                distance, reach, then = values[row] - position, clock[row] - then, clock[row]
                position += reach if distance > reach else -reach if distance < -reach else distance
            result[row] = position
    return result
