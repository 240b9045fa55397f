"""Options that several commands share."""

import datetime
from pathlib import Path
from typing import Annotated

import typer

from pvextract.cli.output import Format
from pvextract.errors import UsageError

DirOption = Annotated[Path, typer.Option("--dir", metavar="DIR", help="The workspace folder.")]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the rows.")]
SiteOption = Annotated[str | None, typer.Option("--site", metavar="NAME", help="Only this site.")]
DeviceOption = Annotated[
    str | None, typer.Option("--device", metavar="NAME", help="Only this device.")
]
FirstDayOption = Annotated[
    datetime.datetime | None,
    typer.Option("--from", formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The first day."),
]
LastDayOption = Annotated[
    datetime.datetime | None,
    typer.Option("--to", formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The last day."),
]
CellsOption = Annotated[
    int | None,
    typer.Option(
        "--cells-in-series",
        min=1,
        max=1_000_000,
        metavar="N",
        help="Cells in series in the whole device; half-cut cells count once.",
    ),
]
OBJECTIVE_HELP = "The residual to minimise: that of the current, or the papers' implicit one."


def check_plot_file(path: Path) -> None:
    """Refuse, before the work begins, a file that a plot could not be saved as."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise UsageError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    if path.is_dir() or not path.parent.is_dir():
        raise UsageError(f"{path}: a plot must be a file in a folder that exists")


def given_options(**options: float | None) -> dict[str, float]:
    return {name: value for name, value in options.items() if value is not None}
