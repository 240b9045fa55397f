"""Irradiance and temperature from a sweep's own file and from sensor logs, and their flags."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from pvlib.temperature import sapm_cell_from_module

from pvextract.extract.clean import add_conditions, flag_irradiance_mismatch, sensor_reach
from pvextract.frames import RAW_SWEEPS, SENSOR_READINGS
from pvextract.settings import Settings

NOON = datetime(2024, 6, 3, 12, tzinfo=UTC)


def at(seconds=0, **values):
    return dict(measured_at=NOON + timedelta(seconds=seconds), **values)


def joined(sweeps, readings=(), **sensors):
    settings = Settings(sensors={name: dict(path=name, **keys) for name, keys in sensors.items()})
    return add_conditions(
        pl.DataFrame(
            [{"device_id": "a"} | row for row in sweeps], {**RAW_SWEEPS, "site": pl.String}
        ),
        pl.DataFrame(list(readings), SENSOR_READINGS),
        settings,
    )


def test_the_nearest_reading_within_the_tolerance():
    sweeps = [at(s) for s in (2000, 100, -20, 70, 420, 421)]
    log = [at(0, sensor="mast", poa_global=500), at(120, sensor="mast", poa_global=600)]
    assert joined(sweeps, log)["poa_global"].to_list() == [None, 600, 500, 600, 600, None]
    strict = joined(sweeps, log, mast={"tolerance_seconds": 30})
    assert strict["poa_global"].to_list() == [None, 600, 500, None, None, None]


def test_own_value_then_device_then_site_then_fleet():
    sweeps = [
        at(device_id="a", site="north", poa_global=100),
        at(device_id="a", site="north"),
        at(device_id="b", site="north"),
        at(device_id="c", site="north"),
        at(device_id="d", site="south"),
        at(device_id="e", site="west"),
        at(device_id="f"),
    ]
    log = [
        at(200, device_id="a", poa_global=200),
        at(200, sensor="cell", poa_global=300),
        at(100, sensor="mast", poa_global=400),
        at(100, site="south", poa_global=500),
        at(0, poa_global=600),
    ]
    found = joined(sweeps, log, cell={"devices": ["b"]}, mast={"site": "north"})
    assert found["poa_global"].to_list() == [100, 200, 300, 400, 500, 600, 600]


def test_impossible_values_count_as_missing():
    sweeps = [at(poa_global=value, temp_module=-273) for value in (-9999, 6553.5, np.nan, -3)]
    log = [at(0, poa_global=7999, temp_module=850), at(60, poa_global=700), at(90, temp_module=40)]
    found = joined(sweeps, log)
    assert found["poa_global"].to_list() == [700, 700, 700, 0]
    assert found["temp_module"].to_list() == [40] * 4
    assert joined(sweeps)["temp_cell"].to_list() == [None] * 4


def test_cell_temperature():
    sweeps = [
        at(poa_global=800, temp_module=40),
        at(poa_global=800, temp_module=40, temp_cell=50),
        at(temp_module=40),
        at(poa_global=800),
    ]
    derived = pytest.approx(sapm_cell_from_module(40, 800, deltaT=3))
    assert joined(sweeps)["temp_cell"].to_list() == [derived, 50, 40, None]
    # A device's own back-of-module sensor beats the temperature of a reference cell elsewhere.
    found = joined(sweeps, [at(temp_cell=30)])
    assert found["temp_cell"].to_list() == [derived, 50, 40, 30]


@pytest.mark.parametrize(
    ("light", "unsteady"),
    [
        ({-60: 800, 0: 803, 60: 806}, False),
        ({-300: 200, 0: 218, 300: 236}, False),  # a clear morning
        ({-60: 800, 0: 790, 60: 400}, True),
        ({-20: 800, -10: 800, 0: 600, 10: 800, 20: 800}, True),
        ({-100: 300, -20: 800, 0: 800, 20: 800, 100: 300}, False),
        ({0: 800}, None),
    ],
)
def test_unsteady_light(light, unsteady):
    log = [at(seconds, poa_global=value) for seconds, value in light.items()]
    assert joined([at()], log)["unsteady_light"].to_list() == [unsteady]


def test_a_sweep_needs_only_the_readings_within_reach():
    rng = np.random.default_rng(0)
    log = [
        at(int(s), sensor=str(rng.choice(["x", "y"])), poa_global=int(rng.integers(700, 820)))
        for s in rng.integers(0, 400, 60) * 30
    ]
    sweeps = [at(int(s)) for s in rng.integers(0, 800, 40) * 15]
    reach = sensor_reach(Settings())
    alone = [
        joined([one], [r for r in log if abs(r["measured_at"] - one["measured_at"]) <= reach])
        for one in sweeps
    ]
    together = joined(sweeps, log[::-1])
    assert together["unsteady_light"].n_unique() == 3
    assert together.equals(pl.concat(alone))


def flags(light, i_sc, **columns):
    known = {"device_id": "a", "day": NOON.date(), "status": "accepted", "temp_cell": 25.0}
    sweeps = pl.DataFrame(
        {"poa_global": light, "i_sc": i_sc, "nameplate_i_sc": None} | known | columns, strict=False
    ).with_columns(pl.col("poa_global", "i_sc", "nameplate_i_sc").cast(pl.Float64))
    return flag_irradiance_mismatch(sweeps)["irradiance_mismatch"].to_list()


def test_a_sweep_whose_current_disagrees_with_the_rest_of_its_day():
    light, i_sc = [900, 800, 700, 600, 100, 900, 300, None], [9, 8.1, 7, 6, 0.85, 5, 6, 6]
    assert flags(light, i_sc) == [False] * 5 + [True, True, None]


def test_each_device_is_compared_with_itself():
    devices = ["a"] * 3 + ["b"] * 3 + ["c"]
    found = flags([900] * 7, [9, 9, 9, 2, 2, 2, 5], device_id=devices)
    assert found == [False] * 6 + [None]


def test_a_sensor_that_is_wrong_all_day():
    assert flags([300] * 3, [9] * 3, nameplate_i_sc=9) == [True] * 3
    assert flags([0] * 3, [9] * 3) == [True] * 3
    assert flags([1000] * 3, [7.5] * 3, nameplate_i_sc=9) == [False] * 3


def test_a_cell_temperature_is_the_same_to_the_last_bit_in_any_batch():
    light = np.random.default_rng(0).uniform(200, 1100, 60)
    sweeps = [at(poa_global=value, temp_module=0.0) for value in light]
    alone = [joined([sweep])["temp_cell"].item() for sweep in sweeps]
    assert joined(sweeps)["temp_cell"].to_list() == alone
