"""Work that waits: sweeps to clean and fit, and days to assess.

A step takes work off its queue in the transaction that stores the result. That is all it takes
for the next run to finish what a killed one left.
"""

import datetime

import polars as pl

from pvextract.store.database import Database, Parameters


def add_sweeps(
    db: Database, select: str, parameters: Parameters = None, **frames: pl.DataFrame
) -> None:
    """Queue the sweeps whose ids a query gives."""
    db.execute(
        f"INSERT INTO pending_sweeps {select} EXCEPT SELECT sweep_id FROM pending_sweeps",
        parameters,
        **frames,
    )


def add_sweeps_named(db: Database, names: pl.DataFrame) -> None:
    select = "SELECT sweep_id FROM raw_sweeps SEMI JOIN chosen ON device_id = name"
    add_sweeps(db, select, chosen=names)


def add_sweeps_of(db: Database, device_ids: pl.DataFrame) -> None:
    select = "SELECT name FROM device_names SEMI JOIN chosen USING (device_id)"
    add_sweeps_named(db, db.frame(select, chosen=device_ids))


def add_sweeps_near(db: Database, instants: pl.DataFrame, reach: datetime.timedelta) -> None:
    """Queue the sweeps within `reach` of any `measured_at` in `instants`."""
    times = instants["measured_at"]
    select = """
        SELECT sweep_id
        FROM (SELECT sweep_id, measured_at - $3 AS earliest, measured_at + $3 AS latest
              FROM raw_sweeps WHERE measured_at BETWEEN $1 - $3 AND $2 + $3) AS sweep
        ASOF JOIN instants ON sweep.latest >= instants.measured_at
        WHERE instants.measured_at >= sweep.earliest"""
    add_sweeps(db, select, [times.min(), times.max(), reach], instants=instants)


def add_selection(
    db: Database, device_ids: list[str], first: datetime.date, last: datetime.date
) -> int:
    """Queue the sweeps of these days and devices (of all, if none is named), and count them."""
    select = """SELECT sweep_id FROM sweeps WHERE day BETWEEN $2 AND $3
                AND (len($1::VARCHAR[]) = 0 OR list_contains($1::VARCHAR[], device_id))"""
    add_sweeps(db, select, [device_ids, first, last])
    count: int = db.value(f"SELECT count(*) FROM ({select})", [device_ids, first, last])
    return count


def add_days_of(db: Database, device_ids: pl.DataFrame) -> None:
    db.execute(
        """INSERT INTO pending_days
           SELECT DISTINCT device_id, day FROM sweeps SEMI JOIN chosen USING (device_id)""",
        chosen=device_ids,
    )


def has_sweeps(db: Database) -> bool:
    return bool(db.value("SELECT count(*) FROM pending_sweeps"))


def waiting_sweeps(db: Database) -> tuple[int, int]:
    """How many sweeps wait, and how many points they have."""
    counts: tuple[int, int] = db.rows(
        """SELECT count(*), coalesce(sum(n_points), 0)
           FROM raw_sweeps SEMI JOIN pending_sweeps USING (sweep_id)"""
    )[0]
    return counts


def batch_ranges(db: Database, points_per_batch: int) -> list[tuple[int, int]]:
    """The first and last sweep_id of each batch of waiting sweeps."""
    # A sweep has a cost of its own, so many tiny ones do not make one huge batch.
    return db.rows(
        """SELECT min(sweep_id), max(sweep_id)
           FROM (SELECT sweep_id,
                        (sum(greatest(n_points, 50)) OVER (ORDER BY sweep_id) - 1) // ? AS batch
                 FROM raw_sweeps SEMI JOIN pending_sweeps USING (sweep_id))
           GROUP BY batch ORDER BY batch""",
        [points_per_batch],
    )
