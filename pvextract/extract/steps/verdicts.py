"""Which sweeps are fitted with steps, and which of those fits are kept."""

import polars as pl

from pvextract.extract.clean import filters
from pvextract.extract.fit import fit_curves
from pvextract.extract.steps.stepped_fits import fit_steps
from pvextract.settings import Settings
from pvextract.settings.cleaning import Cleaning

STEPPED = ("n_steps", "mismatch_loss_pct", "stepped_resistance_series", "stepped_rmse")
SHARES = ("voltage_share", "current_share", "weak_cell_share")

# A sweep with no deep dent may yet be stepped. It is tried from these shares of the limits up.
_SUSPECT_DENT, _SUSPECT_MISFIT = 0.5, 0.6
_CLEARLY_BETTER = 0.35  # the stepped fit's RMSE over that of one diode
_HEIGHT_ERROR = 0.003  # of Isc
_BELOW_THE_KNEE = 0.8  # of Isc: a step on the steep part leaves almost no dent
_ROUGH_FIT = 2  # times the RMSE that is allowed: still good enough for the loss
_CLEAR_OF_STEPS = 0.85  # of Isc: no step may lie below, for the points near Voc to give Rs
_SHALLOW_DENT = 0.05  # of Isc

_REASON, _PLATEAU = pl.col("reason"), pl.col("i_plateau")


def add_steps(judged: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Add STEPPED and the lists SHARES, and call a sweep `stepped` if only this fit shows it.

    `judged` has the verdicts after the one-diode fit, and that fit's `misfit` beyond the noise (A).
    """
    limits = settings.clean
    tried = judged.with_row_index("place").filter(_worth_trying(limits))
    points = tried.select("voltage", "current")
    kept = (
        tried.hstack(fit_steps(points, settings.fit))
        .with_columns(one_diode_rmse=_one_diode_rmse(points, tried["reason"]))
        .filter(_fit_explains_the_sweep(limits))
        .select(
            *("place", "stepped_resistance_series", "stepped_rmse", *SHARES),
            n_steps=pl.col("current_share").list.len().cast(pl.Int32),
            mismatch_loss_pct=(100 * (1 - pl.col("p_mp") / pl.col("healthy_p_mp"))).clip(0),
        )
    )
    found = judged.select(place=pl.int_range(pl.len(), dtype=pl.UInt32)).join(
        kept, on="place", how="left", maintain_order="left"
    )
    smooth = pl.when(_REASON.is_null())
    return (
        judged.hstack(found.drop("place"))
        .with_columns(
            reason=pl.when(pl.col("n_steps") > 0).then(pl.lit("stepped")).otherwise(_REASON)
        )
        .with_columns(
            pl.col("n_steps").fill_null(smooth.then(pl.lit(0, pl.Int32))),
            pl.col("mismatch_loss_pct").fill_null(smooth.then(0.0)),
            pl.when(_steep_part_has_no_step()).then("resistance_series_near_v_oc"),
        )
    )


def _worth_trying(limits: Cleaning) -> pl.Expr:
    suspect = _dented(limits) | (
        pl.col("misfit") > _SUSPECT_MISFIT * limits.max_misfit_pct / 100 * _PLATEAU
    )
    steady = ~pl.col("unsteady_light").fill_null(False)
    fitted = _REASON.is_null() | (_REASON == "poor_fit")
    hidden = fitted & suspect & steady & ~pl.col("straight_to_v_oc").fill_null(False)
    return ((_REASON == "stepped") & ~filters.truncated(limits)) | hidden


def _dented(limits: Cleaning) -> pl.Expr:
    return pl.col("step_depth") > _SUSPECT_DENT * limits.max_step_pct / 100 * _PLATEAU


def _one_diode_rmse(points: pl.DataFrame, reason: pl.Series) -> pl.Series:
    """Of the sweeps not yet called stepped. Fitted anew, as the user's bounds may spoil it."""
    undecided = reason.ne_missing("stepped")
    rmse = fit_curves(points.filter(undecided), threads=1)["rmse"]
    return rmse.clear(points.height).scatter(undecided.arg_true(), rmse)


def _fit_explains_the_sweep(limits: Cleaning) -> pl.Expr:
    rmse, allowed = pl.col("stepped_rmse"), filters.allowed_rmse(limits)
    lowest = pl.col("current_share").list.min()
    # A step leaves a dent of about half its height.
    high_enough = 1 - lowest > 2 * limits.max_step_pct / 100 - _HEIGHT_ERROR
    # Given several groups, the model follows any wiggle; of a sweep that one diode fits, ask more.
    one_deep_step = (lowest < _BELOW_THE_KNEE) & (pl.col("current_share").list.len() == 1)
    visible = _dented(limits) | one_deep_step | _REASON.eq_missing("poor_fit")
    revealed = (rmse < allowed) & (rmse < _CLEARLY_BETTER * pl.col("one_diode_rmse"))
    confirmed = (_REASON == "stepped") & (rmse < _ROUGH_FIT * allowed)
    return lowest.is_not_null() & (confirmed | (revealed & high_enough & visible))


def _steep_part_has_no_step() -> pl.Expr:
    shallow = pl.col("step_depth") < _SHALLOW_DENT * _PLATEAU
    clear = (pl.col("current_share").list.min() > _CLEAR_OF_STEPS).fill_null(shallow)
    return _REASON.ne_missing("stepped") | clear
