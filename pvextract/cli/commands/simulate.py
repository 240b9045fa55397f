"""`pvextract simulate`: write a workspace whose truth is known."""

import datetime
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pvextract.cli.output import tell
from pvextract.errors import UsageError
from pvextract.progress import progress

if TYPE_CHECKING:
    from pvextract.simulate import Fault

FAULT_HELP = (
    "Plant a fault, as KIND,TARGET,ONSET,SIZE[,RAMP_DAYS[,END]]; repeat for more. For example "
    "series_resistance,site1-module01,2023-06-01,0.2. TARGET is a device or a site. KIND, with "
    "the unit of SIZE: series_resistance (fraction of Rs added); shunt_resistance, uneven_shunts "
    "(fraction of power lost); photocurrent, cracked_cell, shading, vegetation, edge_soiling, snow "
    "(fraction of photocurrent that the affected cells lose); bypass_diode (diodes shorted); "
    "module_swap (relative change of current); irradiance_sensor (relative error); "
    "temperature_sensor (K); loose_thermocouple (fraction of the heating missed); lost_string, "
    "open_circuit, swapped_channels, silent, retired (any). Add share_of_days=0.4 for a fault that "
    "comes and goes, with cycle_days=28 if it does so regularly, or hours=8-10 for shading."
)


def register(app: typer.Typer) -> None:
    app.command()(simulate)


def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    devices: Annotated[int, typer.Option(help="How many devices; every fourth is a string.")] = 12,
    sites: Annotated[int, typer.Option(help="How many sites, each with its own weather.")] = 1,
    days: Annotated[int, typer.Option(help="Days of sweeps.")] = 365,
    start: Annotated[str, typer.Option(metavar="DATE", help="The first day.")] = "2023-01-01",
    sweeps_per_day: Annotated[int, typer.Option(help="Sweeps of each device a day.")] = 8,
    points: Annotated[int, typer.Option(help="Points in a sweep.")] = 60,
    seed: Annotated[int, typer.Option(help="The same seed gives the same fleet.")] = 0,
    fault: Annotated[list[str] | None, typer.Option(metavar="SPEC", help=FAULT_HELP)] = None,
    every_days: Annotated[int, typer.Option(help="Days from one day of sweeps to the next.")] = 1,
    in_turn: Annotated[
        bool, typer.Option("--in-turn", help="With --every-days: each device on its own day.")
    ] = False,
    strings_in_parallel: Annotated[
        int, typer.Option(help="Strings in parallel in each device that is a string.")
    ] = 1,
    strings_per_inverter: Annotated[
        int,
        typer.Option(help="Simulate scans of inverters with this many strings, and no sensors."),
    ] = 0,
) -> None:
    """Write a workspace with a simulated fleet and its true faults."""
    from pvextract.simulate import Fleet, write_workspace

    fleet = Fleet(
        devices=devices,
        sites=sites,
        days=days,
        start=_date(start),
        sweeps_per_day=sweeps_per_day,
        points=points,
        seed=seed,
        faults=tuple(map(_fault, fault or ())),
        every_days=every_days,
        in_turn=in_turn,
        strings_in_parallel=strings_in_parallel,
        strings_per_inverter=strings_per_inverter,
    )
    with progress("Simulating sweeps", devices * days * sweeps_per_day // every_days) as advance:
        count = write_workspace(folder, fleet, progress=advance)
    tell(f"Wrote {count:,} simulated sweeps, {fleet.start} to {fleet.last_day}, to {folder}.")
    for planted in fleet.faults:
        tell(f"  Planted in {planted.description}")
    tell(f"The truth is in {folder / 'truth'}. Next: pvextract run --dir {folder}")


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise UsageError(f"{text!r} is not a date; write it like 2023-06-01") from None


def _fault(spec: str) -> "Fault":
    from pvextract.simulate import Fault

    parts = [part.strip() for part in spec.split(",")]
    in_order = [part for part in parts if "=" not in part]
    try:
        kind, target, onset, size, ramp_days, end = in_order + [""] * (6 - len(in_order))
        numbers = float(size), int(ramp_days or 0)
        named = (part.split("=") for part in parts if "=" in part)
        timing = {key: _TIMING[key](value) for key, value in named}
    except (ValueError, KeyError):
        raise UsageError(
            f"--fault {spec!r} is not KIND,TARGET,ONSET,SIZE[,RAMP_DAYS[,END]], with any of "
            "share_of_days=0.4, cycle_days=28 and hours=8-10 after it; write it like "
            "series_resistance,site1-module01,2023-06-01,0.2"
        ) from None
    return Fault(kind, target, _date(onset), *numbers, end=_date(end) if end else None, **timing)


def _hours(text: str) -> tuple[float, float]:
    first, last = text.split("-")
    return float(first), float(last)


_TIMING: dict[str, Callable[[str], Any]] = {
    "share_of_days": float,
    "cycle_days": int,
    "hours": _hours,
}
