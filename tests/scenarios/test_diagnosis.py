import polars as pl
import pytest

from tests.scenarios import measured
from tests.scenarios.like_modules import write_like_modules
from tests.scenarios.verdicts import misjudged_modules, open_alerts, table
from tests.support import run_steps


def run_on(folder, points):
    measured.write_inbox(folder, points)
    run_steps(folder)


def test_one_scan_shows_a_bad_connector(real_data, tmp_path):
    scans = measured.inverter_scans(real_data)
    points, faulty = measured.in_one_scan(scans, measured.series_resistor(3), seed=0)
    run_on(tmp_path, points)

    health = table(tmp_path, "health").with_columns(
        named=pl.col("status").is_in(["suspect", "fault"])
        & pl.col("kind").eq_missing("series_resistance")
    )
    planted = pl.col("device_id").is_in(faulty)
    others = health.remove(planted)
    assert health.filter(planted)["named"].sum() >= 0.9 * len(faulty) > 70
    assert (others["status"] != "unknown").mean() >= 0.9
    assert others["named"].mean() <= 0.03
    assert (others["status"] == "fault").mean() <= 0.05


@pytest.mark.parametrize(
    ("voltage", "kind", "share"),
    [
        (measured.series_resistor(2), "series_resistance", 0.9),
        (measured.lost_voltage(0.05), "v_oc", 0.85),
    ],
    ids=["2 Ω", "5 % of the voltage"],
)
def test_three_scans_raise_an_alert(real_data, tmp_path, voltage, kind, share):
    points, faulty = measured.in_last_scans(measured.inverter_scans(real_data), voltage, seed=0)
    run_on(tmp_path, points)
    caught = set(open_alerts(tmp_path).filter(kind=kind)["device_id"]) & set(faulty)
    assert len(caught) >= share * len(faulty) > 35


def test_an_untouched_inverter_fleet_has_few_alerts(real_data, tmp_path):
    run_on(tmp_path, measured.inverter_scans(real_data))
    strings, alerts = table(tmp_path, "health").height, open_alerts(tmp_path)
    assert strings == 997
    assert alerts["kind"].str.ends_with("resistance").sum() <= 0.03 * strings
    assert alerts["device_id"].n_unique() <= 0.12 * strings
    assert alerts["kind"].str.ends_with("silent").sum() <= 3


def test_a_measured_crack_is_found_in_a_week_and_priced(real_data, tmp_path):
    loss = measured.write_cracked_module(tmp_path, real_data)
    run_steps(tmp_path)
    (alert,) = table(tmp_path, "alerts").iter_rows(named=True)
    assert 0 <= (alert["detected_on"] - measured.CRACK_ONSET).days <= 7
    assert alert["power_loss_pct"] == pytest.approx(loss, abs=2)
    assert table(tmp_path, "losses")["power_loss_pct"].item() == pytest.approx(loss, abs=3)


@pytest.mark.parametrize("equipped", [True, False])
def test_one_day_tells_five_faulty_modules_from_twenty_good_ones(tmp_path, equipped):
    truth = write_like_modules(tmp_path, seed=0, sensors=equipped, datasheet=equipped)
    run_steps(tmp_path)
    assert misjudged_modules(tmp_path, truth) == []
