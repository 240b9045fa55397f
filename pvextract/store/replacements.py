"""Which files hold each raw sweep, and which sweeps have been replaced by corrected ones."""

import polars as pl

from pvextract.store import queue
from pvextract.store.database import Database
from pvextract.store.results import AMONG_CHOSEN, span

# `owner` is the file that the sweep is stored from, which is not always the one at hand.
_DESCRIBED = """
    SELECT sweep_id, raw_sweeps.path AS owner, device_id, measured_at, shape_key, raw_sweeps.run_id,
           replacements.run_id NOT NULL AS replaced, replaced_by,
           sweep_id IN (FROM earlier_clock_sweeps) AS earlier_clock
    FROM raw_sweeps LEFT JOIN replacements USING (sweep_id)"""
_HELD = f"""
    FROM (SELECT path, sweep_id FROM raw_sweeps SEMI JOIN chosen USING (path)
          UNION ALL
          SELECT path, sweep_id FROM sweep_copies SEMI JOIN chosen USING (path) WHERE exact)
    JOIN ({_DESCRIBED}) USING (sweep_id) WHERE NOT replaced"""


def described(db: Database, sweep_ids: pl.Series) -> pl.DataFrame:
    chosen = sweep_ids.to_frame("sweep_id")
    return db.frame(f"FROM ({_DESCRIBED}) WHERE {AMONG_CHOSEN}", span(sweep_ids), chosen=chosen)


def held_by(db: Database, paths: pl.Series) -> pl.DataFrame:
    """For each `path`, the sweeps in use that the file has ever held exactly."""
    return db.frame(_HELD, chosen=paths.to_frame("path"))


def held_and_related(db: Database, loaded: pl.DataFrame, found: pl.DataFrame) -> pl.DataFrame:
    """Of the sweeps that the loaded files have held, those that may bear on what they hold now.

    Not all, since a file that is restarted daily has held a device's whole history.
    """
    return db.frame(
        f"""SELECT held.* FROM ({_HELD}) AS held JOIN chosen USING (path)
            WHERE reinterpreted OR (new_clock AND shape_key IS NULL)
               OR (path, measured_at) IN (SELECT path, measured_at FROM found)
               OR shape_key IN (SELECT shape_key FROM found)
               OR sweep_id IN (SELECT replaced_by FROM found)""",
        chosen=loaded.select("path", "reinterpreted", "new_clock"),
        found=found.select("path", "measured_at", "shape_key", "replaced_by"),
    )


def note_what_is_gone(db: Database, loaded: pl.DataFrame, found: pl.DataFrame) -> list[str]:
    """Mark the sweeps that a file's new clock has not reached, and clear those that are back.

    Returns the loaded files that no longer hold all their sweeps in use.
    """
    gone = f"FROM ({_HELD}) ANTI JOIN found USING (path, sweep_id)"
    held = found.select("path", "sweep_id")
    if (back := found.filter("earlier_clock", "exact").select("sweep_id")).height:
        db.execute("DELETE FROM earlier_clock_sweeps WHERE sweep_id IN (FROM back)", back=back)
    if (changed := loaded.filter("new_clock").select("path")).height:
        db.execute(
            f"""INSERT INTO earlier_clock_sweeps
                SELECT DISTINCT sweep_id {gone} WHERE NOT earlier_clock""",
            chosen=changed,
            found=held,
        )
    lacking = db.rows(f"SELECT DISTINCT path {gone}", chosen=loaded.select("path"), found=held)
    return [path for (path,) in lacking]


def of_the_same_shape(db: Database, new: pl.DataFrame, run_id: int) -> pl.DataFrame:
    """Sweeps in use from before this run that have the shape of a new one, and either its time
    or its device and an earlier clock."""
    ids = db.frame(
        """SELECT sweep_id FROM raw_sweeps SEMI JOIN new USING (measured_at, shape_key)
           WHERE measured_at BETWEEN ? AND ? AND run_id < ?
           UNION
           SELECT sweep_id FROM raw_sweeps SEMI JOIN earlier_clock_sweeps USING (sweep_id)
           SEMI JOIN new USING (device_id, shape_key)""",
        [*span(new["measured_at"]), run_id],
        new=new.select("device_id", "measured_at", "shape_key"),
    )
    return described(db, ids["sweep_id"]).filter(~pl.col("replaced"))


def point_keys(db: Database, sweep_ids: pl.Series) -> pl.DataFrame:
    """For each sweep a number, `points`, that is the same where the points are."""
    return db.frame(
        f"SELECT sweep_id, hash(voltage, current) AS points FROM raw_sweeps WHERE {AMONG_CHOSEN}",
        span(sweep_ids),
        chosen=sweep_ids.to_frame("sweep_id"),
    )


def replace(db: Database, run_id: int, pairs: pl.DataFrame) -> None:
    """Set each `sweep_id` aside. What it had replaced is now `replaced_by` the same sweep."""
    if pairs.height:
        db.execute(
            """UPDATE replacements SET replaced_by = pairs.replaced_by FROM pairs
               WHERE replacements.replaced_by = pairs.sweep_id""",
            pairs=pairs,
        )
        db.insert("replacements", pairs.with_columns(run_id=run_id))
        queue.add_sweeps(db, "SELECT sweep_id FROM pairs", pairs=pairs)


def take_back(db: Database, sweep_ids: pl.Series) -> None:
    if sweep_ids.len():
        chosen = sweep_ids.to_frame("sweep_id")
        db.execute("DELETE FROM replacements WHERE sweep_id IN (FROM chosen)", chosen=chosen)
        queue.add_sweeps(db, "FROM chosen", chosen=chosen)


def has_earlier_clock(db: Database) -> bool:
    return bool(db.value("SELECT count(*) FROM earlier_clock_sweeps"))


def note_copies(db: Database, copies: pl.DataFrame) -> pl.DataFrame:
    """Record that each `path` holds a `sweep_id` of another file. Returns those not yet known."""
    if copies.is_empty():
        return copies
    new = db.frame(
        "FROM copies EXCEPT SELECT path, sweep_id, exact FROM sweep_copies", copies=copies
    )
    if new.height:
        _forget_copies(db, new)
        db.insert("sweep_copies", new)
    return new


def move(db: Database, moved: pl.DataFrame) -> None:
    """Make each `path` the file that its `sweep_id` is stored from."""
    if moved.is_empty():
        return
    moved = moved.select("sweep_id", "path")
    _forget_copies(db, moved)
    for table in ("raw_sweeps", "sweeps"):
        db.execute(
            f"UPDATE {table} AS old SET path = new.path FROM new WHERE old.sweep_id = new.sweep_id",
            new=moved,
        )
    days = db.frame("SELECT DISTINCT day FROM sweeps SEMI JOIN moved USING (sweep_id)", moved=moved)
    db.mark_changed("sweeps", days["day"])


def _forget_copies(db: Database, changed: pl.DataFrame) -> None:
    """The files that hold these sweeps are about to change, and so may their reasons."""
    db.execute(
        """DELETE FROM sweep_copies USING changed
           WHERE sweep_copies.sweep_id = changed.sweep_id AND sweep_copies.path = changed.path""",
        changed=changed,
    )
    select = """SELECT sweep_id FROM changed WHERE sweep_id IN (SELECT sweep_id FROM set_aside)
                OR path IN (SELECT path FROM set_aside_rules)"""
    queue.add_sweeps(db, select, changed=changed)
