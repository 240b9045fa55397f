import polars as pl
import pyarrow as pa
import pytest

from pvextract.errors import PvextractError
from pvextract.store.database import Database

_HEADERS = 3 * 4096  # bytes


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: b"no database" + whole[11:],
        lambda whole: whole[:5000],
        lambda whole: whole[:_HEADERS] + bytes(len(whole) - _HEADERS),
    ],
    ids=["start overwritten", "cut short", "blocks zeroed"],
)
def test_a_damaged_file_is_named_with_the_way_out_and_left_as_it_is(tmp_path, damage):
    path = tmp_path / "fleet.duckdb"
    with Database.open(path) as db:
        db.execute("CREATE TABLE numbers AS FROM range(10)")
    damaged = damage(path.read_bytes())
    path.write_bytes(damaged)
    with pytest.raises(PvextractError, match=r"(?s)fleet\.duckdb cannot be.*restore a backup"):
        Database.open(path)
    assert path.read_bytes() == damaged


def test_a_long_transaction_does_not_hold_on_to_what_it_inserted():
    db = Database.in_memory()
    db.execute("CREATE TABLE numbers (x DOUBLE)")
    before = pa.total_allocated_bytes()
    with db.transaction():
        db.insert("numbers", pl.DataFrame(pa.table({"x": pa.repeat(1.5, 100_000)})))
        assert pa.total_allocated_bytes() - before < 100_000
    assert db.value("SELECT sum(x) FROM numbers") == 150_000


def test_making_room_empties_the_cache_and_keeps_the_limit_and_the_transaction(tmp_path):
    path, used = tmp_path / "a.duckdb", "SELECT sum(memory_usage_bytes) / 1e6 FROM duckdb_memory()"
    with Database.open(path) as db:
        db.execute("CREATE TABLE numbers AS SELECT hash(range) AS x FROM range(10_000_000)")
    with Database.open(path) as db:
        db.limit_memory(128, tmp_path / "spill")
        limit = db.value("SELECT current_setting('memory_limit')")
        db.value("SELECT bit_xor(x) FROM numbers")
        assert db.value(used) > 64
        with db.transaction():
            db.execute("INSERT INTO numbers VALUES (1)")
            db.make_room()
            assert db.value(used) < 33
        assert db.value("SELECT current_setting('memory_limit')") == limit
        assert db.value("SELECT count(*) FROM numbers") == 10_000_001
