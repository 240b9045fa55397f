import pytest

from pvextract.errors import PvextractError
from pvextract.store import migrations
from pvextract.store.database import Database
from tests.support import cli, run_steps, select


def test_every_table_and_column_has_a_comment(faulty_fleet):
    for published in (False, True):
        sql = "SELECT table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal"
        columns = select(faulty_fleet.done, sql, published=published)
        assert len(columns) > 100
        assert [column for column in columns if not column[2]] == []
    assert select(faulty_fleet.done, "FROM duckdb_tables() WHERE comment IS NULL") == []


def test_the_storage_version_is_pinned(faulty_fleet):
    sql = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE NOT internal"
    assert select(faulty_fleet.done, sql) == [("v1.4.0+",)]


def test_migrations_are_numbered_without_gaps():
    known = migrations.migrations()
    assert list(known) == list(range(1, len(known) + 1))


def test_a_migration_that_fails_leaves_the_database_as_it_was(tmp_path, monkeypatch):
    known = migrations.migrations()
    with Database.open(tmp_path / "fleet.duckdb") as db:
        migrations.migrate(db)
        later = {len(known) + 1: "DROP TABLE sweeps", len(known) + 2: "SELECT error('stop')"}
        monkeypatch.setattr(migrations, "migrations", lambda: known | later)
        with pytest.raises(Exception, match="stop"):
            migrations.migrate(db)
        assert migrations.schema_version(db) == len(known)
        assert db.value("SELECT count(*) FROM sweeps") == 0


def test_a_database_from_a_newer_release_is_refused(done_fleet):
    with Database.open(done_fleet / "fleet.duckdb") as db:
        db.execute("INSERT INTO schema_version VALUES (999, '9.0')")
    before = (done_fleet / "fleet.duckdb").read_bytes()
    with pytest.raises(PvextractError, match=r"from pvextract 9\.0.*Upgrade"):
        run_steps(done_fleet)
    refused = cli("status", "--dir", done_fleet)
    assert (refused.returncode, "Upgrade pvextract" in refused.stderr) == (1, True)
    assert (done_fleet / "fleet.duckdb").read_bytes() == before


def test_adding_a_column_does_not_write_the_points_again(tmp_path):
    file = tmp_path / "fleet.duckdb"
    with Database.open(file) as db, db.compacting_later():
        db.execute("CREATE TABLE points (voltage DOUBLE[])")
        for _ in range(24):  # as a backfill does, each leaves a part-filled row group
            db.execute("INSERT INTO points SELECT [random() FOR _ IN range(20)] FROM range(9000)")
    before = file.stat().st_size
    with Database.open(file) as db:
        db.execute("ALTER TABLE points ADD COLUMN site VARCHAR")
    assert file.stat().st_size < 1.3 * before
