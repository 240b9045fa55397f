"""`pvextract inspect`: show how files would be read."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from pvextract.cli.options import FormatOption
from pvextract.cli.output import Format, print_rows
from pvextract.cli.source_flags import with_source_flags
from pvextract.errors import ReadError, UsageError
from pvextract.settings import Settings, load_settings


def _name_in_inbox(file: Path, inbox: Path) -> str | None:
    # Links are followed only if need be: a run knows a linked file by its place in the inbox.
    for locate in (os.path.abspath, os.path.realpath):
        path, folder = Path(locate(file)), Path(locate(inbox))
        if path.is_relative_to(folder):
            return path.relative_to(folder).as_posix()
    return None


def _place_in_workspace(
    file: Path, directory: Path, loaded: dict[Path, Settings]
) -> tuple[Settings, str] | None:
    """The settings of the workspace whose inbox holds the file, and its path from that inbox."""
    for folder in (directory, *file.absolute().parents, *file.resolve().parents):
        if folder not in loaded and (folder / "fleet.toml").is_file():
            loaded[folder] = load_settings(folder / "fleet.toml")
        if folder in loaded and (name := _name_in_inbox(file, folder / loaded[folder].inbox)):
            return loaded[folder], name
    return None


def inspect(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Files of sweeps, sensor logs or folders."),
    ],
    source: dict[str, Any],
    directory: Annotated[
        Path, typer.Option("--dir", help="The workspace, if its inbox lies outside it.")
    ] = Path(),
    form: FormatOption = Format.table,
) -> None:
    """Show how files would be read: format, columns, units, time zone, sweeps and problems.

    A file in a workspace's inbox is read as `run` reads it, with its entries in fleet.toml. Any
    other file, or any with flags on how to read it, is read as `fit` reads it. Several files get
    a row each. Nothing is stored.
    """
    from pvextract.read import description
    from pvextract.read.loose import files_in, source_of

    if directory != Path() and not (directory / "fleet.toml").is_file():
        raise UsageError(f"{directory} has no fleet.toml; give --dir the folder of a workspace")
    files, options = files_in(paths), source_of(source)
    loaded: dict[Path, Settings] = {}
    inspected = [
        description.Inspected(
            file, options, None if source else _place_in_workspace(file, directory, loaded)
        )
        for file in files
    ]
    if len(paths) == 1 and not paths[0].is_dir():
        print_rows(("item", "value"), description.describe(inspected[0]), form)
        return
    rows = [description.overview(file) for file in inspected]
    print_rows(description.Overview._fields, rows, form)
    if failed := sum(row.status == "failed" for row in rows):
        raise ReadError(f"{failed:,} of {len(rows):,} files cannot be read")


def register(app: typer.Typer) -> None:
    app.command()(with_source_flags(inspect))
