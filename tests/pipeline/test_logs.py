"""A sensor log loses no reading, and can be corrected."""

import datetime

import numpy as np
import polars as pl
import pytest

from tests.pipeline.nights import count, night, shifted
from tests.support import NOON, native_sweeps, select

HOURS = pl.datetime_range(NOON, NOON + datetime.timedelta(hours=5), "1h", eager=True)
LOG = pl.DataFrame(
    {"timestamp": HOURS, "poa_global": np.random.default_rng(0).uniform(600, 1000, 6).round(1)}
)
OTHER_SITE = '[sites.far]\ntimezone = "Asia/Tokyo"\n[devices.a]\nsite = "far"'


def in_use(folder):
    used = "FROM sensor_readings WHERE NOT replaced ORDER BY ALL"
    return select(folder, f"SELECT DISTINCT measured_at::TIMESTAMP, poa_global {used}")


def irradiance(folder):
    return select(folder, "SELECT poa_global FROM sweeps WHERE status = 'accepted' ORDER BY 1")


@pytest.fixture
def log(workspace):
    """The file of LOG, which has given its irradiance to six sweeps."""
    native_sweeps(6, minutes=60).drop("poa_global").write_parquet(workspace / "inbox" / "a.parquet")
    LOG.write_csv(workspace / "inbox" / "weather.csv")
    night(workspace)
    assert irradiance(workspace) == sorted(LOG.select("poa_global").rows())
    return workspace / "inbox" / "weather.csv"


@pytest.mark.parametrize("mishap", ["reset clock", "found empty", "another zone changes"])
def test_a_restarted_log_loses_no_reading(workspace, log, mishap):
    restarted = shifted(LOG, days=1)  # with the very same weather
    if mishap == "reset clock":
        reset = LOG[:1].with_columns(timestamp=datetime.datetime(2000, 1, 1))
        restarted = pl.concat([reset, restarted])
    if mishap == "found empty":
        log.write_text("")
        night(workspace)
    restarted.write_csv(log)
    night(workspace, OTHER_SITE if mishap == "another zone changes" else "")
    assert in_use(workspace) == sorted(LOG.rows() + restarted.rows())


def test_corrected_readings_replace_the_earlier_ones_which_can_come_back(workspace, log):
    for readings in (LOG.with_columns(pl.col("poa_global") + 64), LOG):
        readings.write_csv(log)
        assert "Replaced 6 sensor readings" in night(workspace)
        assert irradiance(workspace) == sorted(readings.select("poa_global").rows())
        assert count(workspace, "sensor_readings") == 12


def test_a_stale_copy_of_a_log_does_not_undo_a_correction(workspace, log):
    copy, corrected = log.with_name("copy.csv"), LOG.with_columns(pl.col("poa_global") + 64)
    LOG.write_csv(copy)
    night(workspace)
    corrected.write_csv(log)
    night(workspace)
    later = shifted(LOG, days=1)
    pl.concat([LOG, later]).write_csv(copy)
    night(workspace)
    assert in_use(workspace) == corrected.rows() + later.rows()


def test_a_corrected_zone_moves_what_the_log_still_holds_under_any_of_its_names(workspace, log):
    next_day = shifted(LOG, days=1)
    log.rename(log.with_name("weather.1.csv"))
    next_day[:4].write_csv(log)
    night(workspace)
    next_day.write_csv(log)
    both = pl.concat([LOG, next_day])
    for settings, hours in [('timezone = "Asia/Kolkata"', -5.5), ("", 0)]:
        night(workspace, settings)
        assert in_use(workspace) == shifted(both, minutes=int(60 * hours)).rows()
        assert irradiance(workspace) == sorted(LOG.select("poa_global").rows())


def test_a_log_follows_the_zone_even_before_there_is_a_sweep(workspace):
    LOG.write_csv(workspace / "inbox" / "weather.csv")
    night(workspace)
    night(workspace, 'timezone = "Asia/Tokyo"')
    assert in_use(workspace) == shifted(LOG, hours=-9).rows()


@pytest.mark.parametrize(
    "settings",
    ['[[exclusions]]\npath = "weather.csv"', '[sources.w]\npath = "weather.csv"\nignore = true'],
)
def test_a_log_that_is_set_aside_serves_no_sweep_until_the_setting_goes(workspace, log, settings):
    before = irradiance(workspace)
    night(workspace, settings)
    assert irradiance(workspace) == [(None,)] * 6
    night(workspace, "")
    assert irradiance(workspace) == before


@pytest.mark.parametrize("named_in", ["the log", "fleet.toml"])
def test_a_log_serves_a_device_under_its_earlier_name(workspace, named_in):
    native_sweeps(6, minutes=60).drop("poa_global").write_parquet(workspace / "inbox" / "a.parquet")
    readings = LOG.with_columns(device_id=pl.lit("old")) if named_in == "the log" else LOG
    readings.write_csv(workspace / "inbox" / "weather.csv")
    sensor = '[sensors.w]\npath = "weather.csv"\ndevices = ["old"]\n' * (named_in == "fleet.toml")
    night(workspace, sensor)
    assert irradiance(workspace) == [(None,)] * 6
    night(workspace, f'{sensor}[devices.a]\naliases = ["old"]')
    assert irradiance(workspace) == sorted(LOG.select("poa_global").rows())
