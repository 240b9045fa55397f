"""What cleaning and fitting make of each sweep: the tables `sweeps`, `parameters` and `steps`."""

import polars as pl

from pvextract.store import runs
from pvextract.store.database import Database

AMONG_CHOSEN = "sweep_id BETWEEN ? AND ? AND sweep_id IN (SELECT sweep_id FROM chosen)"
_TABLES = ("sweeps", "parameters", "steps")


def span(column: pl.Series) -> list:
    """Bounds for a BETWEEN, with which DuckDB skips the rest of the history unread."""
    return [column.min(), column.max()]


def save_results(
    db: Database,
    run_id: int,
    sweeps: pl.DataFrame,
    parameters: pl.DataFrame,
    steps: pl.DataFrame,
) -> None:
    """Replace what is known of these sweeps, and pass their days on to be assessed."""
    sweeps = sweeps.with_columns(run_id=pl.lit(run_id))
    identity = sweeps.select("sweep_id", "device_id", "measured_at", "day", "run_id")
    accepted = sweeps.filter(status="accepted").height
    with db.transaction():
        clear_results(db, sweeps["sweep_id"])
        db.insert("sweeps", sweeps.select(c for c in db.columns("sweeps") if c in sweeps.columns))
        db.insert("parameters", parameters.join(identity, on="sweep_id", maintain_order="left"))
        db.insert("steps", steps.join(identity, on="sweep_id", maintain_order="left"))
        _note_changed(db, sweeps.select("device_id", "day").unique())
        runs.count(db, run_id, n_accepted=accepted, n_rejected=sweeps.height - accepted)


def delete(db: Database, table: str, sweep_ids: pl.Series) -> None:
    chosen = sweep_ids.to_frame("sweep_id")
    db.execute(f"DELETE FROM {table} WHERE {AMONG_CHOSEN}", span(sweep_ids), chosen=chosen)


def clear_results(db: Database, sweep_ids: pl.Series) -> None:
    days = db.frame(
        f"SELECT DISTINCT device_id, day FROM sweeps WHERE {AMONG_CHOSEN}",
        span(sweep_ids),
        chosen=sweep_ids.to_frame("sweep_id"),
    )
    if days.height:
        _note_changed(db, days)
        for table in _TABLES:
            delete(db, table, sweep_ids)
    delete(db, "pending_sweeps", sweep_ids)


def _note_changed(db: Database, device_days: pl.DataFrame) -> None:
    db.insert("pending_days", device_days)
    for table in _TABLES:
        db.mark_changed(table, device_days["day"].unique())
