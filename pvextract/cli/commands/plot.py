"""`pvextract plot`."""

import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from pvextract.cli.options import DirOption, check_plot_file
from pvextract.errors import UsageError
from pvextract.text import printable
from pvextract.workspace import Workspace


def _day_option(flag: str, text: str) -> Any:
    return typer.Option(flag, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=text)


def plot(
    output: Annotated[Path, typer.Option(metavar="FILE", help="NAME.png, NAME.svg or NAME.pdf.")],
    sweep: Annotated[
        int | None, typer.Option(metavar="ID", help="One sweep, with its fit and residuals.")
    ] = None,
    device: Annotated[
        str | None, typer.Option(metavar="NAME", help="A device's sweeps over time.")
    ] = None,
    first: Annotated[
        datetime.datetime | None, _day_option("--from", "With --device: the first day.")
    ] = None,
    last: Annotated[
        datetime.datetime | None, _day_option("--to", "With --device: the last day.")
    ] = None,
    scan: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="One scan of an inverter, a site, or a device's group."),
    ] = None,
    day: Annotated[
        datetime.datetime | None, _day_option("--day", "With --scan: its day; by default the last.")
    ] = None,
    directory: DirOption = Path(),
) -> None:
    """Draw a stored sweep, a device's sweeps over time, or one scan."""
    if sum(subject is not None for subject in (sweep, device, scan)) != 1:
        raise UsageError("Say what to draw with one of --sweep ID, --device NAME and --scan NAME.")
    if (first or last) and device is None:
        raise UsageError("--from and --to go with --device.")
    if day and scan is None:
        raise UsageError("--day goes with --scan.")
    check_plot_file(output)
    workspace = Workspace.at(directory)

    from pvextract.api.fleet import Fleet
    from pvextract.extract.plot import plot_fits
    from pvextract.pipeline.inbox import refuse_as_output
    from pvextract.pipeline.report import plots
    from pvextract.settings import load_settings
    from pvextract.store.user_queries import readable

    refuse_as_output(workspace, output)
    if sweep is not None:
        rows = Fleet(directory).sweep(sweep)
        title = f"{rows['device_id'][0]}, {rows['measured_at'][0]:%Y-%m-%d %H:%M}"
        plot_fits(rows, None, title, output, load_settings(workspace.settings_file).fit)
    elif device is not None:
        period = (first or datetime.datetime.min).date(), (last or datetime.datetime.max).date()
        with readable(workspace) as db:
            plots.plot_device(db, device, period, output)
    elif scan is not None:
        with readable(workspace) as db:
            plots.plot_scan(db, scan, day.date() if day else None, output)
    print(printable(str(output.resolve())))


def register(app: typer.Typer) -> None:
    app.command()(plot)
