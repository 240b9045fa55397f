"""The ready queries, against what was planted in a simulated fleet."""

import datetime
import shutil
from pathlib import Path

import polars as pl
import pytest

from pvextract.simulate import Fault, Fleet, true_days, true_rates, write_workspace
from pvextract.store import user_queries
from pvextract.store.database import Database
from pvextract.store.raw_sweeps import SET_ASIDE_REASONS
from pvextract.store.ready_queries import ready_queries
from pvextract.workspace import Workspace
from tests.support import add_settings, query, run_steps, select

SERIES, SHUNT, REPAIRED = "site1-module01", "site2-module01", "site1-module02"
SHADED, SILENT = "site2-module02", "site1-module03"
FLEET = Fleet(devices=8, sites=2, days=760, start=datetime.date(2022, 7, 1), sweeps_per_day=3)
FLEET = FLEET.with_faults(
    Fault("series_resistance", SERIES, FLEET.day(710), 0.5),
    Fault("shunt_resistance", SHUNT, FLEET.day(60), 0.12, ramp_days=680),
    Fault("series_resistance", REPAIRED, FLEET.day(300), 0.8, end=FLEET.day(380), recorded=True),
    Fault("shading", SHADED, FLEET.day(745), 0.5),
    Fault("silent", SILENT, FLEET.day(750)),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("queries")
    write_workspace(folder, FLEET)
    add_settings(folder, "[devices.awaited]")
    (folder / "inbox" / "manual.pdf").write_bytes(b"%PDF-1.4")
    (folder / "inbox" / "undated.csv").write_text("timestamp,voltage,current\nsoon,1,2\n")
    run_steps(folder)
    return folder


def rows(db, name, **parameters):
    ready = ready_queries()[name]
    columns, found = user_queries.select(db, ready.sql, ready.defaults | parameters)
    return [dict(zip(columns, row, strict=True)) for row in found]


@pytest.fixture
def ask(folder):
    with user_queries.readable(Workspace.at(folder)) as db:
        yield lambda name, **parameters: rows(db, name, **parameters)


def truth(device, column, day):
    return true_days(FLEET).filter(device_id=device, day=day)[column].item()


@pytest.mark.parametrize("name", ready_queries())
def test_each_is_documented_and_answers_alike_from_the_published_copy(name, folder, ask):
    with Database.open(folder / "published" / "fleet.duckdb", read_only=True) as published:
        assert rows(published, name) == ask(name) != []
    page = (Path(__file__).parents[2] / "docs" / "queries.md").read_text(encoding="utf-8")
    (line,) = [line for line in page.splitlines() if line.startswith(f"| `{name}` |")]
    assert all(f"`{parameter}`" in line for parameter in ready_queries()[name].defaults)


def test_each_answers_with_no_rows_for_an_empty_fleet(workspace):
    run_steps(workspace)
    with user_queries.readable(Workspace.at(workspace)) as db:
        assert [name for name in ready_queries() if rows(db, name)] == []


def test_rs_drift(folder, ask):
    (worst,) = query(folder, "rs-drift", "--param", "limit=1")
    assert worst["device_id"] == SERIES
    assert worst["change_pct"] == pytest.approx(50, abs=12)
    assert all(row["change_pct"] < 20 for row in ask("rs-drift", days="40"))


def test_bin_history(folder, ask):
    months = ask("bin-history", device=SERIES, irradiance="850", temperature="47.5")
    bins = {(row["device_id"], row["irradiance_bin"], row["temperature_bin"]) for row in months}
    assert bins == {(SERIES, 800, 40)}
    fullest = ask("bin-history", device=SERIES)
    assert len({(row["irradiance_bin"], row["temperature_bin"]) for row in fullest}) == 1
    assert sum(row["n_sweeps"] for row in fullest) >= sum(row["n_sweeps"] for row in months)
    hot = ask("bin-history", device=SERIES, irradiance="850", temperature="55")
    assert hot[-1]["month"] > FLEET.day(710)
    assert hot[-1]["resistance_series"] / hot[0]["resistance_series"] == pytest.approx(1.5, abs=0.2)


def test_device_history(ask):
    months = ask("device-history", device=SHUNT)
    assert len(months) == 25
    for row in months:
        middle = row["month"].replace(day=15)
        assert row["p_mp_ref"] == pytest.approx(truth(SHUNT, "p_mp_ref", middle), rel=0.04)


def test_rejections(ask):
    commonest = ask("rejections", days="15")[0]
    assert (commonest["reason"], commonest["most_on"]) == ("stepped", SHADED)
    assert ask("rejections", days="15", device=SHADED)[0]["share_pct"] > 70


def test_shading_hours(folder, ask):
    hours = ask("shading-hours", days="15")
    assert hours[0]["device_id"] == SHADED
    assert all(6 <= row["local_hour"] <= 19 for row in hours)
    ((stepped,),) = select(
        folder,
        f"SELECT count(*) FROM sweeps WHERE reason = 'stepped' AND day >= '{FLEET.day(745)}'",
    )
    assert sum(row["n_stepped"] for row in hours) == stepped


def test_rates_by_type(ask):
    types = pl.DataFrame(FLEET.members).select("device_id", "module_type")
    planted = true_rates(FLEET).filter(indicator="photocurrent").join(types, on="device_id")
    found = ask("rates-by-type", indicator="photocurrent")
    expected = dict(planted.group_by("module_type").agg(pl.median("rate")).iter_rows())
    medians = {row["module_type"]: row["median_rate"] for row in found}
    assert medians == pytest.approx(expected, abs=0.5)


def test_fastest_ageing(ask):
    worst = ask("fastest-ageing")[0]
    assert (worst["device_id"], worst["worse_than_peers"]) == (SHUNT, True)
    first, last = (truth(SHUNT, "p_mp_ref", day) for day in (FLEET.start, FLEET.last_day))
    assert worst["rate"] == pytest.approx(100 * (last / first - 1) * 365 / FLEET.days, abs=1)


def test_power_losses(ask):
    shaded, worst = ask("power-losses")[:2]
    assert (shaded["device_id"], worst["device_id"]) == (SHADED, SHUNT)
    assert shaded["mismatch_pct"] > 0.8 * shaded["total_pct"]
    assert worst["shunt_pct"] == pytest.approx(12, abs=2)
    first, last = (truth(SHUNT, "p_mp_ref", day) for day in (FLEET.start, FLEET.last_day))
    # The truth leaves out the dirt, which costs up to a few per cent on any day.
    assert worst["total_pct"] == pytest.approx(100 * (1 - last / first), abs=4)
    assert worst["lost_watts"] == pytest.approx(first * worst["total_pct"] / 100, rel=0.03)


def test_repair_effects(ask):
    (repair,) = ask("repair-effects")
    assert (repair["device_id"], repair["day"]) == (REPAIRED, FLEET.day(380))
    before, after = (truth(REPAIRED, "p_mp_ref", FLEET.day(day)) for day in (379, 380))
    assert repair["power_gain_pct"] == pytest.approx(100 * (after / before - 1), abs=2.5)
    assert repair["series_before_ohm"] / repair["series_after_ohm"] == pytest.approx(1.8, abs=0.2)


def test_faults_by_site(folder, ask):
    sites = {row["site"]: row for row in ask("faults-by-site")}
    assert next(iter(sites)) == "site2"
    assert (sites["site2"]["n_faults"], sites["site2"]["worst_device"]) == (2, SHADED)
    assert (sites["site1"]["n_faults"], sites["site1"]["worst_device"]) == (1, SERIES)
    lost = sum(truth(name, "power_loss_pct", FLEET.last_day) for name in (SHUNT, SHADED))
    assert sites["site2"]["site_loss_pct"] == pytest.approx(lost / 4, abs=2)


def test_peer_history(ask):
    days = pl.DataFrame(ask("peer-history", device=SERIES, limit="100"))
    assert (days.height, days["day"].max()) == (100, FLEET.last_day)
    faulty = pl.col("day") >= FLEET.day(710)
    before, after = (days.filter(when)["added_series_ohm"].median() for when in (~faulty, faulty))
    ohms = [truth(SERIES, "resistance_series_ref", FLEET.day(day)) for day in (709, 710)]
    assert after - before == pytest.approx(ohms[1] - ohms[0], rel=0.2)


def test_step_losses(ask):
    worst = ask("step-losses", days="10")[0]
    assert worst["device_id"] == SHADED
    assert (worst["voltage_share"], worst["current_share"]) == pytest.approx((1 / 3, 0.5), abs=0.05)
    assert worst["mean_loss_pct"] == pytest.approx(
        truth(SHADED, "power_loss_pct", FLEET.last_day), abs=4
    )


def test_silent_devices(ask):
    silent = [(row["device_id"], row["days_silent"]) for row in ask("silent-devices")]
    assert silent == [(SILENT, 10), ("awaited", None)]


def test_sweeps_set_aside_and_retired_devices_do_not_count(folder, tmp_path):
    with Database.open(shutil.copy(folder / "fleet.duckdb", tmp_path)) as db:
        names = ("rejections", "shading-hours", "silent-devices")
        before = [rows(db, name) for name in names]
        db.execute(
            f"""INSERT INTO sweeps
                SELECT * REPLACE (DATE '2099-01-01' AS day, unnest(?) AS reason)
                FROM (FROM sweeps WHERE device_id = '{SILENT}' LIMIT 1)""",
            [list(SET_ASIDE_REASONS)],
        )
        assert [rows(db, name) for name in names] == before
        db.execute(f"UPDATE devices SET retired = DATE '2024-07-20' WHERE device_id = '{SILENT}'")
        assert [row["device_id"] for row in rows(db, "silent-devices")] == ["awaited"]


def test_file_problems(ask):
    problems = [(row["path"], row["status"]) for row in ask("file-problems")]
    assert problems == [("undated.csv", "failed"), ("manual.pdf", "ignored")]
