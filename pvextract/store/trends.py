"""The tables of health, alerts and trends, and the days that they are made from."""

from collections.abc import Iterator

import polars as pl

from pvextract.store.database import Database

_DAYS_PER_READ = 800_000  # 170 MB, which reading holds three times over
_MOST_SCANS = 4  # of the table; to copy it in the order of the batches takes about as long


def has_pending_days(db: Database) -> bool:
    return db.value("SELECT 1 FROM pending_days LIMIT 1") is not None


def needs_assessing(db: Database) -> bool:
    """Whether days wait, or fleet.toml has gained or lost a device that has no sweeps."""
    return has_pending_days(db) or bool(
        db.value(
            """SELECT count(*) FROM devices FULL JOIN health USING (device_id)
               WHERE CASE WHEN status IS NULL THEN retired IS NULL
                          ELSE timezone IS NULL OR devices.site IS DISTINCT FROM health.site END"""
        )
    )


def summarised_devices(db: Database) -> pl.DataFrame:
    """The devices that have days: their description, `n_days` and `first_pending`."""
    return db.frame(
        """SELECT * FROM devices
           JOIN (SELECT device_id, count(*) AS n_days
                 FROM day_summaries GROUP BY device_id) USING (device_id)
           LEFT JOIN (SELECT device_id, min(day) AS first_pending
                      FROM pending_days GROUP BY device_id) USING (device_id)"""
    )


def devices_at_odds_with_their_sensor(db: Database) -> list[str]:
    """Those whose Isc disagreed with the irradiance all through their last waiting day."""
    rows = db.rows(
        """SELECT device_id FROM day_summaries SEMI JOIN pending_days USING (device_id, day)
           WHERE day >= (SELECT min(day) FROM pending_days) AND n_sound >= 3 GROUP BY device_id
           HAVING arg_max(n_mismatched = n_sound, day) ORDER BY device_id"""
    )
    return [device_id for (device_id,) in rows]


def reporting_days(db: Database) -> pl.DataFrame:
    """Each `day` with any sweep, and whether one was usable or bright (`in_daylight`)."""
    return db.frame(
        """SELECT day, bool_or(n_usable + n_bright > 0) AS in_daylight
           FROM day_summaries GROUP BY day ORDER BY day"""
    )


def days_of(db: Database, table: str, batches: list[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """For each batch of devices their rows in order, with the device's row number as `device`.

    The table is in order of days, so a read scans all of it, whichever devices it is for.
    """
    if not batches:
        return
    devices = pl.concat(
        batch.select("device_id", "n_days", batch=pl.lit(number)).with_row_index("device")
        for number, batch in enumerate(batches)
    )
    days_before = pl.col("n_days").cum_sum() - pl.col("n_days")
    reads = devices.with_columns(read=days_before // _DAYS_PER_READ).drop("n_days")
    reads = reads.with_columns(pl.col("read").first().over("batch"))
    unread = "device_id, site" if table == "peer_ratios" else "device_id"
    source = f"(SELECT * EXCLUDE ({unread}) FROM {table} JOIN chosen USING (device_id))"
    if reads["read"].n_unique() > _MOST_SCANS:
        reads = reads.with_columns(read="batch")  # small reads of a sorted copy are cheap
        copy = f"CREATE OR REPLACE TEMP TABLE {table}_by_read AS FROM {source} ORDER BY read"
        db.execute(copy, chosen=reads)
        source = f"{table}_by_read"
    for chosen in reads.partition_by("read"):
        days = db.frame(f"FROM {source} WHERE read = ?", [chosen["read"][0]], chosen=chosen)
        days = days.rechunk()
        keys = days.select(
            "batch", place=pl.col("device").cast(pl.Int64) * 2**32 + pl.col("day").cast(pl.Int64)
        )
        for batch in chosen["batch"].unique().sort():
            rows = keys.with_row_index().filter(batch=batch).sort("place")
            yield days[rows["index"]].drop("batch", "read")
        del days  # before the next are read
    db.execute(f"DROP TABLE IF EXISTS temp.{table}_by_read")


def stored_baselines(db: Database) -> pl.DataFrame:
    return db.frame("SELECT device_id, valid_from, valid_to, learned_until FROM baselines")


def episodes(db: Database) -> pl.DataFrame:
    return db.frame("FROM episodes ORDER BY alert_id")


def replace_days(db: Database, since: pl.DataFrame, rows: pl.DataFrame) -> None:
    """Replace the `daily_parameters` of each device_id from its day `since` on."""
    if since.is_empty():
        return
    replaced = "old.device_id = chosen.device_id AND old.day >= chosen.since AND old.day >= ?"
    earliest = [since["since"].min()]
    gone = db.frame(
        f"SELECT DISTINCT day FROM daily_parameters AS old, chosen WHERE {replaced}",
        earliest,
        chosen=since,
    )
    if gone.height:
        db.execute(
            f"DELETE FROM daily_parameters AS old USING chosen WHERE {replaced}",
            earliest,
            chosen=since,
        )
    db.insert("daily_parameters", rows.sort("day", maintain_order=True))
    db.mark_changed("daily_parameters", {*gone["day"], *rows["day"].unique()})


def forget_vanished_devices(db: Database, remaining: pl.DataFrame) -> None:
    """Remove the days of devices whose sweeps have all gone, as after a change of their names."""
    vanished = db.frame(
        """SELECT device_id, min(day) AS since FROM pending_days
           ANTI JOIN remaining USING (device_id) GROUP BY device_id""",
        remaining=remaining.select("device_id"),
    )
    replace_days(db, vanished, pl.DataFrame(schema={"day": pl.Date}))


def finish(db: Database, tables: dict[str, pl.DataFrame]) -> None:
    """Replace the tables that are made anew each time, and empty the queue."""
    for table in ("baselines", "degradation", "losses", "health", "alerts", "episodes"):
        db.execute(f"DELETE FROM {table}")
    for table, rows in tables.items():
        db.insert(table, rows)
    _apply_acknowledgements(db)
    db.execute("DELETE FROM pending_days")


def acknowledge(db: Database, alert_id: str, note: str) -> bool:
    """Mark an alert as in hand. False if there is none of that id, or it is resolved."""
    with db.transaction():
        sql = "SELECT onset FROM alerts WHERE alert_id = ? AND state != 'resolved'"
        if (onset := db.value(sql, [alert_id])) is None:
            return False
        db.execute(
            "INSERT INTO acknowledgements SELECT ?, ?, max(day), nullif(?, '') FROM day_summaries",
            [alert_id, onset, note],
        )
        _apply_acknowledgements(db)
    return True


def _apply_acknowledgements(db: Database) -> None:
    db.execute(
        """UPDATE alerts SET note = given.note, state = if(state = 'open', 'acknowledged', state)
           FROM (SELECT alert_id, arg_max(note, rowid) AS note
                 FROM acknowledgements GROUP BY alert_id) AS given
           WHERE alerts.alert_id = given.alert_id"""
    )
