"""From raw sweeps to diode parameters: clean, bin, fit, and explain steps."""

from typing import NamedTuple

import polars as pl

from pvextract.compiled import Ragged
from pvextract.dataframes import POINT_COLUMNS, numbers
from pvextract.extract.clean.filters import poor_fit, rmse_in_current
from pvextract.extract.clean.verdicts import VERDICT, judge, status
from pvextract.extract.fit.fitter import Fitter, series_thermal_voltage
from pvextract.extract.point_lists import as_ragged
from pvextract.extract.steps.verdicts import SHARES, STEPPED, add_steps
from pvextract.physics.diode import Circuit
from pvextract.settings import Settings
from pvextract.settings.fitting import Fitting

_LARGEST_SAG = 0.003  # of Isc


class Extraction(NamedTuple):
    sweeps: pl.DataFrame  # a row per input row, in order, with its cleaned points and verdict
    parameters: pl.DataFrame  # a row per accepted sweep and model
    steps: pl.DataFrame  # a row per weak group of cells of a stepped sweep


def extract(sweeps: pl.DataFrame, settings: Settings) -> Extraction:
    """Clean and fit sweeps that have a `sweep_id`, their conditions and `cells_in_series`.

    A sweep's result does not depend on the others. With both models, the single diode decides
    whether a sweep fits, so that adding the second does not change which sweeps are trended.
    """
    judged = judge(sweeps, settings).with_row_index("row")
    # Not by `drop` or `select`, which copy the raw points if their chunks differ from the others'.
    sweeps = sweeps[[name for name in sweeps.columns if name not in POINT_COLUMNS]]
    judged = judged.hstack(sweeps.select("sweep_id", "cells_in_series"))
    survivors = judged.drop(POINT_COLUMNS).filter(status="accepted")
    points = [as_ragged(judged[name]).take(survivors["row"].to_numpy()) for name in POINT_COLUMNS]
    fits = [_fit(survivors, points, model, settings.fit) for model in settings.fit.models]

    first = (
        fits[0]
        .hstack(survivors.select("i_plateau", "noise_rms"))
        .select(
            "row",
            reason=pl.coalesce(
                *(fit["reason"] for fit in fits),
                pl.when(poor_fit(settings.clean)).then(pl.lit("poor_fit")),
            ),
            misfit=(rmse_in_current() ** 2 - pl.col("noise_rms") ** 2).clip(0).sqrt(),
        )
    )
    judged = judged.with_columns(
        reason=judged["reason"].clone().scatter(first["row"], first["reason"]),
        misfit=first["misfit"].clear(judged.height).scatter(first["row"], first["misfit"]),
    )
    judged = add_steps(judged, settings).with_columns(status=status())
    accepted = judged["reason"].gather(first["row"]).is_null()
    parameters = pl.concat(fit.filter(accepted) for fit in fits)
    return Extraction(
        sweeps.with_columns(judged.select(*POINT_COLUMNS, *VERDICT, *STEPPED)),
        parameters.sort("row", maintain_order=True).drop("row", "status", "reason"),
        judged.select("sweep_id", *SHARES).drop_nulls(SHARES).explode(SHARES),
    )


def _fit(
    survivors: pl.DataFrame, points: list[Ragged], model: str, options: Fitting
) -> pl.DataFrame:
    fitter = Fitter(model, options.algorithm, options.objective, options.bounds, options.seed)
    conditions = (numbers(survivors, name).to_numpy() for name in ("cells_in_series", "temp_cell"))
    NsVth, (voltage, current) = series_thermal_voltage(*conditions), points
    fits = fitter.frame(fitter.fit(voltage, current, NsVth), NsVth)
    fits = survivors.select("row", "sweep_id").hstack(fits)
    sags = survivors["sag"] > _LARGEST_SAG * survivors["i_plateau"]
    return fits.with_columns(unresolved=_with_shunt_unresolved(survivors["level_plateau"] | sags))


def _with_shunt_unresolved(no_shunt_plateau: pl.Series) -> pl.Expr:
    """A plateau that is level to the last digit, or that sags, says nothing of the shunt."""
    named = pl.col("unresolved").fill_null("").str.split(",").list
    names = (
        pl.when(named.contains(name) | (name == "conductance_shunt")).then(pl.lit(name))
        for name in Circuit._fields
    )
    with_shunt = pl.concat_str(names, separator=",", ignore_nulls=True)
    return pl.when(no_shunt_plateau).then(with_shunt).otherwise("unresolved")
