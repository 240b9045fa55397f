"""Which raw sweeps are not to be used, and why. They are rejected without being looked at.

Whatever may change a sweep's reason puts it in the queue, so only waiting sweeps are examined.
"""

import polars as pl

from pvextract.store import queue, runs
from pvextract.store.database import Database
from pvextract.store.raw_sweeps import SET_ASIDE_REASONS
from pvextract.store.results import clear_results

RULES = pl.Schema(
    {
        "reason": pl.String(),
        "name": pl.String(),
        "path": pl.String(),
        "first_day": pl.Date(),
        "last_day": pl.Date(),
    }
)

_NAMED = """(SELECT sweep_id, name, names.device_id, measured_at, path, run_id, shape_key,
                    raw.has_current, timezone(timezone, measured_at)::DATE AS day
             FROM raw_sweeps AS raw JOIN device_names AS names ON raw.device_id = name)"""
_WAITING = f"(FROM {_NAMED} SEMI JOIN pending_sweeps USING (sweep_id))"

# A clock that has lost its battery starts again in 1970 or earlier, in 1980 or in 2000, and may
# run for weeks before somebody notices. A day's margin allows for a wrong time zone.
_WRONG_CLOCK = """measured_at < '1971-01-01'
    OR measured_at >= '1979-12-31' AND measured_at < '1980-03-01'
    OR measured_at >= '1999-12-31' AND measured_at < '2000-03-01'
    OR measured_at > stored_at + INTERVAL 1 DAY"""
# A stamp in the future stays wrong when its day comes, unless it was this computer's clock that
# was wrong, and gave a time before pvextract existed.
_STORED_AT = (
    "(SELECT run_id, if(started_at > '2025-01-01', started_at, now()) AS stored_at FROM runs)"
)


def _matches(sweeps: str, rules: str) -> str:
    """SQL for the sweep_id, reason and path wherever a rule applies to a sweep or to its copy."""
    within = "day BETWEEN coalesce(first_day, day) AND coalesce(last_day, day)"
    # Three joins, so that the many rules for files and names are looked up, not tried in turn.
    return f"""
        SELECT sweep_id, reason, rule.path
        FROM (SELECT sweep_id, name, day, path FROM {sweeps}
              UNION ALL
              SELECT sweep_id, name, day, copy.path
              FROM {sweeps} JOIN sweep_copies AS copy USING (sweep_id)) AS sweep
        JOIN {rules} AS rule USING (path)
        WHERE coalesce(rule.name = sweep.name, true) AND {within}
        UNION ALL
        SELECT sweep_id, reason, NULL FROM {sweeps} JOIN {rules} AS rule USING (name)
        WHERE rule.path IS NULL AND {within}
        UNION ALL
        SELECT sweep_id, reason, NULL FROM {sweeps}, {rules} AS rule
        WHERE rule.path IS NULL AND rule.name IS NULL AND {within}"""


def replace_rules(db: Database, rules: pl.DataFrame) -> pl.DataFrame:
    """Put these rules in force, and queue the sweeps concerned. Returns those that came or went."""
    before = db.frame("SELECT * FROM set_aside_rules")
    changed = pl.concat([before, rules.unique()]).unique(keep="none")
    if changed.height:
        db.execute("DELETE FROM set_aside_rules")
        db.insert("set_aside_rules", rules.unique())
        select = f"SELECT sweep_id FROM ({_matches(_NAMED, 'changed')})"
        queue.add_sweeps(db, select, changed=changed)
    return changed


def examine_waiting(db: Database) -> pl.DataFrame:
    """Give the waiting sweeps their reasons. Returns each `name` for which any has changed."""
    if db.value("SELECT count(*) FROM device_names WHERE name != device_id"):
        _queue_copies_under_other_names(db)
    changes = db.frame(
        f"""WITH waiting AS MATERIALIZED {_WAITING},
            matches AS ({_matches("waiting", "set_aside_rules")}),
            ruled AS (
                SELECT sweep_id, bool_or(reason = 'excluded') AS excluded,
                       count_if(reason = 'ignored') AS ignored_files
                FROM matches GROUP BY sweep_id
            ), copies AS (
                SELECT sweep_id, count(*) AS n_copies
                FROM sweep_copies SEMI JOIN ruled USING (sweep_id) GROUP BY sweep_id
            ), judged AS (
                SELECT waiting.*, CASE
                    WHEN sweep_id IN (SELECT sweep_id FROM replacements) THEN 'replaced'
                    WHEN ignored_files > coalesce(n_copies, 0) THEN 'ignored'
                    WHEN {_WRONG_CLOCK} THEN 'wrong_clock'
                    WHEN excluded THEN 'excluded' END AS reason
                FROM waiting LEFT JOIN {_STORED_AT} USING (run_id)
                LEFT JOIN ruled USING (sweep_id) LEFT JOIN copies USING (sweep_id)
            ), duplicates AS (
                SELECT sweep_id, 'duplicate' AS reason FROM judged
                WHERE reason IS NULL
                  AND device_id IN (SELECT device_id FROM device_names WHERE name != device_id)
                QUALIFY name != first(name) OVER (
                    PARTITION BY device_id, measured_at, shape_key ORDER BY sweep_id)
            )
            SELECT sweep_id, name, coalesce(judged.reason, duplicates.reason) AS reason
            FROM judged LEFT JOIN duplicates USING (sweep_id) LEFT JOIN set_aside USING (sweep_id)
            WHERE coalesce(judged.reason, duplicates.reason) IS DISTINCT FROM set_aside.reason"""
    )
    if changes.height:
        db.execute(
            "DELETE FROM set_aside WHERE sweep_id IN (SELECT sweep_id FROM changes)",
            changes=changes,
        )
        db.insert("set_aside", changes.select("sweep_id", "reason").drop_nulls())
    return changes.select("name").unique()


def _queue_copies_under_other_names(db: Database) -> None:
    """Of one sweep that is stored under two names of its device, only one may be used."""
    queue.add_sweeps(
        db,
        f"""SELECT other.sweep_id FROM {_NAMED} AS other JOIN {_WAITING} AS waiting
            USING (device_id, measured_at)
            WHERE other.name != waiting.name
              AND other.shape_key IS NOT DISTINCT FROM waiting.shape_key""",
    )


def reject_waiting(db: Database, run_id: int) -> pl.DataFrame:
    """Take off the queue what is not to be fitted: sweeps that are set aside, and empty inputs.

    Returns the changes by `reason`, which is null for sweeps that come back into use: their
    `count`, and the `path` of the first.
    """
    sweeps = db.frame(
        f"""WITH earlier AS (SELECT sweep_id, reason AS reason_before FROM sweeps
                             SEMI JOIN pending_sweeps USING (sweep_id) WHERE reason IN ?)
            SELECT sweep_id, device_id, measured_at, day, path, run_id, reason, reason_before,
                   has_current OR device_id IN (SELECT device_id FROM devices) AS counts
            FROM {_WAITING} LEFT JOIN set_aside USING (sweep_id) LEFT JOIN earlier USING (sweep_id)
            WHERE reason IS NOT NULL OR reason_before IS NOT NULL OR NOT counts
            ORDER BY sweep_id""",
        [list(SET_ASIDE_REASONS)],
    )
    counts, is_aside = pl.col("counts"), pl.col("reason").is_not_null()
    if (settled := sweeps.filter(is_aside | ~counts)).height:
        clear_results(db, settled["sweep_id"])
        rejected = settled.filter(counts).drop("reason_before", "counts")
        db.insert("sweeps", rejected.with_columns(status=pl.lit("rejected"), run_id=run_id))
        db.insert("pending_days", rejected.select("device_id", "day").unique())
        db.mark_changed("sweeps", rejected["day"].unique())
        runs.count(db, run_id, n_sweeps_new=-settled.filter(~counts, run_id=run_id).height)
    changed = sweeps.filter(counts, pl.col("reason").ne_missing(pl.col("reason_before")))
    return changed.group_by("reason", maintain_order=True).agg(pl.first("path"), count=pl.len())
