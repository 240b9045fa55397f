"""The published copy: the tables of the last finished run, for readers who must not block one.

DuckDB lets nobody read a file while it is being written. So each run ends by writing its tables
as Parquet files, with a small database of views over them that no run needs to open. Tables that
grow with the history are split by week, and only the weeks that changed are written.
"""

import glob
import shutil
from pathlib import Path

from pvextract.store.database import Database, identifier, literal
from pvextract.store.migrations import schema_version

CATALOG = "fleet.duckdb"
UNPUBLISHED = ("raw_sweeps", "sensor_readings")
_SPLIT_BY = {
    "sweeps": "day",
    "parameters": "day",
    "steps": "day",
    "daily_parameters": "day",
    "binned_parameters": "month",
}
_STAMP = "published-for.txt"
# Holds a whole table or, where that is split, no rows: a view needs one file for its columns.
_BASE_FILE = "table.parquet"


def is_current(db: Database, folder: Path) -> bool:
    """Whether the folder holds a whole copy, made in this place for this database and schema."""
    files = [CATALOG, _STAMP, *(f"{table}/{_BASE_FILE}" for table in _tables(db))]
    if not all((folder / name).is_file() for name in files):
        return False
    return (folder / _STAMP).read_text(encoding="utf-8") == _stamp(db, folder)


def publish(db: Database, folder: Path) -> None:
    """Bring the copy up to date. All is written aside first, then moved into place at once."""
    whole = not is_current(db, folder)
    staging = folder / ".staging"
    shutil.rmtree(staging, ignore_errors=True)
    outdated: list[Path] = []
    for table in _tables(db):
        (staging / table).mkdir(parents=True)
        (folder / table).mkdir(exist_ok=True)
        if whole:
            outdated += (folder / table).iterdir()
        if table in _SPLIT_BY:
            outdated += [folder / table / name for name in _stage_weeks(db, table, staging, whole)]
        if whole or table not in _SPLIT_BY:
            rows = f"SELECT * FROM {table}" + (" LIMIT 0" if table in _SPLIT_BY else "")
            db.execute(f"COPY ({rows}) TO {literal(staging / table / _BASE_FILE)}")

    moves = {folder / file.relative_to(staging): file for file in staging.glob("*/*.parquet")}
    for target, file in moves.items():
        file.replace(target)
    for file in set(outdated) - moves.keys():
        file.unlink(missing_ok=True)
    if whole:
        _write_catalog(db, folder, staging / CATALOG)
        (staging / CATALOG).replace(folder / CATALOG)
        (folder / _STAMP).write_text(_stamp(db, folder), encoding="utf-8")
    db.execute("DELETE FROM unpublished_weeks")
    shutil.rmtree(staging)


def publish_table(db: Database, folder: Path, table: str) -> None:
    """Bring one small table of a current copy up to date."""
    aside = folder / table / ".staging"
    db.execute(f"COPY {table} TO {literal(aside)} (FORMAT parquet)")
    aside.replace(folder / table / _BASE_FILE)


def _stamp(db: Database, folder: Path) -> str:
    # The views hold the folder's path, and the first run's time tells one database from another.
    born = db.value("SELECT min(started_at) FROM runs")
    return f"{folder}\nschema {schema_version(db)}\nfirst run {born}\n"


def _tables(db: Database) -> list[str]:
    rows = db.rows(
        """SELECT table_name FROM duckdb_tables()
           WHERE database_name = current_database() AND schema_name = 'main'
             AND comment NOT LIKE 'Internal%' ORDER BY table_name"""
    )
    return [table for (table,) in rows if table not in UNPUBLISHED]


def _stage_weeks(db: Database, table: str, staging: Path, whole: bool) -> list[str]:
    """Write a file for each changed week that has rows. Returns the names of all changed weeks."""
    column = _SPLIT_BY[table]
    if whole:
        weeks = db.rows(f"SELECT DISTINCT date_trunc('week', {column})::DATE FROM {table}")
    else:
        weeks = db.rows("SELECT DISTINCT week FROM unpublished_weeks WHERE table_name = ?", [table])
    names = []
    for (monday,) in weeks:
        names.append(f"{monday}.parquet")
        file = staging / table / names[-1]
        rows = (
            f"SELECT * FROM {table} WHERE {column} BETWEEN DATE '{monday}' AND DATE '{monday}' + 6"
        )
        if not db.value(f"COPY ({rows}) TO {literal(file)}"):
            file.unlink()
    return names


def _write_catalog(db: Database, folder: Path, path: Path) -> None:
    tables = _tables(db)
    views = db.rows(
        """SELECT view_name, sql FROM duckdb_views()
           WHERE database_name = current_database() AND comment NOT LIKE 'Internal%'
           ORDER BY view_oid"""
    )
    comments = db.rows(
        """SELECT table_name, column_name, comment FROM duckdb_columns()
           WHERE database_name = current_database() AND comment IS NOT NULL
             AND list_contains(?, table_name)""",
        [tables + [name for name, _ in views]],
    )
    with Database.open(path) as catalog, catalog.transaction():
        for table in tables:
            files = literal(Path(glob.escape(str(folder / table))) / "*.parquet")
            source = f"read_parquet({files}, hive_partitioning = false)"
            catalog.execute(f"CREATE VIEW {table} AS SELECT * FROM {source}")
        for _, definition in views:
            catalog.execute(definition)
        for table, column, comment in comments:
            name = f"{identifier(table)}.{identifier(column)}"
            catalog.execute(f"COMMENT ON COLUMN {name} IS {literal(comment)}")
