from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

from pvextract.cli.app import build_app
from pvextract.errors import UsageError
from pvextract.settings import load_settings
from pvextract.simulate import (
    Fault,
    Fleet,
    RecordedWork,
    fleet_settings,
    sweep_frames,
    true_days,
    write_sweeps,
    write_workspace,
)


def inbox(folder):
    return pl.read_parquet(folder / "inbox" / "*.parquet").sort("timestamp", "device_id")


@pytest.mark.parametrize("devices", [4, 40])
def test_a_workspace_holds_settings_sweeps_and_truth(tmp_path, devices):
    fleet = Fleet(devices=devices, sites=2, days=8, sweeps_per_day=2, points=20)
    fleet = fleet.with_faults(
        Fault("photocurrent", "site2", fleet.day(2), 0.1, end=fleet.day(5), recorded=True)
    )
    count = write_workspace(tmp_path, fleet, last_day=fleet.day(5))
    count += write_sweeps(tmp_path / "inbox", fleet, first_day=fleet.day(6))

    assert inbox(tmp_path).height == count
    assert_frame_equal(
        inbox(tmp_path), pl.concat(sweep_frames(fleet)).sort("timestamp", "device_id")
    )
    assert_frame_equal(pl.read_parquet(tmp_path / "truth" / "days.parquet"), true_days(fleet))
    settings = load_settings(tmp_path / "fleet.toml")
    assert (settings.devices_file is not None) == (devices == 40)
    assert settings.devices == fleet_settings(fleet).devices
    assert list(settings.devices) == fleet.device_ids
    assert [repair.device_id for repair in settings.repairs] == fleet.device_ids[1::2]


@pytest.mark.parametrize("devices", [4, 40])
def test_the_settings_say_what_the_operator_knows(tmp_path, devices):
    fleet = Fleet(devices=devices, days=6, sweeps_per_day=1, points=20, strings_in_parallel=2)
    work = (RecordedWork("site1", fleet.day(2), "sensor"),)
    fleet = replace(fleet, recorded_work=work).with_faults(
        Fault("retired", "site1-module02", fleet.day(3))
    )
    write_workspace(tmp_path, fleet)

    settings = load_settings(tmp_path / "fleet.toml")
    assert [(one.site, one.kind) for one in settings.repairs] == [("site1", "sensor")]
    assert settings.devices["site1-string04"].strings_in_parallel == 2
    last_sweep = inbox(tmp_path).filter(device_id="site1-module02")["timestamp"].max()
    assert last_sweep.date() <= settings.devices["site1-module02"].retired == fleet.day(2)


def test_an_inverter_scans_its_strings_at_once_and_has_no_sensors(tmp_path):
    options = ["--strings-per-inverter", "6", "--every-days", "4", "--sweeps-per-day", "1"]
    result = simulate(tmp_path, *options, "--fault", "open_circuit,INV2/PV3,2023-01-05,1")
    assert result.exit_code == 0
    scans = pl.read_parquet(tmp_path / "inbox" / "*.parquet")
    assert scans.columns == ["site", "serial_number", "string", "timestamp", "voltage", "current"]
    assert scans["timestamp"].n_unique() == 3
    empty = scans.filter(pl.col("current").list.max() == 0)
    assert empty.select("serial_number", "string").rows() == [("INV2", "PV3")] * 2
    assert not load_settings(tmp_path / "fleet.toml").devices


def test_a_users_folder_is_left_alone(tmp_path):
    (tmp_path / "fleet.toml").write_text("# mine")
    with pytest.raises(UsageError, match="name a new folder"):
        write_workspace(tmp_path, Fleet(days=1))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["# mine"]


def simulate(folder, *arguments):
    return CliRunner().invoke(build_app(), ["simulate", str(folder), "--days", "9", *arguments])


def test_the_command_plants_a_fault(tmp_path):
    result = simulate(tmp_path, "--fault", "shunt_resistance,site1,2023-01-03,0.02,,2023-01-07")
    assert result.exit_code == 0
    words = "site1: a shunt that costs 2.0% of the power from 2023-01-03, gone on 2023-01-07"
    assert words in result.stderr
    assert pl.read_csv(tmp_path / "truth" / "faults.csv")["description"].to_list() == [words]


def test_the_command_times_a_fault(tmp_path):
    result = simulate(
        tmp_path, "--fault", "shading,site1,2023-01-03,0.5,hours=8-10,share_of_days=0.4"
    )
    assert "between 8 and 10 h, on 40% of the days from 2023-01-03" in result.stderr


@pytest.mark.parametrize(
    "spec",
    [
        "silent",
        "silent,site1,soon,1",
        "silent,site1,2023-01-02,x",
        "silent,site1,2023-01-02,1,days=3",
    ],
)
def test_the_command_explains_a_wrong_fault(tmp_path, spec):
    error = simulate(tmp_path / "new", "--fault", spec).exception
    assert isinstance(error, UsageError)
    assert "write it like" in str(error)
    assert not (tmp_path / "new").exists()
