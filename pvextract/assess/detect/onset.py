"""Date the beginning of a change, and tell a step from a drift."""

import statistics

import numpy as np

from pvextract.assess.segments import Mask
from pvextract.compiled import Vector

LATELY = 7  # days that give a level
_FEWEST, BEFORE = 5, 21  # days that give the level after a change, and before it
_LONGEST_ONSET = 730  # days before the detection, in which the onset is sought
_BEYOND_DRIFT = 3  # times the level before: a smaller jump is part of a drift
_LEAST_STEP = 0.9  # thresholds: a smaller jump is no step
_GONE = 0.5  # thresholds: between its faulty days, a fault that comes and goes is below this
_STEP_SHARE = 0.6  # of the change must come at once for it to be a step


def find_onset(
    level: Vector, faulty: Mask, start: int, first: int, detected: int
) -> tuple[int, float, bool]:
    """The first day of the change, the level before it, and whether it was a step.

    The evidence ran from `first` to `detected`. No day before `start` counts.
    """
    shown = first + np.flatnonzero(faulty[first : detected + 1])
    between = level[first : detected + 1][~faulty[first : detected + 1]]
    if len(shown) < _FEWEST or median(between, of_none=1) < _GONE:
        # A few scans, or a fault that comes and goes: the first sign of it is all there is.
        before = max(median(level[max(first - LATELY, start) : first]), 0)
        now = median(level[shown])
        return first, before, _is_step(now - before, before, now)

    start = max(start, detected - _LONGEST_ONSET)
    past = level[start : detected + 1]
    now = median(past[-_FEWEST:])
    onset = _crossing(past, 0, now)
    for _ in range(2):  # from the level just before, which ageing may have raised
        before = min(max(median(past[max(onset - BEFORE, 0) : onset]), 0), now)
        onset = _crossing(past, before, now)
    step = median(past[onset : onset + LATELY]) - median(past[max(onset - LATELY, 0) : onset])
    if step > _LEAST_STEP and _is_step(step, before, now):
        return start + onset, before, True
    return start + _crossing(past, 0, now), before, False


def _is_step(step: float, before: float, now: float) -> bool:
    """A drift that is well under way can seem to jump, when the weather hides some days."""
    return step > _STEP_SHARE * now and (before < _GONE or step > _BEYOND_DRIFT * before)


def _crossing(past: Vector, low: float, high: float) -> int:
    """The day from which a step from `low` to `high` fits best, by absolute errors."""
    gains = np.clip(past, low, high) - (low + high) / 2
    latest = len(past) - _FEWEST
    return latest - int(np.argmax(np.cumsum(gains[::-1])[_FEWEST - 1 :]))


def median(values: np.ndarray, of_none: float = 0.0) -> float:
    """On so few values, NumPy's median takes ten times as long."""
    return float(statistics.median(values.tolist() or [of_none]))
