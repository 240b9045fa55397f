"""`pvextract datasheet`: parameters from a datasheet."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from pvextract.cli.options import FormatOption
from pvextract.cli.output import Format, print_rows, tell
from pvextract.errors import UsageError

if TYPE_CHECKING:
    from pvextract.datasheet import DatasheetFit


def datasheet(
    cec_name: Annotated[
        str | None,
        typer.Argument(help="A module of pvlib's CEC table, in place of its values."),
    ] = None,
    isc: Annotated[float | None, typer.Option(help="Short-circuit current, A.")] = None,
    voc: Annotated[float | None, typer.Option(help="Open-circuit voltage, V.")] = None,
    imp: Annotated[float | None, typer.Option(help="Current at maximum power, A.")] = None,
    vmp: Annotated[float | None, typer.Option(help="Voltage at maximum power, V.")] = None,
    cells_in_series: Annotated[
        int | None, typer.Option(help="Cells in series; half-cut cells count once.")
    ] = None,
    alpha_sc: Annotated[float | None, typer.Option(help="dIsc/dT, A/K.")] = None,
    beta_voc: Annotated[float | None, typer.Option(help="dVoc/dT, V/K.")] = None,
    method: Annotated[
        Literal["brent", "newton", "nsga-ii", "pso"],
        typer.Option(help="How to solve the five equations."),
    ] = "brent",
    seed: Annotated[int, typer.Option(help="The seed of nsga-ii and pso.")] = 0,
    poa_global: Annotated[float, typer.Option(help="Predict at this irradiance, W/m².")] = 1000,
    temp_cell: Annotated[float, typer.Option(help="Predict at this cell temperature, °C.")] = 25,
    points: Annotated[
        int | None,
        typer.Option(min=2, max=1_000_000, help="Print the I-V curve, with this many points."),
    ] = None,
    pareto_front: Annotated[
        bool,
        typer.Option("--pareto-front", help="Print NSGA-II's front, the chosen member first."),
    ] = False,
    form: FormatOption = Format.table,
) -> None:
    """Find single-diode parameters from a datasheet, and predict curves."""
    from pvextract.datasheet import fit_datasheet

    if pareto_front and method != "nsga-ii":
        raise UsageError("only NSGA-II has a Pareto front; add --method nsga-ii")
    if pareto_front and (points or (poa_global, temp_cell) != (1000, 25)):
        raise UsageError("--pareto-front does not go with --points, --poa-global or --temp-cell")
    fit = fit_datasheet(
        cec_name,
        i_sc=isc,
        v_oc=voc,
        i_mp=imp,
        v_mp=vmp,
        cells_in_series=cells_in_series,
        alpha_sc=alpha_sc,
        beta_voc=beta_voc,
        method=method,
        seed=seed,
    )
    if pareto_front:
        print_rows(list(fit.pareto_front[0]), ([*row.values()] for row in fit.pareto_front), form)
    elif points:
        voltage, current = fit.curve(poa_global, temp_cell, points)
        rows = zip(voltage.tolist(), current.tolist(), strict=True)
        print_rows(["voltage", "current"], rows, form)
    elif form is Format.table:
        print_rows(["name", "value"], _row(fit, poa_global, temp_cell).items(), form)
    else:
        row = _row(fit, poa_global, temp_cell)
        print_rows(list(row), [[*row.values()]], form)
    for note in fit.notes:
        tell(note)


def _row(fit: "DatasheetFit", poa_global: float, temp_cell: float) -> dict[str, Any]:
    """The result's attributes, with the parameters and key points at these conditions."""
    from pvextract.datasheet.result import key_points

    parameters = fit.parameters_at(poa_global, temp_cell)
    row = {"poa_global": poa_global, "temp_cell": temp_cell, **vars(fit)}
    del row["notes"], row["pareto_front"]
    conductance = {"conductance_shunt": 1 / parameters["resistance_shunt"]}
    return row | parameters | conductance | key_points(parameters)


def register(app: typer.Typer) -> None:
    app.command()(datasheet)
