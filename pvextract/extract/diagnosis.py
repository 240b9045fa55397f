"""`diagnose`: what a run does to each sweep, on a user's frame."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import polars as pl

from pvextract.arguments import check_number
from pvextract.cores import usable_cores
from pvextract.dataframes import (
    POINT_COLUMNS,
    Frame,
    checked_frame,
    is_pandas,
    numbers,
    point_lists,
    polars_columns,
    require_columns,
    with_results,
)
from pvextract.errors import UsageError
from pvextract.extract.clean import add_conditions
from pvextract.extract.clean.verdicts import KEY_POINTS, VERDICT
from pvextract.extract.extraction import STEPPED, Extraction, extract
from pvextract.extract.fit.curves import Bounds, fit_curves, infinite_shunt
from pvextract.extract.fit.fitter import Fitter
from pvextract.extract.fit.result import FIT_COLUMNS
from pvextract.extract.sweep_rows import gather_points, has_row_per_point
from pvextract.frames import SENSOR_READINGS
from pvextract.settings import Settings
from pvextract.settings.fitting import MODELS, Fitting, check_choice
from pvextract.settings.sources import CONDITION_FIELDS, TRACER_FIELDS

# The ranges of the conditions that may be given in place of the frame's own.
CONDITIONS = {"poa_global": (0, 1e7), "temp_cell": (-200, 200), "cells_in_series": (1, 1e6)}
_FIRST = (*CONDITIONS, "status", "reason", *FIT_COLUMNS, *KEY_POINTS)
_FURTHER = (name for name in (*STEPPED, *VERDICT) if not name.endswith("_bin"))
RESULTS = tuple(dict.fromkeys((*_FIRST, "fill_factor", *_FURTHER, "steps")))
POINTS = (*POINT_COLUMNS, "raw_voltage", "raw_current")

_NUMBERS = (*CONDITION_FIELDS, *TRACER_FIELDS, "cells_in_series")
_BLOCK = 4096  # sweeps: the work of one thread at a time


def diagnose(
    frame: Frame,
    *,
    cells_in_series: int | None = None,
    temp_cell: float | None = None,
    poa_global: float | None = None,
    by: str | Sequence[str] | None = None,
    model: str = "single",
    algorithm: str = "deam",
    objective: str = "current",
    bounds: Bounds | None = None,
    seed: int = 0,
    clean: bool = True,
    points: bool = False,
) -> Frame:
    """Clean, judge and fit measured sweeps, as a run and the `fit` command do.

    Parameters
    ----------
    frame : polars.DataFrame or pandas.DataFrame
        `voltage` (V) and `current` (A): lists, with a row for each sweep, as `read_sweeps` gives
        them; or numbers, with a row for each point. It may have `poa_global` (W/m²), `temp_cell`
        or `temp_module` (°C), and `cells_in_series`.
    cells_in_series, temp_cell, poa_global : float, optional
        For all the sweeps, in place of the frame's columns. The cell count is that of the whole
        device; with the temperature it gives the ideality.
    by : str or list of str, optional
        With a row for each point, the columns that tell the sweeps apart. By default they are
        `sweep`, `sweep_id`, `device_id`, `measured_at`, `timestamp`, and any other label whose
        values cover the same voltages again. With none, the points are one sweep.
    model : {"single", "double", "both"}
        One diode, two, or a row for each.
    algorithm, objective, bounds, seed
        As for `fit_curve`.
    clean : bool
        If False, the points are fitted as given, and no key points or steps are measured.
    points : bool
        Whether to add the cleaned points as `voltage` and `current`, and the given ones as
        `raw_voltage` and `raw_current`. `plot_sweeps` draws such a frame.

    Returns
    -------
    polars.DataFrame or pandas.DataFrame
        Of the kind given, with a row for each sweep in order. After the frame's own columns:

        - the conditions `poa_global`, `temp_cell` and `cells_in_series`;
        - `status` ("accepted" or "rejected") and `reason`, such as "dark" or "stepped";
        - for an accepted sweep, the attributes of `Fit`. The five parameters go straight into
          `pvlib.pvsystem.singlediode`: `resistance_shunt` is infinite where there is no shunt;
        - the measured `i_sc`, `v_oc`, `i_mp`, `v_mp`, `p_mp` (A, V, W) and `fill_factor`;
        - `n_steps`, `mismatch_loss_pct`, and in `steps` the `voltage_share` and `current_share`
          of each weak group of cells;
        - the other measures and flags of the `sweeps` table.

    Examples
    --------
    >>> import pvextract
    >>> sweeps = pvextract.diagnose(pvextract.read_sweeps("pwp201"))
    >>> sweeps.select("status", "n_steps", sweeps["p_mp"].round(1)).row(0)
    ('accepted', 0, 11.6)
    """
    check_choice("model", model, (*MODELS, "both"))
    fitter = Fitter("double" if model == "both" else model, algorithm, objective, bounds, seed)
    options: dict[str, Any] = {"model": model, "objective": objective, "bounds": bounds}
    settings = Settings(fit=Fitting(algorithm=algorithm, seed=fitter.seed, **options))
    given = {"poa_global": poa_global, "temp_cell": temp_cell, "cells_in_series": cells_in_series}

    frame = checked_frame(frame)
    require_columns(frame, POINT_COLUMNS)
    if has_row_per_point(frame):
        gathered = gather_points(frame, by)
        frame = gathered.to_pandas() if is_pandas(frame) else gathered
    elif by is not None:
        raise UsageError("by is for a frame with a row for each point; this has one for each sweep")
    sweeps: pl.DataFrame = with_conditions(_sweeps_of(frame), given)
    known = sweeps.select("cells_in_series", "temp_cell").drop_nulls()
    fitter.require_conditions(known.height > 0 or sweeps.is_empty())

    columns = ("sweep_id", *RESULTS, *(POINTS if points else ()))
    work = partial(_diagnosed, settings=settings, clean=clean, columns=columns)
    with ThreadPoolExecutor(usable_cores()) as pool:
        found = pl.concat(pool.map(work, [*sweeps.iter_slices(_BLOCK)] or [sweeps]))
    return with_results(frame, found.drop("sweep_id"), rows=found["sweep_id"])


def _sweeps_of(frame: Any) -> pl.DataFrame:
    """The columns that the stages use, in their types, with each row's number as its id."""
    given = polars_columns(frame, (*POINT_COLUMNS, *_NUMBERS))
    lists = (point_lists(given, name) for name in POINT_COLUMNS)
    sweeps = pl.DataFrame([*lists, *(numbers(given, name) for name in _NUMBERS)])
    return sweeps.with_row_index("sweep_id")


def with_conditions(sweeps: pl.DataFrame, given: dict[str, Any]) -> pl.DataFrame:
    """With the `CONDITIONS` of each sweep. Those `given`, unless None, replace its own."""
    replacements = {
        name: pl.lit(check_number(name, value, *CONDITIONS[name]))
        for name, value in given.items()
        if value is not None
    }
    if "temp_cell" in replacements:  # nothing need be derived, which saves importing pvlib
        sweeps = sweeps.with_columns(temp_module=pl.lit(None, pl.Float64))
    sweeps = add_conditions(sweeps, pl.DataFrame(schema=SENSOR_READINGS), Settings())
    cells = pl.col("cells_in_series").round().cast(pl.Int32, strict=False)
    return sweeps.with_columns(**replacements).with_columns(cells)


def _diagnosed(
    sweeps: pl.DataFrame, settings: Settings, clean: bool, columns: Sequence[str]
) -> pl.DataFrame:
    sweeps = sweeps.with_columns(raw_voltage="voltage", raw_current="current")
    judged, parameters, steps = (extract if clean else _as_given)(sweeps, settings)
    steps = steps.group_by("sweep_id").agg(steps=pl.struct("voltage_share", "current_share"))
    method = {
        "algorithm": pl.lit(settings.fit.algorithm),
        "objective": pl.lit(settings.fit.objective),
    }
    # Fitted as given, each model has a verdict of its own.
    judged = judged.drop(set(parameters.columns) - {"sweep_id"}, strict=False)
    return (
        judged.join(
            pl.DataFrame({"model": settings.fit.models}), how="cross", maintain_order="left_right"
        )
        .join(parameters, on=["sweep_id", "model"], how="left", maintain_order="left")
        .join(steps, on="sweep_id", how="left", maintain_order="left")
        .with_columns(infinite_shunt(), **method)
        .select(columns)
    )


def _as_given(sweeps: pl.DataFrame, settings: Settings) -> Extraction:
    """The columns of `extract`, with the fit's own `status` and nothing measured."""
    options = settings.fit.model_dump(exclude={"model"})
    curves = sweeps.select("sweep_id", *POINT_COLUMNS, "cells_in_series", "temp_cell")
    fits = (fit_curves(curves, model=model, threads=1, **options) for model in settings.fit.models)
    no_sweeps, _, no_steps = extract(sweeps.clear(), settings)
    unmeasured = no_sweeps.select(*VERDICT, *STEPPED).clear(sweeps.height)
    return Extraction(sweeps.with_columns(unmeasured), pl.concat(fits), no_steps)
