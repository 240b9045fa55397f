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


def check_repairs(
    repairs: Iterable[Work], faults: list[tuple[Subject, Fault]], sites: dict[str, str | None]
) -> tuple[list[Work], dict[tuple[Subject, int], str]]:
    """The repairs that start a new baseline; and remarks on the others, by subject and onset.

    The faults must have been found with baselines that run on through these repairs.
    """
    by_subject = defaultdict(list)
    for subject, fault in faults:
        by_subject[subject.device_id or ("site", subject.site)].append((subject, fault))
    done, remarks = [], {}
    for repair in repairs:
        concerned = (
            by_subject[repair.device_id]
            + by_subject["site", sites[repair.device_id]] * repair.of_site
        )
        doubts = {
            (subject, int(fault.subjects.timeline.day[fault.first.onset])): remark
            for subject, fault in concerned
            if (remark := _doubt(fault, subject, repair.day))
        }
        remarks |= doubts
        if not doubts:
            done.append(repair)
    return done, remarks


def _doubt(fault: Fault, subject: Subject, repaired: int) -> str | None:
    """None if the fault was not there on the day of the repair, or is gone since."""
    timeline, resolved = fault.subjects.timeline, fault.resolved
    end = (subject.ends_on or np.inf) if resolved is None else timeline.day[resolved]
    if not timeline.day[fault.first.onset] < repaired < end:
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
