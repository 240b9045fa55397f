"""Random series over days, made from standard normal draws. Days are the first axis.

A day's value depends on the draws up to that day only, so a longer series begins like a shorter.
"""

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

DAYS_PER_YEAR = 365.25


def autoregressive(draws: np.ndarray, correlation: float) -> np.ndarray:
    """A stationary AR(1) series of unit variance with the given lag-1 correlation."""
    shocks = draws * np.sqrt(1 - correlation**2)
    shocks[0] = draws[0]
    return lfilter([1], [1, -correlation], shocks, axis=0)


def episodes(draws: np.ndarray, chance: float, longest: int) -> np.ndarray:
    """Whether each day lies in an episode.

    One begins on a day with the given chance, and lasts from 1 to `longest` days.
    """
    rarity = ndtr(draws) / chance  # below 1 where one begins; the lower, the longer it lasts
    inside = rarity < 1
    for age in range(1, longest):
        inside[age:] |= rarity[:-age] < 1 - age / longest
    return inside


def days_since(happened: np.ndarray) -> np.ndarray:
    """Days since the last true value of a one-dimensional series, or since its start."""
    day = np.arange(len(happened))
    return day - np.maximum.accumulate(np.where(happened, day, 0))
