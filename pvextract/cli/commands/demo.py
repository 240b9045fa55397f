"""`pvextract demo`."""

from pathlib import Path
from typing import Annotated

import typer

from pvextract.cli.output import table_lines
from pvextract.cli.running import run_flow
from pvextract.progress import progress
from pvextract.workspace import Workspace


def demo(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="The same as --dir.")
    ] = None,
    directory: Annotated[
        Path, typer.Option("--dir", metavar="DIR", help="The folder to make.")
    ] = Path("demo"),
) -> None:
    """Simulate a small fleet with known faults, and find them."""
    from pvextract.simulate import demo_fleet, demo_scans, true_faults, write_workspace

    folder, fleet, scans = folder or directory, demo_fleet(), demo_scans()
    faults = true_faults(fleet, scans)
    truth = folder / "truth" / "faults.csv"
    made_before = (folder / "fleet.toml").is_file() and truth.is_file()
    if not (made_before and truth.read_bytes() == faults.write_csv().encode()):
        with progress(f"Simulating {fleet.devices + scans.devices} devices"):
            write_workspace(folder, fleet, scans=[scans])

    workspace = Workspace.at(folder)
    run_flow(workspace)
    print("\nPlanted in the simulated fleet:")
    print("\n".join(f"- {description}" for description in faults["description"]))
    print("\nFound from the sweeps alone:")
    _print_alerts(workspace)
    print("A passing shadow, which is simulated too, may make a device suspect for a while.")
    print(f"\nOpen {workspace.reports / 'index.html'} in a browser for the evidence.")


def _print_alerts(workspace: Workspace) -> None:
    """A line each, so that all fits on one screen."""
    from pvextract.store import overview, user_queries

    with user_queries.readable(workspace) as db:
        columns, alerts = overview.alerts(db, resolved_too=True)
    rows = [
        [
            alert["device_id"] or alert["site"],
            alert["kind"],
            alert["power_loss_pct"],
            alert["onset"],
            alert["detected_on"],
            alert["state"],
        ]
        for alert in (dict(zip(columns, row, strict=True)) for row in alerts)
    ]
    headings = ["device", "kind", "power lost (%)", "onset", "detected", "state"]
    print(*table_lines(headings, rows, float_format=".1f"), sep="\n")


def register(app: typer.Typer) -> None:
    app.command()(demo)
