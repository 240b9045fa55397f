"""Robust slopes through tables of weekly medians, with a row per baseline period."""

from typing import NamedTuple

import numpy as np

from pvextract.assess.segments import Indices, Segments
from pvextract.assess.stc import DAYS_PER_YEAR
from pvextract.compiled import Vector

_WEEKS, _BLOCK = 52, 4  # weeks in a year, and in a block
_MEDIAN_ERROR = 1.25  # the standard error of a median over that of a mean


class Line(NamedTuple):
    """By period, in the unit of the values and years."""

    slope: Vector
    stderr: Vector
    blocks: Indices


class Weeks:
    """Makes tables of weekly medians. A year has exactly 52 of these weeks."""

    def __init__(self, periods: Segments, day: Indices) -> None:
        self.periods, self.day = periods, day
        self.years = (day - periods.spread(day[periods.first])) / DAYS_PER_YEAR
        row, week = periods.spread(np.arange(len(periods))), (self.years * _WEEKS).astype(int)
        self._weeks = Segments.of(row, week)
        self._cells = row[self._weeks.first], week[self._weeks.first]
        self.shape = len(periods), _WEEKS * max(week.max() // _WEEKS + 1, 2)

    def medians(self, values: Vector) -> Vector:
        table = np.full(self.shape, np.nan)
        table[self._cells] = self._weeks.median(values)
        return table


def year_on_year(times: Vector, levels: Vector, sections: Vector) -> Line:
    """The median slope between weeks a year apart, after Hasselbrink et al. (2013).

    Weeks of different sections, which a step parts, are not compared.
    """
    slopes = (levels[:, _WEEKS:] - levels[:, :-_WEEKS]) / (times[:, _WEEKS:] - times[:, :-_WEEKS])
    slopes[sections[:, _WEEKS:] != sections[:, :-_WEEKS]] = np.nan
    slope, blocks = row_medians(slopes), _blocks(slopes)
    count = np.sum(~np.isnan(blocks), axis=1)
    variance = _sum((blocks - slope[:, None]) ** 2) / (count - 1)
    return Line(slope, np.sqrt(variance / count), count)


def theil_sen(times: Vector, levels: Vector) -> Line:
    """The median slope between all pairs of blocks."""
    times, levels = _blocks(np.where(np.isnan(levels), np.nan, times)), _blocks(levels)
    # Known blocks first, so that the pairs of one long period do not multiply those of all.
    count = np.sum(~np.isnan(levels), axis=1)
    order = np.argsort(np.isnan(levels), axis=1, kind="stable")[:, : count.max(initial=2)]
    times, levels = (np.take_along_axis(table, order, axis=1) for table in (times, levels))
    early, late = np.triu_indices(times.shape[1], 1)
    slope = row_medians((levels[:, late] - levels[:, early]) / (times[:, late] - times[:, early]))
    residuals = levels - slope[:, None] * times
    variance = _sum((residuals - row_medians(residuals)[:, None]) ** 2) / (count - 2)
    leverage = _sum((times - (_sum(times) / count)[:, None]) ** 2)
    return Line(slope, _MEDIAN_ERROR * np.sqrt(variance / leverage), count)


def row_medians(table: Vector) -> Vector:
    return Segments(np.arange(len(table) + 1) * table.shape[1]).median(table.ravel())


def _blocks(weekly: Vector) -> Vector:
    return row_medians(weekly.reshape(-1, _BLOCK)).reshape(len(weekly), weekly.shape[1] // _BLOCK)


def _sum(table: Vector) -> Vector:
    """In order, so that the width of the table cannot change the last bit."""
    return np.nancumsum(table, axis=1)[:, -1]
