"""Join the episodes of all signals into faults: one fault is one alert."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pvextract.assess.detect.episodes import Episode, Timeline, find_episodes
from pvextract.assess.detect.signals import Signal
from pvextract.assess.explain.breakdown import Breakdown, Conditions, break_down, main_cause
from pvextract.assess.kinds import CURRENT, OPEN, SERIES, V_OC
from pvextract.assess.segments import Indices

# These come at once and stay as they are. Cracks, shunts and plants grow, and change their look.
_DISTINCT = (SERIES, V_OC, CURRENT, OPEN)
_APART = 14  # days between one fault's detection and another's onset


class Sign(NamedTuple):
    signal: Signal
    episode: Episode


class Subjects(NamedTuple):
    """Devices or sites, with what sizing their faults needs."""

    timeline: Timeline
    conditions: Conditions


@dataclass
class Fault:
    """Days are rows of the timeline. The first sign is the one that was detected first."""

    subjects: Subjects
    signs: list[Sign]
    later_fault_from: int | None = None  # the onset of a later fault beside it

    @property
    def first(self) -> Episode:
        return self.signs[0].episode

    @property
    def resolved(self) -> int | None:
        signs = self.signs
        if self.later_fault_from is not None:  # its loss of power is no longer its own
            signs = [sign for sign in signs if sign.signal.kind in _DISTINCT] or signs
        ends = [sign.episode.resolved for sign in signs if sign.episode.resolved is not None]
        return max(ends) if len(ends) == len(signs) else None

    @property
    def onset(self) -> int:
        """As a day, counted from 1970."""
        return int(self.subjects.timeline.day[self.first.onset])

    @property
    def kinds(self) -> set[str]:
        """Those whose own thresholds were crossed."""
        return {sign.signal.kind for sign in self.signs}

    def known_on(self, row: int) -> "Fault":
        return Fault(self.subjects, [sign for sign in self.signs if sign.episode.detected <= row])

    def leading(self) -> Sign:
        """The sign that sizes the fault: of the first one's reference, lasting, and strongest."""
        comparison = self.signs[0].signal.comparison
        return max(
            (sign for sign in self.signs if sign.signal.comparison is comparison),
            key=lambda sign: (sign.episode.resolved or np.inf, sign.episode.worst),
        )

    def diagnose(self, days: Indices) -> tuple[str, Breakdown]:
        """The kind, and the loss on these days."""
        signal, episode = self.leading()
        if self.later_fault_from is not None:
            own = episode.faulty_days[episode.faulty_days < self.later_fault_from]
            days = own[-len(days) :] if own.size and days[-1] >= self.later_fault_from else days
        detected = {
            sign.signal.kind
            for sign in self.signs
            if sign.episode.resolved is None or sign.episode.resolved >= days[0]
        }
        before = self.first.days_before if signal.is_change else days[:0]
        found = break_down(signal.comparison, self.subjects.conditions, days, before, detected)
        return OPEN if signal.kind == OPEN else main_cause(found, detected), found

    def first_kind(self) -> str:
        """The kind as it seemed on the day of detection, which later days do not change."""
        days = self.first.faulty_days
        return self.known_on(self.first.detected).diagnose(days[days <= self.first.detected])[0]


def find_faults(subjects: Subjects, signals: list[Signal]) -> Iterator[Fault]:
    by_subject = defaultdict(list)
    for signal in signals:
        for episode in find_episodes(subjects.timeline, signal.evidence):
            by_subject[episode.segment].append(Sign(signal, episode))
    for segment in sorted(by_subject):
        faults: list[Fault] = []
        signs = by_subject[segment]
        for sign in sorted(signs, key=lambda s: (s.episode.detected, not s.signal.is_change)):
            going = [f for f in faults if f.resolved is None or sign.episode.onset <= f.resolved]
            if going and not _is_another(sign, going[-1]):
                going[-1].signs.append(sign)
                continue
            for fault in going:
                fault.later_fault_from = fault.later_fault_from or sign.episode.onset
            faults.append(Fault(subjects, [sign]))
        yield from faults


def _is_another(sign: Sign, fault: Fault) -> bool:
    """Whether a sudden change, well after a fault was found, has a cause of its own."""
    day, episode = fault.subjects.timeline.day, sign.episode
    if OPEN in (sign.signal.kind, fault.signs[0].signal.kind):
        return sign.signal.kind != fault.signs[0].signal.kind
    if not (sign.signal.is_change and episode.sudden):
        return False
    if day[episode.onset] - day[fault.first.detected] < _APART:
        return False
    kinds = Fault(fault.subjects, [sign]).first_kind(), fault.first_kind()
    return kinds[0] != kinds[1] and all(kind in _DISTINCT for kind in kinds)
