"""The report on disk."""

import datetime
import itertools
import json
import re
import shutil
import tarfile
from pathlib import Path

import pytest

from pvextract.simulate import write_sweeps, write_workspace
from tests.report.browsing import column, follow
from tests.report.scanned import CONNECTOR, FLEET, SITE
from tests.support import cli, run_steps

ONE_MORE_WATT = "UPDATE daily_parameters SET p_mp_ref = p_mp_ref + 1 WHERE day >= '2024-07-01'"


def needed_files(index):
    return set(re.findall(r'"([a-z]+-[0-9a-f]{20}\.js)"', index.read_text(encoding="utf-8")))


def data_files(index):
    return {file.name: file.read_bytes() for file in (index.parent / "data").iterdir()}


def test_only_the_changed_quarter_is_written_again(done_fleet, report):
    index = report(done_fleet)
    before = {file: file.stat().st_mtime_ns for file in (index.parent / "data").iterdir()}
    report(done_fleet, ONE_MORE_WATT)
    (gone,) = [file for file in before if not file.exists()]
    assert gone.name.startswith("days-")
    assert all(file.stat().st_mtime_ns == before[file] for file in before.keys() - {gone})

    updated = data_files(index)
    assert updated.keys() == needed_files(index)
    shutil.rmtree(index.parent)
    assert data_files(report(done_fleet)) == updated


def test_small_batches_change_nothing(done_fleet, report, monkeypatch):
    index = report(done_fleet)
    whole = data_files(index)
    shutil.rmtree(index.parent)
    monkeypatch.setattr("pvextract.pipeline.report.data_files._CURVES_AT_ONCE", 20)
    monkeypatch.setattr("pvextract.pipeline.report.data_files._CANDIDATES_AT_ONCE", 1)
    monkeypatch.setattr("pvextract.store.report_scans._IDS_AT_ONCE", 30)
    monkeypatch.setattr("pvextract.store.report_scans._SWEEPS_AT_ONCE", 3)
    assert data_files(report(done_fleet)) == whole


def test_a_new_scan_adds_its_files_and_leaves_the_earlier_scans(tmp_path, report):
    last_day = FLEET.last_day - datetime.timedelta(days=FLEET.every_days)
    write_workspace(tmp_path, FLEET, last_day=last_day)
    run_steps(tmp_path)
    before = data_files(report(tmp_path))
    write_sweeps(tmp_path / "inbox", FLEET, last_day + datetime.timedelta(days=1))
    run_steps(tmp_path)
    index = report(tmp_path)
    after = data_files(index)
    scans = [{name for name in files if name.startswith("scans")} for files in (before, after)]
    assert scans[0] < scans[1]
    shutil.rmtree(index.parent)
    assert data_files(report(tmp_path)) == after


def test_a_large_fleets_earlier_scans_come_with_the_next_runs(
    scanned_fleet, tmp_path, report, visit, monkeypatch
):
    folder = shutil.copytree(scanned_fleet, tmp_path / "fleet")
    whole = data_files(folder / "reports" / "index.html")
    shutil.rmtree(folder / "reports")
    monkeypatch.setattr("pvextract.pipeline.report._CURVES_A_RUN", 3 * FLEET.devices)
    report(folder)
    assert visit(folder, device=CONNECTOR).locator("#curve option").count() == 3  # of eight
    assert "not drawn yet" in visit(folder, site=SITE).locator("#scans").inner_text()
    report(folder)
    assert data_files(report(folder)) == whole
    page = visit(folder, site=SITE)
    page.reload()
    assert "not drawn yet" not in page.locator("#scans").inner_text()

    shutil.rmtree(folder / "reports")
    monkeypatch.setattr("pvextract.pipeline.report._CURVES_A_RUN", 0)
    report(folder, f"UPDATE health SET day = '{FLEET.start}' WHERE device_id = '{CONNECTOR}'")
    page.reload()
    days = visit(folder, device=CONNECTOR).locator("#curve option").all_text_contents()
    assert days[1:] == [str(FLEET.start)]  # the last scan, and that of the verdict


def test_a_scan_is_written_again_when_its_sweeps_change(done_fleet, report):
    before = needed_files(report(done_fleet))
    last_day = "day = (SELECT max(day) FROM sweeps)"
    after = needed_files(report(done_fleet, f"UPDATE sweeps SET p_mp = p_mp + 1 WHERE {last_day}"))
    assert sum(name.startswith("scans") for name in after - before) == 1


def test_earlier_scans_follow_a_devices_settings_but_not_a_new_device(done_fleet, report):
    def scans(*statements):
        return {name for name in needed_files(report(done_fleet, *statements)) if "scans" in name}

    before = scans()
    assert (
        scans("INSERT INTO devices SELECT * REPLACE ('z' AS device_id) FROM devices LIMIT 1")
        == before
    )
    assert not scans("UPDATE devices SET modules_in_series = 2") & before


def test_a_writing_that_stops_anywhere_leaves_a_whole_report(done_fleet, report, monkeypatch):
    index = report(done_fleet)
    old_page, old_files = index.read_bytes(), data_files(index)
    write_bytes = Path.write_bytes
    changes = [ONE_MORE_WATT, "UPDATE baselines SET p_mp_ref = p_mp_ref + 1"]

    for stop_at in itertools.count():
        written = itertools.count()

        def write_half_and_stop(file, content, stop_at=stop_at, written=written):
            if next(written) < stop_at:
                return write_bytes(file, content)
            write_bytes(file, content[: len(content) // 2])
            raise KeyboardInterrupt

        monkeypatch.setattr(Path, "write_bytes", write_half_and_stop)
        try:
            report(done_fleet, *changes)
            break
        except KeyboardInterrupt:
            assert index.read_bytes() == old_page
            assert data_files(index).items() >= old_files.items()

    assert stop_at == 3  # the details, the days and index.html
    assert data_files(index).keys() == needed_files(index) != old_files.keys()


def test_missing_and_empty_files_are_made_anew(done_fleet, report):
    index = report(done_fleet)
    whole = data_files(index)
    emptied, removed = (index.parent / "data").glob("days-*")
    emptied.write_bytes(b"")
    removed.unlink()
    (index.parent / "data" / "my-notes.js").write_bytes(b"mine")
    assert data_files(report(done_fleet)) == whole | {"my-notes.js": b"mine"}


def test_numbers_that_json_lacks_become_null(done_fleet, report, visit):
    number = "['nan'::DOUBLE, 'inf'::DOUBLE, 1e300][right(device_id, 1)::INTEGER]"
    index = report(
        done_fleet,
        f"UPDATE daily_parameters SET p_mp_ref = {number}",
        f"UPDATE baselines SET p_mp_ref = {number}, nNsVth_ref = {number}",
        f"UPDATE health SET power_loss_pct = {number}, status = 'fault'",
        "UPDATE daily_parameters SET v_oc_ref = NULL",
    )
    page = visit(done_fleet)
    assert column(page, "Lost (%)") == ["–"] * 3
    follow(page, page.locator("#devices a").first.inner_text(), "#devices")
    assert not re.search("NaN|∞|Infinity", page.locator("main").inner_text())
    for name, content in data_files(index).items():
        tables = content.decode().partition(" = ")[2].removesuffix(";\n")
        assert json.loads(tables, parse_constant=pytest.fail), name


def test_a_workspace_of_the_last_release_has_a_report_before_its_next_run(tmp_path, report, visit):
    with tarfile.open(Path(__file__).parents[1] / "store/releases/schema-3.tar.xz") as kept:
        kept.extractall(tmp_path, filter="data")
    (folder,) = {file.parent for file in tmp_path.rglob("fleet.toml")}
    report(folder)
    page = visit(folder)
    follow(page, page.locator("#findings h3 a").first.inner_text())
    assert page.locator("#history .chart").count() >= 3


def test_the_command_works_before_any_run(workspace):
    done = cli("report", "--dir", workspace)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == f"{workspace / 'reports' / 'index.html'}\n"
    assert Path(done.stdout.strip()).is_file()
    assert "No run yet" in cli("status", "--dir", workspace).stderr
