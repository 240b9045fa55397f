"""The names that users' programs may rely on. To record new ones: python -m tests.surface"""

import inspect
import typing
from pathlib import Path

import typer
from pydantic import BaseModel

import pvextract
from pvextract.cli.app import build_app
from pvextract.settings import Settings
from pvextract.store.database import Database
from pvextract.store.migrations import migrate
from pvextract.store.ready_queries import ready_queries

RECORD = Path(__file__).with_name("public_surface.txt")


def commands(command, path="pvextract"):
    yield f"command {path}"
    for option in command.params:
        flags = option.opts + option.secondary_opts
        yield from (f"flag {path} {flag}" for flag in flags if flag.startswith("--"))
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from commands(subcommand, f"{path} {name}")


def keys(annotation=Settings, prefix=""):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield f"key {prefix}{field.alias or name}"
            yield from keys(field.annotation, f"{prefix}{name}.")
    for inner in typing.get_args(annotation):
        yield from keys(inner, prefix)


def columns():
    with Database.in_memory() as db:
        migrate(db)
        rows = db.rows(
            """SELECT table_name, column_name, data_type
               FROM duckdb_columns() AS columns JOIN duckdb_tables() AS tables USING (table_name)
               WHERE tables.comment NOT LIKE 'Internal%' AND columns.comment NOT LIKE 'Internal%'"""
        )
    return [f"column {table}.{column} {kind}" for table, column, kind in rows]


def python_names():
    for name in pvextract.__all__:
        thing = getattr(pvextract, name)
        yield f"python {name}"
        if inspect.isfunction(thing):
            yield from (
                f"python {name}({argument})" for argument in inspect.signature(thing).parameters
            )
        elif not issubclass(thing, Exception):
            members = {*dir(thing), *typing.get_type_hints(thing)}
            yield from (f"python {name}.{member}" for member in members if member[0] != "_")


def surface():
    queries = (f"query {name}" for name in ready_queries())
    app = typer.main.get_command(build_app())
    return {*commands(app), *keys(), *columns(), *python_names(), *queries}


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines()) if RECORD.exists() else set()


if __name__ == "__main__":
    RECORD.write_text("".join(f"{name}\n" for name in sorted(recorded() | surface())), "utf-8")
