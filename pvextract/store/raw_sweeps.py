"""The `raw_sweeps` table."""

import polars as pl

from pvextract.store import runs
from pvextract.store.database import Database
from pvextract.store.results import AMONG_CHOSEN, clear_results, delete, span

# Why a sweep is `rejected` without being looked at. Such a sweep is evidence of nothing.
SET_ASIDE_REASONS = ("replaced", "ignored", "excluded", "wrong_clock", "duplicate")


def stored_at_the_same_time(db: Database, new: pl.DataFrame) -> pl.DataFrame:
    """The raw sweeps that share their device and time with a new one."""
    # In two steps, so that points are read only where there is a match.
    ids = db.frame(
        """SELECT sweep_id FROM raw_sweeps SEMI JOIN new USING (device_id, measured_at)
           WHERE measured_at BETWEEN ? AND ?""",
        span(new["measured_at"]),
        new=new.select("device_id", "measured_at"),
    )
    return db.frame(
        f"SELECT * FROM raw_sweeps WHERE {AMONG_CHOSEN} ORDER BY sweep_id",
        span(ids["sweep_id"]),
        chosen=ids,
    )


def earlier_readings_of(db: Database, new: pl.DataFrame, run_id: int) -> pl.DataFrame:
    """Ids of the sweeps that earlier runs made, with other settings, of the same measurements."""
    return db.frame(
        """WITH earlier AS NOT MATERIALIZED (SELECT * FROM raw_sweeps WHERE run_id < ?)
           SELECT sweep_id FROM earlier SEMI JOIN new USING (path, shape_key)
           UNION
           SELECT sweep_id FROM earlier SEMI JOIN new USING (path, device_id, measured_at)""",
        [run_id],
        new=new.select("path", "shape_key", "device_id", "measured_at"),
    )


def next_id(db: Database) -> int:
    sweep_id: int = db.value("SELECT coalesce(max(sweep_id), 0) + 1 FROM raw_sweeps")
    return sweep_id


def add(db: Database, run_id: int, new: pl.DataFrame, first_id: int) -> None:
    new = new.with_columns(sweep_id=pl.int_range(pl.len()) + first_id, run_id=pl.lit(run_id))
    db.insert("raw_sweeps", new)
    db.insert("pending_sweeps", new.select("sweep_id"))
    runs.count(db, run_id, n_sweeps_new=new.height)


def remove(db: Database, sweep_ids: pl.Series) -> None:
    if sweep_ids.len():
        clear_results(db, sweep_ids)
        delete(db, "raw_sweeps", sweep_ids)


def load_waiting(db: Database, first_id: int, last_id: int) -> pl.DataFrame:
    """The waiting raw sweeps in a range of ids, with what the stages need of their devices."""
    sweeps = db.frame(
        """SELECT * EXCLUDE (device_id, site, inverter, n_points, has_current, run_id, shape_key)
           FROM raw_sweeps WHERE sweep_id BETWEEN $1 AND $2""",
        [first_id, last_id],
    )
    # Joined here, since a join in DuckDB would copy the points once more.
    context = db.frame(
        """SELECT sweep_id, devices.device_id, devices.site, nameplate_i_sc,
                  cells_in_series * modules_in_series AS cells_in_series,
                  timezone(devices.timezone, measured_at)::DATE AS day
           FROM raw_sweeps SEMI JOIN pending_sweeps USING (sweep_id)
           JOIN device_names ON raw_sweeps.device_id = name
           JOIN devices ON devices.device_id = device_names.device_id
           WHERE sweep_id BETWEEN $1 AND $2""",
        [first_id, last_id],
    )
    return sweeps.join(context, on="sweep_id", maintain_order="left")
