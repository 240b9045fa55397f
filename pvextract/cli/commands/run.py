"""`pvextract run`, `refit` and `serve`: the flow once, once more, and every night."""

import datetime
from pathlib import Path
from typing import Annotated

import typer

from pvextract.cli.options import DirOption, FirstDayOption, LastDayOption
from pvextract.cli.running import explained_errors, quieten_prefect, run_flow
from pvextract.errors import UsageError
from pvextract.workspace import Workspace


def run(directory: DirOption = Path()) -> None:
    """Read new files, fit their sweeps, and judge every device.

    It also sends the notifications and writes the report. The exit code is 0 if all went well, 1
    if the run failed, 2 for a wrong call or setting, and 3 if a file could not be read.
    """
    run_flow(Workspace.at(directory))


def refit(
    device: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this device; repeat for more. By default, all."),
    ] = None,
    first: FirstDayOption = None,
    last: LastDayOption = None,
    directory: DirOption = Path(),
) -> None:
    """Clean and fit stored sweeps again, and finish as `run` does."""
    from pvextract.pipeline.run import writable
    from pvextract.settings.base import did_you_mean
    from pvextract.store import overview, queue

    workspace = Workspace.at(directory)
    days = ((first or datetime.datetime.min).date(), (last or datetime.datetime.max).date())
    with workspace.locked():
        with writable(workspace) as db:
            known = overview.names(db, "device_id")
            for name in set(device or ()) - set(known):
                raise UsageError(f"There is no device {name!r}.{did_you_mean(name, known)}")
            if not queue.add_selection(db, device or [], *days):
                raise UsageError("No stored sweep matches. `pvextract status` shows the days.")
        run_flow(workspace)


def serve(directory: DirOption = Path()) -> None:
    """Run every night, or as [schedule] in fleet.toml says, until stopped."""
    workspace = Workspace.at(directory)
    quieten_prefect()
    from pvextract.flows import schedule

    with explained_errors():
        schedule.serve(workspace)


def register(app: typer.Typer) -> None:
    for command in (run, refit, serve):
        app.command()(command)
