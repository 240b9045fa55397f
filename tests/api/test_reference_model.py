"""`fit_reference_model` and its command, judged through pvlib."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from typer.testing import CliRunner

from pvextract import FitError, diagnose, fit_curves, fit_reference_model, read_sweeps
from pvextract.cli.app import build_app
from pvextract.errors import UsageError
from tests.api.planted import PLANTED, conditions, key_points, module_sweeps, predict, with_noise

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
both_models = pytest.mark.parametrize("model", PLANTED)


def slopes(model, parameters):
    """Of the key points at STC, per K."""
    found = predict(model, parameters, np.full(2, 1000.0), np.array([24.5, 25.5]))
    return found.diff().iloc[1]


def rms_error(predicted, measured):
    return np.sqrt(np.mean((np.asarray(predicted) / np.asarray(measured) - 1) ** 2))


def command(*arguments):
    words = ["reference-model", *map(str, arguments)]
    return CliRunner().invoke(build_app(), words, catch_exceptions=False)


@both_models
def test_planted_parameters_and_coefficients_come_back(model):
    planted = PLANTED[model]
    fitted = fit_reference_model(key_points(model, *conditions(60)), model, 60)
    assert {name: fitted.to_pvlib()[name] for name in planted} == pytest.approx(planted, rel=1e-4)
    true, p_mp = slopes(model, planted), predict(model, planted, 1000, 25)["p_mp"]
    assert (fitted.p_mp, fitted.beta_voc, fitted.gamma_pdc) == pytest.approx(
        (p_mp, true["v_oc"], true["p_mp"] / p_mp), rel=1e-4
    )


@pytest.mark.parametrize(
    "device",
    [
        {"a_ref": 40.0, "R_s": 7.5, "R_sh_ref": 1e4},  # a string of 25
        {"a_ref": 0.03, "I_L_ref": 0.04, "I_o_ref": 1e-11, "alpha_sc": 2e-5, "R_s": 1.0},  # a cell
        {"a_ref": 5.0, "I_L_ref": 1.2, "I_o_ref": 3e-8, "alpha_sc": 5e-4, "R_s": 12.0},  # thin film
        {"R_s": 1.8, "R_sh_ref": 25.0},  # a failing module
    ],
)
def test_any_device_needs_no_starting_values(device):
    planted = PLANTED["desoto"] | device
    found = fit_reference_model(key_points("desoto", *conditions(40), planted)).to_pvlib()
    assert {name: found[name] for name in planted} == pytest.approx(planted, rel=1e-3)


@both_models
def test_standard_errors_match_the_scatter_of_repeated_fits(model):
    exact, planted = key_points(model, *conditions(80)), PLANTED[model]
    true = {"p_mp": predict(model, planted, 1000, 25)["p_mp"], "R_s": planted["R_s"]}
    true["beta_voc"] = slopes(model, planted)["v_oc"]
    fits = [fit_reference_model(with_noise(exact, seed), model, 60) for seed in range(12)]
    for name, value in true.items():
        scores = [((vars(fit) | fit.to_pvlib())[name] - value) / fit.stderr[name] for fit in fits]
        assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.8, name


def test_a_sensor_that_errs_in_cloud_and_a_few_shaded_sweeps_change_nothing():
    sweeps = with_noise(key_points("desoto", *conditions(300)), seed=0)
    poa_global, shaded = pl.col("poa_global"), pl.int_range(pl.len()) % 15 == 0
    spoilt = sweeps.with_columns(
        pl.when(poa_global < 500).then(poa_global * 1.2).otherwise(poa_global),
        pl.when(shaded).then(pl.col("i_mp") * 0.7).otherwise("i_mp"),
    )
    with pytest.warns(UserWarning, match="irradiance sensor may not see"):
        fitted = fit_reference_model(spoilt)
    assert fitted.p_mp == pytest.approx(fit_reference_model(sweeps).p_mp, rel=0.002)
    assert fitted.to_pvlib()["R_s"] == pytest.approx(0.3, rel=0.03)


@pytest.mark.parametrize(
    ("poa_global", "temp_cell", "words"),
    [
        ((200, 1000), (40, 47), "temperature spans only 40 to 47"),
        ((200, 1000), (20, 60), "in step with the irradiance"),
        ((800, 800), (20, 60), "irradiance spans only"),
    ],
)
def test_narrow_conditions_are_warned_of(poa_global, temp_cell, words):
    sweeps = key_points("desoto", np.linspace(*poa_global, 30), np.linspace(*temp_cell, 30))
    with pytest.warns(UserWarning, match=words) as caught:
        fitted = fit_reference_model(sweeps)
    assert [str(warning.message) for warning in caught] == list(fitted.notes)
    assert caught[0].filename == __file__


@both_models
def test_a_thermometers_noise_is_not_fitted_as_a_temperature_coefficient(model):
    sweeps = with_noise(key_points(model, np.linspace(200, 1000, 100), np.full(100, 55.0)), 0)
    with pytest.warns(UserWarning, match="only typical values"):
        fitted = fit_reference_model(sweeps, model, 60)
    true = slopes(model, PLANTED[model])
    assert fitted.beta_voc == pytest.approx(true["v_oc"], rel=0.15)
    assert fitted.stderr["p_mp"] > 0.02 * fitted.p_mp

    known = fit_reference_model(sweeps, model, 60, alpha_sc=0.004, beta_voc=true["v_oc"])
    assert slopes(model, known.to_pvlib())["v_oc"] == pytest.approx(true["v_oc"], rel=1e-4)
    assert known.p_mp == pytest.approx(predict(model, PLANTED[model], 1000, 25)["p_mp"], rel=0.01)


def test_fahrenheit_and_a_wrong_cell_count_are_warned_of():
    sweeps = key_points("pvsyst", *conditions(40))
    with pytest.warns(UserWarning, match="in °C"):
        fit_reference_model(sweeps.with_columns(pl.col("temp_cell") * 1.8 + 32))
    with pytest.warns(UserWarning, match="cells_in_series is probably wrong"):
        fit_reference_model(sweeps, "pvsyst", 120)


def test_points_fits_and_pandas_give_the_same_model():
    sweeps = module_sweeps(count=40).with_columns(cells_in_series=60)
    expected = fit_reference_model(diagnose(sweeps), "pvsyst")
    for frame in (sweeps, sweeps.explode("voltage", "current").to_pandas()):
        assert fit_reference_model(frame, "pvsyst").p_mp == pytest.approx(expected.p_mp)
    for frame in (diagnose(sweeps, model="both"), fit_curves(sweeps)):
        fitted = fit_reference_model(frame, "pvsyst")
        assert (fitted.n_sweeps, fitted.p_mp) == (40, pytest.approx(expected.p_mp, rel=0.003))


def test_rejected_sweeps_are_left_out_and_many_are_warned_of():
    rejected = pl.int_range(pl.len()) % 3 > 0
    sweeps = key_points("desoto", *conditions(60)).with_columns(
        status=pl.when(rejected).then(pl.lit("rejected")).otherwise(pl.lit("accepted")),
        reason=pl.when(rejected).then(pl.lit("stepped")),
    )
    with pytest.warns(UserWarning, match="Only 20 of 60 .* 'stepped'"):
        assert fit_reference_model(sweeps).n_sweeps == 20


@pytest.mark.parametrize(
    ("change", "options", "error", "words"),
    [
        (lambda f: f.head(4), {}, FitError, "needs 5 accepted sweeps"),
        (lambda f: f.drop("temp_cell"), {}, FitError, "needs a temperature"),
        (lambda f: f.with_columns(pl.col("temp_cell") + 273), {}, FitError, "in °C"),
        (lambda f: f.drop("v_mp"), {}, UsageError, "or else voltage and current"),
        (lambda f: f.with_row_index("device_id"), {}, UsageError, "of 20 devices"),
        (lambda f: f, {"model": "pvsyst"}, UsageError, "needs cells_in_series"),
        (lambda f: f, {"model": "de soto"}, UsageError, "did you mean 'desoto'"),
        (lambda f: f, {"beta_voc": -124}, UsageError, "V/K"),
    ],
)
def test_what_cannot_be_fitted_is_explained(change, options, error, words):
    with pytest.raises(error, match=words):
        fit_reference_model(change(key_points("desoto", *conditions(20))), **options)


@both_models
def test_half_of_sandias_sweeps_predict_the_rest(real_data, model):
    sweeps = pd.read_parquet(real_data / "sandia-outdoor" / "sweeps.parquet")
    fitted, rest = fit_reference_model(sweeps[::2], model, 36).to_pvlib(), sweeps[1::2]
    predicted = predict(model, fitted, rest["poa_global"], rest["temp_cell"])
    assert rms_error(predicted["p_mp"], rest["i_mp"] * rest["v_mp"]) < 0.006
    assert rms_error(predicted["v_oc"], rest["v_oc"]) < 0.003
    assert slopes(model, fitted)["v_oc"] == pytest.approx(-0.0774, rel=0.04)  # the datasheet's


def test_a_real_sensor_that_errs_in_cloud_gives_a_physical_model_and_a_warning(real_data):
    sweeps = read_sweeps(real_data / "cwru-outdoor" / "sweeps.parquet")
    with pytest.warns(UserWarning, match="irradiance sensor may not see"):
        fitted = fit_reference_model(sweeps)
    # Isc is 0.5 % higher for each kelvin by this sensor, if the dim sweeps are believed.
    assert 0 < fitted.alpha_sc / fitted.i_sc < 0.001
    assert fitted.beta_voc == pytest.approx(-0.120, rel=0.04)  # by regression, with no model
    assert fitted.to_pvlib()["R_s"] == pytest.approx(0.25, rel=0.15)  # that of single sweeps


def test_the_command_gives_pvlibs_parameters_for_a_workspace_and_for_files(examples):
    flags = ("--model", "pvsyst", "--format", "json")
    [stored] = json.loads(command("--dir", examples / "fleet", "--device", "roof-1", *flags).stdout)
    [read] = json.loads(command(examples / "module.csv", "--cells-in-series", 60, *flags).stdout)
    expected = fit_reference_model(read_sweeps(examples / "module.csv"), "pvsyst", 60)
    assert stored == pytest.approx(read)
    assert {name: read[name] for name in expected.to_pvlib()} == pytest.approx(expected.to_pvlib())
    assert read["beta_voc_stderr"] == pytest.approx(expected.stderr["beta_voc"])

    table = command("--dir", examples / "fleet", "--device", "roof-1", "--to", "2024-03-31").stdout
    assert ["n_sweeps", "31"] in [line.split() for line in table.splitlines()]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "--device, or give files"),
        ("module.csv --from 2024-01-01", "do not go with files"),
        ("module.csv --device roof-2", "no device 'roof-2'"),
        ("module.csv --model pvsyst", "needs --cells-in-series"),
        ("--dir fleet --device roof1", "Did you mean 'roof-1'"),
        ("--dir fleet --device roof-1 --from 2030-01-01", "no sweeps from 2030-01-01"),
    ],
)
def test_a_wrong_command_is_explained(examples, monkeypatch, flags, words):
    monkeypatch.chdir(examples)
    with pytest.raises(UsageError, match=words):
        command(*flags.split())
