"""Stored sweeps with their results, for `Fleet`."""

import datetime

import polars as pl

from pvextract.store.database import Database
from pvextract.store.raw_sweeps import SET_ASIDE_REASONS

_CELLS = "(cells_in_series * modules_in_series)::INTEGER AS cells_in_series"
_STEPS = """(SELECT list({'voltage_share': voltage_share, 'current_share': current_share}
                         ORDER BY current_share DESC)
             FROM steps WHERE sweep_id = $1)"""


def one_sweep(db: Database, sweep_id: int) -> pl.DataFrame:
    """A row for each model that was fitted, or one if none was; none for an unknown id."""
    sweep = db.frame(
        f"""SELECT sweeps.*, {_CELLS} FROM sweeps LEFT JOIN devices USING (device_id)
            WHERE sweep_id = ?""",
        [sweep_id],
    )
    fits = db.frame("SELECT * FROM parameters WHERE sweep_id = ? ORDER BY model DESC", [sweep_id])
    # A database of an earlier release has no such table until its next run.
    has_steps = db.value("SELECT 1 FROM information_schema.tables WHERE table_name = 'steps'")
    rest = db.frame(
        f"""SELECT sweep_id, voltage AS raw_voltage, current AS raw_current,
                   {_STEPS if has_steps else "NULL"} AS steps
            FROM raw_sweeps WHERE sweep_id = $1""",
        [sweep_id],
    )
    fits = fits.drop(set(sweep.columns) - {"sweep_id"}, strict=False)
    fitted = sweep.join(fits, on="sweep_id", how="left", maintain_order="left_right")
    return fitted.join(rest, on="sweep_id", maintain_order="left")


def device_ids(db: Database) -> list[str]:
    return [name for (name,) in db.rows("SELECT device_id FROM devices")]


def key_points(
    db: Database, device_id: str, first: datetime.date, last: datetime.date
) -> pl.DataFrame:
    """The verdict, conditions and key points of a device's sweeps, on both days and between."""
    return db.frame(
        f"""SELECT measured_at, status, reason, poa_global, temp_cell, i_sc, v_oc, i_mp, v_mp,
                   {_CELLS}
            FROM sweeps JOIN devices USING (device_id)
            WHERE device_id = ? AND day BETWEEN ? AND ?
              AND NOT list_contains(?, coalesce(reason, ''))""",
        [device_id, first, last, list(SET_ASIDE_REASONS)],
    )
