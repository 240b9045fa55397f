"""Tell what kind of failure an error is, record it and announce it."""

import errno
import json
import os
import sys
from collections.abc import Mapping
from contextlib import suppress

from pvextract.errors import BusyError, PvextractError
from pvextract.pipeline.announce import Courier, announce, announce_unrecorded
from pvextract.pipeline.run import Run, publish_table, writable
from pvextract.settings import Settings
from pvextract.settings.loading import load_channels
from pvextract.settings.operations import Notify
from pvextract.store import runs
from pvextract.text import printable
from pvextract.workspace import Workspace

# What a network share answers when it is briefly away.
_TRANSIENT_CODES = {errno.EAGAIN, errno.EBUSY, errno.EIO, errno.ESTALE, errno.ETIMEDOUT}
_NO_ROOM = ("No space left", "quota exceeded", "File too large", "not enough space")
_SPARE_CHANNELS = "PVEXTRACT_SPARE_CHANNELS"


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


def show(error: BaseException) -> None:
    """Print the error as the command line would."""
    _print(f"Error: {explain(error)}".split("\n"))


def keep_spare_channels(settings: Settings) -> None:
    """For the runs that this process starts, should fleet.toml by then name no channel."""
    os.environ[_SPARE_CHANNELS] = json.dumps(settings.notify.channels)


def report(run: Run, error: Exception, couriers: Mapping[str, Courier]) -> None:
    try:
        runs.finish(run.db, run.run_id, explain(error))
        with suppress(Exception):
            publish_table(run, "runs")  # the others stay as the last finished run left them
        # The alerts may be half updated, so they wait for a run that completes.
        problems = announce(run, couriers, only_failures=True)
    except Exception:  # the database may be what failed
        problems = announce_unrecorded(run.workspace, run.settings.notify.channels, explain(error))
    _print(problems)


def report_failed_start(
    workspace: Workspace, error: Exception, couriers: Mapping[str, Courier]
) -> None:
    """Report a run that failed before it had its settings, its database or Prefect's server."""
    channels = load_channels(workspace.settings_file)
    channels = channels or json.loads(os.environ.get(_SPARE_CHANNELS, "{}"))
    is_reported = False
    if workspace.database.is_file() and not isinstance(error, BusyError):
        with suppress(Exception), writable(workspace) as db:
            run_id = runs.start(db, runs.last_settings(db), None)
            settings = Settings(notify=Notify(channels=channels))
            report(Run(workspace, settings, db, run_id), error, couriers)
            is_reported = True
    if not is_reported:
        _print(announce_unrecorded(workspace, channels, explain(error)))


def _print(lines: list[str]) -> None:
    for line in lines:
        print(printable(line), file=sys.stderr, flush=True)
