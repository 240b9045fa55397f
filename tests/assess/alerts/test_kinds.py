"""Each kind of fault, on a device alone, on one of a site's, and on all of a site's."""

import polars as pl
import pytest

from pvextract.settings import Settings
from pvextract.simulate import Fault, Fleet
from tests.assess.databases import assessed, fit, simulated
from tests.assess.drifts import faulty_fleet, outcomes
from tests.plain_fleet import Plain, assess_plain, day, step

ONSET = 30
# The change, its size, and the kinds that it is for one device and for a site.
CASES = {
    "corrosion": ("series", 0.3, "series_resistance", "site_series_resistance"),
    "broken-joint": ("series", 5, "series_resistance", "site_series_resistance"),
    "leak": ("shunt", 4, "shunt_resistance", "site_shunt_resistance"),
    "heavy-leak": ("shunt", 40, "shunt_resistance", "site_shunt_resistance"),
    "dirt": ("photocurrent", -0.15, "photocurrent", "site_photocurrent"),
    "bypass-diode": ("voltage", -1 / 3, "v_oc", "site_v_oc"),
    "recombination": ("saturation_current", 2, "v_oc", "site_v_oc"),
    "dirty-sensor": ("light_reading", -0.15, "irradiance_sensor", "irradiance_sensor"),
    "dead-sensor": ("light_reading", -1, "irradiance_sensor", "irradiance_sensor"),
    "reads-hot": ("heat_reading", 12, "temperature_sensor", "temperature_sensor"),
    "reads-cold": ("heat_reading", -25, "temperature_sensor", "temperature_sensor"),
}


@pytest.fixture(scope="module")
def alerts():
    def device(change=None, size=0, onset=ONSET):
        return Plain(
            days=60, per_day=4, series_per_kelvin=0.005, changes={change: step(onset, size)}
        )

    devices = {f"one-by-one/{k}": device("series", 0.3, 16 + 7 * k) for k in range(6)}
    for name, (change, size, *_) in CASES.items():
        devices[f"{name}-alone"] = device(change, size)
        for k in range(3):
            devices[f"{name}-one/{k}"] = device() if k else device(change, size)
            devices[f"{name}-all/{k}"] = device(change, size)
    return assess_plain(devices).frame("FROM alerts")


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("where", ["alone", "one", "all"])
def test_one_alert_of_the_right_kind(alerts, name, where):
    kind = CASES[name][3 if where == "all" else 2]
    device_id = {"alone": f"{name}-alone", "one": f"{name}-one/0", "all": None}[where]
    (alert,) = alerts.filter(site=f"{name}-{where}").iter_rows(named=True)
    assert (alert["kind"], alert["state"], alert["onset"]) == (kind, "open", day(ONSET))
    assert alert["detected_on"] <= day(ONSET + 7)
    if kind.endswith("sensor"):
        assert (alert["device_id"], alert["power_loss_pct"]) == (None, None)
        assert (device_id or "") in alert["message"]
    else:
        assert alert["device_id"] == device_id


@pytest.mark.parametrize(
    ("name", "unit", "change"),
    [
        ("corrosion", "Ω", 0.3 * 0.3),
        ("leak", "S", 4 / 400),
        ("dirt", "A", -0.15 * 9),
        ("bypass-diode", "V", -37.8 / 3),
        ("dirty-sensor", "%", -15),
        ("reads-cold", "K", -25),
    ],
)
def test_the_size_is_the_planted_one(alerts, name, unit, change):
    alert = alerts.filter(site=f"{name}-alone").row(0, named=True)
    assert alert["unit"] == unit
    assert alert["latest"] - alert["baseline"] == pytest.approx(change, rel=0.2)


def test_devices_that_fail_one_by_one_are_no_change_of_the_site(alerts):
    found = alerts.filter(site="one-by-one").sort("onset").select("device_id", "onset").rows()
    assert found == [(f"one-by-one/{k}", day(16 + 7 * k)) for k in range(6)]


def test_shade_silence_and_a_diode_of_a_string():
    fleet = Fleet(devices=12, sites=3, days=80, sweeps_per_day=6, seed=11)
    onset, end = fleet.day(40), fleet.day(60)
    fleet = fleet.with_faults(
        Fault("shading", "site1-module01", onset, 0.4),
        Fault("silent", "site1-module02", onset, end=end),
        Fault("bypass_diode", "site1-string04", onset, 1),
        Fault("silent", "site2", onset),
        Fault("shading", "site3", onset, 0.4, end=end),
    )
    alerts = simulated(fleet).frame("FROM alerts ORDER BY kind")
    assert alerts.select("kind", pl.coalesce("device_id", "site"), "state").rows() == [
        ("silent", "site1-module02", "resolved"),
        ("site_silent", "site2", "open"),
        ("site_stepped_curve", "site3", "resolved"),
        ("stepped_curve", "site1-module01", "open"),
        ("v_oc", "site1-string04", "open"),
    ]
    assert (alerts["onset"] - onset).dt.total_days().abs().max() <= 3
    assert alerts.filter(kind="v_oc")["power_loss_pct"].item() == pytest.approx(100 / 36, rel=0.25)
    assert 15 < alerts.filter(kind="stepped_curve")["power_loss_pct"].item() < 40


@pytest.mark.parametrize(("peers_from", "kinds"), [(0, []), (45, [("series_resistance", "open")])])
def test_peers_overrule_a_fitted_rise_of_rs_if_they_saw_the_baseline(peers_from, kinds):
    """The fits are made to show a rise that the curves do not have."""
    devices = {f"site/{k}": Plain(days=70, per_day=4) for k in range(3)}
    sweeps = pl.concat(one.sweeps(name, k) for k, (name, one) in enumerate(devices.items()))
    is_first, date = pl.col("device_id") == "site/0", pl.col("timestamp").dt.date()
    settings = Settings.model_validate({"devices": {name: {"site": "site"} for name in devices}})
    sweeps, fits, steps = fit([sweeps.filter(is_first | (date >= day(peers_from)))], settings)
    later = sweeps.filter(is_first, pl.col("day") >= day(ONSET))["sweep_id"].implode()
    fits = fits.with_columns(
        pl.col("resistance_series") * (1 + 0.14 * pl.col("sweep_id").is_in(later))
    )
    assert assessed((sweeps, fits, steps), settings).rows("SELECT kind, state FROM alerts") == kinds


def test_a_shorted_diode_shows_without_a_thermometer():
    devices = {"a": Plain(days=45, changes={"voltage": step(ONSET, -1 / 3)})}
    db = assess_plain(devices, lambda sweeps: sweeps.drop("temp_cell"))
    found = db.rows("SELECT kind, onset, power_loss_pct FROM alerts")
    assert found == [("v_oc", day(ONSET), pytest.approx(33, abs=3))]


def test_a_disconnected_device_is_silent():
    def disconnect(sweeps):
        gone = pl.col("timestamp").dt.date() >= day(20)
        return sweeps.with_columns(pl.when(gone).then(pl.col("current") * 0).otherwise("current"))

    alerts = assess_plain({"a": Plain(days=30)}, disconnect).rows("SELECT kind, onset FROM alerts")
    assert alerts == [("silent", day(20))]


def test_simulated_steps_and_drifts_are_caught_in_time():
    table, others = outcomes(faulty_fleet(10, seed=4000, days=360))
    steps, drifts = table.filter(ramp_days=0), table.filter(pl.col("ramp_days") > 0)
    assert table["delay"].null_count() == 0
    assert steps["delay"].median() <= 7
    assert drifts["reached"].max() < 2
    assert not others["kind"].str.ends_with("resistance").any()
