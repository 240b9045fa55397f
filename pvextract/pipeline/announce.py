"""Give each channel its digest. What a channel does not take waits for the next run."""

import datetime
from collections.abc import Callable, Mapping
from functools import partial

import polars as pl

from pvextract.notify import news
from pvextract.notify.channels import Channel, DeliveryError
from pvextract.notify.digest import digest
from pvextract.notify.news import News
from pvextract.pipeline.run import Run, publish_table
from pvextract.settings import Settings
from pvextract.store import notifications
from pvextract.text import without_password
from pvextract.workspace import Workspace

Courier = Callable[[list[News]], None]


def announce(
    run: Run, couriers: Mapping[str, Courier], *, only_failures: bool = False
) -> list[str]:
    """Tell the configured channels, and these other couriers. Returns what went wrong."""
    db, channels = run.db, run.settings.notify.channels
    of_runs = [news.of_failed_run(*row) for row in notifications.recent_failures(db, run.run_id)]
    alerts = None
    if not only_failures:
        of_runs += _news_of_files(run)
        alerts = notifications.alerts(db)
    problems = []
    for channel in [*couriers, *channels]:
        history = notifications.history(db, channel)
        fresh = news.unheard(of_runs, history)
        if alerts is not None:
            fresh += news.of_alerts(alerts, history)
        rows = pl.DataFrame(fresh, dict.fromkeys(News._fields, pl.String), orient="row")
        notifications.add(db, run.run_id, channel, rows)

        waiting = notifications.waiting(db, channel)
        if waiting.is_empty():
            continue
        record = partial(notifications.mark_delivered, db, waiting)
        items = [News(*row) for row in waiting.select(News._fields).iter_rows()]
        if channel in couriers:
            couriers[channel](items)
            record(list(range(len(items))))
        else:
            problems += _send_digest(run.workspace, channel, channels[channel], items, record)
    publish_table(run, "notifications")
    return problems


def announce_unrecorded(workspace: Workspace, channels: Mapping[str, str], error: str) -> list[str]:
    """Report a failure without the database, which may be its cause."""
    items = [News("", "run_failed", None, f"The run failed: {error}")]
    return [
        problem
        for name, url in channels.items()
        for problem in _send_digest(workspace, name, url, items, lambda _: None)
    ]


def _send_digest(
    workspace: Workspace,
    name: str,
    url: str,
    items: list[News],
    record_delivery: Callable[[list[int]], None],
) -> list[str]:
    """Each message is recorded as it is taken, so that a later failure does not repeat it."""
    problems = set()
    try:
        channel = Channel(url)
        for message in digest(workspace.root.name, items, channel.limit):
            if cause := channel.send(message.title, message.body):
                problems.add(f"Channel {name!r} reached only some of its recipients ({cause}).")
            record_delivery(message.items)
    except DeliveryError as error:
        problems.add(f"Channel {name!r} was not reached ({error}).")
    return sorted(problems)


def _news_of_files(run: Run) -> list[News]:
    items = [news.of_failed_files(*row) for row in notifications.failed_files(run.db)]
    run_id, since = notifications.last_arrival(run.db)
    quiet = datetime.datetime.now(datetime.UTC) - since
    if quiet > datetime.timedelta(days=run.settings.notify.no_data_days):
        items.append(news.of_no_data(run_id, since))
    return items + empty_inbox(run)


def empty_inbox(run: Run) -> list[News]:
    """News of an inbox that is empty though it should not be: its disk may not be mounted."""
    since = notifications.inbox_empty_since(run.db, run.run_id)
    if since is None or (since == 0 and run.settings.inbox == Settings().inbox):
        return []
    return [news.of_empty_inbox(since, without_password(run.settings.inbox))]
