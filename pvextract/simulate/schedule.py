"""The days on which each device is swept."""

from collections.abc import Sequence

import numpy as np

from pvextract.simulate.fleet import Fleet, Member
from pvextract.simulate.weather import Weather

LONGEST_WAIT = 14  # days, for a bright one


def scheduled(
    fleet: Fleet, members: Sequence[Member], weather: Weather, site: np.ndarray
) -> np.ndarray:
    """By day and device, whether it is swept. `site` is each device's place in `weather`.

    A visit is due every `every_days`. It is put off while the day stays below `min_irradiance`,
    but for less than half of that interval.
    """
    days, interval = len(weather.outage), fleet.every_days
    first_due = np.array([member.place if fleet.in_turn else 0 for member in members])
    waited = (np.arange(days)[:, None] - first_due) % interval
    patience = min((interval - 1) // 2, LONGEST_WAIT)
    suitable = (weather.poa_global.max(axis=1) >= fleet.min_irradiance) & ~weather.outage
    possible = suitable[:, site] | (waited == patience)
    swept = possible & (waited <= patience)
    for earlier in range(1, patience + 1):  # only the first possible day of each visit
        swept[earlier:] &= ~possible[:-earlier] | (waited[earlier:] < earlier)
    return swept
