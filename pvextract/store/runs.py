"""The `runs` table."""

from typing import Any

from pvextract import __version__
from pvextract.store.database import Database, identifier


def start(db: Database, settings_json: str, flow_run_id: str | None) -> int:
    """Open a run. The caller holds the workspace, so any run still open was killed."""
    with db.transaction():
        db.execute("UPDATE runs SET status = 'interrupted' WHERE status = 'running'")
        run_id: int = db.value("SELECT coalesce(max(run_id), 0) + 1 FROM runs")
        db.execute(
            """INSERT INTO runs (run_id, started_at, status, version, settings, flow_run_id)
               VALUES (?, now(), 'running', ?, ?, ?)""",
            [run_id, __version__, settings_json, flow_run_id],
        )
    return run_id


def last_settings(db: Database) -> str:
    return db.value("SELECT settings FROM runs ORDER BY run_id DESC LIMIT 1") or "{}"


def status(db: Database, run_id: int) -> str | None:
    found: str | None = db.value("SELECT status FROM runs WHERE run_id = ?", [run_id])
    return found


def count(db: Database, run_id: int, **increments: int) -> None:
    sums = ", ".join(f"{name} = {name} + ?" for name in map(identifier, increments))
    db.execute(f"UPDATE runs SET {sums} WHERE run_id = ?", [*increments.values(), run_id])


def note_files_found(db: Database, run_id: int, names: list[str]) -> None:
    """Hidden files do not count, since a bare mount point may have one."""
    found = sum(not name.rpartition("/")[2].startswith(".") for name in names)
    db.execute("UPDATE runs SET n_files_found = ? WHERE run_id = ?", [found, run_id])


def finish(db: Database, run_id: int, error: str | None = None) -> None:
    db.execute(
        "UPDATE runs SET finished_at = now(), status = ?, error = ? WHERE run_id = ?",
        ["completed" if error is None else "failed", error, run_id],
    )


def describe(db: Database, run_id: int) -> dict[str, Any]:
    row: dict[str, Any] = db.value("SELECT runs FROM runs WHERE run_id = ?", [run_id])
    return row
