import shutil

import pvlib
import pytest

from pvextract.pipeline.devices import describe, stray_settings
from pvextract.pipeline.run import open_run
from pvextract.settings import Settings
from pvextract.workspace import Workspace
from tests.support import native_sweeps, results, run_steps, select


@pytest.fixture
def two_devices(workspace):
    for seed, device in enumerate("ab"):
        native_sweeps(8, device=device, seed=seed).write_parquet(
            workspace / "inbox" / f"{device}.parquet"
        )
    run_steps(workspace)
    return workspace


def test_an_unlisted_device_is_processed_and_gets_its_ideality_once_it_is_listed(two_devices):
    ideality = "SELECT device_id, avg(ideality), max(run_id) FROM parameters GROUP BY 1 ORDER BY 1"
    assert select(two_devices, ideality) == [("a", None, 1), ("b", None, 1)]
    (two_devices / "fleet.toml").write_text("[devices.a]\ncells_in_series = 60\n")
    run_steps(two_devices)
    expected = pytest.approx(1.7 / (60 * 0.025693), rel=0.01)
    assert select(two_devices, ideality) == [("a", expected, 2), ("b", None, 1)]


@pytest.mark.parametrize(
    "settings",
    [
        '[fit]\nobjective = "implicit"',
        '[fit]\nmodel = "both"',
        '[devices.a]\nsite = "north"\ncells_in_series = 20\nmodules_in_series = 3',
    ],
)
def test_changed_settings_give_the_tables_of_a_fresh_start(two_devices, tmp_path, settings):
    before = results(two_devices)
    (two_devices / "fleet.toml").write_text(settings)
    fresh = tmp_path / "fresh"
    shutil.copytree(two_devices, fresh, ignore=shutil.ignore_patterns("fleet.duckdb"))
    run_steps(two_devices)
    run_steps(fresh)
    assert results(two_devices) == results(fresh) != before


def test_a_result_leads_to_its_file_run_settings_and_version(two_devices):
    (two_devices / "fleet.toml").write_text('[fit]\nalgorithm = "de"')
    run_steps(two_devices)
    trace = """SELECT DISTINCT sweeps.path, files.run_id, runs.run_id,
                      settings->'fit'->>'algorithm', version IS NOT NULL
               FROM parameters JOIN sweeps USING (sweep_id) JOIN files USING (path)
               JOIN runs ON runs.run_id = parameters.run_id WHERE sweeps.device_id = 'b'"""
    assert select(two_devices, trace) == [("b.parquet", 1, 2, "de", True)]


def test_a_repair_of_no_known_device_is_pointed_out(two_devices):
    repairs = [{"device_id": name, "date": "2024-06-03"} for name in ("a", "bb")]
    with open_run(Workspace.at(two_devices), Settings(repairs=repairs)) as run:
        (note,) = stray_settings(run)
    assert "'bb'" in note and "did you mean 'b'" in note


def test_a_nameplate_is_scaled_to_the_whole_string():
    sheet = {"i_sc": 8.88, "v_oc": 38.0, "i_mp": 8.32, "v_mp": 30.9, "cells_in_series": 60}
    string = {"module_type": "m", "modules_in_series": 10, "strings_in_parallel": 3}
    settings = Settings(module_types={"m": sheet}, devices={"s": string})
    row = describe(settings, ["s"]).row(0, named=True)
    conductance = row["nameplate_conductance_shunt"]
    curve = pvlib.pvsystem.singlediode(
        row["nameplate_photocurrent"],
        row["nameplate_saturation_current"],
        row["nameplate_resistance_series"],
        1 / conductance if conductance else float("inf"),
        row["nameplate_nNsVth"],
    )
    expected = {"i_sc": 3 * 8.88, "v_oc": 380.0, "p_mp": 30 * 8.32 * 30.9}
    for name, value in expected.items():
        assert curve[name] == pytest.approx(value, rel=1e-3)
        assert row[f"nameplate_{name}"] == pytest.approx(value, rel=1e-3)
    assert row["cells_in_series"] == 60
