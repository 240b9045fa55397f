"""Simulated devices that are swept once a day or less, where one sweep weighs much."""

import datetime
from dataclasses import replace

import numpy as np
import pytest

from pvextract.settings.trends import Trends
from pvextract.simulate import Fault, Fleet, fleet_settings, sweep_frames
from tests.assess.databases import assessed, fit, simulated
from tests.plain_fleet import Plain, assess_plain

WEEKLY = Fleet(devices=8, days=200, sweeps_per_day=1, every_days=7, min_irradiance=500, seed=101)


@pytest.mark.parametrize(
    ("kind", "device_id", "size", "loss"),
    [("photocurrent", "site1-module02", 0.065, 6.5), ("bypass_diode", "site1-string04", 1, 2.8)],
)
def test_a_fault_in_the_third_week_does_not_become_the_baseline(kind, device_id, size, loss):
    db = simulated(WEEKLY.with_faults(Fault(kind, device_id, WEEKLY.day(17), size)))
    about = pytest.approx(loss, abs=1)
    assert db.rows("SELECT device_id, state, power_loss_pct FROM alerts") == [
        (device_id, "open", about)
    ]
    assert db.value(f"SELECT power_loss_pct FROM losses WHERE device_id = '{device_id}'") == about


def test_shadows_in_a_yearly_campaign_raise_no_alert():
    """The deep one on the string lowers its Voc as much as a shorted diode would."""
    fleet = replace(WEEKLY, devices=16, days=400, every_days=365, passing_shade=0.15)
    db = simulated(fleet.with_faults(Fault("shading", "site1-string04", fleet.day(300), 0.85)))
    assert db.rows("SELECT kind FROM alerts") == []
    assert db.rows("SELECT DISTINCT kind FROM health WHERE status = 'suspect'") == [
        ("stepped_curve",)
    ]


def test_dirt_between_the_days_of_devices_swept_in_turn_is_no_fault():
    """Two days in the week have a pair of devices, and rain comes before those."""

    def dirt(days):
        return -0.065 * (days > 100) * (days % 7 == 5)

    devices = {f"site/{k}": Plain(days=130, per_day=1, weather=0) for k in range(5)}
    devices = {name: replace(one, changes={"photocurrent": dirt}) for name, one in devices.items()}

    def in_turn(sweeps):
        weekday = sweeps["device_id"].str.slice(-1).cast(int).replace({1: 0, 3: 2, 4: 5})
        return sweeps.filter((sweeps["timestamp"].dt.ordinal_day() - 1) % 7 == weekday)

    assert assess_plain(devices, in_turn).rows("SELECT kind FROM alerts") == []


@pytest.mark.parametrize(("days", "kinds"), [(6, []), (20, [("shunt_resistance",)])])
def test_a_shunt_that_always_scatters_must_stay_up_for_longer(days, kinds):
    def shunt(day):
        return np.where((day >= 60) & (day < 60 + days), 2.0, 0.45 * np.sin(2.4 * day))

    device = Plain(days=85, weather=0, changes={"shunt": shunt})
    assert assess_plain({"a": device}).rows("SELECT kind FROM alerts") == kinds


def test_a_shadow_on_a_barely_bright_first_day_is_no_fault():
    """The sweeps are dim by the sensor, which reads 690 W/m², and bright by their own current."""
    fleet = replace(WEEKLY, days=1, start=datetime.date(2023, 6, 1))
    fleet = fleet.with_faults(
        Fault("shading", "site1-module02", fleet.start, 0.5),
        Fault("irradiance_sensor", "site1", fleet.start, -0.1),
    )
    settings = fleet_settings(fleet).model_copy(update={"trends": Trends(min_irradiance=720)})
    db = assessed(fit(sweep_frames(fleet), settings), settings)
    assert db.rows("SELECT device_id, status FROM health WHERE status != 'ok'") == [
        ("site1-module02", "suspect")
    ]
