"""The `raw_sweeps` table."""

import polars as pl

from pvextract.dataframes import POINT_COLUMNS
from pvextract.frames import RAW_SWEEPS
from pvextract.store import queue, runs
from pvextract.store.database import Database
from pvextract.store.results import AMONG_CHOSEN, delete, span

# Why a sweep is `rejected` without being looked at. Such a sweep is evidence of nothing.
SET_ASIDE_REASONS = ("replaced", "ignored", "excluded", "wrong_clock", "duplicate")
_STORED = pl.Schema(
    {
        "sweep_id": pl.Int64(),
        "run_id": pl.Int64(),
        "replaced": pl.Boolean(),
        "holders": pl.List(pl.String()),
    }
)


def stored_at_the_same_time(db: Database, new: pl.DataFrame) -> pl.DataFrame:
    """The raw sweeps that share their device and time with a new one.

    Each comes with whether it is `replaced`, and with the files that hold it exactly (`holders`).
    """
    if new.is_empty():
        return pl.DataFrame(schema={**RAW_SWEEPS, **_STORED})
    # In two steps, so that points are read only where there is a match.
    ids = db.frame(
        """SELECT sweep_id FROM raw_sweeps SEMI JOIN new USING (device_id, measured_at)
           WHERE measured_at BETWEEN ? AND ?""",
        span(new["measured_at"]),
        new=new.select("device_id", "measured_at"),
    )
    return db.frame(
        f"""SELECT raw.*, sweep_id IN (SELECT sweep_id FROM replacements) AS replaced,
                   list_prepend(path, coalesce(copies, [])) AS holders
            FROM (FROM raw_sweeps WHERE {AMONG_CHOSEN}) AS raw
            LEFT JOIN (SELECT sweep_id, list(path) AS copies FROM sweep_copies
                       WHERE exact AND {AMONG_CHOSEN} GROUP BY sweep_id) USING (sweep_id)
            ORDER BY sweep_id""",
        span(ids["sweep_id"]) * 2,
        chosen=ids,
    )


def next_id(db: Database) -> int:
    sweep_id: int = db.value("SELECT coalesce(max(sweep_id), 0) + 1 FROM raw_sweeps")
    return sweep_id


def add(db: Database, run_id: int, new: pl.DataFrame) -> None:
    if new.is_empty():
        return
    db.insert("raw_sweeps", new.hstack([pl.repeat(run_id, new.height, eager=True).alias("run_id")]))
    db.insert("pending_sweeps", new[["sweep_id"]])
    runs.count(db, run_id, n_sweeps_new=new.height)


def complete(db: Database, fuller: pl.DataFrame) -> None:
    """Put sweeps in the place of those with the same ids, all of whose values they have."""
    if fuller.height:
        chosen = fuller.select("sweep_id", "path")
        db.execute(
            """INSERT INTO sweep_copies SELECT sweep_id, raw.path, false
               FROM raw_sweeps AS raw JOIN chosen USING (sweep_id) WHERE raw.path != chosen.path""",
            chosen=chosen,
        )
        db.execute(
            "DELETE FROM sweep_copies WHERE (sweep_id, path) IN (FROM chosen)", chosen=chosen
        )
        db.execute(
            "UPDATE sweep_copies SET exact = false WHERE sweep_id IN (SELECT sweep_id FROM chosen)",
            chosen=chosen,
        )
        delete(db, "raw_sweeps", fuller["sweep_id"])
        db.insert("raw_sweeps", fuller)
        queue.add_sweeps(db, "SELECT sweep_id FROM chosen", chosen=chosen)


def load_waiting(db: Database, first_id: int, last_id: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The waiting raw sweeps in a range of ids, with what the stages need of their devices.

    Their points come in a frame of their own, as polars would copy them at every step.
    """
    stored = db.frame_in_pieces(
        f"""SELECT * EXCLUDE (device_id, site, inverter, n_points, has_current, run_id, shape_key)
            FROM raw_sweeps WHERE sweep_id BETWEEN {first_id:d} AND {last_id:d}"""
    )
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
    sweeps = stored[[name for name in stored.columns if name not in POINT_COLUMNS]].rechunk()
    sweeps = sweeps.join(context, "sweep_id", "left", maintain_order="left")
    points, is_waiting = stored[list(POINT_COLUMNS)], sweeps["device_id"].is_not_null()
    if is_waiting.all():
        return sweeps, points
    return sweeps.filter(is_waiting), points.filter(is_waiting)
