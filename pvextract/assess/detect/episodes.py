"""Find the episodes in daily evidence: when each began, was certain, and was over.

Evidence adds up as in Page's cumulative sum (CUSUM), and an episode opens when S reaches 5:

    S = max(0, S + score)
    score = weight · min(1, (z / 2.5)²)    on a day beyond the threshold; z = deviation / scatter
    score = -0.4 · weight                  on any other day
    score = -weight                        on a healthy day, after a deviation that was small

A day has the weight 1, since a healthy module strays for up to four days on end. A scan that
comes now and then has 2.5. The same sum over the days of recovery closes the episode.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvextract.assess.detect.onset import BEFORE, LATELY, find_onset, median
from pvextract.assess.segments import Indices, Mask, Segments
from pvextract.compiled import Vector

ENOUGH = 5.0
DAY_WEIGHT, SCAN_WEIGHT, ONE_OF_THREE = 1.0, 2.5, 1.9
_SURE_Z, _LEAST_Z = 2.5, 1.5  # standard deviations at which a day counts in full, and at all
_MISS = 0.4  # so a fault adds up if it shows on more than 29 % of the days
_BEYOND_STRAYING = 2.0  # thresholds: a healthy module's excursions stay below this
_TICKS = 1000  # scores are summed as whole numbers, whose sums do not depend on what came before

RECOVERED = 0.5  # of the threshold: a day below this is healthy
_LEFT_OVER, _MOST_LEFT = 0.3, 0.8  # thresholds: above the level before a step, and in all
_LATELY_SCANS = 3  # that give a fault's size, as `LATELY` days do
_RELAPSE_WEIGHT, _RELAPSE_DAYS = 17, 180  # a fault that is back within both is the same fault
_INTERMITTENT_SHARE, _INTERMITTENT_COUNT = 0.15, 3  # of healthy days between the faulty ones
_QUIET_DAYS = 45  # without the fault, before one that comes and goes is over
_STEADY_DAYS, _STEADY = (45, 21), 0.1  # so many days give it, if within this share of the last
_STDERR_OF_A_JUMP = 0.3  # thresholds: the most that a baseline's error adds to a sudden change


class Timeline(NamedTuple):
    """The days of some devices' periods, or of some sites."""

    segments: Segments
    day: Indices
    scanned: Mask

    @property
    def weight(self) -> Vector:
        return np.where(self.scanned, SCAN_WEIGHT, DAY_WEIGHT)


class Evidence(NamedTuple):
    """By day, a deviation in multiples of its threshold; `level` is missing where not judged."""

    level: Vector
    noise: Vector | float = 0.0  # standard deviation between days
    stderr: Vector | float = 0.0  # the error that the days share
    weight: Vector | None = None  # of a day beyond the threshold, if not the timeline's
    recovery: Vector | None = None  # what must fall to end an episode, if not the level
    ends_at_once: bool = False  # one healthy scan shows that the fault is over

    def is_beyond(self) -> Mask:
        """The days that surely are beyond the threshold."""
        mask: Mask = self.level - self.stderr > np.maximum(1, _SURE_Z * self.noise)
        return mask


class Episode(NamedTuple):
    """Days are given as rows of the timeline."""

    segment: int
    onset: int
    detected: int
    resolved: int | None
    sudden: bool
    intermittent: bool
    worst: float  # in multiples of the threshold
    faulty_days: Indices  # all on which it showed
    days_before: Indices  # those just before a step; none where the baseline tells more
    worst_days: Indices
    last_days: Indices


def find_episodes(timeline: Timeline, evidence: Evidence) -> Iterator[Episode]:
    usual = timeline.weight
    level, noise, stderr, weight, recovery = np.broadcast_arrays(
        evidence.level,
        evidence.noise,
        evidence.stderr,
        usual if evidence.weight is None else evidence.weight,
        evidence.level if evidence.recovery is None else evidence.recovery,
    )
    for segment in _candidates(timeline.segments, level, noise, weight, usual):
        span = timeline.segments.rows(segment)
        rows = span.start + np.flatnonzero(~np.isnan(level[span]))
        scores = _scores(
            _beyond_stderr(level[rows], stderr[rows]), noise[rows], weight[rows], usual[rows]
        )
        scores = _forget_small_strays(scores, level[rows], usual[rows])
        days = _Days(rows, timeline.day[rows], usual[rows], level[rows], recovery[rows], scores)
        yield from _episodes_of(int(segment), days, evidence.ends_at_once)


class _Days(NamedTuple):
    """The judged days of one segment."""

    rows: Indices
    day: Indices
    weight: Vector
    level: Vector
    recovery: Vector
    scores: Indices


def _scores(level: Vector, noise: Vector, weight: Vector, usual: Vector) -> Indices:
    z = level / np.maximum(noise, 1e-9)
    gain = weight * np.minimum(1, (z / _SURE_Z) ** 2)
    scores = np.where((level > 1) & (z > _LEAST_Z), gain, -_MISS * usual)
    return np.rint(_TICKS * scores).astype(int)


def _forget_small_strays(scores: Indices, level: Vector, weight: Vector) -> Indices:
    """Two excursions of a healthy module must not add up to a fault that comes and goes."""
    last_faulty = np.maximum.accumulate(np.where(scores > 0, np.arange(len(scores)), 0))
    is_over = (level < RECOVERED) & (level[last_faulty] < _BEYOND_STRAYING)
    return np.where(is_over, np.rint(-_TICKS * weight).astype(int), scores)


def _candidates(
    segments: Segments, level: Vector, noise: Vector, weight: Vector, usual: Vector
) -> Indices:
    """The few segments whose evidence might suffice, found for all at once."""
    high = np.flatnonzero(level > 1)
    if not high.size:
        return high
    scores = np.where(np.isnan(level), 0, np.rint(-_TICKS * _MISS * usual)).astype(int)
    scores[high] = _scores(level[high], noise[high], weight[high], usual[high])
    sums = np.cumsum(scores)
    sums -= segments.spread(sums[segments.first] - scores[segments.first])
    highest = segments.max(sums + np.maximum(segments.running_max(-sums), 0))
    return np.flatnonzero(highest >= _TICKS * ENOUGH)


def _beyond_stderr(level: Vector, stderr: Vector) -> Vector:
    """The level less the baseline's standard error.

    That error builds up with the seasons, so little of it can lie in a sudden change.
    """
    lately = Segments(np.array([0, len(level)])).trailing_median(level, BEFORE)
    return level - np.minimum(stderr, np.maximum(lately, 0) + _STDERR_OF_A_JUMP)


def _cusum(scores: Indices) -> Indices:
    sums = np.cumsum(scores)
    return sums - np.minimum(np.minimum.accumulate(sums), 0)


def _next_detection(days: _Days, start: int) -> tuple[int, int] | None:
    """The first day of the evidence that next suffices, and the day on which it does."""
    sums = _cusum(days.scores[start:])
    enough = np.flatnonzero(sums >= _TICKS * ENOUGH)
    if not enough.size:
        return None
    first = np.flatnonzero(sums[: enough[0]] == 0).max(initial=-1) + 1
    return start + int(first), start + int(enough[0])


def _episodes_of(segment: int, days: _Days, ends_at_once: bool) -> Iterator[Episode]:
    start, found = 0, _next_detection(days, 0)
    while found:
        first, detected = found
        onset, before, sudden = find_onset(days.level, days.scores > 0, start, first, detected)
        # Ageing may have used up part of the threshold, and a repair does not undo that.
        healthy = days.recovery < (
            np.clip(before + _LEFT_OVER, RECOVERED, _MOST_LEFT) if sudden else RECOVERED
        )
        while True:
            resolved, intermittent = _find_end(days, healthy, first, found[1], ends_at_once)
            found = None if resolved is None else _next_detection(days, resolved + 1)
            if not (found and _is_relapse(days, first, found[1])):
                break
        stop = len(days.rows) if resolved is None else resolved + 1
        faulty = onset + np.flatnonzero(~healthy[onset:stop] | (days.scores[onset:stop] > 0))
        count = _LATELY_SCANS if days.weight[stop - 1] > DAY_WEIGHT else LATELY
        worst, worst_days = _worst(days.level, faulty, min(count, int(ENOUGH)))
        earlier = days.rows[max(onset - BEFORE, start) : onset]
        yield Episode(
            segment=segment,
            onset=int(days.rows[onset]),
            detected=int(days.rows[detected]),
            resolved=None if resolved is None else int(days.rows[resolved]),
            sudden=sudden,
            intermittent=intermittent,
            worst=worst,
            faulty_days=days.rows[faulty],
            days_before=earlier if sudden and len(earlier) >= ENOUGH else earlier[:0],
            worst_days=days.rows[worst_days],
            last_days=days.rows[_steady_end(days.level, faulty, count)],
        )
        start = stop


def _find_end(
    days: _Days, healthy: Mask, first: int, detected: int, at_once: bool
) -> tuple[int | None, bool]:
    """The day on which recovery is certain, and whether the fault has come and gone until then."""
    place, faulty = np.arange(len(healthy)), days.scores > 0
    last_faulty = np.maximum.accumulate(np.where(faulty, place, first))
    between = np.cumsum(healthy & (place > first))[last_faulty]
    intermittent = between >= np.maximum(
        _INTERMITTENT_COUNT, _INTERMITTENT_SHARE * (last_faulty - first)
    )
    scores = np.where(faulty, -ENOUGH, np.where(healthy, 1, -1) * days.weight)
    over = _cusum(np.where(place > detected, _TICKS * scores, 0).astype(int)) >= _TICKS * ENOUGH
    over |= healthy & (place > detected) & (days.day - days.day[last_faulty] > _RELAPSE_DAYS)
    over &= ~intermittent | (days.day - days.day[last_faulty] >= _QUIET_DAYS)
    over |= at_once & healthy & (place > detected) & (days.weight > DAY_WEIGHT)
    resolved = int(over.argmax()) if over.any() else None
    return resolved, bool(intermittent[-1 if resolved is None else resolved])


def _is_relapse(days: _Days, first: int, detected_again: int) -> bool:
    """Whether the fault was never away for long."""
    faulty = first + np.flatnonzero(days.scores[first : detected_again + 1] > 0)
    weights = np.cumsum(days.weight)
    away = weights[faulty[1:] - 1] - weights[faulty[:-1]]
    long_away = (away > _RELAPSE_WEIGHT) | (np.diff(days.day[faulty]) > _RELAPSE_DAYS)
    return not long_away[-int(2 * _RELAPSE_WEIGHT) :].any()


def _worst(level: Vector, days: Indices, count: int) -> tuple[float, Indices]:
    """The highest median of some days on end, and those days."""
    windows = sliding_window_view(days, min(count, len(days)))
    medians = np.sort(level[windows], axis=1)[:, (windows.shape[1] - 1) // 2]
    return float(medians.max()), windows[medians.argmax()]


def _steady_end(level: Vector, days: Indices, fewest: int) -> Indices:
    """The last of these days: as many as agree with the very last, since more give a surer size."""
    lately = median(level[days[-fewest:]])
    for count in _STEADY_DAYS:
        if abs(median(level[days[-count:]]) - lately) <= _STEADY * abs(lately):
            return days[-count:]
    return days[-fewest:]
