"""The published copy: the tables of the last finished run, for readers who must not block one.

DuckDB lets nobody read a file while it is being written. So each run ends by writing its tables
as Parquet files, with a small database of views over them that no run needs to open. Tables that
grow with the history are split by week, and only the weeks that changed are written.

The database lists the files that it has published. Any that is no longer as listed, because it
was damaged or because an older database was restored, is written again or removed.
"""

import datetime
import glob
import os
import shutil
from contextlib import suppress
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
    "peer_ratios": "day",
    "binned_parameters": "month",
}
# Holds a whole table or, where that is split, no rows: a view needs one file for its columns.
_BASE_FILE = "table.parquet"
# A table that was filled device by device is read whole for any week, so many are written at once.
# DuckDB keeps a file open for each, and would split them beyond a hundred.
_WEEKS_PER_PASS = 52
# Measured values seldom repeat, so the search for a dictionary of them is given up early.
_PARQUET = "FORMAT parquet, DICTIONARY_SIZE_LIMIT 1024"
_STAMP_OF_RELEASE_1 = "published-for.txt"  # would pass this copy off as its own, were it to return


def is_current(db: Database, folder: Path) -> bool:
    """Whether the folder holds a whole copy, made in this place for this database and schema."""
    listed = _listed(db)
    return folder / CATALOG in listed and listed == _found(db, folder)


def publish(db: Database, folder: Path) -> None:
    """Bring the copy up to date. All is written aside first, then moved into place at once."""
    listed, found = _listed(db), _found(db, folder)
    outdated = {file for file, _ in listed.items() ^ found.items() if file.is_relative_to(folder)}
    catalog = folder / CATALOG
    whole = catalog not in listed
    if whole:
        outdated |= {catalog, *found}
    staging = folder / ".staging"
    shutil.rmtree(staging, ignore_errors=True)
    for table in _tables(db):
        (staging / table).mkdir(parents=True)
        (folder / table).mkdir(exist_ok=True)
        if table in _SPLIT_BY:
            damaged = [file for file in outdated if file.parent == folder / table]
            weeks = _all_weeks(db, table) if whole else _changed_weeks(db, table, damaged)
            _stage_weeks(db, table, weeks, staging / table)
            outdated |= {folder / table / f"{monday}.parquet" for monday in weeks}
        if whole or table not in _SPLIT_BY or folder / table / _BASE_FILE in outdated:
            rows = f"SELECT * FROM {table}" + (" LIMIT 0" if table in _SPLIT_BY else "")
            db.execute(f"COPY ({rows}) TO {literal(staging / table / _BASE_FILE)}")

    moves = {folder / file.relative_to(staging): file for file in staging.glob("*/*.parquet")}
    _move_into_place(moves, removed=outdated - moves.keys() - {catalog})
    if catalog in outdated:
        _write_catalog(db, folder, staging / CATALOG)
        _move_into_place({catalog: staging / CATALOG}, removed={folder / _STAMP_OF_RELEASE_1})
    with db.transaction():
        db.execute("DELETE FROM published_files; DELETE FROM unpublished_weeks")
        _list(db, _found(db, folder))
    shutil.rmtree(staging)


def publish_table(db: Database, folder: Path, table: str) -> None:
    """Bring one small table of a current copy up to date."""
    file, aside = folder / table / _BASE_FILE, folder / table / ".staging"
    db.execute(f"COPY {table} TO {literal(aside)} (FORMAT parquet)")
    _move_into_place({file: aside}, removed=set())
    with db.transaction():
        db.execute("DELETE FROM published_files WHERE path = ?", [str(file)])
        _list(db, _content_keys([file]))


def _listed(db: Database) -> dict[Path, str]:
    """The files that this database has published in its present schema, with their keys."""
    listed = "SELECT path, content_key FROM published_files WHERE schema_version = ?"
    return {Path(path): key for path, key in db.rows(listed, [schema_version(db)])}


def _list(db: Database, keys: dict[Path, str]) -> None:
    db.execute(
        "INSERT INTO published_files SELECT unnest(?), unnest(?), ?",
        [list(map(str, keys)), list(keys.values()), schema_version(db)],
    )


def _found(db: Database, folder: Path) -> dict[Path, str]:
    files = [file for table in _tables(db) for file in (folder / table).glob("*.parquet")]
    return _content_keys([folder / CATALOG, *files])


def _content_keys(files: list[Path]) -> dict[Path, str]:
    keys = {}
    for file in files:
        with suppress(FileNotFoundError):
            stat = file.stat()
            keys[file] = f"{stat.st_size}:{stat.st_mtime_ns}"
    return keys


def _move_into_place(moves: dict[Path, Path], removed: set[Path]) -> None:
    """All is on the disk before the database lists it, so that a power cut empties no file."""
    for staged in moves.values():
        _sync(staged, os.O_RDWR)
    for target, staged in moves.items():
        staged.replace(target)
    for file in removed:
        file.unlink(missing_ok=True)
    for parent in {file.parent for file in (*moves, *removed)}:
        with suppress(OSError):  # Windows and some file systems cannot sync a folder
            _sync(parent, os.O_RDONLY)


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _tables(db: Database) -> list[str]:
    rows = db.rows(
        """SELECT table_name FROM duckdb_tables()
           WHERE database_name = current_database() AND schema_name = 'main'
             AND comment NOT LIKE 'Internal%' ORDER BY table_name"""
    )
    return [table for (table,) in rows if table not in UNPUBLISHED]


def _all_weeks(db: Database, table: str) -> set[datetime.date]:
    weeks = db.rows(f"SELECT DISTINCT date_trunc('week', {_SPLIT_BY[table]})::DATE FROM {table}")
    return {monday for (monday,) in weeks}


def _changed_weeks(db: Database, table: str, damaged: list[Path]) -> set[datetime.date]:
    weeks = db.rows(
        """SELECT week FROM unpublished_weeks WHERE table_name = ?
           UNION SELECT date_trunc('week', try_cast(unnest(?::VARCHAR[]) AS DATE))::DATE""",
        [table, [file.stem for file in damaged]],
    )
    return {monday for (monday,) in weeks if monday}


def _stage_weeks(db: Database, table: str, weeks: set[datetime.date], folder: Path) -> None:
    """Write a file for each of these weeks that has rows."""
    column, mondays = _SPLIT_BY[table], sorted(weeks)
    for start in range(0, len(mondays), _WEEKS_PER_PASS):
        chosen = mondays[start : start + _WEEKS_PER_PASS]
        listed = ", ".join(f"DATE '{monday}'" for monday in chosen)
        db.execute(
            f"""COPY (SELECT *, date_trunc('week', {column})::DATE AS monday FROM {table}
                      WHERE {column} BETWEEN DATE '{chosen[0]}' AND DATE '{chosen[-1]}' + 6
                        AND monday IN ({listed}))
                TO {literal(folder / str(start))} ({_PARQUET}, PARTITION_BY monday)"""
        )
    for partition in list(folder.glob("*/monday=*")):
        (file,) = partition.iterdir()
        file.replace(folder / f"{partition.name.removeprefix('monday=')}.parquet")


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
