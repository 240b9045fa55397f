"""From raw sweeps to diode parameters: clean, bin, fit, and reject what fits badly."""

from typing import NamedTuple

import polars as pl

from pvextract.extract.clean.filters import poor_fit
from pvextract.extract.clean.verdicts import VERDICT, judge, status
from pvextract.extract.fit import fit_curves
from pvextract.physics.diode import Circuit
from pvextract.settings import Settings

STEPPED = ("n_steps", "mismatch_loss_pct", "stepped_resistance_series", "stepped_rmse")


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

    first = fits[0].hstack(survivors.select("i_plateau", "noise_rms"))
    poor = first.select(pl.when(poor_fit(settings.clean)).then(pl.lit("poor_fit"))).to_series()
    reasons = survivors.select("row", reason=pl.coalesce(*(fit["reason"] for fit in fits), poor))
    judged = judged.with_columns(judged.select("row", "reason").update(reasons, on="row"))
    parameters = pl.concat(fit.filter(reasons["reason"].is_null()) for fit in fits)
    smooth = pl.when(pl.col("reason").is_null())
    judged = judged.with_columns(
        status=status(),
        n_steps=smooth.then(pl.lit(0, pl.Int32)),
        mismatch_loss_pct=smooth.then(0.0),
        stepped_resistance_series=pl.lit(None, pl.Float64),
        stepped_rmse=pl.lit(None, pl.Float64),
    )
    steps = judged.select("sweep_id", voltage_share=0.0, current_share=0.0).clear()
    return Extraction(
        sweeps.with_columns(judged.select("voltage", "current", *VERDICT, *STEPPED)),
        parameters.sort("row", maintain_order=True).drop("row", "status", "reason"),
        steps,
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
    return fits.with_columns(unresolved=_with_shunt_unresolved(survivors["level_plateau"]))


def _with_shunt_unresolved(level_plateau: pl.Series) -> pl.Expr:
    """A plateau that was rounded or smoothed to one value says nothing of the shunt."""
    named = pl.col("unresolved").fill_null("").str.split(",").list
    names = (
        pl.when(named.contains(name) | (name == "conductance_shunt")).then(pl.lit(name))
        for name in Circuit._fields
    )
    with_shunt = pl.concat_str(names, separator=",", ignore_nulls=True)
    return pl.when(level_plateau).then(with_shunt).otherwise("unresolved")
