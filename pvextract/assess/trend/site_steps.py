"""Find the steps that a whole site shares, as when a sensor is changed and nobody records it."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvextract.assess.compare.references import References
from pvextract.assess.periods import Work
from pvextract.assess.segments import Indices, Segments
from pvextract.compiled import Vector

# The smallest step that is told from dirt and from the seasons, and its likely cause.
_STEPS = {"current": (0.035, "sensor"), "voltage": (0.012, "sensor"), "series": (0.15, "tracer")}
_SHORT, _LONG = 3, 9  # weeks with sweeps, on either side of a step
_YEAR = 52  # weeks
_SUDDEN = 0.7  # of the smallest step must come at once
_BEYOND = 0.5  # of the smallest step: how far the new level must lie outside all on the other side


def find_site_steps(references: References) -> Iterator[tuple[Work, bool]]:
    """For each device of the site, the step as if it were recorded; and whether it is a gain."""
    sites, periods = references.sites, references.periods
    site = sites.segments.spread(np.arange(len(sites.segments)))
    weeks = Segments.of(site, sites.day // 7)
    for name, (least, kind) in _STEPS.items():
        daily = sites.median(getattr(references.history.all_days, name).value, fewest=1)
        weekly = weeks.median(daily)
        known = np.flatnonzero(~np.isnan(weekly))
        if not known.size:
            continue
        weekly, first_rows = weekly[known], weeks.first[known]
        records = Segments.of(site[first_rows])
        spans = records.max(weekly) + records.max(-weekly)
        for number in np.flatnonzero((spans > least) & (records.sizes >= _LONG + _SHORT)):
            rows = records.rows(int(number))
            for week, is_gain in _lasting_steps(weekly[rows], least):
                row = _exact_row(daily, first_rows[rows], week)
                members = periods.devices["site"].eq_missing(sites.names[site[row]])
                names = periods.devices["device_id"].filter(members)
                if is_gain or len(names) > 1:
                    for device_id in names:
                        yield Work(device_id, int(sites.day[row]), kind, None), is_gain


def _lasting_steps(losses: Vector, least: float) -> Iterator[tuple[int, bool]]:
    """The first week after each step. Rain and cleaning bring back a level that was there before,
    and snow goes again, so neither counts."""
    short = np.median(sliding_window_view(losses, _SHORT), axis=1)
    jumps = short[_SHORT:] - short[:-_SHORT]  # at the week _SHORT + k
    while np.abs(jumps).max() >= _SUDDEN * least:
        k = int(np.abs(jumps).argmax())
        week = k + _SHORT
        jumps[max(k - _SHORT, 0) : k + _SHORT + 1] = 0
        step = np.median(losses[week : week + _LONG]) - np.median(
            losses[max(week - _LONG, 0) : week]
        )
        before, after = short[max(k - _YEAR, 0) : k + 1], short[week : week + _YEAR]
        if step < -least and np.median(after[:_LONG]) < before.min() - _BEYOND * least:
            yield week, True
        elif (
            step > least
            and len(after) >= _LONG
            and after.min() > np.median(before[-_LONG:]) + _BEYOND * least
        ):
            yield week, False


def _exact_row(daily: Vector, first_rows: Indices, week: int) -> int:
    """The day, within two weeks, that best parts the level before from the level after."""
    rows = np.arange(first_rows[week - 2], first_rows[week + 2] + 1)
    rows = rows[~np.isnan(daily[rows])]
    sums = np.cumsum(daily[rows] - daily[rows].mean())[:-1]
    return int(rows[np.abs(sums).argmax() + 1])
