"""Sensor logs that do not explain themselves."""

import datetime
import tomllib

import polars as pl
import pytest

from pvextract.errors import StrayFileError
from pvextract.read import NEEDS_COLUMNS, Caller, read_file, sensor_advice
from pvextract.read.files import read_loose_file
from pvextract.settings import Settings
from pvextract.settings.sources import Source
from tests.read.samples import lines, utc


def log(*headings):
    rows = [
        (f"2025-03-24 13:{n:02}", *(900.5 + n % 3 + k for k in range(len(headings))))
        for n in range(9)
    ]
    return lines([("TIMESTAMP", *headings), *rows])


def test_the_suggestion_is_no_rear_cell_and_no_air_temperature(read):
    headings = ("RefCell_rear_Wm2", "Pyra1_Wm2_Avg", "RefCell1_Wm2_Avg", "AirTemp_C", "ModTemp2_C")
    with pytest.raises(StrayFileError, match=NEEDS_COLUMNS) as caught:
        read(log(*headings))
    entry = tomllib.loads(str(caught.value).partition("\n")[2])["sensors"]["NAME"]
    assert entry["columns"] == {"poa_global": "RefCell1_Wm2_Avg", "temp_module": "ModTemp2_C"}


def test_a_column_may_be_tried_outside_a_workspace(tmp_path):
    (path := tmp_path / "log.csv").write_text(log("east (W/m2)", "west (W/m2)"))
    source = Source(path="**", columns={"poa_global": "west (W/m2)"})
    assert read_loose_file(path, source, Caller.COMMAND).readings["poa_global"][0] == 901.5


def test_horizontal_irradiance_is_not_plane_of_array(read):
    with pytest.raises(StrayFileError, match="horizontal irradiance, which is not plane-of-array"):
        read(log("GHI (W/m2)", "Air temperature (°C)"))
    result = read(log("GHI (W/m2)", "Tmod").replace(",90", ",4"))
    assert result.readings["poa_global"].count() == 0
    assert "horizontal" in result.problems


def test_an_inverters_voltage_and_current_leave_it_a_sensor_log(read):
    result = read(log("POA", "Inverter voltage (V)", "Inverter current (A)"))
    assert (result.readings.height, result.rows) == (9, [])


def test_columns_are_ranked_by_how_they_follow_each_devices_isc(tmp_path):
    times = [utc(2025, 3, 24, 8) + datetime.timedelta(minutes=30 * n) for n in range(16)]
    east, west = [900 - 40 * n for n in range(16)], [300 + 40 * n for n in range(16)]
    path = tmp_path / "log.csv"
    path.write_text(lines([("time", "a (W/m2)", "b (W/m2)"), *zip(times, east, west, strict=True)]))
    currents = {"E": east, "W": west, "odd": [300 + 600 * (n % 2) for n in range(16)]}
    sweeps = pl.concat(
        pl.DataFrame({"device_id": name, "measured_at": times, "i_sc": [x / 100 for x in values]})
        for name, values in currents.items()
    )
    text, _, entries = sensor_advice(path, "log.csv", Settings(), sweeps).partition("\n")
    sensors = Settings(**tomllib.loads(entries)).sensors.values()
    chosen = {sensor.devices: sensor.columns["poa_global"] for sensor in sensors}
    assert chosen == {("E",): "a (W/m2)", ("W",): "b (W/m2)"}
    assert "No column follows the Isc of 'odd'" in text
    assert sensor_advice(path, "log.csv", Settings(), sweeps.head(3)) is None


def test_the_ranking_finds_the_reference_cell_of_a_measured_module(real_data):
    files = sorted((real_data / "tracers/daystar-xml").glob("111_*.xml"))
    sweeps = pl.concat(chunk for file in files for chunk in read_file(file).sweeps)
    (path,) = (real_data / "tracers/daystar-sensors").iterdir()
    advice = sensor_advice(path, path.name, Settings(), sweeps.rename({"tracer_i_sc": "i_sc"}))
    assert "'111' is followed best by '1RC410(w.m-2)'" in advice
