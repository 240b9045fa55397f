"""Run the nightly flow once in this process, and end it whatever becomes of Prefect's server."""

from __future__ import annotations

import gc
import os
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from contextvars import copy_context
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from pvextract.errors import PvextractError
from pvextract.settings import Settings, load_settings
from pvextract.workspace import Workspace

from . import server

if TYPE_CHECKING:
    from pvextract.pipeline.summary import Summary

_SECONDS_BETWEEN_CHECKS = 3
_SERVER_LOST = "Prefect's server no longer answers, so it has no record of how this run ended."


def run_once(workspace: Workspace) -> Summary:
    """For the holder of the workspace's lock. A failure is announced and raised.

    If Prefect's server is lost, this ends the process with the run's exit code.
    """
    outcome: Future[Summary] = Future()
    marker = workspace.start_marker
    if marker.exists():
        _report(workspace, PvextractError("An earlier run was killed while it was starting."))
    try:
        marker.touch()
        settings = load_settings(workspace.settings_file)  # refused before the wait for Prefect
        get_ready = partial(_get_ready, workspace, settings)
        with server.prefect_server(meanwhile=get_ready), _leaving_if_server_is_lost(outcome):
            from .nightly import nightly, outcome_of_work

            # From here on garbage can hold whole batches, and is worth searching for.
            gc.freeze()
            gc.set_threshold(700)
            outcome_of_work.set(outcome)
            marker.unlink()
            nightly(str(workspace.root))
    except Exception as error:
        if not outcome.done():
            _report(workspace, error)
            raise
    finally:
        marker.unlink(missing_ok=True)
    return outcome.result()


def _report(workspace: Workspace, error: Exception) -> None:
    from pvextract.pipeline import failures

    failures.report_failed_start(workspace, error, {})


@contextmanager
def _leaving_if_server_is_lost(outcome: Future[Summary]) -> Iterator[None]:
    """Once the work is done. Prefect would go on trying to reach its server for minutes."""
    is_recorded = threading.Event()

    def watch() -> None:
        while not is_recorded.wait(_SECONDS_BETWEEN_CHECKS):
            if outcome.done() and not server.answers() and not is_recorded.is_set():
                _leave(outcome)

    threading.Thread(target=copy_context().run, args=[watch], daemon=True).start()
    try:
        yield
    except Exception as error:
        if outcome.done() and error is not outcome.exception():
            _leave(outcome)
        raise
    finally:
        server.flush()
        is_recorded.set()


def _get_ready(workspace: Workspace, settings: Settings) -> None:
    """Import the pipeline and compile its kernels, while the server is starting anyway."""
    from pvextract.pipeline.compiling import warm_up

    import_module(f"{__package__}.nightly")
    warm_up(workspace, settings)


def _leave(outcome: Future[Summary]) -> None:
    """The database is closed by now, so nothing is lost."""
    from pvextract.pipeline import failures

    error = outcome.exception()
    with suppress(OSError):
        if error:
            failures.show(error)
        print(_SERVER_LOST, file=sys.stderr, flush=True)
        sys.stdout.flush()
    os._exit(getattr(error, "exit_code", 1) if error else outcome.result().exit_code)
