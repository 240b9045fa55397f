"""Devices whose last scan, or last two days, are beyond a threshold that has opened no alert."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pvextract.assess.compare.references import References
from pvextract.assess.detect.signals import Signal
from pvextract.assess.explain.breakdown import Conditions, break_down, main_cause
from pvextract.assess.explain.verdicts import Verdict, verdict_on_device
from pvextract.assess.explain.words import sentences
from pvextract.assess.kinds import CURRENT, OPEN, POWER, SERIES, SHUNT, STEPS, V_OC
from pvextract.assess.periods import Periods
from pvextract.assess.segments import Indices, Mask

# What else each kind could be, and what would settle it.
_PASSING = {
    STEPS: "A passing shadow does the same. A scan at another hour will show whether it stays",
    OPEN: "An input can miss a scan. The next ones will show whether it lasts",
}
_BY_DESIGN = {
    SERIES: "A longer cable does the same: compare its length with its peers'",
    CURRENT: "Another roof, fewer strings in parallel or a passing cloud does the same: scan it "
    "again in steady sun, and compare its layout with its peers'",
    V_OC: "A shorter string does the same: count its modules and its peers'",
    **dict.fromkeys(
        (POWER, SHUNT), "Other modules or a faint shadow do the same: compare it with its peers"
    ),
}
_DESCRIBE = "If its peers are alike, module_type and modules_in_series in fleet.toml will settle it"
_SENSORS = "Age, dirt and the sensors' errors do the same: check the sensors first"
_NEXT_SWEEPS = "The next sweeps in steady sun will show whether it lasts"


class Suspect(NamedTuple):
    device_id: str
    kind: str
    power_loss_pct: float | None
    reference: str
    message: str


def find_suspects(
    references: References, conditions: Conditions, signals: list[Signal], skipped: Mask
) -> Iterator[Suspect]:
    """`skipped` is by period."""
    periods = references.periods
    rows = np.array([_last_row_beyond(periods, signal) for signal in signals])
    latest = rows.max(axis=0)
    for period in np.flatnonzero((latest >= 0) & periods.is_present & ~skipped).tolist():
        day = latest[period : period + 1]
        showing = [s for s, row in zip(signals, rows[:, period], strict=True) if row == day[0]]
        verdict, is_change = _gravest(periods, conditions, period, day, showing)
        kind, setting = verdict.kind, ""
        # The ratio to strings on another roof changes with the hour and the season.
        other_roof = kind == CURRENT and references.peers.on_inverter[day[0]]
        if kind in _PASSING:
            other_cause = _PASSING[kind]
        elif verdict.reference == "nameplate":
            other_cause = _SENSORS
        elif (is_change and not other_roof) or references.peers.alike[day[0]]:
            other_cause = _NEXT_SWEEPS
        else:
            other_cause, setting = _BY_DESIGN[kind], _DESCRIBE
        said = verdict.statement.words, verdict.price, other_cause, verdict.advice, setting
        name = periods.table["device_id"][period]
        yield Suspect(name, kind, verdict.loss_pct, verdict.reference, sentences(*said))


def _last_row_beyond(periods: Periods, signal: Signal) -> Indices:
    """By period: its last bright day if the signal is beyond its threshold then, and else -1."""
    segments = periods.segments
    judged, beyond = ~np.isnan(signal.evidence.level), signal.evidence.is_beyond()
    if not beyond.any():
        return np.full(len(segments), -1)
    last = segments.latest_row(judged)[segments.last]
    before = segments.previous_row(judged)[last]
    lasts = periods.scanned[last] | (before < 0) | beyond[before] | (signal.kind == OPEN)
    return np.where((last >= periods.last_bright_row) & beyond[last] & lasts, last, -1)


def _gravest(
    periods: Periods, conditions: Conditions, period: int, day: Indices, showing: list[Signal]
) -> tuple[Verdict, bool]:
    """Of the verdicts of each reference, one; and whether it is of a change.

    Resistance comes first whatever else differs, since it starts fires. Then a change does.
    """
    verdicts = []
    for first in {id(signal.comparison): signal for signal in showing}.values():
        comparison = first.comparison
        detected = {s.kind for s in showing if s.comparison is comparison or s.kind == STEPS}
        found = break_down(comparison, conditions, day, day[:0], detected)
        kind = OPEN if OPEN in detected else main_cause(found, detected)
        verdict = verdict_on_device(periods, period, day, kind, found, is_change=first.is_change)
        verdicts.append((verdict, first.is_change))
    return max(verdicts, key=lambda one: (one[0].kind == SERIES, one[1], one[0].loss_pct))
