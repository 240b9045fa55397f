"""From raw sweeps to diode parameters: clean, bin, fit, and reject what fits badly."""

from typing import NamedTuple

import polars as pl

from pvextract.extract.clean.filters import poor_fit
from pvextract.extract.clean.verdicts import VERDICT, judge, status
from pvextract.extract.fit import fit_curves
from pvextract.settings import Settings


class Extraction(NamedTuple):
    sweeps: pl.DataFrame  # a row per input row, in order, with its cleaned points and verdict
    parameters: pl.DataFrame  # a row per accepted sweep and model


def extract(sweeps: pl.DataFrame, settings: Settings) -> Extraction:
    """Clean and fit sweeps that have a `sweep_id`, their conditions and `cells_in_series`.

    A sweep's result does not depend on the others. With both models, the single diode decides
    whether a sweep fits, so that adding the second does not change which sweeps are trended.
    """
    judged = judge(sweeps, settings).with_row_index("row")
    survivors = judged.hstack(sweeps.select("sweep_id", "cells_in_series")).filter(
        status="accepted"
    )
    fits = [_fit(survivors, model, settings) for model in settings.fit.models]

    first = fits[0].hstack(survivors.select("i_plateau", "noise_rms"))
    poor = first.select(pl.when(poor_fit(settings.clean)).then(pl.lit("poor_fit"))).to_series()
    reasons = survivors.select("row", reason=pl.coalesce(*(fit["reason"] for fit in fits), poor))
    judged = judged.with_columns(judged.select("row", "reason").update(reasons, on="row"))
    parameters = pl.concat(fit.filter(reasons["reason"].is_null()) for fit in fits)
    return Extraction(
        sweeps.with_columns(
            judged.with_columns(status=status()).select("voltage", "current", *VERDICT)
        ),
        parameters.sort("row", maintain_order=True).drop("row", "status", "reason"),
    )


def _fit(survivors: pl.DataFrame, model: str, settings: Settings) -> pl.DataFrame:
    conditions = ("cells_in_series", "temp_cell")
    return fit_curves(
        survivors.select("row", "sweep_id", "voltage", "current", *conditions),
        model=model,
        algorithm=settings.fit.algorithm,
        objective=settings.fit.objective,
        bounds=settings.fit.bounds,
        seed=settings.fit.seed,
        threads=1,
    ).drop(conditions)
