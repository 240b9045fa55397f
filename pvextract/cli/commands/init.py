"""`pvextract init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from pvextract.cli.options import DirOption
from pvextract.cli.output import tell
from pvextract.workspace import Workspace


def init(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="The same as --dir.")
    ] = None,
    directory: DirOption = Path(),
) -> None:
    """Make a workspace: a folder with fleet.toml and an inbox."""
    folder = folder or directory
    existed = Workspace(folder).settings_file.exists()
    root = Workspace.create(folder).root
    tell(f"{root} is a workspace already; its fleet.toml is kept." if existed else f"Made {root}.")
    tell("Set the time zone in its fleet.toml, and put your files of sweeps into its inbox.")
    tell(f"Then: pvextract run --dir {shlex.quote(str(folder))}")


def register(app: typer.Typer) -> None:
    app.command()(init)
