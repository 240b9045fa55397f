"""The few lines with which a run ends."""

from collections import Counter
from dataclasses import dataclass

from pvextract.pipeline.run import Run
from pvextract.store import overview, runs
from pvextract.text import printable


@dataclass(frozen=True)
class Summary:
    text: str
    n_files_failed: int

    def __repr__(self) -> str:
        return self.text


def summarise(run: Run, notes: list[str]) -> Summary:
    row = runs.describe(run.db, run.run_id)
    seconds = (row["finished_at"] - row["started_at"]).total_seconds()
    rejections = ", ".join(f"{n:,} {why}" for why, n in overview.rejections(run.db, run.run_id))
    lines = [
        f"Run {run.run_id} completed in {seconds:.0f} s.",
        f"Files     {row['n_files_loaded']:,} loaded, {row['n_files_failed']:,} failed, "
        f"{row['n_files_ignored']:,} ignored",
        f"Sweeps    {row['n_sweeps_new']:,} new; {row['n_accepted']:,} accepted, "
        f"{row['n_rejected']:,} rejected" + (f" ({rejections})" if rejections else ""),
        f"Alerts    {_alerts(run)}",
        f"Report    {run.workspace.reports / 'index.html'}",
        *_failed_files(run),
        *(f"Note      {note}" for note in notes),
    ]
    return Summary("\n".join(map(printable, lines)), row["n_files_failed"])


def _alerts(run: Run) -> str:
    columns, rows = overview.alerts(run.db, resolved_too=False)
    alerts = [dict(zip(columns, row, strict=True)) for row in rows]
    kinds = Counter(alert["kind"] for alert in alerts if alert["state"] == "open")
    text = f"{kinds.total():,} open"
    if kinds:
        text += " (" + ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common()) + ")"
    acknowledged = len(alerts) - kinds.total()
    return f"{text}, {acknowledged:,} acknowledged" if acknowledged else text


def _failed_files(run: Run) -> list[str]:
    reasons = overview.failed_files(run.db)
    if (more := len(reasons) - overview.FAILED_FILES_SHOWN) > 0:
        reasons[overview.FAILED_FILES_SHOWN :] = [f"{more:,} more: see the `files` table."]
    return [f"Not read  {reason}" for reason in reasons]
