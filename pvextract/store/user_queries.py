"""Run users' SQL, at any hour and without changing anything."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from pvextract.errors import BusyError, PvextractError, UsageError
from pvextract.store import publishing
from pvextract.store.database import Database, identifier, literal
from pvextract.store.migrations import schema_version
from pvextract.store.ready_queries import ready_queries, whole_tables
from pvextract.text import FORMULA_STARTS, spreadsheet_safe
from pvextract.workspace import Workspace

if TYPE_CHECKING:
    import polars as pl

_READING = {"SELECT", "EXPLAIN", "MULTI", "PRAGMA"}  # a PIVOT is a MULTI
_WRITING_A_FILE = re.compile(r"(copy|export)\b", re.IGNORECASE)


@contextmanager
def readable(workspace: Workspace, *, output: Path | None = None) -> Iterator[Database]:
    """The database or, while a run holds it, the published copy. SQL reaches no other file
    than `output`. Times show in the fleet's zone."""
    if not workspace.database.is_file():
        raise PvextractError(f"{workspace.root} has no results yet. Start with `pvextract run`.")
    with tempfile.TemporaryDirectory(prefix="pvextract-") as spill, _open(workspace) as db:
        if schema_version(db) == 0:
            raise PvextractError(f"{workspace.database} is empty. Start with `pvextract run`.")
        if zone := db.value("SELECT settings->>'timezone' FROM runs ORDER BY run_id DESC LIMIT 1"):
            with suppress(duckdb.Error):  # a zone newer than DuckDB's table of zones
                db.execute(f"SET TimeZone = {literal(zone)}")
        # SQL may read the folder that DuckDB spills into, which by default is the user's ./.tmp.
        db.execute(f"SET temp_directory = {literal(spill)}")
        db.execute(f"SET allowed_directories = [{literal(workspace.published)}]")
        if output:
            db.execute(f"SET allowed_paths = [{literal(output)}]")
        db.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            yield db
        except duckdb.Error as error:
            raise UsageError(_explain(error)) from None


def _open(workspace: Workspace) -> Database:
    catalog = workspace.published / publishing.CATALOG
    try:
        return Database.open(workspace.database, read_only=True)
    except BusyError:
        # A first run publishes its empty tables within moments.
        for _ in range(50):
            if catalog.is_file():
                return Database.open(catalog, read_only=True)
            with suppress(BusyError):
                return Database.open(workspace.database, read_only=True, wait_seconds=0.1)
        raise


def _explain(error: duckdb.Error) -> str:
    message = str(error)
    for table in publishing.UNPUBLISHED:
        if f"{table} does not exist" in message:
            return f"{table} can be read only between runs, and one is working now. Try later."
    if "read-only mode" in message:
        return f"Queries only read. {message}"
    return message


def resolve(db: Database, text: str, values: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The SQL and its parameters, for SQL or for the name of a ready query or a table."""
    if not re.fullmatch(r"[\w-]+", text) or text.lower() == "describe":
        return text, dict(values)
    named = whole_tables(db) | ready_queries()
    if text not in named:
        from pvextract.settings.base import nearest  # not at the top: pydantic is slow to load

        guess = nearest(text, list(named))
        raise UsageError(f"There is no ready query or table {text!r}; did you mean {guess!r}?")
    return named[text].sql, {**named[text].defaults, **values}


def _checked(db: Database, sql: str, parameters: Mapping[str, Any]) -> duckdb.Statement:
    statements = db.connection.extract_statements(sql)
    if len(statements) != 1:
        raise UsageError(f"Give one SQL statement; this is {len(statements)}.")
    (statement,) = statements
    # COPY may hide inside a SELECT or an EXPLAIN, and a read-only database does not stop it.
    encoded = sql.encode()
    copies = any(
        kind == duckdb.token_type.keyword
        and _WRITING_A_FILE.match(encoded[start : start + 8].decode(errors="replace"))
        for start, kind in duckdb.tokenize(sql)
    )
    if statement.type.name not in _READING or copies:
        raise UsageError(
            "Queries only read: give a SELECT. To write a file, use `pvextract export`."
        )
    if missing := sorted(statement.named_parameters - parameters.keys()):
        raise UsageError(
            f"The query needs a value for ${missing[0]}; on the command line, "
            f"give --param {missing[0]}=VALUE."
        )
    if unused := sorted(parameters.keys() - statement.named_parameters):
        known = ", ".join(sorted(statement.named_parameters)) or "none"
        raise UsageError(f"The query has no parameter {unused[0]!r}. It has: {known}.")
    return statement


def select(
    db: Database, sql: str, parameters: Mapping[str, str]
) -> tuple[list[str], Iterator[Any]]:
    """The column names and the rows of a query."""
    _checked(db, sql, parameters)
    result = db.connection.execute(sql, dict(parameters))
    columns = [column[0] for column in result.description]
    pages = iter(lambda: result.fetchmany(10_000), [])
    return columns, (row for page in pages for row in page)


def frame(db: Database, sql: str, parameters: Mapping[str, Any]) -> pl.DataFrame:
    _checked(db, sql, parameters)
    return db.frame(sql, dict(parameters) or None)


def export(db: Database, sql: str, parameters: Mapping[str, str], file: Path, form: str) -> None:
    """Write the result of a query as "parquet" or "csv"."""
    _checked(db, sql, parameters)
    result = db.connection.sql(sql, params=dict(parameters))
    if form == "parquet":
        result.write_parquet(str(file), compression="zstd", use_tmp_file=False)
        return
    starts = ", ".join(map(literal, FORMULA_STARTS))
    cells = []
    for position, (name, kind) in enumerate(zip(result.columns, result.types, strict=True), 1):
        cell = f"#{position}"
        if kind.id in ("varchar", "enum"):
            cell = f"CASE WHEN left({cell}, 1) IN ({starts}) THEN '''' || {cell} ELSE {cell} END"
        cells.append(f"{cell} AS {identifier(spreadsheet_safe(name))}")
    result.project(", ".join(cells)).write_csv(str(file), header=True, use_tmp_file=False)
