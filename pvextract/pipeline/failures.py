"""Tell what kind of failure an error is, record it and announce it."""

import errno
import sys
from collections.abc import Mapping
from contextlib import suppress

from pvextract.errors import PvextractError
from pvextract.pipeline.announce import Courier, announce, announce_failure_unrecorded
from pvextract.pipeline.run import Run
from pvextract.store import publishing, runs
from pvextract.text import printable
from pvextract.workspace import Workspace

# What a network share answers when it is briefly away.
_TRANSIENT_CODES = {errno.EAGAIN, errno.EBUSY, errno.EIO, errno.ESTALE, errno.ETIMEDOUT}
_NO_ROOM = ("No space left", "quota exceeded", "File too large", "not enough space")


def is_transient(error: object) -> bool:
    """Whether trying again may help. It would not with bad data, bad settings or a full disk."""
    if isinstance(error, ConnectionError | TimeoutError):
        return True
    return isinstance(error, OSError) and error.errno in _TRANSIENT_CODES


def explain(error: BaseException) -> str:
    if any(sign in str(error) for sign in _NO_ROOM):
        return (
            "The disk is full. Free some space and run again: what was stored is safe, "
            f"and the next run finishes the work. ({error})"
        )
    if "Out of Memory Error" in str(error):
        return "The database ran out of memory. Raise database_memory_mb under [run] in fleet.toml."
    if isinstance(error, PvextractError | OSError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def report(
    workspace: Workspace, run: Run | None, error: Exception, couriers: Mapping[str, Courier]
) -> None:
    problems = None
    if run:
        with suppress(Exception):  # the database may be what failed
            _record(run, error)
            # The alerts may be half updated, so they wait for a run that completes.
            problems = announce(run, couriers, with_alerts=False)
    if problems is None:
        with suppress(PvextractError):  # fleet.toml may be too broken to name a channel
            problems = announce_failure_unrecorded(workspace, explain(error))
    for problem in problems or ():
        print(printable(problem), file=sys.stderr)


def _record(run: Run, error: BaseException) -> None:
    runs.finish(run.db, run.run_id, explain(error))
    # Only `runs`: the other tables stay as the last finished run left them.
    with suppress(Exception):
        publishing.publish_table(run.db, run.workspace.published, "runs")
