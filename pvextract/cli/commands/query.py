"""`pvextract query`, `export` and `status`: read the results."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pvextract.cli.options import DirOption, FormatOption
from pvextract.cli.output import Format, print_rows, tell
from pvextract.errors import UsageError
from pvextract.workspace import Workspace

if TYPE_CHECKING:
    from pvextract.store.database import Database

_WHAT = "A SELECT, or the name of a ready query or of a table."
ParamOption = Annotated[
    list[str] | None,
    typer.Option("--param", metavar="NAME=VALUE", help="The value of $NAME; repeat for more."),
]


def query(
    sql: Annotated[str | None, typer.Argument(help=_WHAT)] = None,
    param: ParamOption = None,
    form: FormatOption = Format.table,
    directory: DirOption = Path(),
) -> None:
    """Print a table, a ready query or the result of a SELECT.

    With no argument, it lists the ready queries.
    """
    from pvextract.store import user_queries
    from pvextract.store.ready_queries import ready_queries

    if sql is None:
        rows = [(name, ready.description) for name, ready in ready_queries().items()]
        print_rows(["name", "description"], rows, form)
        return
    with user_queries.readable(Workspace.at(directory)) as db:
        print_rows(*user_queries.select(db, *_resolve(db, sql, param)), form)


def export(
    sql: Annotated[str, typer.Argument(help=_WHAT)],
    file: Annotated[Path, typer.Argument(help="Where to write: NAME.parquet or NAME.csv.")],
    param: ParamOption = None,
    directory: DirOption = Path(),
) -> None:
    """Write a table or the result of a query as Parquet or CSV."""
    from pvextract.pipeline.inbox import refuse_as_output
    from pvextract.store import user_queries

    workspace = Workspace.at(directory)
    refuse_as_output(workspace, file)
    file = file.resolve()
    form = file.suffix.lower().removeprefix(".")
    if form not in ("parquet", "csv"):
        raise UsageError(f"{file}: the name must end in .parquet or .csv.")
    if not file.parent.is_dir():
        raise UsageError(f"{file.parent} is not a folder. Make it first.")
    # Written aside, so that a failure leaves an earlier export whole.
    with tempfile.TemporaryDirectory(prefix=".export-", dir=file.parent) as aside:
        draft = Path(aside) / f"export.{form}"
        with user_queries.readable(workspace, output=draft) as db:
            user_queries.export(db, *_resolve(db, sql, param), draft, form)
        draft.replace(file)
    tell(f"Wrote {file}.")


def status(form: FormatOption = Format.table, directory: DirOption = Path()) -> None:
    """Show the last run, what is stored, and what the data lack."""
    from pvextract.store import overview, user_queries

    workspace = Workspace.at(directory)
    if not workspace.database.exists():
        tell("No run yet. Put your files into the inbox, then use `pvextract run`.")
        print_rows(["topic", "item", "count", "detail"], [("last run", "none", None, None)], form)
        return
    with user_queries.readable(workspace) as db:
        print_rows(*overview.status(db), form)


def _resolve(db: Database, text: str, params: list[str] | None) -> tuple[str, dict[str, str]]:
    """The SQL that the text stands for, and the values of its parameters."""
    from pvextract.store import user_queries

    values = {}
    for param in params or ():
        name, equals, values[name] = param.partition("=")
        if not equals:
            raise UsageError(f"--param {param}: write it as NAME=VALUE.")
    return user_queries.resolve(db, text, values)


def register(app: typer.Typer) -> None:
    for command in (query, export, status):
        app.command()(command)
