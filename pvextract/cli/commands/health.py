"""`pvextract health`."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from pvextract.cli.options import DirOption, FormatOption
from pvextract.cli.output import Format, paragraph, print_rows, table_lines
from pvextract.errors import UsageError
from pvextract.workspace import Workspace

_COLUMNS = ["device_id", "site", "status", "kind", "power_loss_pct", "reference", "day"]
# A large fleet's table ends here or after its last fault, so that the worst stay within reach.
_ROWS_SHOWN = 40


def health(
    site: Annotated[str | None, typer.Option(help="Only this site's devices.")] = None,
    device: Annotated[str | None, typer.Option(help="Only this device.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="In a table, every device however many there are.")
    ] = False,
    form: FormatOption = Format.table,
    directory: DirOption = Path(),
) -> None:
    """Show how each device is now, the worst first, and what to look for."""
    from pvextract.store import overview, user_queries

    with user_queries.readable(Workspace.at(directory)) as db:
        columns, rows = overview.health(db)
    devices = [dict(zip(columns, row, strict=True)) for row in rows]
    devices = _chosen(_chosen(devices, "site", site), "device_id", device)
    if form != Format.table:
        print_rows(columns, [list(each.values()) for each in devices], form)
    elif devices:
        counts = Counter(each["status"] for each in devices)
        shown = devices if everything else devices[: max(_ROWS_SHOWN, counts["fault"])]
        _print_table(shown)
        if rest := Counter(each["status"] for each in devices[len(shown) :]):
            print(f"\nNot shown: {overview.worded_counts(rest)}. Use --all, or --site NAME.")
        print(f"\n{len(devices):,} device(s): {overview.worded_counts(counts)}.")
    else:
        print("No device has been judged yet. `pvextract status` shows what has been read.")


def _chosen(devices: list[dict[str, Any]], column: str, name: str | None) -> list[dict[str, Any]]:
    chosen = [each for each in devices if name in (None, each[column])]
    if name is not None and not chosen:
        from pvextract.settings.base import nearest

        known = sorted({each[column] for each in devices} - {None})
        guess = f" Did you mean {nearest(name, known)!r}?" if known else ""
        raise UsageError(f"No device in service has the {column} {name!r}.{guess}")
    return chosen


def _print_table(devices: list[dict[str, Any]]) -> None:
    """A message is too long for a cell, so it stands under its row, or under its run of rows."""
    columns = [name for name in _COLUMNS if any(each[name] is not None for each in devices)]
    rows = [[each[name] for name in columns] for each in devices]
    heading, rule, *lines = table_lines(columns, rows, float_format="z.1f")
    print(heading, rule, sep="\n")
    following = [each["message"] for each in devices[1:]] + [None]
    for line, each, next_message in zip(lines, devices, following, strict=True):
        print(line)
        if (each["status"] != "ok" or len(devices) == 1) and each["message"] != next_message:
            print(paragraph(each["message"]))


def register(app: typer.Typer) -> None:
    app.command()(health)
