"""The report in a browser, opened from disk: test beds, new fleets and large ones."""

import datetime
import json
import re

import numpy as np
import polars as pl
import pvlib
import pytest

from pvextract.simulate import demo_fleet
from tests.report.browsing import column, follow, layer, layers, number, too_wide, wait_for_page
from tests.support import NOON, add_settings, as_csv, native_sweeps, run_steps, select

AWKWARD_NAMES = [
    "</script><b id=planted>x</b>",
    "<!--<script>",
    "../../up/a%20b+c#d?e=f&g",
    'Ω "roof" \\ $data {} \u2028 屋根',
    "__proto__",
    "Roof",
    "roof",
    "long" * 70,
]
FAULTY = "site1-module01"  # of `done_fleet`


def day_number(day):
    return (day - datetime.date(1970, 1, 1)).days


def test_the_demo_leads_with_its_faults_and_has_years_of_history(demo_workspace, visit):
    page = visit(demo_workspace)
    planted = {fault.target for fault in demo_fleet().faults if fault.end is None}
    assert planted <= set(page.locator("#findings h3 a").all_text_contents())
    faults = page.locator("#findings li:has(.fault) .cost strong")
    costs = [number(cost) for cost in faults.all_text_contents()]
    assert len(costs) >= 4
    assert costs == sorted(costs, reverse=True)
    ((rated,),) = select(
        demo_workspace, "SELECT count(rate) FROM degradation WHERE indicator = 'p_mp'"
    )
    assert sum(bar["y"][1] for bar in layers(page, "#rates") if bar["mark"] == "box") == rated
    page.get_by_label("Indicator").select_option("resistance_series")
    assert "series resistance" in page.locator("#rates .x-title").text_content()

    follow(page, "site1-module04", "#devices")
    assert "mended the series_resistance fault" in page.locator("#history").inner_text()
    assert "Resolved" in page.locator("#past-alerts").inner_text()
    page.get_by_role("button", name="At STC").click()
    assert len(layer(page, "#history", "A day")["x"]) > 500
    page.get_by_role("button", name="3 months").click()
    page.get_by_label("Current and voltage").check()
    assert 50 < len(layer(page, "#history", "A day")["x"]) <= 92
    assert page.locator("#history .y-title").last.text_content() == "Voc (V)"
    page.set_viewport_size({"width": 360, "height": 740})
    assert too_wide(page) == []


def test_a_fault_leads_to_its_evidence(done_fleet, report, visit):
    report(done_fleet)
    page = visit(done_fleet)
    follow(page, FAULTY, "#findings")
    of_device = f"WHERE device_id = '{FAULTY}'"
    page.get_by_role("button", name="At STC").click()
    stored = select(
        done_fleet,
        f"""SELECT day, resistance_series_ref FROM daily_parameters {of_device}
            AND resistance_series_ref IS NOT NULL ORDER BY day""",
    )
    series = "#history figure:nth-child(2)"
    drawn = layer(page, series, "A day")
    assert drawn["x"] == [day_number(day) for day, _ in stored]
    assert drawn["y"] == pytest.approx([value for _, value in stored], rel=1e-4)
    ((onset,),) = select(done_fleet, f"SELECT onset FROM alerts {of_device}")
    assert layer(page, series, "Alert")["x"][0] == day_number(onset)

    shares = list(map(number, page.locator("#loss .number").all_text_contents()))
    assert sum(shares) == pytest.approx(100, abs=2)
    assert max(shares) == shares[1]  # of the series resistance

    sweep_id = re.search(r"Sweep (\d+)", page.locator("#fit").inner_text())[1]
    (five,) = select(
        done_fleet,
        f"""SELECT photocurrent, saturation_current, resistance_series, 1 / conductance_shunt,
                   nNsVth FROM parameters WHERE sweep_id = {sweep_id}""",
    )
    fit = layer(page, "#fit", "Single-diode")
    assert fit["y"] == pytest.approx(pvlib.pvsystem.i_from_v(np.array(fit["x"]), *five), abs=1e-3)

    page.get_by_label("Quantity").select_option("p_mp")
    powers = [number(text) for text in page.locator("#bins td").all_text_contents() if text]
    assert 200 < max(powers) < 380


def test_a_healthy_device_has_one_total_against_each_reference(done_fleet, report, visit):
    report(
        done_fleet,
        "UPDATE losses SET reference = 'history'",
        "UPDATE health SET reference = if(device_id = 'site1-module02', 'peers', 'history')",
    )
    page = visit(done_fleet, device="site1-module02")
    *shares, total = map(number, page.locator("#loss .number").all_text_contents())
    assert len(shares) == 5
    assert sum(shares) == pytest.approx(total, abs=0.25)
    page = visit(done_fleet, device="site1-module03")
    assert page.locator("#loss .number").count() == 5


def test_the_expected_curve_is_the_baseline_at_the_conditions_of_the_sweep(
    done_fleet, report, visit
):
    report(done_fleet, "UPDATE health SET reference = 'history'")
    page = visit(done_fleet, device=FAULTY)
    sweep_id = re.search(r"Sweep (\d+)", page.locator("#fit").inner_text())[1]
    (reference,) = select(
        done_fleet,
        f"""SELECT poa_global, temp_cell, alpha_sc, nNsVth_ref, photocurrent_ref,
                   saturation_current_ref, 1 / conductance_shunt_ref, resistance_series_ref
            FROM sweeps JOIN baselines USING (device_id) JOIN devices USING (device_id)
            WHERE sweep_id = {sweep_id}""",
    )
    by_pvlib = pvlib.pvsystem.singlediode(*pvlib.pvsystem.calcparams_desoto(*reference))
    curve = layer(page, "#curve", "Expected from its baseline")
    assert max(np.multiply(curve["x"], curve["y"])) == pytest.approx(by_pvlib["p_mp"], rel=0.015)


def test_the_table_searches_sorts_and_survives_a_visit_to_a_device(done_fleet, report, visit):
    report(done_fleet)
    page = visit(done_fleet)
    page.set_viewport_size({"width": 390, "height": 800})
    page.get_by_label("Search devices").fill("SITE1 ok")
    page.get_by_role("button", name="Isc (A)").click()
    page.get_by_role("button", name="Isc (A)").click()
    names, currents = column(page, "Device"), list(map(number, column(page, "Isc (A)")))
    assert sorted(names) == ["site1-module02", "site1-module03"]
    assert currents == sorted(currents, reverse=True)
    assert all(column(page, title) for title in ("Voc (V)", "Fill factor", "Rsh (Ω)"))
    follow(page, names[0], "#devices")
    page.go_back()
    wait_for_page(page)
    assert column(page, "Device") == names


def test_users_text_stays_text(workspace, report, visit):
    markup = AWKWARD_NAMES[0]
    sweeps = [native_sweeps(1, device=name, seed=n) for n, name in enumerate(AWKWARD_NAMES)]
    pl.concat(sweeps).write_parquet(workspace / "inbox" / "<b id=planted>.parquet")
    (workspace / "inbox" / "<i id=planted>.csv").write_text("timestamp,voltage,current\n<b>,1,2\n")
    add_settings(workspace, f"[devices.Roof]\nsite = {json.dumps(markup)}")
    run_steps(workspace)
    report(
        workspace,
        f"""INSERT INTO alerts BY NAME SELECT '{markup}' AS device_id, device_id AS alert_id,
                device_id AS message, device_id AS note, 'silent' AS kind, 'open' AS state,
                'warning' AS severity, today() AS onset, onset AS detected_on, '%' AS unit""",
    )
    page = visit(workspace)
    assert sorted(column(page, "Device")) == sorted(AWKWARD_NAMES)
    assert page.locator("#findings").inner_text().count(markup) == 4
    assert "<i id=planted>.csv" in page.locator("#quality").inner_text()
    for site in (markup, "No site"):
        follow(page, site, "#sites")
        assert page.locator("h1 .name").text_content() == site
        assert page.locator("#planted").count() == 0
        page.go_back()
        wait_for_page(page)
    for place, name in enumerate(column(page, "Device")):
        page.locator("#devices td:first-child a").nth(place).click()
        wait_for_page(page)
        assert page.locator("h1 .name").text_content() == name
        assert "<b id=planted>.parquet" in page.locator("#fit").inner_text()
        own = sweeps[AWKWARD_NAMES.index(name)]["current"].list.max().max()
        assert max(layer(page, "#fit", "Measured")["y"]) == pytest.approx(own, rel=1e-3)
        assert page.locator("#planted").count() == 0
        page.go_back()
    names = {file.name for file in (workspace / "reports").rglob("*")} - {"index.html", "data"}
    assert all(re.fullmatch(r"[a-z]+-[0-9a-f]+\.js", name) for name in names)


def test_an_empty_fleet_says_how_to_begin(workspace, report, visit):
    add_settings(workspace, "[devices.awaited]")
    run_steps(workspace)
    report(workspace)
    page = visit(workspace)
    assert page.locator("h1").inner_text() == "No sweeps yet"
    assert "pvextract run" in page.locator("#start").inner_text()
    follow(page, "awaited")
    assert "No sweep has come" in page.locator("main").inner_text()


def test_a_new_fleet_is_not_called_healthy_and_says_what_it_lacks(workspace, report, visit):
    later = NOON + datetime.timedelta(days=5)
    bare = native_sweeps(4, device="bare", start=later).drop("poa_global", "temp_cell")
    short = native_sweeps(2, device="broken", points=5)
    for name, sweeps in (("bare", bare), ("short", short)):
        (workspace / "inbox" / f"{name}.csv").write_text(as_csv(sweeps))
    run_steps(workspace)
    run_steps(workspace)  # finds nothing new
    report(workspace)
    page = visit(workspace)
    assert page.locator("h1").inner_text() == "No device can be judged yet"
    quality = page.locator("#quality").inner_text()
    for words in ("2 of 6 sweeps rejected", "4 accepted sweeps without irradiance"):
        assert words in quality

    follow(page, "broken", "#grid")
    voltages = layer(page, "#rejected", "Measured")["x"]
    assert voltages[-1] == pytest.approx(short["voltage"][0][-1], rel=0.05)
    page.go_back()
    follow(page, "bare", "#grid")
    ((lacking,),) = select(workspace, "SELECT message FROM health WHERE device_id = 'bare'")
    assert lacking in page.locator("#verdict").inner_text()
    assert len(layer(page, "#fit", "Measured")["x"]) > 30

    report(workspace, "UPDATE health SET status = 'ok' WHERE device_id = 'bare'")
    visit(workspace).reload()
    assert page.locator("h1").inner_text() == "No fault found; 1 device not judged"


def test_curves_traced_one_after_another_are_laid_over_at_stc(workspace, report, visit):
    sweeps = native_sweeps(6).with_columns(device_id=pl.format("S{}", pl.row_index()))
    assert sweeps["poa_global"].max() > 1.3 * sweeps["poa_global"].min()
    sweeps.write_parquet(workspace / "inbox" / "campaign.parquet")
    run_steps(workspace)
    report(workspace)
    page = visit(workspace)
    assert [curve["y"][0] for curve in layers(page, "#scans")] == pytest.approx([9] * 6, rel=0.01)
    assert "scaled to STC" in page.locator("#scans").inner_text()


def test_hundreds_of_findings_are_grouped_and_the_table_is_paged(done_fleet, report, visit):
    copies = "'copy' || range AS device_id, 'park' || range % 20 AS site"
    report(
        done_fleet,
        *(
            f"""INSERT INTO {table} SELECT one.* REPLACE ({copies}{more})
                FROM (FROM {table} WHERE device_id = '{FAULTY}') AS one, range(300)"""
            for table, more in (
                ("devices", ""),
                ("health", ", 1 AS power_loss_pct"),
                ("alerts", ", range AS alert_id, 1 AS power_loss_pct"),
            )
        ),
        f"""INSERT INTO alerts
            SELECT alerts.* REPLACE ('whole' AS alert_id, NULL AS device_id, 'site_v_oc' AS kind,
                                     power_loss_pct / 2 AS power_loss_pct)
            FROM alerts WHERE device_id = '{FAULTY}'""",
    )
    page = visit(done_fleet)
    subjects = page.locator("#findings h3 a")
    assert subjects.all_text_contents() == [FAULTY, "site1", "copy0", "copy1", "copy2"]
    page.get_by_role("button", name="By watts").click()  # half the share, of three devices
    assert subjects.all_text_contents()[:2] == ["site1", FAULTY]

    kinds = page.locator("#grouped summary").all_text_contents()
    assert [kind.split(" · ")[0] for kind in kinds] == [
        "Series resistance 301 faults",
        "Low voltage 1 alert",
    ]
    page.get_by_role("button", name="By site").click()
    page.locator("#grouped summary").get_by_text("park3", exact=True).click()
    page.get_by_role("button", name="Show 5 more").click()
    assert page.locator("#grouped h3 a").all_text_contents() == [
        f"copy{n}" for n in range(3, 300, 20)
    ]

    page.get_by_role("button", name="Device", exact=True).click()
    page.locator("#devices").get_by_role("button", name="Next").click()
    assert column(page, "Device") == [f"copy{n}" for n in range(25, 50)]
    for name in ("copy199", "site1-module02"):
        page.get_by_label("Search devices").fill(name)
        follow(page, name, "#devices")
        assert page.locator("h1 .name").text_content() == name
        assert page.locator("#history").count() == (name != "copy199")
        page.go_back()


def test_many_like_devices_are_split_into_groups_of_different_names(done_fleet, report, visit):
    report(
        done_fleet,
        f"""INSERT INTO devices SELECT one.* REPLACE ('S' || range AS device_id, 'park' AS site,
                                                      NULL AS module_type)
            FROM (FROM devices WHERE device_id = '{FAULTY}') AS one, range(1, 41)""",
    )
    rows = visit(done_fleet, site="park").locator("#grid li > .name").all_text_contents()
    assert rows == ["Devices S1 to S32", "Devices S33 to S40"]


def test_a_tab_left_open_overnight_asks_to_be_reloaded(done_fleet, report, visit):
    report(done_fleet)
    page = visit(done_fleet)
    report(done_fleet, "UPDATE daily_parameters SET p_mp_ref = p_mp_ref + 1")
    follow(page, FAULTY, "#findings")
    page.get_by_role("button", name="reload the page").click()
    page.locator("#history").wait_for()
    assert all("ERR_FILE_NOT_FOUND" in error for error in visit.errors)
    visit.errors.clear()


def test_an_old_report_and_a_failed_run_are_pointed_out(done_fleet, report, visit):
    report(done_fleet, "UPDATE runs SET status = 'failed', error = 'The disk is full.'")
    page = visit(done_fleet)
    assert page.locator("#notices p").count() == 1
    assert "The disk is full." in page.locator("#notices").inner_text()
    page.clock.set_fixed_time(datetime.datetime.now() + datetime.timedelta(days=3.5))
    page.reload()
    assert "written 3 days ago" in page.locator("#notices").inner_text()
