"""`pvextract report`."""

from pathlib import Path
from typing import Annotated

import typer

from pvextract.cli.options import DirOption
from pvextract.errors import UsageError
from pvextract.text import printable
from pvextract.workspace import Workspace


def report(
    directory: DirOption = Path(),
    site: Annotated[
        str | None, typer.Option(metavar="NAME", help="The site that --output is about.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="One file to hand over: NAME.html or NAME.xlsx."),
    ] = None,
) -> None:
    """Write the HTML report from the stored results, or one site's file, and print its path."""
    workspace = Workspace.at(directory)
    if output is not None:
        _check_output(output, workspace)
    elif site is not None:
        raise UsageError("--site needs a file to write: add --output NAME.html or NAME.xlsx.")

    from pvextract.pipeline.report import write_report, write_site_file
    from pvextract.pipeline.run import writable
    from pvextract.settings import load_settings
    from pvextract.store.database import Database
    from pvextract.store.migrations import migrate

    settings = load_settings(workspace.settings_file)
    # Before the first run there is no database, and this command leaves none behind.
    with writable(workspace) if workspace.database.exists() else Database.in_memory() as db:
        migrate(db)
        db.limit_memory(settings.run.database_memory_mb, workspace.root / ".spill")
        if output is None:
            output = write_report(db, settings, workspace.reports, complete=True)
        else:
            write_site_file(db, settings, site, output)
    print(printable(str(output.resolve())))


def _check_output(file: Path, workspace: Workspace) -> None:
    from pvextract.pipeline.inbox import refuse_as_output

    if file.suffix.lower() not in (".html", ".xlsx"):
        raise UsageError(
            f"{file}: the name must end in .html or .xlsx. For a PDF, print the HTML file."
        )
    if file.is_dir() or not file.parent.is_dir():
        raise UsageError(f"{file}: it must be a file in a folder that exists.")
    if file.resolve() == workspace.reports / "index.html":
        raise UsageError(
            f"{file} is the fleet's report, which each run replaces. Name another file."
        )
    refuse_as_output(workspace, file)


def register(app: typer.Typer) -> None:
    app.command()(report)
