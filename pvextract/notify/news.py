"""Work out what a channel has not been told yet, and word each piece of it."""

import datetime
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import polars as pl

from pvextract.notify.subject import subject

_TOLD_OPEN = ("new", "worsened", "reopened")
_TOLD_OVER = ("resolved", "withdrawn")


class News(NamedTuple):
    subject: str
    change: str
    severity: str | None
    text: str
    headline: str | None = None  # stands for the text in a long digest


def of_alerts(alerts: pl.DataFrame, history: pl.DataFrame) -> Iterator[News]:
    """How the alerts differ from the last word on each in a channel's history."""
    told = history.filter(pl.col("change").is_in([*_TOLD_OPEN, *_TOLD_OVER]))
    last_word = {row["subject"]: row for row in told.iter_rows(named=True)}
    for alert in alerts.iter_rows(named=True):
        if change := _change(alert, last_word.pop(alert["alert_id"], None)):
            yield _of_alert(alert, change)
    for alert_id, row in last_word.items():
        if row["change"] in _TOLD_OPEN:
            headline = row["headline"] or row["text"]
            text = f"{headline} no longer holds after later data or changed settings."
            yield News(alert_id, "withdrawn", row["severity"], text, headline)


def _change(alert: dict[str, Any], told: dict[str, Any] | None) -> str | None:
    if told is None:  # nobody needs to hear of an episode that is already over or in hand
        return "new" if alert["state"] == "open" else None
    is_over = alert["state"] == "resolved"
    if told["change"] in _TOLD_OVER:
        return None if is_over else "reopened"
    if is_over:
        return "resolved"
    return "worsened" if (told["severity"], alert["severity"]) == ("warning", "critical") else None


def _of_alert(alert: dict[str, Any], change: str) -> News:
    alert_id, kind, severity = alert["alert_id"], alert["kind"], alert["severity"]
    where = subject(alert["device_id"], alert["site"])
    if change == "resolved":
        text = f"{where}: {kind} ended on {alert['resolved_on']} ({alert_id})."
        return News(alert_id, change, severity, text)
    loss = alert["power_loss_pct"]
    cost = f", {loss:.1f} % of power lost" if loss else ""
    text = f"{where}, {severity}: {alert['message']} ({alert_id})"
    return News(alert_id, change, severity, text, f"{where}: {kind}{cost} ({alert_id})")


def of_failed_run(run_id: int, started_at: datetime.datetime, error: str | None) -> News:
    how = f"failed: {error}" if error else "was killed or lost power before it finished."
    return News(str(run_id), "run_failed", None, f"The run of {started_at:%F %R %Z} {how}")


def of_failed_files(run_id: int, count: int, reason: str) -> News:
    more = f" In all, {count:,} files failed: see `pvextract status`." if count > 1 else ""
    return News(str(run_id), "files_failed", None, reason + more)


def of_no_data(run_id: int, since: datetime.datetime) -> News:
    text = f"No new sweep has come since {since:%F}. Check the tracers and the copying of files."
    return News(str(run_id), "no_data", None, text)


def of_empty_inbox(last_run_with_files: int, inbox: str) -> News:
    advice = "If it is on a share or another disk, is that mounted?"
    if "://" in inbox:
        advice = "Is its folder spelt as on the server, and are files still delivered to it?"
    text = f"The inbox {inbox} is empty. {advice}"
    return News(str(last_run_with_files), "inbox_empty", None, text)


def unheard(news: Iterable[News], history: pl.DataFrame) -> list[News]:
    heard = set(history.select("subject", "change").iter_rows())
    return [item for item in news if (item.subject, item.change) not in heard]
