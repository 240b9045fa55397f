"""What `fit_curve` and `fit_curves` promise about rows, failures and wrong calls."""

import dataclasses
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest

from pvextract import Fit, FitError, fit_curve, fit_curves
from pvextract.errors import UsageError
from pvextract.settings import load_settings
from tests.support import add_settings, native_sweeps, run_steps, select

FIELDS = [field.name for field in dataclasses.fields(Fit)]
CONDITIONS = ("cells_in_series", "temp_cell")
V = np.linspace(0, 1, 20)
GOOD = 1 - V**15
UNFIT = {
    "unequal_lengths": (V, GOOD[1:]),
    "too_short": (V.round(), GOOD),
    "dark": (V, -GOOD),
    "no_knee": (V, 1 - V),
}


@pytest.fixture(scope="module")
def sweeps():
    parts = [native_sweeps(12, points=points, seed=points) for points in (11, 40, 133)]
    return pl.concat(parts).with_columns(cells_in_series=60).with_row_index()


def frame(curves):
    lists = [[np.asarray(values, float).tolist() for values in curve] for curve in curves]
    schema = dict.fromkeys(("voltage", "current"), pl.List(pl.Float64))
    return pl.DataFrame(lists, schema, orient="row")


@pytest.mark.parametrize("model", ["single", "double"])
def test_a_result_is_the_same_in_any_batch_place_and_thread(sweeps, model):
    whole = fit_curves(sweeps, model=model, threads=1)
    assert (whole["status"] == "accepted").all()
    shuffled = sweeps.sample(fraction=1, shuffle=True, seed=0)
    assert fit_curves(shuffled, model=model, threads=3).sort("index").equals(whole)
    backwards = sweeps.with_columns(pl.col("voltage", "current").list.reverse())
    assert fit_curves(backwards, model=model).equals(whole)
    with ThreadPoolExecutor(4) as pool:
        alone = pool.map(lambda rows: fit_curves(rows, model=model), sweeps.iter_slices(1))
    assert pl.concat(alone).equals(whole)


def test_a_long_frame_keeps_its_order():
    few = frame([(V, GOOD * amperes) for amperes in range(1, 8)])
    many = few[np.arange(17_000) % 7]
    assert fit_curves(many, threads=2).equals(fit_curves(few)[np.arange(17_000) % 7])


def test_one_curve_in_any_order_gives_its_row(sweeps):
    row, order = sweeps.row(-1, named=True), np.random.default_rng(0).permutation(133)
    points = (np.append(np.array(row[name])[order], np.nan) for name in ("voltage", "current"))
    fit = fit_curve(*points, cells_in_series=60, temp_cell=25)
    assert dataclasses.astuple(fit) == fit_curves(sweeps).select(FIELDS).row(-1)


@pytest.mark.parametrize("model", ["single", "double"])
@pytest.mark.parametrize(
    "bounds", [None, {"ideality": [1.15, 2]}, {"resistance_shunt": 333.3, "nNsVth": (1, 1.65)}]
)
def test_one_curve_after_another_gives_the_rows_of_a_frame(sweeps, model, bounds):
    counts = np.resize([60, 5, 20, 120, 400], len(sweeps))  # each but the first earns a hint
    temperatures = np.resize([25.0, 40.0, 25.0, np.nan], len(sweeps))
    given = sweeps.with_columns(cells_in_series=counts, temp_cell=temperatures)
    rows = fit_curves(given, model=model, bounds=bounds).with_columns(
        pl.col("resistance_shunt").fill_null(math.inf)
    )
    assert rows["hint"].n_unique() > 1
    for sweep, row in zip(given.iter_rows(named=True), rows.iter_rows(named=True), strict=True):
        arguments = {name: sweep[name] for name in ("voltage", "current", *CONDITIONS)}
        if row["reason"]:
            with pytest.raises(FitError):
                fit_curve(**arguments, model=model, bounds=bounds)
        else:
            expected = Fit(**{name: row[name] for name in FIELDS})
            assert fit_curve(**arguments, model=model, bounds=bounds) == expected


def test_arrays_of_any_layout_give_the_same_fit():
    expected, table = fit_curve(V, GOOD), np.column_stack([V, GOOD])
    hidden = np.ma.masked_greater(np.append(GOOD, 9), 2)
    for points in (table.T, table[::-1].T, table.astype(">f8").T, (np.append(V, 0.5), hidden)):
        assert fit_curve(*points) == expected


def test_a_fit_is_frozen_and_can_be_pickled():
    fit = fit_curve(V, GOOD)
    assert pickle.loads(pickle.dumps(fit)) == fit
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.rmse = 0


def test_columns_are_the_inputs_and_then_the_fits(sweeps):
    carried = sweeps.drop("voltage", "current").columns
    assert fit_curves(sweeps).columns == [*carried, "status", "reason", *FIELDS]
    assert fit_curves(sweeps.clear()).schema == fit_curves(sweeps).schema


@pytest.mark.parametrize("dtype", [pl.List(pl.Float32), pl.List(pl.Int64), pl.Array(pl.Int64, 20)])
def test_any_lists_of_numbers_will_do(dtype):
    whole = frame([((V * 1000).round(), (GOOD * 1000).round())])
    assert fit_curves(whole.cast(pl.List(pl.Int64)).cast(dtype)).equals(fit_curves(whole))


@pytest.mark.parametrize("reason", UNFIT)
def test_a_curve_that_cannot_be_fitted_says_why(reason):
    fits = fit_curves(frame([(V, GOOD), UNFIT[reason], (V, GOOD)]))
    assert fits.select("status", "reason").row(1) == ("rejected", reason)
    assert set(fits.select(pl.col(pl.Float64)).row(1)) == {None}
    assert fits.row(0) == fits.row(2) and fits["status"][0] == "accepted"
    with pytest.raises(FitError, match="cannot fit the curve"):
        fit_curve(*UNFIT[reason])


def test_missing_lists_are_too_short():
    missing = pl.DataFrame({"voltage": [None, [], [1.0, None]], "current": [None, [], [1.0, 2.0]]})
    assert fit_curves(missing)["reason"].to_list() == ["too_short"] * 3


@pytest.mark.parametrize("model", ["single", "double"])
def test_nonsense_never_gives_a_number_that_is_not_finite_and_physical(model):
    rng, curves = np.random.default_rng(0), []
    for _ in range(600):
        shapes = (rng.normal(size=20), GOOD + rng.normal(0, 0.2, 20), 1.0 * (V < 0.5), GOOD, V**0)
        current = shapes[rng.integers(5)] * 10.0 ** rng.choice([-300, -9, 0, 0, 9, 300])
        current[rng.integers(20)] = rng.choice([0, np.nan, np.inf, -1e30])
        curves.append((V * 10.0 ** rng.choice([-300, -9, 0, 0, 9, 300]), current))
    fits = fit_curves(frame(curves), model=model).filter(status="accepted")
    assert fits.height > 50
    assert fits.select("photocurrent", "rmse", "model_p_mp").null_count().row(0) == (0, 0, 0)
    for column in fits.select(pl.col(pl.Float64)).drop("mbe", "r_squared"):
        assert column.is_finite().all() and (column >= 0).all(), column.name


def test_no_shunt_is_infinite_in_a_fit_and_null_in_a_frame():
    bounds = {"conductance_shunt": 0}
    assert fit_curve(V, GOOD, bounds=bounds).resistance_shunt == math.inf
    assert fit_curves(frame([(V, GOOD)]), bounds=bounds)["resistance_shunt"][0] is None


def test_a_row_with_no_temperature_says_that_its_ideality_is_not_bounded(sweeps):
    rows = sweeps.tail(2).with_columns(temp_cell=pl.Series([25.0, None]))
    fits = fit_curves(rows, bounds={"ideality": (1.2, 2)})
    assert fits["ideality"].to_list() == [pytest.approx(1.2), None]
    assert "not bounded" in fits["hint"][1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "both"}, "single, double"),
        ({"algorithm": "dean"}, "did you mean 'deam'"),
        ({"seed": 1.5}, "whole number"),
        ({"cells_in_series": 0}, "cells_in_series"),
        ({"bounds": {"series_resistance": 1}}, "unknown parameter"),
        ({"bounds": {"nNsVth": (2, 1)}}, "low <= high"),
        ({"bounds": {"resistance_series": -1}}, "0 <= low"),
        ({"bounds": {"ideality": (1, 2)}}, "needs cells_in_series"),
        ({"bounds": {"resistance_shunt": 1, "conductance_shunt": 1}}, "only one"),
    ],
)
def test_a_wrong_call_is_explained(options, words):
    with pytest.raises(UsageError, match=words):
        fit_curve(V, GOOD, **options)


def test_a_row_per_point_is_explained():
    with pytest.raises(UsageError, match="group_by"):
        fit_curves(pl.DataFrame({"voltage": V, "current": GOOD}))


def test_a_fleet_stores_both_models_within_its_bounds(workspace):
    native_sweeps(3).write_parquet(workspace / "inbox" / "a.parquet")
    add_settings(workspace, "[devices.a]\ncells_in_series = 60")
    add_settings(workspace, '[fit]\nmodel = "both"\nalgorithm = "de"\nobjective = "implicit"')
    add_settings(workspace, "[fit.bounds]\nresistance_series = 0.31\nideality = [1, inf]")
    run_steps(workspace)
    rows = select(
        workspace,
        """SELECT model, algorithm, objective, resistance_series, min(ideality) >= 1, count(*)
           FROM parameters GROUP BY ALL ORDER BY ALL""",
    )
    assert rows == [(model, "de", "implicit", 0.31, True, 3) for model in ("double", "single")]


def test_a_wrong_bound_in_fleet_toml_is_named(workspace):
    add_settings(workspace, "[fit.bounds]\nidealty = [1, 2]")
    with pytest.raises(UsageError, match=r"fit\.bounds.*did you mean 'ideality'"):
        load_settings(workspace / "fleet.toml")
