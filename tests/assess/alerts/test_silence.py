"""Silence, against each device's own cadence."""

import polars as pl
import pytest

from pvextract.pipeline.assess import assess
from pvextract.settings import Settings
from pvextract.store.results import save_results
from tests.assess.databases import fit, new_database
from tests.plain_fleet import Plain, assess_plain, day, step

NUMBER = pl.col("timestamp").dt.ordinal_day() - 1
ALERTS = "SELECT device_id, kind, detected_on FROM alerts"


def beside_a_daily_device(swept, days=120):
    devices = {name: Plain(days=days, per_day=1) for name in ("site/daily", "site/other")}
    is_daily = pl.col("device_id") == "site/daily"
    return assess_plain(devices, lambda sweeps: sweeps.filter(is_daily | swept)).rows(ALERTS)


def test_a_weekly_device_may_miss_a_week_but_not_three():
    weekly = NUMBER % 7 == 0
    assert beside_a_daily_device(weekly & (NUMBER != 70)) == []
    assert beside_a_daily_device(weekly & (NUMBER <= 70)) == [("site/other", "silent", day(95))]


def test_a_device_that_is_scanned_now_and_then_is_never_silent():
    assert beside_a_daily_device(NUMBER.is_in([0, 1, 9, 12, 30, 32, 50])) == []


def test_a_gap_of_the_whole_fleet_is_no_silence():
    devices = {name: Plain(days=80, per_day=1) for name in ("site/a", "site/b")}
    db = assess_plain(devices, lambda sweeps: sweeps.filter(~NUMBER.is_between(30, 50)))
    assert db.rows(ALERTS) == []


@pytest.mark.parametrize("rounds", [1, 7])
def test_strings_that_are_swept_in_turn_raise_nothing(rounds):
    devices = {f"site/{k}": Plain(days=18 * rounds, per_day=1) for k in range(18)}
    its_turn = pl.col("device_id").str.strip_prefix("site/").cast(int) == NUMBER % 18
    assert assess_plain(devices, lambda sweeps: sweeps.filter(its_turn)).rows(ALERTS) == []


def test_a_sensor_that_disagrees_all_day_names_the_device_at_once():
    datasheet = {"i_sc": 8.99, "v_oc": 37.8, "i_mp": 8.46, "v_mp": 30.8, "cells_in_series": 60}
    described = {name: {"module_type": "m"} for name in "ab"}
    settings = Settings.model_validate({"devices": described, "module_types": {"m": datasheet}})
    devices = {"a": Plain(days=1), "b": Plain(days=1, changes={"light_reading": step(0, -0.6)})}
    db = new_database(settings, devices)
    save_results(db, 1, *fit([one.sweeps(name, 0) for name, one in devices.items()], settings))
    (note,) = assess(db, settings)
    assert "disagreed all day with the Isc of 'b'." in note
    assert db.rows("SELECT device_id, kind FROM health WHERE status = 'suspect'") == [
        ("b", "irradiance_sensor")
    ]
