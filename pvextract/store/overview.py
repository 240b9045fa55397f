"""What the summary of a run, `status`, `health` and `alerts` show."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any, Literal

from pvextract.errors import PvextractError
from pvextract.store import file_problems
from pvextract.store.database import Database

if TYPE_CHECKING:
    import polars as pl

ROWS_SHOWN = 10
_FEWEST_WORST = 5  # with fewer devices at fault, suspect ones fill the list
_STATUSES = {"fault": "at fault", "suspect": "suspect", "unknown": "unknown", "ok": "ok"}
_WORST_FIRST = f"""ORDER BY list_position({list(_STATUSES)}, status),
                            power_loss_pct DESC NULLS LAST, device_id"""

_STATUS = """
WITH last_run AS (SELECT * FROM runs ORDER BY run_id DESC LIMIT 1),
accepted AS (SELECT * FROM sweeps WHERE status = 'accepted'),
lines (place, topic, item, count, detail) AS (
    SELECT 1, 'last run', status, NULL,
        concat_ws(': ', strftime(started_at, '%Y-%m-%d %H:%M %Z'), error)
    FROM last_run
    UNION ALL SELECT 2, 'files', status, count(*), NULL FROM files GROUP BY status
    UNION ALL SELECT 4, 'devices', 'known', count(*), NULL FROM devices
    UNION ALL SELECT 5, 'devices', 'without a cell count', count(*),
        'their ideality stays empty; give cells_in_series in fleet.toml'
    FROM devices WHERE cells_in_series IS NULL HAVING count(*) > 0
    UNION ALL SELECT 5, 'devices', 'listed, but without sweeps', count(*),
        'such as ' || min(device_id) || '; is it named so in the files?'
    FROM devices ANTI JOIN sweeps USING (device_id) HAVING count(*) > 0
    UNION ALL SELECT 6, 'sweeps', 'stored', count(*), min(day) || ' to ' || max(day) FROM sweeps
    UNION ALL SELECT 7, 'sweeps', 'accepted', count(*), NULL FROM accepted
    UNION ALL SELECT 8, 'sweeps', 'rejected: ' || reason, count(*), NULL
    FROM sweeps WHERE status = 'rejected' GROUP BY reason
    UNION ALL SELECT 9, 'sweeps', 'accepted without irradiance', count(*),
        'values at STC need a poa_global column or a sensor log'
    FROM accepted WHERE poa_global IS NULL HAVING count(*) > 0
    UNION ALL SELECT 10, 'sweeps', 'accepted without temperature', count(*),
        'values at STC need a temp_module column or a sensor log'
    FROM accepted WHERE temp_cell IS NULL HAVING count(*) > 0
    UNION ALL SELECT 11, 'alerts', state, count(alert_id), NULL
    FROM (VALUES ('open'), ('acknowledged'), ('resolved')) AS states (state)
    LEFT JOIN alerts USING (state) GROUP BY state
    UNION ALL SELECT 12, 'notifications', 'waiting for ' || channel, count(*),
        'try `pvextract alerts test`'
    FROM notifications WHERE delivered_at IS NULL GROUP BY channel
)
SELECT topic, item, count, detail FROM lines ORDER BY place, count DESC, item
"""


def _with_columns(db: Database, sql: str, parameters: list[Any]) -> tuple[list[str], list[Any]]:
    rows = db.rows(sql, parameters)
    return [column[0] for column in db.connection.description], rows


def status(db: Database) -> tuple[list[str], list[Any]]:
    """The last run, then the devices to visit, then all that is counted."""
    columns, rows = _with_columns(db, _STATUS, [])
    rows += [
        ("failed file", problem.paths[0], len(problem.paths), problem.text)
        for problem in file_problems.failed(db)[:ROWS_SHOWN]
    ]
    if _has_health(db):
        counts = health_counts(db)
        rows[1:1] = [
            *(
                (status, name, None, f"{site}: {finding}" if site else finding)
                for status, name, site, finding in worst_devices(db)
            ),
            *(("health", name, counts[name], None) for name in _STATUSES if counts[name]),
        ]
    return columns, rows


def _has_health(db: Database) -> bool:
    """Queries do not upgrade the database of an earlier release; only a run does."""
    return bool(db.value("SELECT 1 FROM information_schema.tables WHERE table_name = 'health'"))


def health(db: Database) -> tuple[list[str], list[Any]]:
    if not _has_health(db):
        raise PvextractError("An earlier pvextract made these results. Use `pvextract run` first.")
    return _with_columns(db, f"SELECT * FROM health {_WORST_FIRST}", [])


def health_counts(db: Database) -> Counter[str]:
    return Counter(dict(db.rows("SELECT status, count(*) FROM health GROUP BY status")))


def worded_counts(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[key]:,} {words}" for key, words in _STATUSES.items() if counts[key])


def worst_devices(db: Database) -> list[Any]:
    """(status, device_id, site, a few words on what is wrong) of the devices to look at first."""
    rows = db.rows(
        f"""SELECT status, device_id, site,
                   concat_ws(', ', kind, round(power_loss_pct, 1) || ' % of power lost')
            FROM health WHERE status IN ('fault', 'suspect') {_WORST_FIRST} LIMIT {ROWS_SHOWN}"""
    )
    return [row for rank, row in enumerate(rows) if row[0] == "fault" or rank < _FEWEST_WORST]


def alerts(
    db: Database, *, resolved_too: bool, device_id: str | None = None, site: str | None = None
) -> tuple[list[str], list[Any]]:
    """Alerts with the most urgent first."""
    return _with_columns(
        db,
        """SELECT * FROM alerts
           WHERE ($1 OR state != 'resolved')
             AND ($2 IS NULL OR device_id = $2) AND ($3 IS NULL OR site = $3)
           ORDER BY state = 'resolved', state = 'acknowledged', power_loss_pct DESC NULLS LAST,
                    site, device_id, alert_id""",
        [resolved_too, device_id, site],
    )


def names(db: Database, column: Literal["device_id", "site"]) -> list[str]:
    """The fleet's devices, or its sites."""
    sql = f"SELECT DISTINCT {column} FROM devices WHERE {column} IS NOT NULL"
    return [name for (name,) in db.rows(sql)]


def rejections(db: Database, run_id: int) -> list[Any]:
    """(reason, count) of the sweeps that a run rejected."""
    return db.rows(
        """SELECT reason, count(*) AS n FROM sweeps WHERE run_id = ? AND status = 'rejected'
           GROUP BY reason ORDER BY n DESC, reason""",
        [run_id],
    )


def latest_currents(db: Database, count: int) -> pl.DataFrame:
    return db.frame(
        """SELECT device_id, measured_at, i_sc FROM sweeps WHERE status = 'accepted'
           ORDER BY measured_at DESC, sweep_id LIMIT ?""",
        [count],
    )
