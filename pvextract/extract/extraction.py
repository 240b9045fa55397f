"""From raw sweeps to diode parameters: clean, bin, fit, and explain steps."""

from typing import NamedTuple

import polars as pl

from pvextract.extract.clean.filters import poor_fit, rmse_in_current
from pvextract.extract.clean.verdicts import VERDICT, judge, status
from pvextract.extract.fit import fit_curves
from pvextract.extract.steps.verdicts import SHARES, STEPPED, add_steps
from pvextract.physics.diode import Circuit
from pvextract.settings import Settings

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
    judged = judged.hstack(sweeps.select("sweep_id", "cells_in_series"))
    survivors = judged.filter(status="accepted")
    fits = [_fit(survivors, model, settings) for model in settings.fit.models]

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
        sweeps.with_columns(judged.select("voltage", "current", *VERDICT, *STEPPED)),
        parameters.sort("row", maintain_order=True).drop("row", "status", "reason"),
        judged.select("sweep_id", *SHARES).drop_nulls(SHARES).explode(SHARES),
    )


def _fit(survivors: pl.DataFrame, model: str, settings: Settings) -> pl.DataFrame:
    conditions = ("cells_in_series", "temp_cell")
    fits = fit_curves(
        survivors.select("row", "sweep_id", "voltage", "current", *conditions),
        model=model,
        algorithm=settings.fit.algorithm,
        objective=settings.fit.objective,
        bounds=settings.fit.bounds,
        seed=settings.fit.seed,
        threads=1,
    ).drop(conditions)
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
