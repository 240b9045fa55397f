import polars as pl
import pvlib
import pytest

from pvextract.simulate import true_rates
from tests.assess.databases import simulated
from tests.assess.drifts import healthy_fleet
from tests.plain_fleet import MODULES, Plain, assess_plain, day, ramp, step

AGEING = {"photocurrent": ramp(0, -0.01 / 365.25), "series": ramp(0, 0.03 / 365.25)}


def power(photocurrent=1.0, saturation=1.0, series=1.0, shunt=1.0):
    values = MODULES["silicon"]
    factors = (photocurrent, saturation, series, 1 / shunt, 1)
    return pvlib.pvsystem.singlediode(*(v * f for v, f in zip(values, factors, strict=False)))[
        "p_mp"
    ]


@pytest.fixture(scope="module")
def rates():
    spans = {"years": 730, "year": 400, "weeks": 60}
    db = assess_plain({name: Plain(days=n, per_day=3, changes=AGEING) for name, n in spans.items()})
    rows = db.frame("FROM degradation").iter_rows(named=True)
    return {(row["device_id"], row["indicator"]): row for row in rows}


@pytest.mark.parametrize(
    ("device", "method"), [("years", "year_on_year"), ("year", "robust_trend")]
)
def test_planted_rates_lie_in_their_intervals(rates, device, method):
    planted = {
        "photocurrent": -1,
        "resistance_series": 3,
        "conductance_shunt": 0,
        "p_mp": 100 * (power(0.99, series=1.03) / power() - 1),
    }
    for indicator, rate in planted.items():
        row = rates[device, indicator]
        assert (row["method"], row["missing"]) == (method, None)
        assert row["ci_low"] < rate < row["ci_high"]
    assert rates[device, "p_mp"]["rate"] == pytest.approx(planted["p_mp"], abs=0.2)
    assert rates[device, "p_mp"]["starting_level"] == pytest.approx(power(), rel=0.01)


def test_two_years_show_that_power_falls(rates):
    assert rates["years", "p_mp"]["ci_high"] < -0.7


def test_a_short_history_says_what_is_missing(rates):
    row = rates["weeks", "p_mp"]
    assert (row["method"], row["rate"]) == ("not_enough_data", None)
    assert row["missing"] == "31 more days of history"


@pytest.mark.parametrize("recorded", [False, True])
def test_a_new_sensor_stays_out_of_rates_and_losses(recorded):
    changes = {"light_reading": step(300, -0.06)}
    devices = {f"site/{k}": Plain(days=740, per_day=1, changes=changes) for k in range(3)}
    repairs = [{"site": "site", "date": day(300), "kind": "sensor"}] * recorded
    db = assess_plain(devices, repairs=repairs)
    for rate, low, high in db.rows(
        "SELECT rate, ci_low, ci_high FROM degradation WHERE indicator = 'p_mp'"
    ):
        assert low < 0 < high
        assert abs(rate) < 0.6
    assert db.value("SELECT max(abs(power_loss_pct)) FROM losses") < 1.5


def test_without_sensors_the_peers_give_a_relative_rate_and_a_loss():
    ageing = {"photocurrent": ramp(0, -0.008 / 365.25)}
    devices = {
        f"site/{k}": Plain(days=900, per_day=1, changes={} if k else ageing) for k in range(5)
    }

    def monthly(sweeps):
        return sweeps.filter(pl.col("timestamp").dt.day() == 3).drop("poa_global", "temp_cell")

    db = assess_plain(devices, monthly)
    rates = db.rows(
        "SELECT rate, relative_rate FROM degradation WHERE indicator = 'p_mp' ORDER BY device_id"
    )
    assert rates == [(None, pytest.approx(-0.8 * (k == 0), abs=0.1)) for k in range(5)]
    assert db.rows("SELECT reference, power_loss_pct FROM losses WHERE device_id = 'site/0'") == [
        ("peers", pytest.approx(0.8 * 2.05, abs=0.25))
    ]


def test_three_healthy_simulated_years():
    fleet = healthy_fleet(6, seed=3000, devices_per_site=1, sweeps_per_day=4)
    db = simulated(fleet)
    truth = true_rates(fleet).select("device_id", "indicator", true="rate")
    table = db.frame("FROM degradation").join(truth, on=["device_id", "indicator"])
    assert table["method"].unique().to_list() == ["year_on_year"]
    of_power = table.filter(indicator="p_mp")
    assert (of_power["rate"] - of_power["true"]).abs().median() < 0.2
    assert table["true"].is_between(table["ci_low"], table["ci_high"]).mean() >= 0.9
    assert db.rows("FROM alerts") == []


@pytest.fixture(scope="module")
def losses():
    changes = {
        "photocurrent": {"photocurrent": step(40, -0.06)},
        "series": {"series": step(40, 0.5)},
        "shunt": {"shunt": step(40, 4)},
        "recombination": {"saturation_current": step(40, 1)},
    }
    changes["all"] = {name: change for one in changes.values() for name, change in one.items()}
    devices = {f"site/{name}": Plain(days=110, noise=0.2, changes=c) for name, c in changes.items()}
    return assess_plain(devices | {"alone": Plain(days=110)}).frame("FROM losses")


@pytest.mark.parametrize(
    ("cause", "after"),
    [
        ("photocurrent", power(photocurrent=0.94)),
        ("series", power(series=1.5)),
        ("shunt", power(shunt=5)),
        ("recombination", power(saturation=2)),
    ],
)
def test_a_loss_is_put_down_to_its_cause(losses, cause, after):
    row = losses.filter(device_id=f"site/{cause}").row(0, named=True)
    lost = 100 * (1 - after / power())
    assert row[f"{cause}_loss_pct"] == pytest.approx(lost, rel=0.15)
    assert row["power_loss_pct"] == pytest.approx(lost, rel=0.15)


def test_the_shares_add_up(losses):
    shares = pl.col("^(photocurrent|series|shunt|recombination|mismatch)_loss_pct$")
    total = losses.select(pl.sum_horizontal(shares)).to_series()
    assert total.to_list() == pytest.approx(losses["power_loss_pct"].to_list())
    lost = losses.filter(device_id="site/all")["power_loss_pct"].item()
    assert lost == pytest.approx(100 * (1 - power(0.94, 2, 1.5, 5) / power()), rel=0.07)


def test_peers_are_the_other_devices_of_the_site(losses):
    site = losses.filter(pl.col("device_id") != "alone")
    for row in site.iter_rows(named=True):
        others = site.filter(pl.col("device_id") != row["device_id"])["power_loss_pct"]
        assert (row["n_peers"], row["peer_power_loss_pct"]) == (4, pytest.approx(others.median()))
    assert losses.filter(device_id="alone").select("n_peers", "peer_power_loss_pct").row(0) == (
        0,
        None,
    )
