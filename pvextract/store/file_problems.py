"""What the `files` table says went wrong, with the files that fared alike taken together."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from pvextract.store.database import Database

# What differs between files with one problem: quoted pieces of them, and numbers.
_PARTICULARS = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|\d[\d,.:]*(?: and [\d,]+ more)?""")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")


class Problem(NamedTuple):
    paths: list[str]
    text: str  # as it was said of the first path


def failed(db: Database) -> list[Problem]:
    """Of all files that are failed now. What the latest run met comes first."""
    return _grouped(
        db.rows("SELECT path, reason FROM files WHERE status = 'failed' ORDER BY run_id DESC, path")
    )


def ignored_for(db: Database, run_id: int, phrase: str) -> list[Problem]:
    """Of the files that a run ignored for a reason with this phrase in it."""
    return _grouped(
        db.rows(
            """SELECT path, reason FROM files
               WHERE status = 'ignored' AND run_id = ? AND contains(reason, ?) ORDER BY path""",
            [run_id, phrase],
        )
    )


def of_loaded(db: Database, run_id: int) -> list[Problem]:
    """What was assumed or left out in the files that a run loaded, the commonest first."""
    rows = db.rows(
        """SELECT path, reason FROM files
           WHERE status = 'loaded' AND run_id = ? AND reason IS NOT NULL ORDER BY path""",
        [run_id],
    )
    problems = _grouped((path, text) for path, notes in rows for text in _SENTENCE_END.split(notes))
    return sorted(problems, key=lambda problem: -len(problem.paths))


def _grouped(reasons: Iterable[tuple[str, str]]) -> list[Problem]:
    groups: dict[str, Problem] = {}
    for path, reason in reasons:
        text = reason.removeprefix(path).lstrip(": ")
        likeness = _PARTICULARS.sub("", text.replace(path, ""))
        paths = groups.setdefault(likeness, Problem([], text)).paths
        if path not in paths[-1:]:
            paths.append(path)
    return list(groups.values())
