"""The `files` table."""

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


class LastRead(NamedTuple):
    status: str
    content_key: str | None
    settings_key: str | None


def last_reads(db: Database) -> dict[str, LastRead]:
    rows = db.rows("SELECT path, status, content_key, settings_key FROM files")
    return {path: LastRead(*rest) for path, *rest in rows}


def record(db: Database, run_id: int, records: list[FileRecord]) -> None:
    if not records:
        return
    frame = pl.DataFrame(records, schema=FileRecord._fields, orient="row", infer_schema_length=None)
    db.execute("DELETE FROM files WHERE path IN (SELECT path FROM seen)", seen=frame)
    db.insert("files", frame.with_columns(run_id=pl.lit(run_id)))
    counts = frame["status"].value_counts().iter_rows()
    runs.count(db, run_id, **{f"n_files_{status}": count for status, count in counts})


def forget(db: Database, paths: list[str]) -> None:
    """Drop files that have left the inbox, unless something stored came from them."""
    if paths:
        db.execute(
            """DELETE FROM files WHERE path IN (SELECT unnest(?))
               AND path NOT IN (SELECT path FROM raw_sweeps)
               AND path NOT IN (SELECT path FROM sensor_readings)""",
            [paths],
        )


def paths(db: Database) -> list[str]:
    """Every file that is known, and so every one from which something is stored."""
    return [path for (path,) in db.rows("SELECT path FROM files")]


def expire_stamps_of(db: Database, names: pl.DataFrame) -> None:
    """Have these devices' files, and the sensor logs, read again: their time zone changed."""
    expired = db.frame(
        """WITH moved AS (SELECT sweep_id, path FROM raw_sweeps SEMI JOIN names ON device_id = name)
           SELECT path FROM moved
           UNION SELECT path FROM sweep_copies SEMI JOIN moved USING (sweep_id)
           UNION SELECT path FROM files WHERE n_readings > 0""",
        names=names,
    )
    for table in ("files", "file_loads"):
        db.execute(
            f"UPDATE {table} SET settings_key = NULL WHERE path IN (FROM expired)", expired=expired
        )
