"""`pvextract alerts`, `alerts ack` and `alerts test`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pvextract.cli.options import DeviceOption, DirOption, FormatOption, SiteOption
from pvextract.cli.output import Format, paragraph, print_rows, tell
from pvextract.errors import PvextractError, UsageError
from pvextract.notify.subject import subject
from pvextract.text import printable
from pvextract.workspace import Workspace


def alerts(
    context: typer.Context,
    resolved_too: Annotated[bool, typer.Option("--all", help="List resolved alerts too.")] = False,
    site: SiteOption = None,
    device: DeviceOption = None,
    form: FormatOption = Format.table,
    directory: DirOption = Path(),
) -> None:
    """List the alerts that are not resolved, the costliest first."""
    context.obj = directory
    if context.invoked_subcommand is not None:
        return
    from pvextract.store import overview, user_queries

    with user_queries.readable(Workspace.at(directory)) as db:
        columns, rows = overview.alerts(db, resolved_too=resolved_too, device_id=device, site=site)
        _point_out_unknown("device", device, overview.names(db, "device_id"))
        _point_out_unknown("site", site, overview.names(db, "site"))
    if form != Format.table:
        print_rows(columns, rows, form)
    elif rows:
        print("\n\n".join(_paragraph(dict(zip(columns, row, strict=True))) for row in rows))
    else:
        print("No alerts." if resolved_too else "No open alerts.")


def _point_out_unknown(what: str, name: str | None, known: list[str]) -> None:
    """Otherwise a mistyped name would pass for one that has no alerts."""
    if name is not None and name not in known:
        from pvextract.settings.base import did_you_mean

        tell(f"There is no {what} {name!r}.{did_you_mean(name, known)}")


def _paragraph(alert: dict[str, Any]) -> str:
    """The message is too long for a table's cell."""
    where = subject(alert["device_id"], alert["site"])
    facts = [alert["alert_id"], where, alert["kind"], alert["severity"], alert["state"]]
    facts.append(f"detected {alert['detected_on']}")
    if alert["resolved_on"]:
        facts.append(f"ended {alert['resolved_on']}")
    texts = [alert["message"], *([f"Note: {alert['note']}"] if alert["note"] else [])]
    return "\n".join([printable("  ".join(map(str, facts))), *map(paragraph, texts)])


def _workspace(context: typer.Context, directory: Path) -> Workspace:
    """--dir may stand before or after the subcommand."""
    return Workspace.at(context.obj if directory == Path() else directory)


def ack(
    context: typer.Context,
    alert_id: Annotated[str, typer.Argument(help="The first word of its entry in `alerts`.")],
    note: Annotated[str, typer.Option(metavar="TEXT", help="A remark to keep with it.")] = "",
    directory: DirOption = Path(),
) -> None:
    """Acknowledge an alert. It is resolved when the fault ends."""
    from pvextract.pipeline.run import writable
    from pvextract.store import publishing
    from pvextract.store.trends import acknowledge

    workspace = _workspace(context, directory)
    with writable(workspace) as db:
        if not acknowledge(db, alert_id, note):
            raise UsageError(f"There is no open alert {alert_id!r}. `pvextract alerts` lists them.")
        if publishing.is_current(db, workspace.published):
            publishing.publish_table(db, workspace.published, "alerts")
    tell(f"Acknowledged {alert_id}.")


def test(context: typer.Context, directory: DirOption = Path()) -> None:
    """Send a test message to each channel in fleet.toml."""
    from pvextract.notify.channels import Channel, DeliveryError
    from pvextract.settings.loading import load_notify

    workspace = _workspace(context, directory)
    channels = load_notify(workspace.settings_file).channels
    if not channels:
        raise UsageError(f"{workspace.settings_file} has no channel under [notify.channels].")
    title = printable(f"pvextract {workspace.root.name} - test")
    body = "This channel works: digests of alerts and failed runs will come here."
    failed = 0
    for name, url in channels.items():
        try:
            cause = Channel(url).send(title, body)
            outcome = f"only some recipients reached ({cause})" if cause else "sent"
        except DeliveryError as error:
            outcome = f"not reached ({error})"
        failed += outcome != "sent"
        print(printable(f"{name}: {outcome}"))
    if failed:
        raise PvextractError(f"{failed} of {len(channels)} channels did not take the message.")


def register(app: typer.Typer) -> None:
    group = typer.Typer(callback=alerts, invoke_without_command=True, rich_markup_mode=None)
    group.command()(ack)
    group.command()(test)
    app.add_typer(group, name="alerts")
