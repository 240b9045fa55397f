"""Devices and sites whose sweeps came regularly, and have stopped while others' have not.

Only days on which somebody reported count. A fleet that falls silent as a whole, or whose files
come late, has no such days; the run itself tells of that.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pvextract.assess.compare.sites import Sites
from pvextract.assess.segments import Indices, Mask
from pvextract.settings.trends import Alerts

_QUORUM = 0.2  # of a site's devices: with no more than these heard, the site is silent
_USUAL_GAPS = 3  # a device is silent after so many of its usual gaps
_MEMORY = 12  # gaps that give the cadence
_FEWEST_DAILY, _FEWEST_GAPS = 3, 5  # gaps that make a cadence, if it is daily and if it is not
_REGULAR_SHARE, _REGULAR_FACTOR = 0.75, 1.5  # of the gaps lie within this factor of their median


class Silence(NamedTuple):
    """Days are counted from 1970. `device_id` is None for a whole site."""

    device_id: str | None
    site: str | None
    missed: Indices  # the days on which others were heard
    detected_on: int
    resolved_on: int | None
    usual_gap: float  # days


def find_silences(
    sites: Sites, heard: Mask, fleet_days: Indices, limits: Alerts
) -> Iterator[Silence]:
    """`fleet_days` are those on which any device had a usable sweep, or one in bright light."""
    periods = sites.periods
    devices, day = periods.by_device, periods.day
    site_of = np.searchsorted(sites.segments.last, sites.row_of_day[devices.first])
    described = periods.devices[periods.device[devices.first]]
    retired = described["retired"].cast(int).fill_null(np.iinfo(np.int32).max).to_numpy()
    joined = np.where(
        devices.count(heard) > 0, -devices.max(np.where(heard, -day, -(2**31))), 2**31
    )
    speaks = described["in_reference_group"].to_numpy()
    n_heard, by_site = sites.count(heard), np.searchsorted(site_of, np.arange(len(sites.names) + 1))

    calendars = []
    for number, site in enumerate(sites.names):
        rows, members = sites.segments.rows(number), slice(by_site[number], by_site[number + 1])
        first, last = np.sort(joined[members][speaks[members]]), retired[members][speaks[members]]
        days = sites.day[rows]
        in_service = np.searchsorted(first, days, "right") - np.searchsorted(np.sort(last), days)
        reported = days[n_heard[rows] > _QUORUM * in_service]
        # From the day that a site has two devices, it is silent in their place.
        company = first[1] if len(first) > 1 else np.inf
        reported = reported[reported >= company]
        calendar = fleet_days[fleet_days <= retired[members].max()]
        gaps = list(_gaps(None, site, reported, calendar, limits.silent_days))
        yield from gaps
        heard_at_site = days[(n_heard[rows] > 0) & (days >= company)]
        for gap in gaps:
            heard_at_site = np.setdiff1d(heard_at_site, gap.missed, assume_unique=True)
        calendars.append(np.concatenate([fleet_days[fleet_days < company], heard_at_site]))

    for number in _with_long_gaps(sites, heard, int(fleet_days.max(initial=0)), limits.silent_days):
        rows, calendar = devices.rows(number), calendars[site_of[number]]
        device_id, site = described["device_id"][int(number)], sites.names[site_of[number]]
        calendar = calendar[calendar <= retired[number]]
        yield from _gaps(device_id, site, day[rows][heard[rows]], calendar, limits.silent_days)


def _with_long_gaps(sites: Sites, heard: Mask, today: int, shortest: int) -> Indices:
    """The few devices that might have been silent, found for all at once."""
    devices, day = sites.periods.by_device, sites.periods.day
    previous = devices.previous_row(heard)
    gaps = np.where(heard & (previous >= 0), day - day[previous], np.nan)
    longest = np.fmax(devices.max(gaps), today + 1 - devices.max(np.where(heard, day, 0)))
    enough = devices.count(heard) > _FEWEST_DAILY
    return np.flatnonzero(
        enough & (longest > np.maximum(shortest, -_USUAL_GAPS * devices.max(-gaps)))
    )


def _gaps(
    device_id: str | None, site: str | None, heard: Indices, calendar: Indices, shortest: int
) -> Iterator[Silence]:
    """Long runs of days of the calendar that follow a day that was heard, and are not."""
    first = np.searchsorted(calendar, heard, side="right")
    stop = np.append(np.searchsorted(calendar, heard[1:]), len(calendar))[: len(heard)]
    for k in np.flatnonzero(stop - first >= min(shortest, _USUAL_GAPS)):
        if not (usual := _cadence(np.diff(heard[max(k - _MEMORY, 0) : k + 1]))):
            continue
        missed = calendar[first[k] : stop[k]]
        count = np.arange(1, len(missed) + 1)
        overdue = missed - heard[k] >= max(shortest, _USUAL_GAPS * usual)
        overdue &= count >= (shortest if usual == 1 else min(shortest, _USUAL_GAPS))
        if overdue.any():
            back = int(heard[k + 1]) if k + 1 < len(heard) else None
            yield Silence(device_id, site, missed, int(missed[overdue.argmax()]), back, usual)


def _cadence(gaps: Indices) -> float | None:
    """The usual gap in days, if there is one."""
    if len(gaps) < _FEWEST_DAILY:
        return None
    usual = float(np.median(gaps))
    regular = (gaps <= _REGULAR_FACTOR * usual + (usual == 1) * 2) & (
        gaps >= usual / _REGULAR_FACTOR
    )
    enough = len(gaps) >= _FEWEST_GAPS or gaps.max() == 1
    return usual if enough and regular.mean() >= _REGULAR_SHARE else None
