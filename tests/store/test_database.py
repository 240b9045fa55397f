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
