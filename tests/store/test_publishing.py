import datetime
import os
import shutil

import duckdb

from pvextract.pipeline.run import open_run
from pvextract.settings import Settings
from pvextract.workspace import Workspace
from tests.store.copies import differences
from tests.support import NOON, cli, native_sweeps, query, results, run_steps, select

COUNT = "SELECT count(*) AS n FROM sweeps"


def add_week(folder, week):
    sweeps = native_sweeps(3, start=NOON + datetime.timedelta(weeks=week), seed=week)
    sweeps.write_parquet(folder / "inbox" / f"{week}.parquet")
    run_steps(folder)


def test_a_client_stays_connected_through_runs_and_sees_each(workspace):
    add_week(workspace, 0)
    with duckdb.connect(workspace / "published" / "fleet.duckdb", read_only=True) as client:
        for week in (1, 2):
            add_week(workspace, week)
            counts = "SELECT (SELECT count(*) FROM sweeps), (SELECT count(*) FROM runs)"
            assert client.execute(counts).fetchall() == [(3 * (week + 1), week + 1)]


def test_a_run_rewrites_only_the_weeks_that_changed(workspace):
    add_week(workspace, 0)
    files = [workspace / "published" / t / "2024-06-03.parquet" for t in ("sweeps", "parameters")]
    old = [file.stat().st_ino for file in files]
    add_week(workspace, 9)
    assert [file.stat().st_ino for file in files] == old


def test_a_week_that_loses_its_rows_loses_its_file(workspace):
    monday = datetime.datetime(2024, 6, 3, 1)
    native_sweeps(3, start=monday).write_parquet(workspace / "inbox" / "a.parquet")
    run_steps(workspace)
    (workspace / "fleet.toml").write_text('[sources.a]\npath = "*"\ntimezone = "Asia/Tokyo"')
    run_steps(workspace)
    days = select(workspace, "SELECT day FROM parameters", published=True)
    assert days == [(datetime.date(2024, 6, 2),)] * 3
    assert not (workspace / "published" / "parameters" / "2024-06-03.parquet").exists()


def test_files_that_are_emptied_missing_or_foreign_are_mended(workspace):
    for week in range(2):
        add_week(workspace, week)
    published = workspace / "published"
    (published / "sweeps" / "2024-06-03.parquet").write_bytes(b"")
    (published / "parameters" / "2024-06-03.parquet").unlink()
    shutil.copy(published / "sweeps" / "2024-06-10.parquet", published / "sweeps" / "copy.parquet")
    (published / "fleet.duckdb").write_bytes(b"")
    run_steps(workspace)
    assert differences(workspace) == []


def test_files_are_on_the_disk_before_they_are_moved_into_place(workspace, monkeypatch):
    synced, fsync = set(), os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: (synced.add(os.fstat(file).st_ino), fsync(file)))
    add_week(workspace, 0)
    written = [*(workspace / "published").rglob("*.parquet"), workspace / "published" / "sweeps"]
    assert {file.stat().st_ino for file in written} <= synced


def test_a_restored_backup_opens_beside_a_later_log_and_is_published_as_it_is(workspace):
    database = workspace / "fleet.duckdb"
    add_week(workspace, 0)
    backup = database.read_bytes()
    native_sweeps(2, device="b").write_parquet(workspace / "inbox" / "1 more.parquet")
    add_week(workspace, 1)
    with duckdb.connect(database) as killed_run:
        killed_run.execute("PRAGMA disable_checkpoint_on_shutdown; DELETE FROM runs")
    assert (workspace / "fleet.duckdb.wal").exists()
    database.write_bytes(backup)
    for file in (workspace / "inbox").glob("1*"):
        file.unlink()
    run_steps(workspace)
    assert select(workspace, COUNT, published=True) == [(3,)]
    assert differences(workspace) == []
    assert len(list(workspace.glob("fleet.duckdb.wal.unused-*"))) == 1


def test_a_moved_workspace_or_a_damaged_copy_is_published_anew(done_fleet, faulty_fleet):
    moved = done_fleet.rename(done_fleet.with_name("it's [a] year=1"))
    run_steps(moved)
    assert results(moved, published=True).items() <= faulty_fleet.results.items()
    shutil.rmtree(moved / "published" / "parameters")
    run_steps(moved)
    assert results(moved, published=True).items() <= faulty_fleet.results.items()


def test_during_a_run_queries_answer_from_the_last_finished_one(workspace):
    with open_run(Workspace.at(workspace), Settings()):
        assert query(workspace, COUNT) == [{"n": 0}]
    add_week(workspace, 0)
    with open_run(Workspace.at(workspace), Settings()) as run:
        run.db.execute("DELETE FROM sweeps")
        assert query(workspace, COUNT) == [{"n": 3}]
        for reader in ("status", "alerts"):
            assert cli(reader, "--dir", workspace).returncode == 0
        assert "between runs" in cli("query", "FROM raw_sweeps", "--dir", workspace).stderr
