"""Fits against the best known values, SciPy's least squares and computed curves."""

import numpy as np
import polars as pl
import pytest

from pvextract import fit_curve, fit_curves
from pvextract.literature import bundled_curve
from tests.extract.fit import references


@pytest.mark.parametrize("algorithm", ["de", "deam", "deim"])
def test_every_seed_reaches_the_best_known_values(algorithm):
    for name, options, rmse in references.BEST_KNOWN[:-1]:
        curve = bundled_curve(name)
        for seed in range(30):
            fit = fit_curve(curve.voltage, curve.current, **options, algorithm=algorithm, seed=seed)
            assert fit.rmse == pytest.approx(rmse, rel=1e-5), (name, options, seed)
            assert fit.algorithm == algorithm


def test_an_optimum_on_a_bound_is_reached_and_flagged(real_data):
    name, options, rmse = references.BEST_KNOWN[-1]
    for seed in range(30):
        fit = fit_curve(*references.literature_curve(real_data, name), **options, seed=seed)
        assert fit.rmse == pytest.approx(rmse, rel=1e-5)
        assert (fit.resistance_series, fit.at_bound) == (0, "resistance_series")


@pytest.mark.parametrize("name", references.OUTDOOR_SETS)
def test_scipy_finds_no_better_fit_of_measured_sweeps(real_data, name):
    sweeps = references.outdoor_sweeps(real_data, name).filter(pl.col("poa_global") > 200)
    sweeps = sweeps.sample(10, seed=1)
    peer = [references.least_squares_rmse(*points) for points in references.arrays(sweeps)]
    assert (fit_curves(sweeps)["rmse"].to_numpy() < 1.001 * np.array(peer)).all()


def test_shaded_sweeps_have_the_same_optimum_for_any_seed(real_data):
    sweeps = references.outdoor_sweeps(real_data, "cwru-outdoor").filter(pl.col("poa_global") > 200)
    rmse = pl.DataFrame([fit_curves(sweeps, seed=s)["rmse"].alias(f"{s}") for s in range(5)])
    assert (rmse.max_horizontal() > 1.001 * rmse.min_horizontal()).mean() < 0.005


@pytest.mark.parametrize("objective", ["current", "implicit"])
@pytest.mark.parametrize("name", references.OUTDOOR_SETS)
def test_two_diodes_never_fit_worse_than_one(real_data, name, objective):
    sweeps = references.outdoor_sweeps(real_data, name).gather_every(10)
    one, two = (fit_curves(sweeps, model=m, objective=objective) for m in ("single", "double"))
    assert one["status"].equals(two["status"])
    assert (two["rmse"] <= one["rmse"]).all()


@pytest.mark.parametrize("case", ["1", "2"])
def test_exact_ivcurves_give_back_their_parameters(real_data, case):
    curves, truth = references.ivcurves_case(real_data, case)
    np.testing.assert_allclose(fit_curves(curves).select(references.PVLIB_PARAMETERS), truth, 1e-6)


@pytest.mark.parametrize(("case", "board"), references.IVCURVES_BOARD.items())
def test_noisy_ivcurves_beat_the_board(real_data, case, board):
    assert references.ivcurves_score(*references.ivcurves_case(real_data, case)) < board
