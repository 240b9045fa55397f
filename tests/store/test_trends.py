import polars as pl
import pytest

from pvextract.store import trends
from pvextract.store.database import Database


@pytest.mark.parametrize(
    ("most_scans", "expected"),
    [(1, [20] * 6), (100, [40, 20, 40, 20])],  # no batch is split
    ids=["from a copy", "from the table"],
)
def test_the_days_of_a_fleet_are_read_a_part_at_a_time(monkeypatch, most_scans, expected):
    db = Database.in_memory()
    db.execute(
        """CREATE TABLE day_summaries AS
           SELECT 'd' || n AS device_id, DATE '2025-01-01' + d::INT AS day, 100 * n + d AS value
           FROM range(12) AS devices(n), range(10) AS days(d) ORDER BY hash(n, d)"""
    )
    batches = [
        pl.DataFrame({"device_id": [f"d{n}", f"d{n + 1}"], "n_days": 10}) for n in range(0, 12, 2)
    ]
    monkeypatch.setattr(trends, "_DAYS_PER_READ", 30)
    monkeypatch.setattr(trends, "_MOST_SCANS", most_scans)
    read, heights = db.frame, []

    def counted(*args, **frames):
        rows = read(*args, **frames)
        heights.append(rows.height)
        return rows

    monkeypatch.setattr(db, "frame", counted)
    found = list(trends.days_of(db, "day_summaries", batches))
    assert heights == expected
    assert [days["device"].to_list() for days in found] == [[0] * 10 + [1] * 10] * 6
    assert pl.concat(found)["value"].to_list() == [
        100 * n + d for n in range(12) for d in range(10)
    ]
