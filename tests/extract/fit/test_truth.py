"""Fits of simulated curves, whose parameters are known."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pvlib.pvsystem import i_from_v, singlediode, v_from_i
from scipy.optimize import curve_fit

from pvextract import fit_curve, fit_curves
from tests.extract.fit.references import PVLIB_PARAMETERS, coverage, noisy_copies

MODULE = (9.0, 1e-9, 0.3, 600.0, 1.7)
DEVICES = {
    "laboratory cell": (1e-3, 1e-13, 20.0, 2e5, 0.033),
    "module": MODULE,
    "thin film": (1.2, 2e-5, 8.0, 900.0, 8.0),
    "string": (30.0, 2e-10, 3.0, 4000.0, 58.0),
    "no series resistance": (9.0, 1e-9, 0.0, 600.0, 1.7),
    "no shunt": (9.0, 1e-9, 0.3, math.inf, 1.7),
}


def curve(truth=MODULE, points=100, span=(0, 1), noise=0.0):
    voltage = np.linspace(*span, points) * v_from_i(0, *truth)
    scatter = np.random.default_rng(0).normal(0, noise * truth[0], points)
    return voltage, i_from_v(voltage, *truth) + scatter


def parameters(fit):
    return [getattr(fit, name) for name in PVLIB_PARAMETERS]


def two_diode_curve(noise=0.0):
    """Explicit in the diode voltage, so nothing need be solved."""
    diode = np.linspace(0, 0.66, 200)
    current = 5 - 2e-11 * np.expm1(diode / 0.0257) - 5e-6 * np.expm1(diode / 0.0514) - diode / 30
    return diode - 0.004 * current, current + np.random.default_rng(0).normal(0, noise, 200)


@pytest.mark.parametrize("objective", ["current", "implicit"])
@pytest.mark.parametrize(("points", "span"), [(10, (0, 1)), (60, (-0.3, 1.1)), (20_000, (0, 1))])
@pytest.mark.parametrize("truth", DEVICES.values(), ids=DEVICES)
def test_exact_curves_give_back_their_parameters(truth, points, span, objective):
    fit = fit_curve(*curve(truth, points, span), objective=objective)
    assert parameters(fit) == pytest.approx(truth, rel=1e-6, abs=0)


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(
    amperes=st.floats(-3, 1.5).map(lambda power: 10**power),
    volts=st.floats(-0.3, 3.2).map(lambda power: 10**power),
    steepness=st.floats(6, 40),
    series=st.just(0) | st.floats(1e-3, 0.4),
    shunt=st.just(0) | st.floats(1e-3, 0.4),
    points=st.integers(30, 300),
    noise=st.floats(1e-4, 1e-2),
    top=st.floats(0.97, 1.05),
)
def test_no_fit_is_worse_than_the_truth(
    amperes, volts, steepness, series, shunt, points, noise, top
):
    ohms = volts / amperes
    resistances = series * ohms, ohms / shunt if shunt else math.inf
    truth = (amperes, amperes / math.expm1(steepness), *resistances, volts / steepness)
    voltage, current = curve(truth, points, (0, top), noise)
    fit = fit_curve(voltage, current)
    assert fit.rmse <= np.sqrt(np.mean((i_from_v(voltage, *truth) - current) ** 2))
    assert min(parameters(fit)) >= 0


def test_repeated_and_quantised_values():
    voltage, current = (np.tile(values, 3) for values in curve(points=300, noise=1e-3))
    fit = fit_curve((voltage * 4).round() / 4, (current * 25).round() / 25)
    assert fit.resistance_series == pytest.approx(0.3, rel=0.1)


def test_the_statistics_and_key_points_are_those_of_pvlib():
    voltage, current = curve(noise=2e-3)
    fit = fit_curve(voltage, current, bounds={"photocurrent": 9.02})  # so that there is a bias
    residual = i_from_v(voltage, *parameters(fit)) - current
    np.testing.assert_allclose(fit.current_at(voltage) - current, residual, atol=1e-11)
    assert fit.rmse == pytest.approx(np.sqrt(np.mean(residual**2)))
    assert fit.mbe == pytest.approx(residual.mean())
    assert 1 - fit.r_squared == pytest.approx(np.mean(residual**2) / current.var())
    peer = singlediode(*parameters(fit), method="brentq")
    for name in ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp"):
        assert getattr(fit, f"model_{name}") == pytest.approx(peer[name], rel=1e-7)


def test_with_even_noise_the_standard_errors_are_scipys():
    voltage, current = curve(noise=1e-3)
    fit = fit_curve(voltage, current)
    best = np.array(parameters(fit))
    _, covariance = curve_fit(lambda v, *x: i_from_v(v, *(x * best)), voltage, current, np.ones(5))
    names = [name.replace("resistance_shunt", "conductance_shunt") for name in PVLIB_PARAMETERS]
    relative = [getattr(fit, f"{name}_stderr") / getattr(fit, name) for name in names]
    np.testing.assert_allclose(relative, np.sqrt(np.diag(covariance)), rtol=1e-3)


@pytest.mark.parametrize("objective", ["current", "implicit"])
@pytest.mark.parametrize("volts", [0, 0.02])
def test_intervals_of_the_series_resistance_cover_the_truth(volts, objective):
    copies = noisy_copies(MODULE, curve()[0], 3000, 0.009, volts)
    assert 0.93 < coverage(fit_curves(copies, objective=objective), "resistance_series", 0.3) < 0.97


@pytest.mark.parametrize("bounds", [None, {"nNsVth": 0.0257, "nNsVth_2": 0.0514}])
def test_two_diodes_are_found(bounds):
    fit = fit_curve(*two_diode_curve(), model="double", bounds=bounds)
    found = [*parameters(fit), fit.saturation_current_2, fit.nNsVth_2]
    assert found == pytest.approx([5, 2e-11, 0.004, 30, 0.0257, 5e-6, 0.0514], rel=1e-6, abs=0)
    assert fit_curve(*two_diode_curve(1e-4), model="double", bounds=bounds).unresolved is None


def test_a_second_diode_that_is_not_there_is_flagged():
    fits = fit_curves(noisy_copies(MODULE, curve()[0], 100, 0.009), model="double")
    assert fits["unresolved"].str.contains("saturation_current_2").sum() >= 97


def test_the_first_diode_may_be_the_one_that_is_not_there():
    fit = fit_curve(*curve(), model="double", bounds={"nNsVth": 1.2})
    assert (fit.saturation_current_2, fit.nNsVth_2) == pytest.approx((1e-9, 1.7), rel=1e-6, abs=0)


def test_a_shunt_lost_in_the_noise_is_unresolved():
    assert fit_curve(*curve(noise=1e-4)).unresolved is None
    assert fit_curve(*curve((9, 1e-9, 0.3, 1e6, 1.7), noise=1e-3)).unresolved == "conductance_shunt"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *zip(PVLIB_PARAMETERS, (9.1, 1e-30, 0.0, math.inf, 1.5), strict=True),
        ("conductance_shunt", 0.01),
        ("ideality", 1.2),
    ],
)
def test_a_fixed_parameter_is_kept_and_the_others_are_the_best_for_it(name, value):
    options = {"bounds": {name: value}, "cells_in_series": 60, "temp_cell": 25}
    fits = [fit_curve(*curve(noise=1e-3), **options, seed=seed) for seed in range(5)]
    assert getattr(fits[0], name) == pytest.approx(value, rel=1e-14, abs=0)
    assert getattr(fits[0], f"{name}_stderr", None) is None
    assert [fit.rmse for fit in fits] == pytest.approx([fits[0].rmse] * 5)


def test_a_bound_holds_and_is_flagged():
    fit = fit_curve(*curve(), bounds={"resistance_series": (0.4, None)})
    assert (fit.resistance_series, fit.at_bound.split(",")[0]) == (0.4, "resistance_series")
    assert fit.rmse == pytest.approx(fit_curve(*curve(), bounds={"resistance_series": 0.4}).rmse)


@pytest.mark.parametrize("model", ["single", "double"])
@pytest.mark.parametrize(("cells", "words"), [(120, "half-cut"), (6, "string"), (400, "too high")])
def test_a_wrong_cell_count_gets_a_hint(cells, words, model):
    assert words in fit_curve(*curve(), model=model, cells_in_series=cells, temp_cell=25).hint


def test_the_right_cell_count_gets_an_ideality_and_no_hint():
    fit = fit_curve(*curve(), cells_in_series=60, temp_cell=25)
    assert (fit.ideality, fit.hint) == (pytest.approx(1.7 / 60 / 0.02569258), None)
