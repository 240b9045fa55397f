"""`pvextract reference-model`: pvlib's De Soto or PVsyst parameters from a device's sweeps."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from pvextract.cli.options import (
    CellsOption,
    DirOption,
    FirstDayOption,
    FormatOption,
    LastDayOption,
)
from pvextract.cli.output import Format, print_rows, tell
from pvextract.cli.source_flags import with_source_flags
from pvextract.errors import UsageError
from pvextract.workspace import Workspace

if TYPE_CHECKING:
    import polars as pl

    from pvextract.reference import ReferenceModel


def reference_model(
    source: dict[str, Any],
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE", help="Files or folders, in place of a workspace."),
    ] = None,
    device: Annotated[
        str | None, typer.Option(metavar="NAME", help="A device of the workspace, or of the files.")
    ] = None,
    first: FirstDayOption = None,
    last: LastDayOption = None,
    model: Annotated[
        Literal["desoto", "pvsyst"], typer.Option(help="The model to fit.")
    ] = "desoto",
    cells_in_series: CellsOption = None,
    alpha_sc: Annotated[float | None, typer.Option(help="dIsc/dT (A/K), if it is known.")] = None,
    beta_voc: Annotated[float | None, typer.Option(help="dVoc/dT (V/K), if it is known.")] = None,
    directory: DirOption = Path(),
    form: FormatOption = Format.table,
) -> None:
    """Fit pvlib's De Soto or PVsyst model to one device's sweeps.

    The sweeps should span a wide range of irradiance and temperature. PVsyst's model also needs
    the number of cells in series.
    """
    if files and (first or last):
        raise UsageError("--from and --to choose days of a workspace; they do not go with files")
    if source and not files:
        raise UsageError("flags such as --column apply only to files; a workspace has fleet.toml")
    from pvextract.api.fleet import device_sweeps
    from pvextract.cli.fit_steps import naming_flags
    from pvextract.reference.model_fit import fit_quietly

    if files:
        sweeps = _from_files(files, source, device)
    elif device:
        sweeps = device_sweeps(Workspace.at(directory), device, first, last)
    else:
        raise UsageError("name a device of the workspace with --device, or give files of sweeps")
    with naming_flags():
        fitted = fit_quietly(sweeps, model, cells_in_series, alpha_sc, beta_voc)
    _print(fitted, form)
    for note in fitted.notes:
        tell(note)


def _from_files(files: list[str], source: dict[str, Any], device: str | None) -> "pl.DataFrame":
    import polars as pl

    from pvextract.cli.fit_steps import chosen_sweeps
    from pvextract.extract.diagnosis import diagnose
    from pvextract.progress import announce_compiling

    with announce_compiling():
        chunks = chosen_sweeps(files, source, None)
        rows = pl.concat(diagnose(c.filter(device_id=device) if device else c) for c in chunks)
    if rows.is_empty():
        raise UsageError(f"the files have no device {device!r}; `pvextract inspect` lists theirs")
    if (count := rows["device_id"].drop_nulls().n_unique()) > 1:
        raise UsageError(f"the files have {count:,} devices; choose one with --device")
    return rows


def _print(fitted: "ReferenceModel", form: Format) -> None:
    from pvextract.display import unit_of
    from pvextract.reference.result import values_of

    values = values_of(fitted) | {"n_sweeps": fitted.n_sweeps}
    if form is Format.table:
        errors = {name: float(f"{error:.2g}") for name, error in fitted.stderr.items()}
        lines = ([name, value, errors.get(name), unit_of(name)] for name, value in values.items())
        print_rows(["name", "value", "stderr", "unit"], lines, form)
        return
    row = {"model": fitted.model, **values}
    row |= {f"{name}_stderr": error for name, error in fitted.stderr.items()}
    print_rows(list(row), [list(row.values())], form)


def register(app: typer.Typer) -> None:
    app.command()(with_source_flags(reference_model))
