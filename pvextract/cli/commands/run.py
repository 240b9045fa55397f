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
    """Read the inbox, fit what is new, and update trends and alerts."""
    run_flow(Workspace.at(directory))


def refit(
    device: Annotated[
        list[str] | None, typer.Option(help="A device; may be repeated. Default: all.")
    ] = None,
    first: FirstDayOption = None,
    last: LastDayOption = None,
    directory: DirOption = Path(),
) -> None:
    """Clean and fit stored sweeps again, as part of a run."""
    from pvextract.pipeline.run import writable
    from pvextract.settings.base import nearest
    from pvextract.store import devices, queue

    workspace = Workspace.at(directory)
    days = ((first or datetime.datetime.min).date(), (last or datetime.datetime.max).date())
    with workspace.locked():
        with writable(workspace) as db:
            known = devices.load(db)["device_id"].to_list()
            for name in set(device or ()) - set(known):
                guess = f" Did you mean {nearest(name, known)!r}?" if known else ""
                raise UsageError(f"There is no device {name!r}.{guess}")
            if not queue.add_selection(db, device or [], *days):
                raise UsageError("No stored sweep matches. `pvextract status` shows the days.")
        run_flow(workspace)


def serve(directory: DirOption = Path()) -> None:
    """Run on the schedule in fleet.toml, until stopped."""
    workspace = Workspace.at(directory)
    quieten_prefect()
    from pvextract.flows import schedule

    with explained_errors():
        schedule.serve(workspace)


def register(app: typer.Typer) -> None:
    for command in (run, refit, serve):
        app.command()(command)
