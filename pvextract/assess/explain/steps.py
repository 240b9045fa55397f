"""Tell shade that returns at the same hours from damage, and price it by the energy it takes."""

import datetime
from typing import NamedTuple

import numpy as np

from pvextract.assess.explain.words import Statement, date_of
from pvextract.assess.periods import Periods
from pvextract.assess.segments import Indices
from pvextract.compiled import Vector
from pvextract.zones import zone

_MOST_SHADED_SHARE = 0.7  # of the bright sweeps; damage shows in nearly all
_RETURNING_SHARE = 0.7  # of the stepped days have a step at one and the same hour
_FEWEST_SWEEPS = 3  # a day, to tell one hour from another
_ENERGY_DAYS = 30  # sunny and dull ones, over which the energy is summed
_USUAL_HOUR = 0.5  # an hour is shaded if it is so half as often as the most shaded one


class Steps(NamedTuple):
    statement: Statement
    shade_loss_pct: float | None  # of the energy; None unless the steps keep to some hours


def describe_steps(periods: Periods, period: int, days: Indices) -> Steps:
    stepped, bright = periods["n_stepped"][days].sum(), periods["n_bright_curves"][days].sum()
    share = min(stepped / max(bright, 1), 1)
    if bright <= len(days):
        words = (
            "The curve has a step"
            if bright <= 1
            else f"{stepped:.0f} scans show a step in the curve"
        )
    else:
        words = f"{100 * share:.0f} % of the bright sweeps have a step in the curve"
    hour_bits = periods["stepped_hours"][days].astype(np.int64)
    stepped_days = max(np.count_nonzero(hour_bits), 1)  # on others the shaded hours were dim
    by_hour = (hour_bits[:, None] >> np.arange(24) & 1).sum(axis=0) / stepped_days
    returns = by_hour.max() >= _RETURNING_SHARE and bright >= _FEWEST_SWEEPS * len(days)
    if share > _MOST_SHADED_SHARE or not returns:
        return Steps(Statement(words, 0, 100 * share, "%"), None)

    rows = np.arange(max(days[0], days[-1] - _ENERGY_DAYS), days[-1] + 1)
    energy = np.nan_to_num(periods["peak_i_sc"][rows] * periods["n_usable"][rows])
    loss = np.average(np.nan_to_num(periods["energy_mismatch"][rows]), weights=energy)
    words += f", {_hours(by_hour, periods.day[days[-1]], periods.table['timezone'][period])}"
    return Steps(Statement(words, 0, 100 * share, "%"), 100 * float(loss))


def _hours(by_hour: Vector, day: int, timezone: str) -> str:
    """On the device's clock, from the share of the days on which each hour of UTC was shaded."""
    date, clock = date_of(day), zone(timezone)
    hours = sorted(
        datetime.datetime.combine(date, datetime.time(hour), datetime.UTC).astimezone(clock).hour
        for hour in np.flatnonzero(by_hour >= _USUAL_HOUR * by_hour.max())
    )
    starts = [hour for hour in hours if hour - 1 not in hours]
    ends = [hour + 1 for hour in hours if hour + 1 not in hours]
    return " and ".join(f"from {a} to {b} h" for a, b in zip(starts, ends, strict=True))
