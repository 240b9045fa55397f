"""How evidence adds up, on made-up levels."""

import numpy as np
import pytest

from pvextract.assess.detect.episodes import Evidence, Timeline, find_episodes
from pvextract.assess.periods import is_scanned
from pvextract.assess.segments import Segments


def episodes(levels, *, every=1, noise=0.0):
    levels = np.array(levels, float)
    segments, day = Segments.of(np.zeros(len(levels))), every * np.arange(len(levels))
    timeline = Timeline(segments, day, is_scanned(segments, day))
    return list(find_episodes(timeline, Evidence(levels, noise)))


@pytest.mark.parametrize(("z", "days"), [(10, 5), (2.5, 5), (2, 8), (1.51, 14), (1.4, None)])
def test_a_change_near_the_noise_needs_more_days(z, days):
    found = episodes([0] * 20 + [2] * 40, noise=2 / z)
    assert [(e.onset, e.detected - 19) for e in found] == ([(20, days)] if days else [])


@pytest.mark.parametrize("every", [7, 30])
def test_two_scans_open_an_episode_and_two_close_it(every):
    assert episodes([0] * 10 + [2] + [0] * 5, every=every) == []
    (found,) = episodes([0] * 10 + [2] * 3 + [0] * 5, every=every)
    assert (found.onset, found.detected, found.resolved) == (10, 11, 14)


@pytest.mark.parametrize("seed", range(10))
def test_a_fault_on_some_days_is_one_episode(seed):
    levels = 4 * (np.random.default_rng(seed).random(200) < 0.4)
    (found,) = episodes([0] * 30 + list(levels))
    assert (found.resolved, found.intermittent) == (None, True)


def test_a_fault_for_two_weeks_in_four_is_one_episode_until_it_stays_away():
    (found,) = episodes([0] * 30 + ([4] * 14 + [0] * 14) * 4 + [0] * 40)
    last_faulty = 30 + 3 * 28 + 13
    assert (found.onset, found.intermittent, found.resolved) == (30, True, last_faulty + 45)


def test_a_fault_that_returns_after_a_month_is_another_episode():
    found = episodes([0] * 30 + [4] * 14 + [0] * 30 + [4] * 14)
    assert [(e.onset, e.resolved) for e in found] == [(30, 48), (74, None)]


@pytest.mark.parametrize("seed", range(5))
def test_no_later_day_changes_an_onset_or_a_detection(seed):
    random = np.random.default_rng(seed)
    levels = np.repeat(random.choice([0, 0, 1.2, 3], 12), 25) + random.normal(0, 0.3, 300)
    whole = [(e.onset, e.detected) for e in episodes(levels, noise=0.3)]
    assert whole
    for days in range(20, 300, 7):
        so_far = [(e.onset, e.detected) for e in episodes(levels[:days], noise=0.3)]
        assert so_far == [one for one in whole if one[1] < days]
