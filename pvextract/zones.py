"""Time-zone rules, all from the tzdata package.

The operating system and polars have rules of their own, which are often a year or more behind.
Times are microseconds since 1970, on the local clock or in UTC.
"""

import datetime
from collections.abc import Callable
from functools import cache
from importlib import resources
from zoneinfo import ZoneInfo

import numpy as np

DAY = 86_400 * 10**6  # µs
_MICROSECOND = datetime.timedelta(microseconds=1)
_EPOCH = datetime.datetime(1970, 1, 1)


@cache
def zone_names() -> frozenset[str]:
    return frozenset((resources.files("tzdata") / "zones").read_text(encoding="utf-8").split())


@cache
def zone(name: str) -> ZoneInfo:
    """The rules of one of `zone_names()`."""
    with (resources.files("tzdata") / "zoneinfo" / name).open("rb") as rules:
        return ZoneInfo.from_file(rules, key=name)


def _offsets(times: np.ndarray, offset_at: Callable[[datetime.datetime], object]) -> np.ndarray:
    """The offset at each time. It is looked up once a day, except on days when clocks change."""

    def look_up(moments: np.ndarray) -> np.ndarray:
        offsets = [offset_at(_EPOCH + moment * _MICROSECOND) for moment in moments.tolist()]
        return np.array(offsets, "timedelta64[us]").astype(np.int64)

    days, day_of = np.unique(times // DAY, return_inverse=True)
    at_start, at_end = look_up(days * DAY), look_up((days + 1) * DAY - 1)
    offsets, changing = at_start[day_of], (at_start != at_end)[day_of]
    if changing.any():
        offsets[changing] = look_up(times[changing])
    return offsets


def to_utc(local: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Local times in UTC, by the offset before a change of the clocks and by the one after it.

    The first is the earlier for a time that came twice, and the later for one that was skipped.
    """
    rules = zone(name)
    before = _offsets(local, rules.utcoffset)
    after = _offsets(local, lambda moment: rules.utcoffset(moment.replace(fold=1)))
    return local - before, local - after


def to_local(utc: np.ndarray, name: str) -> np.ndarray:
    rules = zone(name)
    return utc + _offsets(utc, lambda when: rules.fromutc(when.replace(tzinfo=rules)).utcoffset())
