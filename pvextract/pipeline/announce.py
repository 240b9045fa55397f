"""Give each channel its digest. What a channel does not take waits for the next run."""

import datetime
from collections.abc import Callable, Mapping
from functools import partial

import polars as pl

from pvextract.notify import news
from pvextract.notify.channels import DeliveryError, send
from pvextract.notify.news import News
from pvextract.pipeline.run import Run
from pvextract.settings.loading import load_notify
from pvextract.store import notifications, publishing
from pvextract.workspace import Workspace

Courier = Callable[[list[News]], None]


def announce(run: Run, couriers: Mapping[str, Courier], *, with_alerts: bool = True) -> list[str]:
    """Tell the configured channels, and these other couriers. Returns what went wrong."""
    db = run.db
    channels = run.settings.notify.channels
    couriers = {
        **couriers,
        **{n: partial(_send_digest, run.workspace, u) for n, u in channels.items()},
    }
    alerts, of_runs = notifications.alerts(db), _news_of_runs(run)
    problems = []
    for channel, courier in couriers.items():
        history = notifications.history(db, channel)
        fresh = news.unheard(of_runs, history)
        if with_alerts:
            fresh += news.of_alerts(alerts, history)
        rows = pl.DataFrame(fresh, dict.fromkeys(News._fields, pl.String), orient="row")
        notifications.add(db, run.run_id, channel, rows)

        waiting = notifications.waiting(db, channel).select(News._fields)
        if waiting.height:
            try:
                courier([News(*row) for row in waiting.iter_rows()])
            except DeliveryError as error:
                problems.append(
                    f"Channel {channel!r} was not reached ({error}). Its digest is kept."
                )
            else:
                notifications.mark_delivered(db, channel)
    publishing.publish_table(db, run.workspace.published, "notifications")
    return problems


def announce_failure_unrecorded(workspace: Workspace, error: str) -> list[str]:
    """Report a failure without the database, which may be its cause."""
    text = f"The run failed: {error}"
    problems = []
    for channel, url in load_notify(workspace.settings_file).channels.items():
        try:
            _send_digest(workspace, url, [News("", "run_failed", None, text)])
        except DeliveryError as problem:
            problems.append(f"Channel {channel!r} was not reached ({problem}).")
    return problems


def _send_digest(workspace: Workspace, url: str, items: list[News]) -> None:
    send(url, *news.digest(workspace.root.name, items))


def _news_of_runs(run: Run) -> list[News]:
    items = [news.of_failed_run(*row) for row in notifications.recent_failures(run.db, run.run_id)]
    items += [news.of_failed_files(*row) for row in notifications.failed_files(run.db)]
    run_id, since = notifications.last_arrival(run.db)
    quiet = datetime.datetime.now(datetime.UTC) - since
    if quiet > datetime.timedelta(days=run.settings.notify.no_data_days):
        items.append(news.of_no_data(run_id, since))
    return items
