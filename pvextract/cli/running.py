"""Start the flow from the command line."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from pvextract.errors import PvextractError
from pvextract.workspace import Workspace


def quieten_prefect() -> None:
    """Call before Prefect is imported. Its logs still reach its server."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")


@contextmanager
def explained_errors() -> Iterator[None]:
    """Whatever stops a run is shown without a traceback."""
    try:
        yield
    except PvextractError:
        raise
    except Exception as error:
        from pvextract.pipeline.failures import explain

        raise PvextractError(explain(error)) from error


def run_flow(workspace: Workspace) -> None:
    quieten_prefect()
    with workspace.locked(), explained_errors():
        from pvextract.flows.launch import run_once

        summary = run_once(workspace)
    if summary.exit_code:
        raise typer.Exit(summary.exit_code)
