"""An alert before it has its name and its words, and the making of one from an episode."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pvextract.assess.alerts.episodes import Episode, Evidence, find_episodes
from pvextract.assess.alerts.sites import Sites
from pvextract.assess.trend.segments import Indices
from pvextract.assess.trend.stretches import Stretches


class Size(NamedTuple):
    baseline: float
    latest: float
    unit: str
    what: str  # the change in words
    power_loss_pct: float | None = None
    critical: bool = False  # whatever the level


class Finding(NamedTuple):
    """Days are counted from 1970. `device_id` is None for a whole site."""

    kind: str
    device_id: str | None
    site: str | None
    onset: int
    detected_on: int
    resolved_on: int | None
    sudden: bool
    worst: float  # in multiples of the threshold
    size: Size


# An episode's size, from the rows of some of its days.
Measure = Callable[[Episode, Indices], Size]


def of_devices(
    kind: str, stretches: Stretches, evidence: Evidence, measure: Measure
) -> Iterator[Finding]:
    table = stretches.table.select("device_id", "site", "valid_to")
    for episode in find_episodes(stretches.segments, evidence):
        device_id, site, valid_to = table.row(int(episode.segment))
        repaired = None if valid_to is None else valid_to + 1
        yield _finding(kind, device_id, site, stretches.day, episode, repaired, measure)


def of_sites(kind: str, sites: Sites, evidence: Evidence, measure: Measure) -> Iterator[Finding]:
    for episode in find_episodes(sites.segments, evidence):
        yield _finding(kind, None, sites.names[episode.segment], sites.day, episode, None, measure)


def typical(values: np.ndarray, rows: Indices, weights: np.ndarray | None = None) -> float:
    """The median of some days; 0 if none of them has a value."""
    rows = rows[~np.isnan(values[rows])]
    if not rows.size:
        return 0.0
    rows = rows[np.argsort(values[rows], kind="stable")]
    below = np.cumsum(np.ones(rows.size) if weights is None else weights[rows])
    return float(values[rows[np.searchsorted(below, below[-1] / 2)]])


def _finding(
    kind: str,
    device_id: str | None,
    site: str | None,
    day: Indices,
    episode: Episode,
    repaired: int | None,
    measure: Measure,
) -> Finding:
    resolved = repaired if episode.resolved is None else int(day[episode.resolved])
    size = worst = measure(episode, episode.worst_days)
    if resolved is None:
        size = measure(episode, episode.last_days)._replace(critical=worst.critical)
    onset, detected = int(day[episode.onset]), int(day[episode.detected])
    return Finding(
        kind, device_id, site, onset, detected, resolved, episode.sudden, episode.worst, size
    )
