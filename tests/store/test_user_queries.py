import hashlib

import pytest

from pvextract.errors import UsageError
from pvextract.store import user_queries
from pvextract.workspace import Workspace


def contents(folder):
    files = filter(lambda path: path.is_file(), folder.rglob("*"))
    return {file: hashlib.sha256(file.read_bytes()).digest() for file in files}


def answer(folder, sql):
    with user_queries.readable(Workspace.at(folder)) as db:
        return list(user_queries.select(db, sql, {})[1])


def test_no_statement_changes_anything(done_fleet):
    target = done_fleet / "published" / "runs" / "table.parquet"
    before = contents(done_fleet)
    for sql in [
        "DELETE FROM sweeps",
        "SELECT 1; DROP TABLE sweeps",
        "CREATE TABLE mine AS SELECT 1",
        "WITH gone AS (DELETE FROM sweeps RETURNING 1) FROM gone",
        "EXPLAIN ANALYZE DELETE FROM sweeps",
        f"COPY sweeps TO '{target}'",
        f"WITH copied AS (COPY sweeps TO '{target}') FROM copied",
        f"/* Ω */ EXPLAIN ANALYZE COPY sweeps TO '{target}'",
        f"ATTACH '{done_fleet / 'other.duckdb'}'",
        "SET enable_external_access = true",
        "",
    ]:
        with pytest.raises(UsageError):
            answer(done_fleet, sql)
    assert contents(done_fleet) == before


@pytest.mark.parametrize(
    "sql",
    [
        "DESCRIBE sweeps",
        "SHOW TABLES",
        "EXPLAIN FROM sweeps",
        "SUMMARIZE runs",
        "PIVOT sweeps ON status USING count(*) GROUP BY device_id",
        "SELECT 'copy' AS \"copy\" -- copy",
        "SELECT unnest(voltage) FROM raw_sweeps WHERE sweep_id = 1;",
    ],
)
def test_every_way_of_reading_works(faulty_fleet, sql):
    rows = answer(faulty_fleet.done, sql)
    with user_queries.readable(Workspace.at(faulty_fleet.done)) as db:
        assert user_queries.frame(db, sql, {}).height == len(rows) > 0


def test_no_file_of_the_users_can_be_read(faulty_fleet, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".tmp").mkdir()
    for name in (".tmp/private.txt", "private.txt"):
        (tmp_path / name).write_text("private")
        for path in (name, tmp_path / name):
            with pytest.raises(UsageError, match="Permission"):
                answer(faulty_fleet.done, f"FROM read_text('{path}')")
