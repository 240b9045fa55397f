"""The `files` table, and what is kept about the last time that each file was loaded."""

import datetime
from typing import NamedTuple

import polars as pl

from pvextract.store import runs
from pvextract.store.database import Database


class FileRecord(NamedTuple):
    path: str
    status: str
    reason: str | None = None
    format: str | None = None
    size_bytes: int | None = None
    modified_at: datetime.datetime | None = None
    n_sweeps: int | None = None
    n_readings: int | None = None
    content_key: str | None = None
    settings_key: str | None = None
    clock_key: str | None = None


class LastRead(NamedTuple):
    status: str
    content_key: str | None
    settings_key: str | None


def last_reads(db: Database) -> dict[str, LastRead]:
    rows = db.rows("SELECT path, status, content_key, settings_key FROM files")
    return {path: LastRead(*rest) for path, *rest in rows}


def record(db: Database, run_id: int, records: list[FileRecord]) -> None:
    frame = pl.DataFrame(records, schema=FileRecord._fields, orient="row", infer_schema_length=None)
    db.execute("DELETE FROM files WHERE path IN (FROM seen)", seen=frame.select("path"))
    db.insert("files", frame.drop("clock_key").with_columns(run_id=pl.lit(run_id)))
    counts = frame["status"].value_counts().iter_rows()
    runs.count(db, run_id, **{f"n_files_{status}": count for status, count in counts})


def compare_with_last_loads(db: Database, records: list[FileRecord]) -> pl.DataFrame:
    """A row per loaded file, with its keys and what has changed since it was last loaded.

    `last_run_id` is 0 for a file that never was. `reinterpreted` means that the file is as it was
    then, and has held all its rows since they were stored: only the settings can part the two.
    """
    keys = ["path", "content_key", "settings_key", "clock_key"]
    rows = [[getattr(each, key) for key in keys] for each in records if each.status == "loaded"]
    return db.frame(
        """SELECT now.*, coalesce(run_id, 0) AS last_run_id,
                  run_id NOT NULL AND now.settings_key IS DISTINCT FROM last.settings_key
                      AS new_settings,
                  coalesce(now.clock_key != last.clock_key, new_settings) AS new_clock,
                  coalesce(holds_all AND now.content_key = last.content_key, false) AS reinterpreted
           FROM now LEFT JOIN file_loads AS last USING (path)""",
        now=pl.DataFrame(rows, dict.fromkeys(keys, pl.String), orient="row"),
    )


def record_loads(db: Database, run_id: int, loaded: pl.DataFrame, lacking: list[str]) -> None:
    """`lacking` names the files that no longer hold all that is stored from them."""
    db.execute("DELETE FROM file_loads WHERE path IN (FROM seen)", seen=loaded.select("path"))
    rows = loaded.select("path", "content_key", "settings_key", "clock_key", run_id=run_id)
    db.insert("file_loads", rows.with_columns(holds_all=~pl.col("path").is_in(lacking)))


def with_same_content(db: Database, loaded: pl.DataFrame) -> pl.DataFrame:
    """For each `path`, the latest `earlier_path` that had the same size and time of writing."""
    return db.frame(
        """SELECT path, earlier_path FROM now JOIN (
               SELECT content_key, arg_max(path, (run_id, path)) AS earlier_path
               FROM file_loads SEMI JOIN now USING (content_key) ANTI JOIN now USING (path)
               GROUP BY content_key
           ) USING (content_key)""",
        now=loaded.select("path", "content_key"),
    )


def expire(db: Database, paths: list[str]) -> None:
    """Have these files read when they are next seen, changed or not."""
    if paths:
        db.execute(
            "UPDATE files SET content_key = NULL WHERE path IN (FROM chosen)",
            chosen=pl.DataFrame({"path": paths}),
        )


def forget(db: Database, paths: list[str]) -> None:
    """Drop files that have left the inbox, unless something stored came from them."""
    if paths:
        db.execute(
            """DELETE FROM files WHERE path IN (SELECT unnest(?))
               AND path NOT IN (SELECT path FROM raw_sweeps)
               AND path NOT IN (SELECT path FROM sweep_copies)
               AND path NOT IN (SELECT path FROM sensor_readings)""",
            [paths],
        )


def paths(db: Database) -> list[str]:
    """Every file that is known, and so every one from which something is stored."""
    return [path for (path,) in db.rows("SELECT path FROM files")]


def expire_stamps_of(db: Database, names: pl.DataFrame) -> None:
    """Have these devices' files, and the sensor logs, read again: their time zone changed."""
    select = """
        WITH moved AS (SELECT sweep_id, path FROM raw_sweeps SEMI JOIN names ON device_id = name)
        SELECT path FROM moved
        UNION SELECT path FROM sweep_copies SEMI JOIN moved USING (sweep_id)"""
    _expire_settings(db, pl.concat([db.frame(select, names=names), _logs(db)]))


def note_time_zones(db: Database, key: str) -> None:
    """Have the sensor logs read again if any time zone in fleet.toml is not what it was."""
    before = db.value("SELECT key FROM applied_time_zones")
    if before != key:
        db.execute("DELETE FROM applied_time_zones")
        db.execute("INSERT INTO applied_time_zones VALUES (?)", [key])
        if before is not None:
            _expire_settings(db, _logs(db))


def _logs(db: Database) -> pl.DataFrame:
    return db.frame("SELECT DISTINCT path FROM sensor_readings")


def _expire_settings(db: Database, paths: pl.DataFrame) -> None:
    for table in ("files", "file_loads"):
        db.execute(
            f"UPDATE {table} SET settings_key = NULL WHERE path IN (FROM expired)", expired=paths
        )
