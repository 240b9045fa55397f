"""`pvextract compare`: the papers' algorithms side by side."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from pvextract.arguments import check_number
from pvextract.cli.options import (
    OBJECTIVE_HELP,
    CellsOption,
    FormatOption,
    check_plot_file,
    given_options,
)
from pvextract.cli.output import Format, print_rows, tell
from pvextract.errors import UsageError
from pvextract.optimisers import ALGORITHMS
from pvextract.progress import progress
from pvextract.settings.fitting import parse_bounds

ALGORITHM_HELP = (
    f"The algorithms, with commas between them; by default all: {', '.join(ALGORITHMS)}. "
    "Settings may follow a name, as in de:strategy=rand:scale=0.6."
)
EVALUATIONS_HELP = "The budget of each run: by default 500,000, and less for over 26 points."

# One table would be too wide for a terminal. With each column goes the format of its numbers.
_TABLES = {
    "RMSE (A) over the seeds, and processor time a run": {
        **dict.fromkeys(("rmse_best", "rmse_mean", "rmse_worst"), ".5e"),
        "rmse_std": ".1e",
        "success_rate": "4.0%",
        "seconds": ".4f",
    },
    "Errors of the best run (A; mae_pct, iae_pct and arpe in %)": {
        **dict.fromkeys(("ae_max", "mae", "iae"), ".2e"),
        "mae_pct": "7.3f",
        "iae_pct": "7.1f",
        "mbe": "+.1e",
        "r_squared": ".7f",
        "arpe": ".4f",
    },
    "Best RMSE across the curves (A)": {"d_i": "+.3e", "std": ".3e"},
    "Parameters of the best run": dict.fromkeys(
        (
            *("photocurrent", "saturation_current", "resistance_series", "resistance_shunt"),
            *("nNsVth", "ideality", "saturation_current_2", "nNsVth_2", "ideality_2"),
        ),
        "#.6g",
    ),
}


def compare(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...", help="Files or folders of sweeps, or rtc-france or pwp201."
        ),
    ],
    algorithm: Annotated[
        list[str] | None,
        typer.Option("--algorithm", "--algorithms", metavar="NAME", help=ALGORITHM_HELP),
    ] = None,
    model: Annotated[
        Literal["single", "double"], typer.Option(help="One diode or two.")
    ] = "single",
    objective: Annotated[
        Literal["implicit", "current"], typer.Option(help=OBJECTIVE_HELP)
    ] = "implicit",
    seeds: Annotated[int, typer.Option(min=1, max=10_000, help="Runs of each algorithm.")] = 30,
    seed: Annotated[int, typer.Option(help="The first run's seed.")] = 0,
    evaluations: Annotated[
        int | None, typer.Option(min=100, max=20_000_000, help=EVALUATIONS_HELP)
    ] = None,
    bound: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LOW,HIGH", help="Replace a parameter's range; repeat for more."),
    ] = None,
    polish: Annotated[
        bool, typer.Option("--polish", help="Run each as `fit` does, and not as published.")
    ] = False,
    curves: Annotated[int, typer.Option(min=1, help="The most sweeps to take from a file.")] = 7,
    sweep: Annotated[
        list[int] | None,
        typer.Option(
            min=1, metavar="N", help="Take the sweep of this number instead; repeat for more."
        ),
    ] = None,
    cells_in_series: CellsOption = None,
    temp_cell: Annotated[float | None, typer.Option(help="The cell temperature (°C).")] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the convergence in this .png, .svg or .pdf file.")
    ] = None,
    form: FormatOption = Format.table,
) -> None:
    """Compare published optimisers on your curves, with equal budgets.

    Each runs as published: over all five or seven parameters, with no polish. The row `default`
    is what `fit` and `run` use, within the same bounds.
    """
    import polars as pl

    from pvextract.cli.fit_steps import conditioned_sweeps
    from pvextract.compare.curves import choose_curves
    from pvextract.compare.entrants import parse_entrants
    from pvextract.compare.statistics import summarise
    from pvextract.compare.study import Study, usual_evaluations

    entrants, bounds = parse_entrants(algorithm or ()), parse_bounds(bound or ())
    if polish and (plot or evaluations or any(entrant.options for entrant in entrants)):
        raise UsageError(
            "--polish keeps the settings of `fit`: no --plot, --evaluations or NAME:..."
        )
    if temp_cell is not None:
        check_number("--temp-cell", temp_cell, -200, 200)
    if plot:
        check_plot_file(plot)
    given = given_options(cells_in_series=cells_in_series, temp_cell=temp_cell)
    chosen = []
    for file in dict.fromkeys(files):
        sweeps = pl.concat(conditioned_sweeps(file, given, sweep))
        chosen += choose_curves(file, sweeps, len(sweep) if sweep else curves, tell)
    budget = evaluations or usual_evaluations(chosen)
    study = Study(entrants, model, objective, range(seed, seed + seeds), budget, bounds, polish)
    label = "Polished runs" if polish else f"Runs of {budget:,} evaluations"
    with progress(label, len(chosen) * (len(entrants) + 1) * seeds) as advance:
        contests = [study.contest(curve, advance) for curve in chosen]

    rows = summarise(study, contests)
    if form is Format.table:
        _print_tables(rows, several=len(chosen) > 1)
    else:
        print_rows(list(rows[0]), ([*row.values()] for row in rows), form)
    if plot:
        from pvextract.compare.plot import plot_convergence

        plot_convergence(study, contests, plot)


def _print_tables(rows: list[dict[str, Any]], several: bool) -> None:
    gap = ""
    for title, formats in _TABLES.items():
        known = {c: form for c, form in formats.items() if any(r.get(c) is not None for r in rows)}
        if known:
            print(f"{gap}{title}")
            columns = ({"curve": ""} if several else {}) | {"algorithm": ""} | known
            cells = (
                [None if row[c] is None else format(row[c], form) for c, form in columns.items()]
                for row in rows
            )
            print_rows(list(columns), cells, Format.table)
            gap = "\n"


def register(app: typer.Typer) -> None:
    app.command()(compare)
