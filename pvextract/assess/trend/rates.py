"""Rates of change with 95 % intervals, from the daily values.

Days are alike for weeks on end, so an interval rests on the scatter between blocks of weeks and
not between days. It is widened for what no scatter can show: a drifting irradiance sensor and,
before two years, the seasons.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import stdtrit

from pvextract.assess.compare.comparison import Comparison
from pvextract.assess.periods import Periods, Work
from pvextract.assess.segments import Indices, Mask, Segments, first_known, where
from pvextract.assess.stc import DAYS_PER_YEAR, State
from pvextract.assess.trend.daily import Daily, as_date, frame_of
from pvextract.assess.trend.slopes import Weeks, row_medians, theil_sen, year_on_year
from pvextract.compiled import Vector
from pvextract.settings.trends import Trends

_YEAR_ON_YEAR_SPAN = 720  # days: two years, give or take a dull week at either end
_SHORTEST_SPAN, _FEWEST_DAYS = 90, 12  # days of history that a rate needs, and bright ones of them
_FEWEST_BLOCKS = 4  # of four weeks; fewer leave no scatter to take an interval from
_UNLIKE_YEARS = 0.03  # of the seasons' swing, a year: what comparing year with year leaves of it
_CARRY_OVER = 0.06  # the relative error of taking a rate in the field for that at 25 °C
_LEAST_SHUNT = 0.0002  # of the power: below this there is no level to take a percentage of
_SEASON_AGAINST_PEERS = 0.3  # of the seasons' swing is left in a ratio to the peers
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


def degradation(
    daily: Daily,
    against_peers: Comparison,
    misread: dict[str, Mask],
    steps: Iterable[Work],
    settings: Trends,
) -> pl.DataFrame:
    """The rows of `degradation`, without the peers' rates.

    `misread` has, for each sensor, the days to leave out. `steps` are changes of sensor or tracer.
    """
    periods = daily.periods
    weeks = Weeks(periods.segments, periods.day)
    present = periods.all.filter(pl.col("valid_to").is_null()).select("period", "device_id")
    state = daily.state._replace(
        photocurrent=where(~misread["irradiance"], daily.state.photocurrent),
        v_oc=where(~misread["temperature"], daily.state.v_oc),
        nNsVth=where(~misread["temperature"], daily.state.nNsVth),
    )
    has = {
        "bright": periods.bright,
        "irradiance": ~np.isnan(state.photocurrent),
        "temperature": ~np.isnan(state.v_oc),
    }
    counts = {name: periods.segments.count(mask) for name, mask in has.items()}
    weekly = State(*map(weeks.medians, state))
    sections = _sections(periods, steps)
    relative = {
        "p_mp": where(~np.isnan(against_peers.current.value), against_peers.loss),
        "photocurrent": against_peers.current.value,
        "v_oc": against_peers.voltage.value,
    }
    tables = []
    for name, indicator in INDICATORS.items():
        levels = weekly.p_mp() if name == "p_mp" else getattr(weekly, name)
        known = np.all([has[need] for need in ("bright", *indicator.needs)], axis=0)
        drift = settings.sensor_drift_pct / 100 * ("irradiance" in indicator.needs)
        least = _LEAST_SHUNT * daily.shunt_unit * (name == "conductance_shunt")
        section = sections["sensor" if indicator.needs else "tracer"]
        rates = _rates(weeks, known, levels, section, indicator.season, drift)
        rates |= _without_level(rates, least) | _relative(weeks, relative.get(name), indicator)
        table = frame_of(rates | counts).with_columns(periods.table["period"])
        tables.append(
            present.join(table, on="period", how="left", maintain_order="left")
            .with_columns(pl.col("n_days").fill_null(0), indicator=pl.lit(name))
            .with_columns(method=_method(), missing=_missing(indicator))
            .with_columns(as_date("first_day", "last_day"))
            .drop("period", "yearly", *counts)
        )
    return pl.concat(tables)


def _sections(periods: Periods, steps: Iterable[Work]) -> dict[str, Indices]:
    """By day, a number that rises at each step of the tracer; and one for any instrument."""
    marks = {kind: np.zeros(len(periods.day), bool) for kind in ("sensor", "tracer")}
    for step in steps:
        row, rows = periods.row_on(step.device_id, step.day)
        marks[step.kind][row : min(row + 1, rows.stop)] = True
    marks["sensor"] |= marks["tracer"]
    return {kind: periods.segments.running_count(mask) for kind, mask in marks.items()}


def _without_level(rates: dict[str, np.ndarray], least: Vector) -> dict[str, np.ndarray]:
    has_level = rates["starting_level"] > least
    return {name: where(has_level, rates[name]) for name in ("rate", "ci_low", "ci_high")}


def _relative(weeks: Weeks, losses: Vector | None, indicator: Indicator) -> dict[str, Vector]:
    """The rate of the ratio to the peers, which needs no sensor and few scans."""
    names = {"rate": "relative_rate", "ci_low": "relative_ci_low", "ci_high": "relative_ci_high"}
    if losses is None or np.isnan(losses).all():
        return {name: np.full(len(weeks.periods), np.nan) for name in names.values()}
    known, season = ~np.isnan(losses), _SEASON_AGAINST_PEERS * indicator.season
    levels, sections = weeks.medians(np.exp(-losses)), np.zeros(len(losses), int)
    rates = _rates(weeks, known, levels, sections, season, 0, fewest_days=_FEWEST_BLOCKS)
    return {name: rates[column] for column, name in names.items()}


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
        (days < _SHORTEST_SPAN, _more_days(_SHORTEST_SPAN - days, "of history")),
        (
            pl.col("n_days") < _FEWEST_DAYS,
            _more_days(_FEWEST_DAYS - pl.col("n_days"), "with bright sweeps"),
        ),
        (pl.col("starting_level").is_null(), pl.lit("bright sweeps in more different months")),
        (pl.lit(True), pl.lit("a starting level above zero, to take a percentage of")),
    ]
    return pl.when(pl.col("rate").is_null()).then(
        pl.coalesce(pl.when(holds).then(words) for holds, words in cases)
    )


def _more_days(count: pl.Expr, of_what: str) -> pl.Expr:
    days = pl.when(count == 1).then(pl.lit("day")).otherwise(pl.lit("days"))
    return pl.format("{} more {} {}", count, days, pl.lit(of_what))


def _rates(
    weeks: Weeks,
    known: Mask,
    levels: Vector,
    section: Indices,
    season: float,
    drift: float,
    fewest_days: int = _FEWEST_DAYS,
) -> dict[str, np.ndarray]:
    periods = weeks.periods
    first, last = _span(periods, where(known, weeks.day))
    n_days = periods.count(known)
    history = {
        "first_day": first,
        "last_day": last,
        "span_years": (last - first) / DAYS_PER_YEAR,
        "n_days": n_days,
    }
    if not np.any(n_days >= fewest_days):
        none = dict.fromkeys(("rate", "ci_low", "ci_high", "starting_level"), first * np.nan)
        return none | {"yearly": n_days < 0} | history
    times = weeks.medians(where(known, weeks.years))
    times -= ((first - weeks.day[periods.first]) / DAYS_PER_YEAR)[:, None]
    times[np.isnan(levels)] = np.nan
    sections, longest, fitted_span = _longest_section(weeks, known, section, last - first)

    line = year_on_year(times, levels, sections)
    yearly = (last - first >= _YEAR_ON_YEAR_SPAN) & (line.blocks >= _FEWEST_BLOCKS)
    chosen = where(sections == longest[:, None], levels)
    for whole, part in zip(line, theil_sen(times[~yearly], chosen[~yearly]), strict=True):
        whole[~yearly] = part
    enough = (fitted_span >= _SHORTEST_SPAN) & (n_days >= fewest_days)
    enough &= line.blocks >= _FEWEST_BLOCKS
    earliest = np.fmin.reduce(where(~np.isnan(times), sections), axis=1)[:, None]
    first_year = where((times <= 1) & (sections == earliest), levels - line.slope[:, None] * times)
    start = where(enough, row_medians(first_year))

    # The slope that a yearly sine of unknown phase gives a straight line through this span.
    feigned = np.minimum(np.pi * np.sqrt(2), 1.35 / (fitted_span / DAYS_PER_YEAR) ** 2)
    seasonal = season * np.where(yearly, _UNLIKE_YEARS, feigned)
    by_scatter = stdtrit(np.maximum(line.blocks - 2, 1), 0.975) * line.stderr / start
    rate = 100 * line.slope / start
    unseen = seasonal**2 + drift**2 + (_CARRY_OVER * rate / 100) ** 2
    reach = 100 * np.sqrt(by_scatter**2 + 1.96**2 * unseen)
    return {
        "rate": rate,
        "ci_low": rate - reach,
        "ci_high": rate + reach,
        "starting_level": start,
        "yearly": yearly & enough,
    } | history


def _span(segments: Segments, day: Vector) -> tuple[Vector, Vector]:
    return -segments.max(-day), segments.max(day)


def _longest_section(
    weeks: Weeks, known: Mask, section: Indices, span: Vector
) -> tuple[Vector, Vector, Vector]:
    """Each week's section; and by period, the longest one and its span in days."""
    periods = weeks.periods
    if not section.any():
        return np.zeros(weeks.shape), np.zeros(len(periods)), span
    parts = Segments.of(periods.spread(np.arange(len(periods))), section)
    first, last = _span(parts, where(known, weeks.day))
    spans = parts.spread(first_known(last - first, 0))
    longest = periods.max(spans)
    number = periods.max(where(spans == periods.spread(longest), section))
    return weeks.medians(section.astype(float)), number, longest
