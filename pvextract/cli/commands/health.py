"""`pvextract health`."""

from collections import Counter
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer

from pvextract.cli.options import DeviceOption, DirOption, FormatOption, SiteOption
from pvextract.cli.output import Format, paragraph, print_rows, table_lines
from pvextract.errors import UsageError
from pvextract.workspace import Workspace

_COLUMNS = ["device_id", "site", "status", "kind", "power_loss_pct", "reference", "day"]
# A large fleet's table ends here or after its last fault, so that the worst stay within reach.
_ROWS_SHOWN = 40


def health(
    site: SiteOption = None,
    device: DeviceOption = None,
    everything: Annotated[
        bool, typer.Option("--all", help=f"List all devices, not only the worst {_ROWS_SHOWN}.")
    ] = False,
    form: FormatOption = Format.table,
    directory: DirOption = Path(),
) -> None:
    """List the devices, the worst first, with what to look for on site.

    A `fault` justifies a visit. A `suspect` device differs in a way that its design or a passing
    shadow could explain. For an `unknown` one the data do not suffice.
    """
    from pvextract.store import overview, user_queries

    with user_queries.readable(Workspace.at(directory)) as db:
        columns, rows = overview.health(db)
    devices = [dict(zip(columns, row, strict=True)) for row in rows]
    devices = _chosen(devices, "site", site)
    devices = _chosen(devices, "device_id", device, f" at {site!r}" if site else "")
    if form != Format.table:
        print_rows(columns, [list(each.values()) for each in devices], form)
    elif devices:
        counts = Counter(each["status"] for each in devices)
        shown = devices if everything else devices[: max(_ROWS_SHOWN, counts["fault"])]
        _print_table(shown)
        if rest := Counter(each["status"] for each in devices[len(shown) :]):
            print(f"\nNot shown: {overview.worded_counts(rest)}. --all lists them.")
        if len(devices) > 1:
            print(f"\n{len(devices):,} devices: {overview.worded_counts(counts)}.")
    else:
        print("No device has been judged yet. `pvextract status` shows what has been read.")


def _chosen(
    devices: list[dict[str, Any]], column: str, name: str | None, where: str = ""
) -> list[dict[str, Any]]:
    chosen = [each for each in devices if name in (None, each[column])]
    if name is not None and not chosen:
        from pvextract.settings.base import did_you_mean

        guess = did_you_mean(name, sorted({each[column] for each in devices} - {None}))
        raise UsageError(f"No device in service{where} has the {column} {name!r}.{guess}")
    return chosen


def _print_table(devices: list[dict[str, Any]]) -> None:
    """A message is too long for a cell, so it stands under the rows that share it."""
    columns = [name for name in _COLUMNS if any(each[name] is not None for each in devices)]
    rows = [[each[name] for name in columns] for each in devices]
    heading, rule, *lines = table_lines(columns, rows, float_format="z.1f")
    print(heading, rule, sep="\n")
    messages = [d["message"] if d["status"] != "ok" or len(devices) == 1 else "" for d in devices]
    for message, pairs in groupby(zip(messages, lines, strict=True), key=lambda pair: pair[0]):
        alike = [line for _, line in pairs]
        print(*alike, sep="\n")
        if message:
            print(paragraph(f"Each of these {len(alike):,}: " * (len(alike) > 1) + message))


def register(app: typer.Typer) -> None:
    app.command()(health)
