"""Devices and sites that give no usable sweep while others do.

Only days on which somebody reported count. A fleet that falls silent as a whole, or whose files
come late, has no such days; the run itself tells of that.
"""

from collections.abc import Iterator

import numpy as np

from pvextract.assess.alerts.finding import Finding, Size
from pvextract.assess.alerts.sites import Sites
from pvextract.assess.trend.segments import Indices, Segments
from pvextract.assess.trend.stretches import Stretches
from pvextract.settings.trends import Alerts

_QUORUM = 0.2  # of a site's devices: with no more than these heard, the site is silent
_USUAL_GAPS = 3  # for a device that is swept less than daily


def silences(
    stretches: Stretches, sites: Sites, fleet_days: Indices, limits: Alerts
) -> Iterator[Finding]:
    """`fleet_days` are those on which any device had a usable sweep, or one in bright light."""
    devices = Segments.of(stretches.device)
    heard = stretches["n_usable"] > 0
    is_new = heard & (devices.running_count(heard) == 1)
    n_heard, joined = sites.count(heard), np.cumsum(sites.count(is_new))

    calendars = []
    for number, site in enumerate(sites.names):
        rows = sites.segments.rows(number)
        members = joined[rows] - (joined[rows.start - 1] if rows.start else 0)
        days = sites.day[rows][n_heard[rows] > _QUORUM * members]
        # From the day that a site has two devices, it is silent in their place.
        company = sites.day[rows][members > 1].min(initial=fleet_days.max(initial=0) + 1)
        calendars.append(np.concatenate([fleet_days[fleet_days < company], days[days >= company]]))
        for gap in _gaps(days[days >= company], fleet_days, limits.silent_days):
            yield _finding("site_silent", None, site, gap)

    names = stretches.devices["device_id"].gather(stretches.device[devices.first]).to_list()
    site_of = np.searchsorted(sites.segments.last, sites.row_of_day[devices.first])
    for number, (device_id, site) in enumerate(zip(names, site_of, strict=True)):
        rows = devices.rows(number)
        for gap in _gaps(stretches.day[rows][heard[rows]], calendars[site], limits.silent_days):
            yield _finding("silent", device_id, sites.names[site], gap)


Gap = tuple[Indices, int, int | None]  # the days missed, how many make an alert, the day of return


def _gaps(heard: Indices, calendar: Indices, shortest: int) -> Iterator[Gap]:
    """Long runs of days of the calendar that follow a day that was heard, and are not."""
    first = np.searchsorted(calendar, heard, side="right")
    stop = np.append(np.searchsorted(calendar, heard[1:]), len(calendar))[: len(heard)]
    for k in np.flatnonzero(stop - first >= shortest):
        needed = max(shortest, _USUAL_GAPS * int(np.median((stop - first)[:k])) if k else 0)
        if stop[k] - first[k] >= needed:
            back = int(heard[k + 1]) if k + 1 < len(heard) else None
            yield calendar[first[k] : stop[k]], needed, back


def _finding(kind: str, device_id: str | None, site: str | None, gap: Gap) -> Finding:
    missed, needed, back = gap
    who = (
        "No usable sweep has come"
        if device_id
        else "Next to no usable sweep has come from the site"
    )
    size = Size(0, len(missed), "days", f"{who} on {len(missed)} days on which there were sweeps")
    onset, detected = int(missed[0]), int(missed[needed - 1])
    return Finding(kind, device_id, site, onset, detected, back, True, len(missed) / needed, size)
