"""`pvextract fit`: the parameters of the sweeps in files, with no workspace."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from pvextract.cli.options import FormatOption, check_plot_file, given_options
from pvextract.cli.output import Format, print_rows, tell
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
        typer.Argument(metavar="FILE", help="Files or folders of sweeps; rtc-france; pwp201."),
    ],
    model: Annotated[Literal["single", "double", "both"], typer.Option(help="Diodes.")] = "single",
    algorithm: Annotated[
        str, typer.Option(metavar="NAME", help=f"The global search: {', '.join(ALGORITHMS)}.")
    ] = "deam",
    objective: Annotated[
        Literal["current", "implicit"], typer.Option(help="The current's residual, or the papers'.")
    ] = "current",
    cells_in_series: Annotated[
        int | None,
        typer.Option(min=1, max=1_000_000, help="Of the whole device, for the ideality."),
    ] = None,
    temp_cell: Annotated[float | None, typer.Option(help="In °C, in place of the file's.")] = None,
    poa_global: Annotated[
        float | None, typer.Option(help="In W/m², in place of the file's.")
    ] = None,
    bound: Annotated[
        list[str] | None, typer.Option(metavar="NAME=LOW,HIGH", help=BOUND_HELP)
    ] = None,
    seed: Annotated[int, typer.Option(help="Of the search.")] = 0,
    clean: Annotated[
        bool, typer.Option(help="Clean and judge as `run` does, or fit the points as given.")
    ] = True,
    sweep: Annotated[
        list[int] | None,
        typer.Option(min=1, help="Take only the sweep of this number; repeat for more."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw curves and residuals in this .png, .svg or .pdf file.")
    ] = None,
    translate: Annotated[
        bool, typer.Option("--translate", help="Print the points instead, at other conditions.")
    ] = False,
    target_poa_global: Annotated[
        float | None, typer.Option(help="Translate to these W/m², by default 1000.")
    ] = None,
    target_temp_cell: Annotated[
        float | None, typer.Option(help="Translate to these °C, by default 25.")
    ] = None,
    procedure: Annotated[
        int | None,
        typer.Option(help="After IEC 60891: 4 (the default, for crystalline silicon) or 1."),
    ] = None,
    alpha_sc: Annotated[float | None, typer.Option(help="To translate: dIsc/dT, A/K.")] = None,
    beta_voc: Annotated[float | None, typer.Option(help="For procedure 1: dVoc/dT, V/K.")] = None,
    kappa: Annotated[float | None, typer.Option(help="For procedure 1: its factor, Ω/K.")] = None,
    form: FormatOption = Format.table,
) -> None:
    """Fit the sweeps in files: a row for each sweep and model. Nothing is stored."""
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
        if "file" in rows and rows["file"].n_unique() == 1:
            rows = rows.drop("file")
        if "status" in rows and rows["sweep"].n_unique() == 1:
            heading = ["name", *(rows["model"] if rows.height > 1 else ["value"])]
            print_rows(heading, ([column.name, *column] for column in rows), form)
            return
        if "status" in rows:
            rows = rows.select(name for name in _TABLE_COLUMNS if name in rows)
    print_rows(rows.columns, rows.iter_rows(), form)


def register(app: typer.Typer) -> None:
    app.command()(with_source_flags(fit))
