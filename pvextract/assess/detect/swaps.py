"""Find the swaps of modules or channels that nobody recorded.

No fault raises Voc or Isc. A device that suddenly gains either, and not by its sensors' error, is
another device; and one that lost as much on that day has changed places with it.
"""

from collections.abc import Iterator

import numpy as np

from pvextract.assess.compare.comparison import PEERS
from pvextract.assess.compare.references import References
from pvextract.assess.detect.episodes import Episode, Evidence, find_episodes
from pvextract.assess.detect.onset import LATELY
from pvextract.assess.detect.signals import timeline_of
from pvextract.assess.periods import Work
from pvextract.assess.segments import first_known, typical, where
from pvextract.settings.trends import FEWEST_BASELINE_DAYS, Alerts

UNRECORDED = "Not recorded, but the sweeps changed as after a swap of modules or channels."
_SAME_TIME = 3  # days between the onsets of two devices that changed places
_MIRRORED = 0.25  # of the gain: how closely the partner's loss must match it


def find_swaps(references: References, limits: Alerts) -> Iterator[Work]:
    periods, change, peers = references.periods, references.change, references.peers
    timeline = timeline_of(periods)
    voltage = change.voltage
    # Against a sensor alone, or on another roof, a gain of current proves nothing.
    sure = (change.current.reference == PEERS) | ~np.isnan(peers.change.current.value)
    current = change.current.only(sure & (peers.alike | ~peers.on_inverter))
    settled = ~periods.scanned | (peers.n_days >= FEWEST_BASELINE_DAYS / 2)
    gains = [
        (-loss.value - loss.stderr) / np.maximum(pct / 100, 3 * loss.noise)
        for loss, pct in ((voltage, limits.v_oc_pct), (current, limits.photocurrent_pct))
    ]
    gained = find_episodes(timeline, Evidence(where(settled, np.fmax(*gains))))
    swapped = [e for e in gained if e.sudden and e.resolved is None and not e.intermittent]
    if not swapped:
        return
    losses = first_known(voltage.value, 0), first_known(current.value, 0)
    level = np.fmax(losses[0] * 100 / limits.v_oc_pct, losses[1] * 100 / limits.photocurrent_pct)
    level = where(~np.isnan(change.fill_factor.value), level)
    lost = [e for e in find_episodes(timeline, Evidence(level)) if e.sudden]
    sites, names = periods.table["site"], periods.table["device_id"]

    def size(episode: Episode) -> np.ndarray:
        return np.array([typical(loss, episode.faulty_days[:LATELY]) for loss in losses])

    def mirrors(other: Episode, episode: Episode) -> bool:
        return (
            sites[other.segment] == sites[episode.segment]
            and abs(periods.day[other.onset] - periods.day[episode.onset]) <= _SAME_TIME
            and np.abs(size(other) + size(episode)).sum() < _MIRRORED * np.abs(size(episode)).sum()
        )

    for episode in swapped:
        for one in (episode, *(other for other in lost if mirrors(other, episode))):
            yield Work(names[one.segment], int(periods.day[one.onset]), "swap", UNRECORDED)
