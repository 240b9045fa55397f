"""`pvextract fit`: the parameters of the sweeps in files, with no workspace."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from pvextract.cli.options import (
    OBJECTIVE_HELP,
    CellsOption,
    FormatOption,
    check_plot_file,
    given_options,
)
from pvextract.cli.output import Format, print_rows, table_lines, tell
from pvextract.cli.source_flags import with_source_flags
from pvextract.errors import UsageError
from pvextract.optimisers import ALGORITHMS
from pvextract.progress import announce_compiling
from pvextract.settings.fitting import Fitting, check_choice, parse_bounds

if TYPE_CHECKING:
    import polars as pl

BOUND_HELP = "Bound a parameter, or fix it with NAME=VALUE; repeat for more."
# All columns of several sweeps would be too wide for a terminal.
_TABLE_COLUMNS = (
    *("sweep", "device_id", "measured_at", "status", "reason", "model", "photocurrent"),
    *("saturation_current", "resistance_series", "resistance_shunt", "nNsVth", "ideality"),
    *("saturation_current_2", "nNsVth_2", "rmse", "p_mp", "fill_factor", "n_steps"),
    *("mismatch_loss_pct", "file"),
)


def fit(
    source: dict[str, Any],
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE", help="Files or folders of sweeps, or rtc-france or pwp201."),
    ],
    model: Annotated[
        Literal["single", "double", "both"], typer.Option(help="One diode, two, or a fit of each.")
    ] = "single",
    algorithm: Annotated[
        str, typer.Option(metavar="NAME", help=f"The global search: {', '.join(ALGORITHMS)}.")
    ] = "deam",
    objective: Annotated[
        Literal["current", "implicit"], typer.Option(help=OBJECTIVE_HELP)
    ] = "current",
    cells_in_series: CellsOption = None,
    temp_cell: Annotated[
        float | None, typer.Option(help="The cell temperature (°C), in place of the file's.")
    ] = None,
    poa_global: Annotated[
        float | None, typer.Option(help="The irradiance (W/m²), in place of the file's.")
    ] = None,
    bound: Annotated[
        list[str] | None, typer.Option(metavar="NAME=LOW,HIGH", help=BOUND_HELP)
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed of the global search.")] = 0,
    clean: Annotated[
        bool, typer.Option(help="Clean and judge as `run` does, or fit the points as given.")
    ] = True,
    sweep: Annotated[
        list[int] | None,
        typer.Option(
            min=1, metavar="N", help="Fit only the sweep of this number; repeat for more."
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw curves and residuals in this .png, .svg or .pdf file.")
    ] = None,
    translate: Annotated[
        bool, typer.Option("--translate", help="Translate each curve to STC, and print its points.")
    ] = False,
    target_poa_global: Annotated[
        float | None, typer.Option(help="Translate to this irradiance (W/m²) instead.")
    ] = None,
    target_temp_cell: Annotated[
        float | None, typer.Option(help="Translate to this cell temperature (°C) instead.")
    ] = None,
    procedure: Annotated[
        int | None,
        typer.Option(help="The procedure of IEC 60891: 4 (default; crystalline silicon) or 1."),
    ] = None,
    alpha_sc: Annotated[float | None, typer.Option(help="dIsc/dT (A/K), for --translate.")] = None,
    beta_voc: Annotated[float | None, typer.Option(help="dVoc/dT (V/K), for procedure 1.")] = None,
    kappa: Annotated[
        float | None, typer.Option(help="The curve correction factor (Ω/K) of procedure 1.")
    ] = None,
    form: FormatOption = Format.table,
) -> None:
    """Fit diode parameters to the sweeps in files, with no workspace.

    It prints a row for each sweep and model, and stores nothing. The table has the main columns;
    CSV and JSON have all.
    """
    fitting = Fitting(
        model=model,
        algorithm=check_choice("algorithm", algorithm, ALGORITHMS),
        objective=objective,
        seed=seed,
        bounds=parse_bounds(bound or ()),
    )
    given = given_options(
        cells_in_series=cells_in_series, temp_cell=temp_cell, poa_global=poa_global
    )
    translation = given_options(
        target_poa_global=target_poa_global,
        target_temp_cell=target_temp_cell,
        procedure=procedure,
        alpha_sc=alpha_sc,
        beta_voc=beta_voc,
        kappa=kappa,
    )
    if translation and not translate:
        raise UsageError(f"--{next(iter(translation)).replace('_', '-')} needs --translate")
    if plot:
        check_plot_file(plot)

    from pvextract.cli import fit_steps as steps

    sweeps = steps.chosen_sweeps(files, source, sweep)
    options = fitting.model_dump() | given | {"clean": clean}
    with announce_compiling():
        rows = steps.fit_sweeps(sweeps, options, bool(plot) or translate)
    moved = steps.translated(rows, translation) if translate else None
    if plot:
        from pvextract.extract.plot import plot_fits

        others = f" and {len(files) - 1:,} more" if len(files) > 1 else ""
        plot_fits(rows, moved, Path(files[0]).absolute().name + others, plot, fitting)
    _print(rows.select(steps.COLUMNS) if moved is None else moved, form)
    for note in steps.notes(rows, clean):
        tell(note)


def _print(rows: "pl.DataFrame", form: Format) -> None:
    if form is Format.table and rows.height:
        rows = rows.select(column.name for column in rows if column.null_count() < len(column))
    if form is not Format.table or rows.is_empty() or "status" not in rows:
        print_rows(rows.columns, rows.iter_rows(), form)
    elif rows["sweep"].n_unique() == 1:
        heading = ["name", *(rows["model"] if rows.height > 1 else ["value"])]
        print_rows(heading, ([c.name, *c] for c in rows if c.name != "file"), form)
    else:
        alike = [name for name in ("model", "file") if name in rows and rows[name].n_unique() == 1]
        rows = rows.select(name for name in _TABLE_COLUMNS if name in rows and name not in alike)
        print(
            *table_lines(rows.columns, rows.iter_rows(), float_format=".5g"), sep="\n", flush=True
        )


def register(app: typer.Typer) -> None:
    app.command()(with_source_flags(fit))
