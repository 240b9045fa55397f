"""Check each recorded repair against the level before the fault."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from pvextract.assess.explain.alerts import Subject
from pvextract.assess.explain.faults import Fault
from pvextract.assess.explain.words import date_of
from pvextract.assess.periods import Work

_DAYS_TO_CHECK = 14  # with bright sweeps, from the repair on
_MOST_FAULTY_SHARE = 0.25  # of those

Remarks = dict[tuple[str | None, str | None, int], str]  # by a fault's device, site and onset


def check_repairs(
    repairs: Iterable[Work], faults: list[tuple[Subject, Fault]], sites: dict[str, str | None]
) -> tuple[list[Work], Remarks]:
    """The repairs that start a new baseline, and remarks on the faults that the others left.

    The faults must have been found with baselines that run on through these repairs.
    """
    by_subject = defaultdict(list)
    for subject, fault in faults:
        by_subject[subject.device_id, subject.site].append((subject, fault))
    done: list[Work] = []
    remarks: Remarks = {}
    for repair in repairs:
        site = sites[repair.device_id]
        of_site = by_subject[None, site] if repair.of_site else []
        left = {
            (subject.device_id, site, fault.onset): remark
            for subject, fault in by_subject[repair.device_id, site] + of_site
            if (remark := _still_there(fault, subject, repair.day))
        }
        remarks |= left
        if not left:
            done.append(repair)
    return done, remarks


def _still_there(fault: Fault, subject: Subject, repaired: int) -> str | None:
    """A remark; None if the fault was not there on the day of the repair, or is gone since."""
    timeline, resolved = fault.subjects.timeline, fault.resolved
    end = (subject.ends_on or np.inf) if resolved is None else timeline.day[resolved]
    if not fault.onset < repaired < end:
        return None
    rows = timeline.segments.rows(fault.first.segment)
    after = slice(rows.start + int(np.searchsorted(timeline.day[rows], repaired)), rows.stop)
    levels = np.fmax.reduce([sign.signal.evidence.level[after] for sign in fault.signs])
    levels = levels[~np.isnan(levels)][:_DAYS_TO_CHECK]
    if levels.size and np.mean(levels > 1) <= _MOST_FAULTY_SHARE:
        return None
    if levels.size > 1 or (levels.size and timeline.day[rows.stop - 1] > repaired):
        return f"The repair of {date_of(repaired)} has not helped"
    return f"No sweep has yet confirmed the repair of {date_of(repaired)}"
