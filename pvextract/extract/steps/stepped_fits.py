"""The stepped model of cleaned sweeps: as a frame of results, or as a curve to draw."""

from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from pvextract.compiled import Vector
from pvextract.extract.fit.plan import make_polisher, search_plans
from pvextract.extract.fit.points import Points
from pvextract.extract.fit.room import new_room
from pvextract.extract.point_lists import as_lists, as_ragged
from pvextract.extract.steps import model
from pvextract.extract.steps.batch import OUTPUTS, Plan, fit_batch
from pvextract.extract.steps.corners import corner_cost
from pvextract.extract.steps.residuals import linearise_steps, new_model, solve_residuals
from pvextract.frames import POINTS
from pvextract.settings.fitting import Fitting

# Evaluations of the search for one, two and three groups; see `search_plans`.
_QUICK_BUDGETS, _FULL_BUDGETS = (24, 72, 144), (1000, 2000, 3000)
# The model only approximates, so the polish ends once a step gains little, and starts cautiously.
_TOLERANCE, _FIRST_DAMPING = 0.02, 0.1

_SAME_LEVEL = 0.02  # of the best group's current: groups this close make one step
_SMALLEST_GROUP = 0.004  # of the voltage: less than one bypass diode in a 1500 V string
_LARGEST_SERIES_ERROR = 0.15  # of Rs
# Of Voc. A sharper knee comes from mismatch within the best group, and would bias Rs.
_LEAST_NNSVTH = 1 / 32


@lru_cache(maxsize=64)
def make_plan(algorithm: str, seed: int) -> Plan:
    return Plan(
        make_polisher(linearise_steps, _TOLERANCE, _FIRST_DAMPING),
        search_plans(algorithm, corner_cost, seed, _QUICK_BUDGETS, _FULL_BUDGETS),
    )


def fit_steps(cleaned: pl.DataFrame, fitting: Fitting) -> pl.DataFrame:
    """A row for each sweep, with nulls where there is no fit.

    `stepped_rmse` (A), `stepped_resistance_series` (Ω; null unless the curve fixes it),
    `healthy_p_mp` (W; with every group as good as the best), and the lists `voltage_share`,
    `current_share` and `weak_cell_share`, with an entry for each step from the highest down.
    """
    out, _ = _fit(cleaned, fitting)
    found = dict(zip(OUTPUTS, out.T, strict=False))
    fixed = found["series_stderr"] < _LARGEST_SERIES_ERROR * found["series"]
    variables = out[:, len(OUTPUTS) :]
    fixed &= variables[:, model.NNSVTH] > _LEAST_NNSVTH
    numbers = {
        "stepped_rmse": found["rmse"],
        "stepped_resistance_series": np.where(fixed, found["series"], np.nan),
        "healthy_p_mp": found["healthy_p_mp"],
    }
    return pl.DataFrame(numbers, nan_to_null=True).with_columns(**_steps(variables))


def stepped_currents(cleaned: pl.DataFrame, fitting: Fitting) -> pl.Series:
    """For each cleaned sweep, the current of its stepped fit at its own voltages; null if none.

    A fit depends on the points and the settings alone, so this is the one that a run stored.
    """
    out, modelled = _fit(cleaned, fitting)
    return modelled.to_frame("current").select(
        pl.when(pl.Series(np.isfinite(out[:, OUTPUTS.index("rmse")]))).then("current")
    )["current"]


def stepped_curve(
    voltage: ArrayLike, current: ArrayLike, fitting: Fitting, at: ArrayLike
) -> Vector:
    """The current of one cleaned sweep's stepped fit at the voltages `at`; NaN if it has none."""
    voltage, current, at = (np.asarray(values, dtype=float) for values in (voltage, current, at))
    sweep = pl.DataFrame({"voltage": [voltage], "current": [current]}).cast(POINTS)
    [row], _ = _fit(sweep, fitting)
    variables = row[len(OUTPUTS) :]
    variables = variables[np.isfinite(variables)]
    if not variables.size:
        return np.full(at.shape, np.nan)
    volts, amperes = row[:2]
    guess = Points(at / volts, np.interp(at, voltage, current) / amperes)
    solved = new_model(variables.size, at.size, new_room(at.size))
    solve_residuals(guess, variables, False, solved)
    return (guess.current + solved.rows[variables.size]) * amperes


def _fit(cleaned: pl.DataFrame, fitting: Fitting) -> tuple[Vector, pl.Series]:
    voltage, current = as_ragged(cleaned["voltage"]), as_ragged(cleaned["current"])
    out = np.full((cleaned.height, len(OUTPUTS) + model.MOST_VARIABLES), np.nan)
    modelled = np.full(current.values.size, np.nan)
    if cleaned.height:  # or a fit of smooth curves would compile this too
        plan = make_plan(fitting.algorithm, fitting.seed)
        fit_batch(plan, voltage, current, out, modelled, new_room(voltage.longest()))
    return out, as_lists(modelled, current.stops)


def _steps(variables: Vector) -> dict[str, pl.Series]:
    """The weak groups as steps. Groups of nearly one level are joined, or count as healthy."""
    groups = variables[:, model.SHARED :].reshape(-1, model.MOST_GROUPS, model.PER_GROUP)
    shares, weak = groups[:, :, model.GROUP_SHARE], groups[:, :, model.GROUP_WEAK]
    levels = 1 - (variables[:, [model.KNEE]] - groups[:, :, model.GROUP_KNEE])  # 1 less the height
    levels[~(shares >= _SMALLEST_GROUP)] = np.nan
    order = np.argsort(-levels, axis=1)
    shares, weak, levels = (np.take_along_axis(each, order, 1) for each in (shares, weak, levels))
    begins_step = np.diff(levels, axis=1, prepend=1.0) < -_SAME_LEVEL
    in_step = (begins_step.cumsum(axis=1) > 0) & np.isfinite(levels)
    step = (begins_step.cumsum() - 1)[in_step.ravel()]
    share = np.bincount(step, shares[in_step]).astype(float)
    columns = {
        "voltage_share": share,
        "current_share": np.bincount(step, (shares * levels)[in_step]) / share,
        "weak_cell_share": np.bincount(step, (shares * weak)[in_step]) / share,
    }
    stops = begins_step.sum(axis=1).cumsum()
    return {name: as_lists(values, stops) for name, values in columns.items()}
