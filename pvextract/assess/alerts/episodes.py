"""Find the episodes in daily evidence: when each began, was certain, and was over."""

import statistics
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvextract.assess.trend.segments import Indices, Mask, Segments
from pvextract.compiled import Vector


class _Rule(NamedTuple):
    """`needed` of the last `window` days are beyond the threshold and so many times the noise."""

    needed: int
    window: int
    noises: float


# A real module's resistances stray for three or four days on end, so no rule takes under five.
_RULES = (_Rule(5, 5, 2.5), _Rule(7, 8, 2.0), _Rule(14, 21, 1.5))
_RECOVERED = (_Rule(5, 5, 0), _Rule(14, 21, 0))
_LATELY, _FEWEST = 7, 5  # days that give an episode's size
_BEFORE = 21  # days that give the level before a step
_STEADY_DAYS, _STEADY = (45, 21), 0.1
_DOUBT_OF_A_JUMP = 0.3
_LONGEST_ONSET = 730


class Evidence(NamedTuple):
    """By day, in multiples of the threshold; `level` is missing on days that are not judged."""

    level: Vector
    noise: Vector | float = 0.0  # standard deviation between days
    doubt: Vector | float = 0.0  # the error that the days share
    recovery: Vector | None = None  # what must fall to end an episode, if not the level


class Episode(NamedTuple):
    """Days are given as rows of the evidence."""

    segment: int
    onset: int
    detected: int
    resolved: int | None
    sudden: bool
    worst: float  # in multiples of the threshold
    days_before: Indices  # those just before a step; none where the baseline tells more
    worst_days: Indices
    last_days: Indices


def find_episodes(segments: Segments, evidence: Evidence) -> Iterator[Episode]:
    level, noise, doubt, recovery = evidence
    noise, doubt = np.broadcast_to(noise, level.shape), np.broadcast_to(doubt, level.shape)
    for segment in _candidates(segments, level, noise):
        span = segments.rows(segment)
        rows = span.start + np.flatnonzero(~np.isnan(level[span]))
        sure = _beyond_doubt(level[rows], doubt[rows])
        beyond = [sure > np.maximum(1, rule.noises * noise[rows]) for rule in _RULES]
        falls = (level if recovery is None else recovery)[rows]
        start = 0
        while (detected := _first_day(_RULES, beyond, start)) is not None:
            onset, before, sudden = _onset(level[rows], start, detected)
            # Ageing may have used up part of the threshold, and a repair does not undo that.
            below = falls < (np.clip(before + 0.3, 0.5, 0.8) if sudden else 0.5)
            resolved = _first_day(_RECOVERED, [below] * len(_RECOVERED), detected + 1)
            stop = len(rows) if resolved is None else resolved + 1
            worst, worst_days = _worst(level, rows[onset:stop])
            earlier = rows[max(onset - _BEFORE, start) : onset]
            yield Episode(
                segment=segment,
                onset=rows[onset],
                detected=rows[detected],
                resolved=None if resolved is None else rows[resolved],
                sudden=sudden,
                worst=worst,
                days_before=earlier if sudden and len(earlier) >= _FEWEST else earlier[:0],
                worst_days=worst_days,
                last_days=_steady_end(level, rows[onset:stop]),
            )
            start = stop


def _candidates(segments: Segments, level: Vector, noise: Vector) -> Indices:
    """The few segments in which a rule might hold, found for all at once."""
    high = np.flatnonzero(level > 1)
    place = np.cumsum(~np.isnan(level))[high]
    rows = []
    for needed, window, noises in _RULES:
        counts = level[high] > noises * noise[high]
        spans = place[counts][needed - 1 :] - place[counts][: 1 - needed]
        rows.append(high[counts][needed - 1 :][spans < window])
    return np.unique(np.searchsorted(segments.last, np.concatenate(rows)))


def _beyond_doubt(level: Vector, doubt: Vector) -> Vector:
    """The doubt grows with the seasons, and so does not touch a jump from the last weeks' level."""
    lately = Segments(np.array([0, len(level)])).trailing_median(level, _BEFORE)
    return level - np.minimum(doubt, np.maximum(lately, 0) + _DOUBT_OF_A_JUMP)


def _first_day(rules: tuple[_Rule, ...], votes: list[Mask], start: int) -> int | None:
    """The first day on which a rule holds, counting no day before `start`."""
    found = []
    for rule, vote in zip(rules, votes, strict=True):
        count = np.cumsum(vote[start:], dtype=np.int64)
        count[rule.window :] -= count[: -rule.window].copy()
        found += np.flatnonzero(count >= rule.needed)[:1].tolist()
    return start + min(found) if found else None


def _onset(level: Vector, start: int, detected: int) -> tuple[int, float, bool]:
    """The first day of the change, the level before it, and whether it was a step."""
    start = max(start, detected - _LONGEST_ONSET)
    past = level[start : detected + 1]
    now = _median(past[-_FEWEST:])
    onset = _crossing(past, 0, now)
    for _ in range(2):  # from the level just before, which ageing may have raised
        before = _median(past[max(onset - _BEFORE, 0) : onset])
        before = min(max(before, 0), now)
        onset = _crossing(past, before, now)
    step = _median(past[onset : onset + _LATELY]) - _median(past[max(onset - _LATELY, 0) : onset])
    if step > max(0.6 * now, 0.9):
        return start + onset, before, True
    return start + _crossing(past, 0, now), before, False


def _crossing(past: Vector, low: float, high: float) -> int:
    """The day from which a step from `low` to `high` fits best, by absolute errors."""
    gains = np.clip(past, low, high) - (low + high) / 2
    latest = len(past) - _FEWEST
    return latest - int(np.argmax(np.cumsum(gains[::-1])[_FEWEST - 1 :]))


def _worst(level: Vector, days: Indices) -> tuple[float, Indices]:
    """The highest median of some days on end, and those days."""
    windows = sliding_window_view(days, _FEWEST)
    medians = np.sort(level[windows], axis=1)[:, _FEWEST // 2]
    return float(medians.max()), windows[medians.argmax()]


def _steady_end(level: Vector, days: Indices) -> Indices:
    """The last of these days: as many as agree with the very last, since more give a surer size."""
    lately = _median(level[days[-_LATELY:]])
    for count in _STEADY_DAYS:
        if abs(_median(level[days[-count:]]) - lately) <= _STEADY * abs(lately):
            return days[-count:]
    return days[-_LATELY:]


def _median(values: Vector) -> float:
    """0 of no values. On so few, NumPy's median takes ten times as long."""
    return float(statistics.median(values.tolist() or [0]))
