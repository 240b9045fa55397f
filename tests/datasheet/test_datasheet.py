import json
import math
import subprocess
import sys

import numpy as np
import pvlib
import pytest
from typer.testing import CliRunner

from pvextract import FitError, fit_datasheet
from pvextract.cli.app import build_app
from pvextract.datasheet import nameplate
from pvextract.datasheet.result import PARAMETERS
from pvextract.datasheet.sheet import cec_table
from pvextract.datasheet.solving import METHODS
from pvextract.errors import UsageError
from pvextract.frames import DEVICES
from pvextract.settings.devices import ModuleType
from tests.datasheet.rawat import POINTS, RAWAT

SW255 = {"i_sc": 8.88, "v_oc": 38.0, "i_mp": 8.32, "v_mp": 30.9, "cells_in_series": 60}
FLAGS = ["--isc=8.88", "--voc=38", "--imp=8.32", "--vmp=30.9", "--cells-in-series=60"]
CEC_NAME = "Canadian_Solar_Inc__CS5P_220M"


def pvlib_points(fit):
    return pvlib.pvsystem.singlediode(*(getattr(fit, name) for name in PARAMETERS))


def assert_gives_back(fit, sheet):
    points = pvlib_points(fit)
    assert [points[key] for key in POINTS] == pytest.approx(
        [sheet[key] for key in POINTS], rel=1e-5
    )
    assert fit.resistance_series >= 0 and fit.resistance_shunt > 0 and fit.saturation_current > 0


def command(*arguments):
    return CliRunner().invoke(build_app(), ["datasheet", *arguments], catch_exceptions=False)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("module", RAWAT)
def test_each_method_beats_the_papers_arpe(module, method):
    sheet, published = RAWAT[module]
    fit = fit_datasheet(**vars(sheet), method=method)
    assert 100 * abs(pvlib_points(fit)["p_mp"] / (sheet.i_mp * sheet.v_mp) - 1) < published
    assert fit.arpe < published
    assert_gives_back(fit, vars(sheet))


def test_the_root_is_the_papers_newton_raphson_root_and_meets_eq_8():
    fit = fit_datasheet(**SW255)
    _, saturation, series, shunt, thermal = values = [getattr(fit, name) for name in PARAMETERS]
    assert values == pytest.approx([8.8807, 2.317e-8, 0.21, 2570.3, 1.9228], rel=5e-3)  # Table 1
    diode = saturation / thermal * math.exp(8.88 * series / thermal)
    assert series / shunt == pytest.approx(diode * (shunt - series))
    assert fit.fifth_equation_met


def test_a_sample_of_the_cec_table_is_given_back():
    for sheet in list(cec_table().values())[::100]:
        assert_gives_back(fit_datasheet(**vars(sheet)), vars(sheet))


def test_any_datasheet_is_given_back_or_called_impossible():
    solved = 0
    for current, voltage, volts in np.random.default_rng(0).uniform(
        [0.5, 0.5, 5], [1, 1, 99], (150, 3)
    ):
        sheet = {"i_sc": 3.0, "v_oc": volts, "i_mp": 3 * current, "v_mp": volts * voltage}
        try:
            assert_gives_back(fit_datasheet(**sheet, cells_in_series=60), sheet)
            solved += 1
        except UsageError:
            assert max(current, voltage) > 0.88 or voltage < 0.52
    assert solved > 120


def test_it_says_when_the_fifth_equation_cannot_be_met():
    sheet = SW255 | {"i_mp": 7.6, "v_mp": 28.0, "cells_in_series": 50}
    fit = fit_datasheet(**sheet)
    assert_gives_back(fit, sheet)
    assert not fit.fifth_equation_met and "cannot be met" in fit.notes[0]
    assert fit.ideality == pytest.approx(2)


def test_newton_fails_aloud():
    with pytest.raises(FitError, match="default method"):
        fit_datasheet(i_sc=1, v_oc=294, i_mp=0.595, v_mp=236, cells_in_series=72, method="newton")


def test_the_pareto_front_is_undominated_and_its_choice_comes_first():
    fit = fit_datasheet(**SW255, method="nsga-ii", seed=3)
    front = np.abs([[row["fourth_residual"], row["fifth_residual"]] for row in fit.pareto_front])
    assert not any((front < row).all(axis=1).any() for row in front)
    assert front[0, 1] == front[front[:, 0] <= 1e-5, 1].min()
    assert fit.pareto_front[0]["nNsVth"] == fit.nNsVth


def test_predictions_follow_the_coefficients_and_the_light():
    fit = fit_datasheet(**SW255, alpha_sc=0.0045, beta_voc=-0.118)
    warm = pvlib.pvsystem.singlediode(**fit.parameters_at(1000, 45))
    assert (warm["i_sc"] - 8.88) / 20 == pytest.approx(0.0045, rel=0.01)
    assert (warm["v_oc"] - 38) / 20 == pytest.approx(-0.118, rel=0.01)
    voltage, current = fit.curve(500, 25, points=5)
    assert current[[0, -1]] == pytest.approx([4.44, 0], abs=1e-3)
    assert voltage[-1] == pytest.approx(38 - fit.nNsVth * math.log(2), abs=0.01)
    assert not fit.notes
    with pytest.raises(UsageError, match="°C"):
        fit.parameters_at(1000, 298)


def test_coefficients_in_per_cent_are_doubted_and_converted():
    alpha, beta = fit_datasheet(**SW255, alpha_sc=0.051, beta_voc=-0.31).notes
    assert alpha.endswith("0.051 %/K, give 0.00453.") and beta.endswith("-0.31 %/K, give -0.118.")


def test_a_cec_name_may_be_spelt_as_on_the_label():
    assert fit_datasheet("canadian solar inc. CS5P-220M") == fit_datasheet(CEC_NAME)
    with pytest.raises(UsageError, match=f"did you mean {CEC_NAME}"):
        fit_datasheet("CS5P-220M")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"i_mp": 9.0}, "Imp .* must be below Isc"),
        ({"v_mp": 15.0}, "above half"),
        ({"v_mp": 37.9}, "so sharp a corner"),
        ({"i_sc": -8.88}, "must be positive"),
        ({"v_oc": math.nan}, "finite number"),
        ({"v_oc": None}, "lacks v_oc"),
        ({"cells_in_series": 1}, "V a cell"),
        ({"beta_voc": -118}, "V/K"),
        ({"cec_name": CEC_NAME}, "not both"),
        ({"method": "nsga"}, "unknown method"),
    ],
)
def test_a_wrong_datasheet_is_explained(change, message):
    with pytest.raises(UsageError, match=message):
        fit_datasheet(**SW255 | change)


def test_a_nameplate_has_the_columns_of_a_device():
    plate, fit = nameplate(ModuleType(cec_name=CEC_NAME)), fit_datasheet(CEC_NAME)
    assert (
        {name for name in DEVICES if name.startswith("nameplate_")} < plate.keys() <= set(DEVICES)
    )
    for name, value in plate.items():
        assert value == pytest.approx(getattr(fit, name.removeprefix("nameplate_")))
    assert set(nameplate(ModuleType(cells_in_series=60)).values()) == {60, None}


def test_a_nameplate_needs_neither_numba_nor_pvlib():
    script = (
        "import sys; from pvextract.datasheet.solving import ModuleType, nameplate\n"
        f"nameplate(ModuleType(**{SW255})); assert not {{'numba', 'pvlib'}} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_command_prints_parameters_for_pvlib_and_notes_apart():
    done = command(*FLAGS, "--poa-global=800", "--temp-cell=50", "--format=json")
    (row,) = json.loads(done.stdout)
    assert {name: row[name] for name in PARAMETERS} == fit_datasheet(**SW255).parameters_at(800, 50)
    assert row["p_mp"] == pytest.approx(257 * 0.8 * (1 - 25 * 0.0045), rel=0.03)
    assert "No beta_voc was given" in done.stderr


def test_the_command_prints_a_curve():
    lines = command(CEC_NAME, "--points=3", "--format=csv").stdout.splitlines()
    assert lines[0] == "voltage,current"
    assert np.loadtxt(lines[1::2], delimiter=",") == pytest.approx(
        np.array([[0, 5.1], [59.4, 0]]), abs=1e-6
    )


@pytest.mark.parametrize("name", [CEC_NAME, "SunPower SPR-X21-345", "First Solar, Inc. FS-6420"])
def test_the_parameters_for_pvlib_have_the_datasheets_power_and_voc_coefficient(name):
    fit = fit_datasheet(name)
    system = pvlib.pvsystem.PVSystem(module_parameters=fit.to_pvlib())
    circuit = system.calcparams_desoto(np.full(3, 1000), np.array([24.5, 25, 25.5]))
    found = system.singlediode(*circuit)
    assert found["p_mp"][1] == pytest.approx(fit.p_mp, rel=1e-6)
    assert found["v_oc"][2] - found["v_oc"][0] == pytest.approx(fit.beta_voc, rel=1e-3)
