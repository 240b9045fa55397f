"""A workspace of each released schema opens whole, and goes on."""

import datetime
import tarfile

import polars as pl
import pytest

from pvextract.pipeline import inbox
from pvextract.pipeline.run import writable
from pvextract.settings import Settings
from pvextract.settings.fingerprint import fingerprint
from pvextract.store.migrations import migrations
from pvextract.workspace import Workspace
from tests.pipeline.nights import as_stored, in_use, night, reasons
from tests.store.copies import differences
from tests.store.keep_release import RELEASES
from tests.support import NOON, native_sweeps, query, run_steps, select

PUBLIC_COLUMNS = """
    SELECT table_name, string_agg(format('"{}"', column_name), ', ')
    FROM duckdb_columns() AS columns JOIN duckdb_tables() AS tables USING (table_name)
    WHERE tables.comment NOT LIKE 'Internal%' AND columns.comment NOT LIKE 'Internal%'
      AND table_name != 'schema_version'
    GROUP BY table_name"""


@pytest.fixture(params=sorted(file.name for file in RELEASES.glob("*.tar.xz")))
def released(request, tmp_path):
    with tarfile.open(RELEASES / request.param) as tar:
        tar.extractall(tmp_path, filter="data")
    return tmp_path


def test_this_schema_has_been_kept():
    assert (RELEASES / f"schema-{max(migrations())}.tar.xz").is_file()


def test_migrating_keeps_every_row_and_column(released):
    reads = [f"SELECT {c} FROM {t} ORDER BY ALL" for t, c in select(released, PUBLIC_COLUMNS)]
    before = [select(released, sql) for sql in reads]
    assert len(before) >= 14 and all(before)
    with writable(Workspace.at(released)):
        pass
    assert [select(released, sql) for sql in reads] == before


def test_a_run_without_the_inbox_keeps_the_history_and_the_acknowledgement(released):
    kept = [
        "SELECT sweep_id, device_id, measured_at, voltage, current, path FROM raw_sweeps",
        "SELECT measured_at, poa_global, path FROM sensor_readings",
        "SELECT sweep_id, device_id, day, status FROM sweeps",
        "SELECT device_id, site, timezone FROM devices",
        "SELECT path, status FROM files",
        "SELECT alert_id, kind, state, note FROM alerts",
    ]
    before = [select(released, f"{sql} ORDER BY ALL") for sql in kept]
    assert query(released, "SELECT count(*) AS n FROM sweeps") == [{"n": len(before[0])}]
    run_steps(released)
    assert [select(released, f"{sql} ORDER BY ALL") for sql in kept] == before
    assert ("series_resistance", "acknowledged", "Monday") in [row[1:] for row in before[-1]]

    later = native_sweeps(3, start=datetime.datetime(2024, 6, 15, 12))
    later.write_parquet(released / "inbox" / "later.parquet")
    run_steps(released)
    assert select(released, "SELECT count(*) FROM sweeps") == [(len(before[0]) + 3,)]
    assert differences(released) == []


def test_a_scan_whose_strings_schema_3_took_for_one_device_is_read_again(workspace, monkeypatch):
    scan = native_sweeps(3, minutes=0).with_columns(device_id=pl.Series(["a/1", "a/2", "a/3"]))
    scan.write_parquet(workspace / "inbox" / "scan.parquet")
    (file,) = inbox.scan(Workspace.at(workspace), Settings())
    with monkeypatch.context() as patch:
        schema_3 = {version: sql for version, sql in migrations().items() if version <= 3}
        patch.setattr("pvextract.store.migrations.migrations", lambda: schema_3)
        with writable(Workspace.at(workspace)) as db:
            merged = {"device_id": "a", "measured_at": NOON, "path": file.name, "run_id": 0}
            points = {"voltage": [[0.0], [1.0]], "current": [[1.0], [0.0]], "n_points": 1}
            db.insert("raw_sweeps", pl.DataFrame({"sweep_id": [1, 2]} | merged | points))
            db.execute(
                """INSERT INTO files (path, status, n_sweeps, n_readings, run_id, content_key,
                                      settings_key) VALUES (?, 'loaded', 3, 0, 0, ?, ?)""",
                [file.name, file.content_key, fingerprint(None, {})],
            )
            db.execute("INSERT INTO pending_sweeps VALUES (1), (2)")
    night(workspace)
    assert (in_use(workspace), reasons(workspace)) == (as_stored(scan), {"replaced": 2})
