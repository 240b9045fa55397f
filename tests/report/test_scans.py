"""The pages of a fleet of inverter scans, which has no sensors."""

import shutil
from urllib.parse import urlencode

import numpy as np
import pytest

from tests.report.browsing import column, follow, layer, layers, number, too_wide, wait_for_page
from tests.report.scanned import (
    CONNECTOR,
    ELSEWHERE,
    OPEN,
    OTHER_SITE,
    SHADED,
    SITE,
    STRINGS,
    inverter_of,
)
from tests.support import select


def stored_points(folder, device, day):
    ((voltage, current),) = select(
        folder,
        f"""SELECT voltage, current FROM raw_sweeps JOIN sweeps USING (sweep_id)
            WHERE sweeps.device_id = '{device}' AND day = '{day}'""",
    )
    order = np.argsort(voltage)
    return np.array(voltage)[order], np.array(current)[order]


def test_the_first_screen_names_the_faults_and_the_sites_are_ranked(scanned_fleet, visit):
    page = visit(scanned_fleet)
    assert page.locator("h1").inner_text() == "4 of 64 strings need a visit"
    leading = page.locator("#findings h3 a")
    assert leading.all_text_contents()[:4] == [OPEN, SHADED, ELSEWHERE, CONNECTOR]
    assert leading.nth(1).bounding_box()["y"] < page.viewport_size["height"]
    assert column(page, "Site", "#sites") == [SITE, OTHER_SITE]
    assert column(page, "Faults", "#sites") == ["3", "1"]
    ((lost,),) = select(
        scanned_fleet,
        f"SELECT sum(power_loss_pct) / 32 FROM health WHERE site = '{SITE}' AND status = 'fault'",
    )
    assert number(column(page, "Lost (%)", "#sites")[0]) == pytest.approx(lost, abs=0.051)


def test_a_site_has_a_grid_and_its_scans_with_the_odd_curve_marked(scanned_fleet, visit):
    page = visit(scanned_fleet)
    follow(page, SITE, "#sites")
    cells = page.locator("#grid a.cell").evaluate_all(
        "all => all.map(a => [a.hash, a.classList[1]])"
    )
    health = dict(select(scanned_fleet, "SELECT device_id, status FROM health"))
    assert cells == [[f"#{urlencode({'device': name})}", health[name]] for name in STRINGS]

    figures = page.locator("#scans h3").all_text_contents()
    assert figures[:3] == [inverter_of(name) for name in (OPEN, SHADED, CONNECTOR)]
    figure = "#scans figure:nth-child(3)"
    days = page.locator(f"{figure} option").all_text_contents()
    for day in (days[-1], days[0]):
        page.locator(f"{figure} select").select_option(day)
        wait_for_page(page)
        *others, marked = layers(page, figure)
        assert len(others) == 7
        assert marked["colour"] not in {other["colour"] for other in others}
        assert marked["href"] == f"#{urlencode({'device': CONNECTOR})}"
        voltage, current = stored_points(scanned_fleet, CONNECTOR, day)
        assert marked["y"] == pytest.approx(np.interp(marked["x"], voltage, current), abs=0.02)
    assert "open circuit" in page.locator("#scans .legend").first.inner_text()


def test_the_grid_leaves_a_gap_for_an_unused_input(scanned_fleet, tmp_path, report, visit):
    folder = shutil.copytree(scanned_fleet, tmp_path / "fleet")
    report(folder, f"UPDATE health SET status = 'retired' WHERE device_id = '{STRINGS[1]}'")
    page = visit(folder, site=SITE)
    assert page.locator("#grid a.cell").count() == len(STRINGS) - 1
    third = (page.locator(f"#grid a[title^='{name} ']") for name in STRINGS[2::8])
    assert len({cell.bounding_box()["x"] for cell in third}) == 1


def test_a_scan_says_why_an_unmarked_curve_stands_apart(scanned_fleet, tmp_path, report, visit):
    assert "Voc differs" not in visit(scanned_fleet, site=SITE).locator("#scans").inner_text()
    folder = shutil.copytree(scanned_fleet, tmp_path / "fleet")
    shutil.rmtree(folder / "reports")
    report(folder, f"UPDATE sweeps SET v_oc = 0.8 * v_oc WHERE device_id = '{STRINGS[1]}'")
    assert visit(folder, site=SITE).locator("#scans").inner_text().count("Voc differs") == 1


def test_a_string_is_shown_against_its_peers_in_each_scan(scanned_fleet, visit):
    page = visit(scanned_fleet, device=CONNECTOR)
    assert len([each for each in layers(page, "#curve") if each["name"] == "Its peers"]) == 7
    own, expected = (layer(page, "#curve", name) for name in ("This string", "Expected"))
    power = [max(np.multiply(curve["x"], curve["y"])) for curve in (own, expected)]
    cost = number(page.locator("#verdict .cost").inner_text())
    assert 100 * (1 - power[0] / power[1]) == pytest.approx(cost, abs=1.5)

    stored = select(
        scanned_fleet,
        f"""SELECT resistance_series - peer_resistance_series FROM peer_ratios
            WHERE device_id = '{CONNECTOR}' ORDER BY day""",
    )
    drawn = layer(page, "#history figure:nth-child(2)", "A day")["y"]
    assert drawn == pytest.approx([ohms for (ohms,) in stored], abs=1e-3)
    assert drawn[-1] > drawn[0] + 2
    assert len(column(page, "Day", "#own-scans")) == len(stored)
    assert page.locator(".nothing").count() == 0


def test_a_stepped_curve_has_its_steps_and_their_fit(scanned_fleet, visit):
    page = visit(scanned_fleet, device=SHADED)
    points, fit = layers(page, "#fit")
    ((rmse,),) = select(
        scanned_fleet,
        f"SELECT arg_max(stepped_rmse, day) FROM sweeps WHERE device_id = '{SHADED}'",
    )
    residuals = np.subtract(fit["y"], points["y"])
    assert np.sqrt(np.mean(residuals**2)) == pytest.approx(rmse, rel=0.03)
    cells, current = page.locator("#fit .lines li").inner_text().split(" of the cells give ")
    assert (number(cells), number(current)) == pytest.approx((33, 50), abs=4)


def test_a_fault_has_one_cost_on_every_page(scanned_fleet, visit):
    ((cost, message),) = select(
        scanned_fleet, f"SELECT power_loss_pct, message FROM health WHERE device_id = '{SHADED}'"
    )
    page = visit(scanned_fleet, site=SITE)
    shown = {
        page.locator("#findings .cost strong").nth(1).inner_text(),
        page.locator(f"#grid a[title^='{SHADED} '] b").inner_text(),
        column(page, "Lost (%)")[1],
    }
    follow(page, SHADED, "#devices")
    shown.add(page.locator("#verdict .cost strong").inner_text())
    assert {number(text) for text in shown} == {round(cost, 1)}
    assert page.locator("main").inner_text().count(message) == 1


def test_nothing_is_beyond_the_edge_of_a_phone(scanned_fleet, visit):
    for address in ({}, {"site": SITE}, {"device": SHADED}, {"device": OPEN}):
        page = visit(scanned_fleet, **address)
        page.set_viewport_size({"width": 360, "height": 740})
        assert page.locator("td").count() > 10
        assert too_wide(page) == [], address
    assert page.locator("#rejected").count() == 0  # an open string's scans say it all


def test_a_chart_names_a_curve_and_zooms(scanned_fleet, visit):
    page = visit(scanned_fleet, device=SHADED)
    plot, ticks = page.locator("#curve .plot"), page.locator("#curve .x-ticks span")
    whole, area = ticks.all_text_contents(), plot.bounding_box()
    own, top = layer(page, "#curve", "This"), max(max(each["y"]) for each in layers(page, "#curve"))
    lower_step = np.interp(0.8 * own["x"][-1], own["x"], own["y"])
    height = area["height"] * (1 - lower_step / top / 1.05)
    plot.hover(position={"x": 0.76 * area["width"], "y": height})
    assert page.locator("#curve .tip").inner_text().startswith(SHADED)

    page.mouse.down()
    page.mouse.move(area["x"] + area["width"] - 5, area["y"] + height)
    page.mouse.up()
    assert number(ticks.first.inner_text()) > 0.7 * own["x"][-1]
    plot.dblclick(position={"x": 20, "y": area["height"] / 2})
    assert ticks.all_text_contents() == whole
