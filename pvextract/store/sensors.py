"""The `sensor_readings` table."""

import datetime

import polars as pl

from pvextract.store import queue
from pvextract.store.database import Database

# A log that is read with another time zone may shift by this much.
_LARGEST_SHIFT = datetime.timedelta(hours=26)


def save(db: Database, readings: pl.DataFrame, reach: datetime.timedelta) -> None:
    """Store what the logs hold now, and queue the sweeps near any reading that changed.

    A log replaces its own earlier readings over the time that it spans. Older ones stay, since
    a logger may start its file afresh.
    """
    margin = pl.when("new_settings").then(pl.lit(_LARGEST_SHIFT)).otherwise(pl.duration(days=0))
    spans = readings.group_by("path").agg(
        earliest=(pl.col("measured_at") - margin).min(),
        latest=(pl.col("measured_at") + margin).max(),
    )
    new = readings.drop("new_settings").unique(maintain_order=True)
    old = db.frame(
        """SELECT stored.rowid AS row_id, stored.* FROM sensor_readings AS stored JOIN spans
           ON stored.path = spans.path AND measured_at BETWEEN earliest AND latest
           WHERE measured_at BETWEEN ? AND ?""",
        [spans["earliest"].min(), spans["latest"].max()],
        spans=spans,
    )
    added = new.join(old, on=new.columns, how="anti", nulls_equal=True, maintain_order="left")
    gone = old.join(new, on=new.columns, how="anti", nulls_equal=True)
    if gone.height:
        db.execute(
            "DELETE FROM sensor_readings WHERE rowid IN (SELECT row_id FROM gone)", gone=gone
        )
    db.insert("sensor_readings", added)
    changed = pl.concat([added.select("measured_at"), gone.select("measured_at")]).unique()
    if changed.height:
        queue.add_sweeps_near(db, changed, reach)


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
