"""Tell shade that returns at the same hours from damage, and price it by the energy it takes."""

import datetime
from typing import NamedTuple

import numpy as np

from pvextract.assess.explain.words import Evidenced, date_of
from pvextract.assess.periods import Periods
from pvextract.assess.segments import Indices
from pvextract.zones import zone

_MOST_SHADED_SHARE = 0.7  # of the bright sweeps; damage shows in nearly all
_FEWEST_SWEEPS = 3  # a day, to tell one hour from another
_ENERGY_DAYS = 30  # sunny and dull ones, over which the energy is summed
_USUAL_HOUR = 0.5  # an hour is shaded if it is so half as often as the most shaded one


class Steps(NamedTuple):
    evidence: Evidenced
    shade_loss_pct: float | None  # of the energy; None unless the steps keep to some hours


def describe_steps(periods: Periods, period: int, days: Indices) -> Steps:
    stepped, bright = periods["n_stepped"][days].sum(), periods["n_bright_curves"][days].sum()
    share = min(stepped / max(bright, 1), 1)
    if bright <= len(days):
        words = (
            "The curve has a step" if bright <= 1 else f"The last {stepped:.0f} curves have a step"
        )
    else:
        words = f"{100 * share:.0f} % of the bright sweeps have a step in the curve"
    if share > _MOST_SHADED_SHARE or bright < _FEWEST_SWEEPS * len(days):
        return Steps(Evidenced(words, 0, 100 * share, "%"), None)

    rows = np.arange(max(days[0], days[-1] - _ENERGY_DAYS), days[-1] + 1)
    energy = np.nan_to_num(periods["peak_i_sc"][rows] * periods["n_usable"][rows])
    loss = np.average(np.nan_to_num(periods["energy_mismatch"][rows]), weights=energy)
    words += f", {_hours(periods, period, days)}"
    return Steps(Evidenced(words, 0, 100 * share, "%"), 100 * float(loss))


def _hours(periods: Periods, period: int, days: Indices) -> str:
    """On the device's clock. The summaries have the hours of UTC."""
    bits = periods["stepped_hours"][days].astype(np.int64)[:, None] >> np.arange(24) & 1
    counts = bits.sum(axis=0)
    date, clock = date_of(periods.day[days[-1]]), zone(periods.table["timezone"][period])
    hours = sorted(
        datetime.datetime.combine(date, datetime.time(hour), datetime.UTC).astimezone(clock).hour
        for hour in np.flatnonzero(counts >= _USUAL_HOUR * counts.max())
    )
    starts = [hour for hour in hours if hour - 1 not in hours]
    ends = [hour + 1 for hour in hours if hour + 1 not in hours]
    return " and ".join(f"from {a} to {b} h" for a, b in zip(starts, ends, strict=True))
