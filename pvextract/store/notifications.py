"""The `notifications` table, and what goes into it."""

from typing import Any

import polars as pl

from pvextract.store.database import Database


def alerts(db: Database) -> pl.DataFrame:
    return db.frame("SELECT * FROM alerts ORDER BY power_loss_pct DESC NULLS LAST, alert_id")


def history(db: Database, channel: str) -> pl.DataFrame:
    """All that was ever written for a channel, oldest first."""
    return db.frame(
        "SELECT * FROM notifications WHERE channel = ? ORDER BY notification_id", [channel]
    )


def recent_failures(db: Database, run_id: int) -> list[Any]:
    """(run_id, started_at, error) of the runs that failed lately, or since the last good one.

    Lately too, because a good run may have been killed before it could tell of them.
    """
    return db.rows(
        """SELECT run_id, started_at, error FROM runs
           WHERE status IN ('failed', 'interrupted')
             AND (started_at > now() - INTERVAL 7 DAY OR run_id > (
               SELECT coalesce(max(run_id), 0) FROM runs WHERE status = 'completed' AND run_id < ?))
           ORDER BY run_id""",
        [run_id],
    )


def failed_files(db: Database) -> list[Any]:
    """(run_id, count, one reason) of the failed files, by the run that last tried them."""
    return db.rows(
        """SELECT run_id, count(*), arg_min(reason, path) FROM files
           WHERE status = 'failed' GROUP BY run_id ORDER BY run_id"""
    )


def last_arrival(db: Database) -> Any:
    """(run_id, started_at) of the last run that stored a sweep, or else of the first run."""
    return db.rows(
        """SELECT run_id, started_at FROM runs
           ORDER BY CASE WHEN n_sweeps_new > 0 THEN run_id ELSE -run_id END DESC LIMIT 1"""
    )[0]


def inbox_empty_since(db: Database, run_id: int) -> int | None:
    """If this run found the inbox empty, the last run that did not, or 0 if there is none.

    None too where files are taken out once they are read, since an empty inbox is then normal.
    """
    if db.value("SELECT n_files_found FROM runs WHERE run_id = ?", [run_id]) != 0:
        return None
    last = db.rows(
        """SELECT run_id, n_files_found <= n_files_loaded + n_files_failed + n_files_ignored
                  AND EXISTS (FROM files WHERE files.run_id < runs.run_id)
           FROM runs WHERE coalesce(n_files_found, n_files_loaded) > 0
           ORDER BY run_id DESC LIMIT 1"""
    )
    last_run_id, held_only_new_files = last[0] if last else (0, False)
    return None if held_only_new_files else last_run_id


def add(db: Database, run_id: int, channel: str, news: pl.DataFrame) -> None:
    first_id = db.value("SELECT coalesce(max(notification_id), 0) + 1 FROM notifications")
    numbered = news.with_columns(
        notification_id=pl.int_range(pl.len()) + first_id,
        channel=pl.lit(channel),
        run_id=pl.lit(run_id),
    )
    db.insert("notifications", numbered)


def waiting(db: Database, channel: str) -> pl.DataFrame:
    return history(db, channel).filter(pl.col("delivered_at").is_null())


def mark_delivered(db: Database, waiting: pl.DataFrame, rows: list[int]) -> None:
    db.execute(
        "UPDATE notifications SET delivered_at = now() WHERE notification_id IN (FROM delivered)",
        delivered=waiting.select("notification_id")[rows],
    )
