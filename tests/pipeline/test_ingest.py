import errno
import os
import shutil

import numpy as np
import polars as pl
import pytest

from pvextract.pipeline.ingest import loads
from pvextract.store import raw_sweeps
from tests.pipeline.nights import as_stored, count, in_use, night, reasons, shifted
from tests.support import NOON, as_csv, native_sweeps, results, select

STORED = "SELECT device_id, measured_at, voltage, current, poa_global FROM raw_sweeps ORDER BY ALL"


def last_run(workspace, columns):
    return select(workspace, f"SELECT {columns} FROM runs ORDER BY run_id DESC LIMIT 1")[0]


def test_raw_points_are_kept_and_the_file_is_untouched(workspace):
    sweeps, file = native_sweeps(5), workspace / "inbox" / "a.parquet"
    sweeps.write_parquet(file)
    before = file.read_bytes(), file.stat().st_mtime_ns
    night(workspace)
    assert select(workspace, STORED) == as_stored(sweeps)
    assert (file.read_bytes(), file.stat().st_mtime_ns) == before
    series = [value for (value,) in select(workspace, "SELECT resistance_series FROM parameters")]
    assert series == pytest.approx([0.3] * 5, rel=0.03)


def test_a_run_with_nothing_new_opens_no_file(workspace, monkeypatch):
    native_sweeps(5).write_parquet(workspace / "inbox" / "a.parquet")
    (workspace / "inbox" / "manual.pdf").write_bytes(b"%PDF-1.7\n")
    (workspace / "inbox" / "broken.parquet").write_bytes(b"PAR1 and no more")
    night(workspace)
    before, opened = results(workspace), []
    monkeypatch.setattr(loads, "read_file", lambda path, *_: opened.append(path))
    night(workspace)
    assert opened == []
    assert results(workspace) == before
    assert last_run(workspace, "n_sweeps_new, n_accepted, n_files_loaded") == (0, 0, 0)


@pytest.mark.parametrize("same_run", [True, False])
def test_copies_and_overlapping_exports_store_each_sweep_once(workspace, same_run):
    sweeps, inbox = native_sweeps(9), workspace / "inbox"
    sweeps[:6].write_parquet(inbox / "a.parquet")
    if not same_run:
        night(workspace)
    shutil.copy(inbox / "a.parquet", inbox / "b copy.parquet")
    rounded = pl.col("voltage", "current").list.eval(pl.element().round(3)).list.reverse()
    (inbox / "c.csv").write_text(as_csv(sweeps[3:6].with_columns(rounded)))
    (inbox / "d.csv").write_text(as_csv(sweeps[4:]))
    night(workspace)
    assert select(workspace, STORED) == as_stored(sweeps)
    assert count(workspace) == 9


def test_different_sweeps_with_one_stamp_are_all_kept(workspace):
    sweeps = native_sweeps(4, minutes=0)
    sweeps[:3].write_parquet(workspace / "inbox" / "a.parquet")
    night(workspace)
    sweeps[2:].write_parquet(workspace / "inbox" / "b.parquet")
    night(workspace)
    assert select(workspace, STORED) == as_stored(sweeps)


@pytest.mark.parametrize("seed", range(2))
def test_a_file_caught_at_any_byte_ends_as_if_it_came_whole(workspace, seed):
    sweeps = native_sweeps(4, seed=seed)
    text, file = as_csv(sweeps), workspace / "inbox" / "logger.csv"
    cuts = np.sort(np.random.default_rng(seed).integers(0, len(text), 3))
    for cut in [*cuts, len(text) - 3, len(text)]:
        file.write_text(text[:cut])
        night(workspace)
    assert select(workspace, STORED) == as_stored(sweeps)
    assert select(workspace, "SELECT status, count(*) FROM sweeps GROUP BY 1") == [("accepted", 4)]
    assert count(workspace, "parameters") == 4
    assert select(workspace, "SELECT status FROM files") == [("loaded",)]


def test_a_growing_file_adds_only_its_new_sweeps_and_a_restarted_one_loses_none(workspace):
    sweeps, file = native_sweeps(9), workspace / "inbox" / "logger.csv"
    for part, new in [(sweeps[:4], 4), (sweeps[:7], 3), (sweeps[7:], 2)]:
        file.write_text(as_csv(part))
        night(workspace)
        assert last_run(workspace, "n_sweeps_new, n_accepted") == (new, new)
    file.unlink()
    night(workspace)
    assert select(workspace, STORED) == as_stored(sweeps)


def test_a_cut_off_copy_neither_adds_nor_replaces(workspace):
    sweeps = native_sweeps(3)
    text = as_csv(sweeps)
    (workspace / "inbox" / "whole.csv").write_text(text)
    night(workspace)
    (workspace / "inbox" / "cut.csv").write_text("".join(text.splitlines(True)[:-7]))
    night(workspace)
    assert select(workspace, STORED) == as_stored(sweeps)


def test_conditions_that_are_corrected_or_added_later_replace_the_old(workspace):
    sweeps, inbox = native_sweeps(3), workspace / "inbox"
    sweeps.drop("poa_global").write_parquet(inbox / "bare.parquet")
    night(workspace)
    for light in (500.0, 800.0):
        (inbox / "full.csv").write_text(as_csv(sweeps.with_columns(poa_global=light)))
        night(workspace)
        assert (
            select(workspace, "SELECT poa_global FROM sweeps WHERE reason IS NULL")
            == [(light,)] * 3
        )
    assert reasons(workspace) == {"replaced": 3}  # those without irradiance were only completed


def test_bad_and_stray_files_are_listed_and_stop_nothing(workspace):
    inbox = workspace / "inbox"
    (inbox / "a broken.parquet").write_bytes(b"PAR1 and no more")
    (inbox / "b manual.pdf").write_bytes(b"%PDF-1.7\n")
    (inbox / "c dangling.csv").symlink_to(inbox / "nowhere")
    (inbox / "loop").symlink_to(inbox)
    native_sweeps(2).write_parquet(inbox / "z.parquet")
    night(workspace)
    listed = select(workspace, "SELECT status, contains(reason, path) FROM files ORDER BY path")
    assert listed == [("failed", True), ("ignored", True), ("failed", True), ("loaded", None)]
    assert count(workspace) == 2

    (inbox / "a broken.parquet").unlink()
    (inbox / "nowhere").write_text(as_csv(native_sweeps(1, device="b")))
    night(workspace)
    assert count(workspace, "files WHERE status = 'failed'") == 0


def test_odd_names_stay_text(workspace):
    device = "x'); DROP TABLE sweeps; --"
    text = as_csv(native_sweeps(2, device=device))
    (workspace / "inbox" / "it's [1]*.csv").write_text(text)
    (workspace / "inbox" / os.fsdecode(b"caf\xe9.csv")).write_text(as_csv(native_sweeps(1)))
    night(workspace)
    assert select(workspace, "SELECT DISTINCT device_id, path FROM sweeps ORDER BY 1") == [
        ("a", r"caf\xe9.csv"),
        (device, "it's [1]*.csv"),
    ]


def test_a_failed_file_is_tried_again_when_the_settings_change(workspace):
    text = as_csv(native_sweeps(2)).replace("2024-06-03", "03/06/2024")
    (workspace / "inbox" / "a.csv").write_text(text)
    night(workspace)
    assert select(workspace, "SELECT status FROM files") == [("failed",)]
    source = '[sources.all]\npath = "*.csv"\ndate_format = "%d/%m/%Y %H:%M:%S"\n'
    (workspace / "fleet.toml").write_text(source)
    night(workspace)
    assert select(workspace, "SELECT DISTINCT day FROM sweeps") == [(NOON.date(),)]


@pytest.mark.parametrize(
    "settings",
    [
        'timezone = "Asia/Tokyo"',
        '[sources.all]\npath = "*.csv"\ntimezone = "Asia/Tokyo"',
        '[sites.s]\ntimezone = "Asia/Tokyo"\n[devices.a]\nsite = "s"',
    ],
)
def test_a_corrected_time_zone_moves_the_sweeps_and_doubles_none(workspace, settings):
    sweeps, file = native_sweeps(6, minutes=180), workspace / "inbox" / "a.csv"
    file.write_text(as_csv(sweeps[:5]))
    night(workspace)
    file.write_text(as_csv(sweeps))
    (workspace / "fleet.toml").write_text(settings)
    night(workspace)
    assert in_use(workspace) == as_stored(shifted(sweeps, hours=-9))
    assert (count(workspace, "parameters"), reasons(workspace)) == (6, {"replaced": 5})


@pytest.mark.parametrize("fails_at", ["opening", "the second part"])
def test_a_file_that_the_disk_failed_to_give_is_read_by_the_next_run(
    workspace, monkeypatch, fails_at
):
    sweeps, read_file = native_sweeps(4), loads.read_file
    sweeps.write_parquet(workspace / "inbox" / "a.parquet")

    def parts_until_failure(parts):
        if fails_at != "opening":
            yield next(parts).take(np.arange(2))
        raise OSError(errno.EIO, "Input/output error")

    def read_badly(*arguments):
        reading = read_file(*arguments)
        reading.parts = parts_until_failure(reading.parts)
        return reading

    with monkeypatch.context() as patch:
        patch.setattr(loads, "read_file", read_badly)
        night(workspace)
    assert count(workspace, "files WHERE status = 'failed' AND reason LIKE '%output error%'") == 1
    night(workspace)
    assert in_use(workspace) == as_stored(sweeps)


def test_a_sensor_log_that_comes_later_completes_only_the_sweeps_near_it(workspace):
    sweeps, inbox = native_sweeps(6, minutes=120), workspace / "inbox"
    sweeps.drop("poa_global", "temp_cell").write_parquet(inbox / "a.parquet")
    night(workspace)
    assert count(workspace, "sweeps WHERE status = 'accepted' AND poa_global IS NULL") == 6

    log = sweeps.select(pl.col("timestamp") + pl.duration(seconds=20), "poa_global", "temp_cell")
    for known, refitted in [(2, 2), (6, 4)]:
        log[:known].write_csv(inbox / "weather.csv")
        night(workspace)
        assert last_run(workspace, "n_accepted") == (refitted,)
    lights = select(workspace, "SELECT poa_global FROM sweeps ORDER BY measured_at")
    assert lights == sweeps.select("poa_global").rows()
    assert count(workspace, "sensor_readings") == 6


def test_stored_sweeps_are_fetched_for_comparison_a_load_at_a_time(workspace, monkeypatch):
    sweeps = native_sweeps(30, points=40)
    sweeps.write_parquet(workspace / "inbox" / "first.parquet")
    night(workspace)
    sweeps.write_parquet(workspace / "inbox" / "copy.parquet")
    monkeypatch.setattr(loads, "POINTS_PER_LOAD", 8 * 40)
    fetch, heights = raw_sweeps.stored_at_the_same_time, []

    def counted(db, new):
        heights.append(new.height)
        return fetch(db, new)

    monkeypatch.setattr(raw_sweeps, "stored_at_the_same_time", counted)
    night(workspace)
    assert (heights, count(workspace)) == ([8, 8, 8, 6], 30)
