"""Rates of change with 95 % intervals, from the daily values.

Days are alike for weeks on end, so an interval rests on the scatter between blocks of weeks and
not between days. It is widened for what no scatter can show: a drifting irradiance sensor and,
before two years, the seasons.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import stdtrit

from pvextract.assess.trend.daily import Daily, as_date, frame_of
from pvextract.assess.trend.reference import DAYS_PER_YEAR, State
from pvextract.assess.trend.segments import Indices, Mask, Segments, where
from pvextract.compiled import Vector
from pvextract.settings.trends import Trends

_YEAR_ON_YEAR_SPAN = 720  # days: two years, give or take a dull week at either end
_SHORTEST_SPAN, _FEWEST_DAYS = 90, 12
_WEEKS, _BLOCK = 52, 4  # weeks in a year, and in a block
_FEWEST_BLOCKS = 4
_MEDIAN_ERROR = 1.25  # the standard error of a median over that of a mean
_UNLIKE_YEARS = 0.03  # of the seasons' swing, a year: what comparing year with year leaves of it
_CARRY_OVER = 0.06  # the relative error of taking a rate in the field for that at 25 °C
_LEAST_SHUNT = 0.0002  # of the power: below this there is no level to take a percentage of
_NO_SENSOR = {"irradiance": "a poa_global column", "temperature": "a temp_module column"}


class Indicator(NamedTuple):
    season: float  # typical relative amplitude of the yearly swing that normalising leaves
    needs: tuple[str, ...]


INDICATORS = {
    "p_mp": Indicator(0.01, ("irradiance", "temperature")),
    "photocurrent": Indicator(0.01, ("irradiance",)),
    "v_oc": Indicator(0.002, ("temperature",)),
    "resistance_series": Indicator(0.015, ()),
    "conductance_shunt": Indicator(0.1, ()),
}


class Line(NamedTuple):
    """By stretch, in the unit of the values and years."""

    slope: Vector
    stderr: Vector
    blocks: Indices


def degradation(daily: Daily, settings: Trends) -> pl.DataFrame:
    """The rows of `degradation`, without the peers."""
    s = daily.stretches
    weeks = _Weeks(s.segments, s.day)
    present = s.all.filter(pl.col("valid_to").is_null()).select("stretch", "device_id")
    has = {
        "bright": s.bright,
        "irradiance": ~np.isnan(daily.state.photocurrent),
        "temperature": ~np.isnan(daily.state.v_oc),
    }
    counts = {name: s.segments.count(mask) for name, mask in has.items()}
    weekly = State(*map(weeks.medians, daily.state))
    tables = []
    for name, indicator in INDICATORS.items():
        levels = weekly.p_mp() if name == "p_mp" else getattr(weekly, name)
        known = np.all([has[need] for need in ("bright", *indicator.needs)], axis=0)
        drift = settings.sensor_drift_pct / 100 * ("irradiance" in indicator.needs)
        least = _LEAST_SHUNT * daily.history.shunt.held.unit * (name == "conductance_shunt")
        rates = _rates(weeks, known, levels, indicator.season, drift, least)
        table = frame_of(rates | counts).with_columns(s.table["stretch"])
        tables.append(
            present.join(table, on="stretch", how="left", maintain_order="left")
            .with_columns(pl.col("n_days").fill_null(0), indicator=pl.lit(name))
            .with_columns(method=_method(), missing=_missing(indicator))
            .with_columns(as_date("first_day", "last_day"))
            .drop("stretch", "yearly", *counts)
        )
    return pl.concat(tables)


def _method() -> pl.Expr:
    return (
        pl.when(pl.col("rate").is_null())
        .then(pl.lit("not_enough_data"))
        .when("yearly")
        .then(pl.lit("year_on_year"))
        .otherwise(pl.lit("robust_trend"))
    )


def _missing(indicator: Indicator) -> pl.Expr:
    days = (pl.col("last_day") - pl.col("first_day")).cast(pl.Int64)
    cases = [(pl.col("bright").fill_null(0) == 0, pl.lit("accepted sweeps in bright light"))]
    cases += [
        (pl.col(need) == 0, pl.lit(f"the {need}: add {_NO_SENSOR[need]} or a sensor log"))
        for need in indicator.needs
    ]
    cases += [
        (days < _SHORTEST_SPAN, pl.format("{} more day(s) of history", _SHORTEST_SPAN - days)),
        (
            pl.col("n_days") < _FEWEST_DAYS,
            pl.format("{} more day(s) with bright sweeps", _FEWEST_DAYS - pl.col("n_days")),
        ),
        (pl.col("starting_level").is_null(), pl.lit("bright sweeps in more different months")),
        (pl.lit(True), pl.lit("a starting level above zero, to take a percentage of")),
    ]
    return pl.when(pl.col("rate").is_null()).then(
        pl.coalesce(pl.when(holds).then(words) for holds, words in cases)
    )


class _Weeks:
    """Tables of weekly medians, with a row per stretch. A year has exactly 52 of these weeks."""

    def __init__(self, stretches: Segments, day: Indices) -> None:
        self.stretches, self.day = stretches, day
        self.years = (day - stretches.spread(day[stretches.first])) / DAYS_PER_YEAR
        row, week = stretches.spread(np.arange(len(stretches))), (self.years * _WEEKS).astype(int)
        self._weeks = Segments.of(row, week)
        self._cells = row[self._weeks.first], week[self._weeks.first]
        self._shape = len(stretches), _WEEKS * max(week.max() // _WEEKS + 1, 2)

    def medians(self, values: Vector) -> Vector:
        table = np.full(self._shape, np.nan)
        table[self._cells] = self._weeks.median(values)
        return table


def _rates(
    weeks: _Weeks, known: Mask, levels: Vector, season: float, drift: float, least: Vector
) -> dict[str, np.ndarray]:
    stretches = weeks.stretches
    day = where(known, weeks.day)
    first, last, n_days = -stretches.max(-day), stretches.max(day), stretches.count(known)
    span = (last - first) / DAYS_PER_YEAR
    times = weeks.medians(where(known, weeks.years))
    times -= ((first - weeks.day[stretches.first]) / DAYS_PER_YEAR)[:, None]
    times[np.isnan(levels)] = np.nan

    line = _year_on_year(times, levels)
    yearly = (last - first >= _YEAR_ON_YEAR_SPAN) & (line.blocks >= _FEWEST_BLOCKS)
    for whole, part in zip(line, _theil_sen(times[~yearly], levels[~yearly]), strict=True):
        whole[~yearly] = part
    enough = (last - first >= _SHORTEST_SPAN) & (n_days >= _FEWEST_DAYS)
    enough &= line.blocks >= _FEWEST_BLOCKS
    first_year = np.where(times <= 1, levels - line.slope[:, None] * times, np.nan)
    start = where(enough, _median(first_year))

    # The slope that a yearly sine of unknown phase gives a straight line through this span.
    seasonal = season * np.where(
        yearly, _UNLIKE_YEARS, np.minimum(np.pi * np.sqrt(2), 1.35 / span**2)
    )
    by_scatter = stdtrit(np.maximum(line.blocks - 2, 1), 0.975) * line.stderr / start
    rate = where(start > least, 100 * line.slope / start)
    unseen = seasonal**2 + drift**2 + (_CARRY_OVER * rate / 100) ** 2
    reach = 100 * np.sqrt(by_scatter**2 + 1.96**2 * unseen)
    return {
        "rate": rate,
        "ci_low": rate - reach,
        "ci_high": rate + reach,
        "yearly": yearly,
        "starting_level": start,
        "first_day": first,
        "last_day": last,
        "span_years": span,
        "n_days": n_days,
    }


def _year_on_year(times: Vector, levels: Vector) -> Line:
    """The median slope between weeks a year apart, after Hasselbrink et al. (2013)."""
    slopes = (levels[:, _WEEKS:] - levels[:, :-_WEEKS]) / (times[:, _WEEKS:] - times[:, :-_WEEKS])
    slope, blocks = _median(slopes), _blocks(slopes)
    count = np.sum(~np.isnan(blocks), axis=1)
    variance = _sum((blocks - slope[:, None]) ** 2) / (count - 1)
    return Line(slope, np.sqrt(variance / count), count)


def _theil_sen(times: Vector, levels: Vector) -> Line:
    """The median slope between all pairs of blocks."""
    times, levels = _blocks(times), _blocks(levels)
    # Known blocks first, so that the pairs of one long stretch do not multiply those of all.
    count = np.sum(~np.isnan(levels), axis=1)
    order = np.argsort(np.isnan(levels), axis=1, kind="stable")[:, : count.max(initial=2)]
    times, levels = (np.take_along_axis(table, order, axis=1) for table in (times, levels))
    early, late = np.triu_indices(times.shape[1], 1)
    slope = _median((levels[:, late] - levels[:, early]) / (times[:, late] - times[:, early]))
    residuals = levels - slope[:, None] * times
    variance = _sum((residuals - _median(residuals)[:, None]) ** 2) / (count - 2)
    leverage = _sum((times - (_sum(times) / count)[:, None]) ** 2)
    return Line(slope, _MEDIAN_ERROR * np.sqrt(variance / leverage), count)


def _blocks(weekly: Vector) -> Vector:
    return _median(weekly.reshape(-1, _BLOCK)).reshape(len(weekly), weekly.shape[1] // _BLOCK)


def _rows(table: Vector) -> Segments:
    return Segments(np.arange(len(table) + 1) * table.shape[1])


def _median(table: Vector) -> Vector:
    return _rows(table).median(table.ravel())


def _sum(table: Vector) -> Vector:
    """In order, so that the width of the table cannot change the last bit."""
    return np.nancumsum(table, axis=1)[:, -1]
