"""The `sensor_readings` table. A reading is never deleted; a corrected one is `replaced`."""

import datetime

import polars as pl

from pvextract.frames import SENSOR_READINGS
from pvextract.store import queue
from pvextract.store.database import Database


def stored_from(db: Database, spans: pl.DataFrame) -> pl.DataFrame:
    """The readings of each `path` from `earliest` to `latest`, with their `row_id`."""
    return db.frame(
        """SELECT stored.rowid AS row_id, stored.* FROM sensor_readings AS stored JOIN spans
           ON stored.path = spans.path AND measured_at BETWEEN earliest AND latest
           WHERE measured_at BETWEEN ? AND ? ORDER BY row_id""",
        [spans["earliest"].min(), spans["latest"].max()],
        spans=spans,
    )


def count_in_use(db: Database, paths: pl.DataFrame) -> pl.DataFrame:
    return db.frame(
        """SELECT path, count(*) AS n_stored FROM sensor_readings SEMI JOIN paths USING (path)
           WHERE NOT replaced GROUP BY path""",
        paths=paths,
    )


def superseded(db: Database, readings: pl.DataFrame) -> pl.DataFrame:
    """Those of these readings for whose sensor and time another one is in use."""
    return db.frame(
        """FROM old SEMI JOIN (FROM sensor_readings WHERE NOT replaced) AS other
           ON old.measured_at = other.measured_at
              AND (old.sensor, old.device_id, old.site)
                  IS NOT DISTINCT FROM (other.sensor, other.device_id, other.site)""",
        old=readings,
    )


def replace(db: Database, readings: pl.DataFrame) -> None:
    """Set these readings aside, and their copies from other files, such as a log's older name."""
    if readings.height:
        same = " AND ".join(f"stored.{c} IS NOT DISTINCT FROM old.{c}" for c in SENSOR_READINGS)
        db.execute(
            f"UPDATE sensor_readings AS stored SET replaced = true FROM old WHERE {same}",
            old=readings.select(*SENSOR_READINGS).unique(),
        )


def mark(db: Database, readings: pl.DataFrame, *, earlier_clock: bool) -> None:
    """Keep these readings in use, or take them back into use."""
    if readings.height:
        db.execute(
            """UPDATE sensor_readings SET replaced = false, earlier_clock = ?
               WHERE rowid IN (FROM chosen)""",
            [earlier_clock],
            chosen=readings.select("row_id"),
        )


def queue_sweeps_near_logs(db: Database, rules: pl.DataFrame, reach: datetime.timedelta) -> None:
    """Queue the sweeps near the readings of the files that these rules name."""
    paths = rules.filter(pl.col("name").is_null()).select("path").drop_nulls()
    if paths.height:
        select = "SELECT DISTINCT measured_at FROM sensor_readings SEMI JOIN paths USING (path)"
        if (instants := db.frame(select, paths=paths)).height:
            queue.add_sweeps_near(db, instants, reach)


def load_near(db: Database, sweeps: pl.DataFrame, reach: datetime.timedelta) -> pl.DataFrame:
    """The readings in use that may belong to these sweeps, under their devices' present names."""
    times = sweeps["measured_at"]
    return db.frame(
        """SELECT sensor, coalesce(names.device_id, reading.device_id) AS device_id, reading.site,
                  measured_at, poa_global, temp_module, temp_cell
           FROM sensor_readings AS reading
           LEFT JOIN device_names AS names ON reading.device_id = names.name
           WHERE measured_at BETWEEN $1 - $3 AND $2 + $3 AND NOT replaced
             AND (reading.device_id IS NULL
                  OR coalesce(names.device_id, reading.device_id) IN (FROM batch))
             AND NOT EXISTS (
                 FROM set_aside_rules AS rule WHERE rule.name IS NULL AND rule.path = reading.path
                 AND measured_at::DATE BETWEEN coalesce(first_day, '-infinity')
                                           AND coalesce(last_day, 'infinity'))
           ORDER BY measured_at, path, reading.rowid""",
        [times.min(), times.max(), reach],
        batch=sweeps.select("device_id").unique(),
    )
