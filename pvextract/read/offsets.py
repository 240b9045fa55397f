"""Turn times on a local clock into UTC. Both are in microseconds since 1970."""

import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from pvextract.read.dates import EPOCH
from pvextract.zones import zone

DAY = 86_400 * 10**6  # µs
MICROSECOND = datetime.timedelta(microseconds=1)


def _offsets(rules: ZoneInfo, local: int) -> tuple[int, int]:
    """The offset from UTC by the rule before a change of the clocks, and by the one after it."""
    moment = EPOCH + local * MICROSECOND
    before, after = (rules.utcoffset(moment.replace(fold=fold)) for fold in (0, 1))
    assert before is not None and after is not None
    return before // MICROSECOND, after // MICROSECOND


def offsets_at(name: str, local: int) -> tuple[int, int]:
    """A zone's offsets from UTC at a local time. They differ if the clocks change just then."""
    return _offsets(zone(name), local)


@lru_cache(maxsize=1 << 16)
def _offset_all_day(rules: ZoneInfo, day: int) -> int | None:
    """None on a day when the clocks change."""
    offsets = {*_offsets(rules, day * DAY), *_offsets(rules, (day + 1) * DAY - 1)}
    return offsets.pop() if len(offsets) == 1 else None


def to_utc(local: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Local times in UTC, by the offset before a change of the clocks and by the one after it.

    The first is the earlier for a time that came twice, and the later for one that was skipped.
    """
    rules, days = zone(name), local // DAY
    distinct = sorted(set(days.tolist()))
    by_day = [_offset_all_day(rules, day) for day in distinct]
    first = local - np.array([offset or 0 for offset in by_day])[np.searchsorted(distinct, days)]
    second = first.copy()
    for day in (day for day, offset in zip(distinct, by_day, strict=True) if offset is None):
        times = local[days == day]
        offsets = np.array([_offsets(rules, time) for time in times.tolist()])
        first[days == day], second[days == day] = times - offsets.T
    return first, second
