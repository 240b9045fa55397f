"""Devices and sites whose sweeps came regularly, and have stopped while others' have not.

Only days on which somebody reported count. A fleet that falls silent as a whole, or whose files
come late, has no such days; the run itself tells of that.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pvextract.assess.compare.sites import Sites
from pvextract.assess.detect.onset import median
from pvextract.assess.segments import Indices, Mask
from pvextract.settings.trends import Alerts

_QUORUM = 0.2  # of a site's devices: with no more than these reporting, the site is silent
_USUAL_GAPS = 3.5  # a device is silent after so many; a visit may be missed twice, and be late
_FEWEST_MISSED = 3  # days on which others reported
_TOGETHER = 0.5  # of a site's devices are swept on one day, or they are swept in turn
_WEEKEND = 2  # days that a daily device may pause for
_MEMORY = 12  # gaps that give the cadence
_FEWEST_DAILY, _FEWEST_GAPS = 3, 5  # gaps that make a cadence, if it is daily and if it is not
_REGULAR_SHARE, _REGULAR_FACTOR = 0.75, 1.5  # of the gaps lie within this factor of their median
_NEVER = 2**31 - 1  # as a day


class Silence(NamedTuple):
    """Days are counted from 1970. `device_id` is None for a whole site."""

    device_id: str | None
    site: str | None
    missed: Indices  # the days on which others reported
    detected_on: int
    resolved_on: int | None
    usual_gap: float  # days


def find_silences(
    sites: Sites, reporting: Mask, fleet_days: Indices, limits: Alerts
) -> Iterator[Silence]:
    """`fleet_days` are those on which any device had a usable sweep, or one in bright light."""
    periods = sites.periods
    devices, day = periods.by_device, periods.day
    site_of = np.searchsorted(sites.segments.last, sites.row_of_day[devices.first])
    described = periods.devices[periods.device[devices.first]]
    retired = described["retired"].cast(int).fill_null(_NEVER).to_numpy()
    joined = np.minimum.reduceat(np.where(reporting, day, _NEVER), devices.first)
    in_reference = described["in_reference_group"].to_numpy()
    n_reporting = sites.count(reporting)
    by_site = np.searchsorted(site_of, np.arange(len(sites.names) + 1))

    calendars = []
    for number, site in enumerate(sites.names):
        rows, members = sites.segments.rows(number), slice(by_site[number], by_site[number + 1])
        first, last = (np.sort(one[members][in_reference[members]]) for one in (joined, retired))
        days = sites.day[rows]
        in_service = np.searchsorted(first, days, "right") - np.searchsorted(last, days)
        reported = days[n_reporting[rows] > _QUORUM * in_service]
        # From the day that a site has two devices, it is silent in their place.
        second_joined = first[1] if len(first) > 1 else np.inf
        reported = reported[reported >= second_joined]
        calendar = fleet_days[fleet_days <= retired[members].max()]
        gaps = list(_gaps(None, site, reported, calendar, limits.silent_days))
        share = n_reporting[rows] / in_service
        gaps = [
            gap
            for gap in gaps
            if median(share[(days < gap.missed[0]) & (share > 0)][-_MEMORY:]) > _TOGETHER
        ]
        yield from gaps
        reported_at_site = days[(n_reporting[rows] > 0) & (days >= second_joined)]
        for gap in gaps:
            reported_at_site = np.setdiff1d(reported_at_site, gap.missed, assume_unique=True)
        calendars.append(np.concatenate([fleet_days[fleet_days < second_joined], reported_at_site]))

    for number in _with_long_gaps(
        sites, reporting, int(fleet_days.max(initial=0)), limits.silent_days
    ):
        rows, calendar = devices.rows(number), calendars[site_of[number]]
        device_id, site = described["device_id"][int(number)], sites.names[site_of[number]]
        calendar = calendar[calendar <= retired[number]]
        yield from _gaps(device_id, site, day[rows][reporting[rows]], calendar, limits.silent_days)


def _with_long_gaps(sites: Sites, reporting: Mask, today: int, shortest: int) -> Indices:
    """The few devices that might have been silent, found for all at once."""
    devices, day = sites.periods.by_device, sites.periods.day
    previous = devices.previous_row(reporting)
    gaps = np.where(reporting & (previous >= 0), day - day[previous], np.nan)
    longest = np.fmax(devices.max(gaps), today + 1 - devices.max(np.where(reporting, day, 0)))
    enough = (devices.count(reporting) > _FEWEST_GAPS) | (devices.count(gaps == 1) >= _FEWEST_DAILY)
    return np.flatnonzero(enough & (longest > np.maximum(shortest, -devices.max(-gaps))))


def _gaps(
    device_id: str | None, site: str | None, reporting: Indices, calendar: Indices, shortest: int
) -> Iterator[Silence]:
    """Long runs of days of the calendar that follow a day that reported, and are not."""
    first = np.searchsorted(calendar, reporting, side="right")
    stop = np.append(np.searchsorted(calendar, reporting[1:]), len(calendar))[: len(reporting)]
    is_long = (stop - first >= min(shortest, _FEWEST_MISSED)) & (
        np.arange(len(reporting)) >= _FEWEST_DAILY
    )
    for k in np.flatnonzero(is_long):
        if not (usual := _cadence(np.diff(reporting[max(k - _MEMORY, 0) : k + 1]))):
            continue
        missed = calendar[first[k] : stop[k]]
        count = np.arange(1, len(missed) + 1)
        overdue = missed - reporting[k] >= max(shortest, _USUAL_GAPS * usual if usual > 1 else 0)
        overdue &= count >= (shortest if usual == 1 else min(shortest, _FEWEST_MISSED))
        if overdue.any():
            back = int(reporting[k + 1]) if k + 1 < len(reporting) else None
            yield Silence(device_id, site, missed, int(missed[overdue.argmax()]), back, usual)


def _cadence(gaps: Indices) -> float | None:
    """The usual gap in days, if there is one."""
    if len(gaps) < _FEWEST_DAILY:
        return None
    usual = median(gaps)
    regular = (gaps <= _REGULAR_FACTOR * usual + (_WEEKEND if usual == 1 else 0)) & (
        gaps >= usual / _REGULAR_FACTOR
    )
    enough = len(gaps) >= _FEWEST_GAPS or gaps.max() == 1
    return usual if enough and regular.mean() >= _REGULAR_SHARE else None
