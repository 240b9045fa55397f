import datetime

import duckdb
import numpy as np
import pytest

from pvextract.errors import ReadError
from pvextract.read.offsets import to_utc
from pvextract.zones import zone_names
from tests.read.samples import lines, utc, workbook

BERLIN = {"timezone": "Europe/Berlin"}


@pytest.fixture
def stamped(read):
    def read_stamps(*stamps, heading="time", **options):
        rows = [("a", stamp, "[0 1 2]", "[2 1 0]") for stamp in stamps]
        return read(lines([("device", heading, "V", "I"), *rows], ";"), **options)

    return read_stamps


def times(result):
    return result.sweeps["measured_at"].to_list()


@pytest.mark.parametrize(
    "stamp",
    [
        "2025-03-24 14:05",
        "2025-03-24T13:05:00.000Z",
        "2025-03-24 18:35:00+0530",
        "2025_03_24 14:05:00",
        "20250324T140500",
        "24.03.2025 14:05 Uhr",
        "3/24/25 14:05",
        "3/24/2025 2:05:00 PM",
        "24-Mar-2025 14:05",
        "24. März 2025 14:05",
        "March 24th, 2025 at 2:05 PM",
        "Mon Mar 24 14:05:00 2025",
        "Mon, 24 Mar 2025 13:05:00 GMT",
        "2025-03-24 09:05:00 EDT",
        "14:05:00 24/03/2025",
        "2025年3月24日 14:05",
        "1742821500",
        "1742821500000",
        "45740.586805556",
    ],
)
def test_spellings(stamped, stamp):
    result = stamped(stamp, **BERLIN)
    assert (times(result), result.problems) == ([utc(2025, 3, 24, 13, 5)], "")


def test_a_doubtful_order_needs_another_date_or_the_setting(stamped):
    doubtful = "03/04/2025 10:00"
    with pytest.raises(ReadError, match=r"day first or month first; set date_format"):
        stamped(doubtful)
    assert times(stamped(doubtful, "13/04/2025 10:00"))[0] == utc(2025, 4, 3, 10)
    assert times(stamped(doubtful, "03/14/2025 10:00"))[0] == utc(2025, 3, 4, 10)
    assert times(stamped(doubtful, source={"date_format": "%m/%d/%Y"})) == [utc(2025, 3, 4, 10)]
    assert times(stamped("04/04/2025 10:00")) == [utc(2025, 4, 4, 10)]
    assert "was read day first" in stamped(doubtful, loose=True).problems


@pytest.mark.parametrize("mark", "/-")
def test_a_year_of_two_digits_may_come_first(stamped, mark):
    stamp = "24/03/25 14:05".replace("/", mark)
    with pytest.raises(ReadError, match=f'day first or year first.*"%y{mark}%m{mark}%d"'):
        stamped(stamp)
    year_first = {"date_format": f"%y{mark}%m{mark}%d"}
    assert times(stamped(stamp, source=year_first)) == [utc(2024, 3, 25, 14, 5)]


def test_dates_that_a_spreadsheet_swapped_where_it_could(read):
    def book(converted):
        rows = [["a", stamp, "[0 1 2]", "[2 1 0]"] for stamp in ("24/03/2025 13:00", converted)]
        return workbook({"a": [["device", "time", "V", "I"], *rows]})

    with pytest.raises(ReadError, match="day and month swapped"):
        read(book(datetime.datetime(2025, 3, 4, 13)), "a.xlsx")
    assert len(read(book(datetime.datetime(2025, 3, 25, 13)), "a.xlsx").rows) == 2


@pytest.mark.parametrize("stamp", ["2025-03-24 10:00.0", "10:00.0"])
def test_minutes_and_seconds_are_no_time_of_day(stamped, stamp):
    with pytest.raises(ReadError, match="lost its hour"):
        stamped(stamp)


def test_zone_rules_are_current(stamped):
    """British Columbia stays on summer time from 2026."""
    result = stamped("2026-12-15 12:00", timezone="America/Vancouver")
    assert times(result) == [utc(2026, 12, 15, 19)]


def test_the_database_gives_back_the_local_times_that_were_read():
    noons = np.arange("2024-01-15T12", "2028-01", np.timedelta64(61, "D"), "datetime64[us]")
    with duckdb.connect() as db:
        known = {name for (name,) in db.sql("SELECT name FROM pg_timezone_names()").fetchall()}
        names = sorted(name for name in zone_names() & known if "/" in name)
        instants = [to_utc(noons.astype(np.int64), name)[0].tolist() for name in names]
        disagreeing = db.execute(
            """
            SELECT DISTINCT zone FROM (
                SELECT zone, unnest(instants) AS instant
                FROM (SELECT unnest(?) AS zone, unnest(?) AS instants)
            ) WHERE timezone(zone, to_timestamp(instant / 1e6))::TIME <> '12:00'
            """,
            [names, instants],
        ).fetchall()
    assert len(names) > 400
    assert disagreeing == []


def test_the_repeated_hour_needs_the_setting(stamped):
    stamps = ("2025-10-26 02:30", "2025-10-26 12:00")
    result = stamped(*stamps, **BERLIN)
    assert times(result) == [utc(2025, 10, 26, 11)]
    assert "repeated_hour" in result.problems
    for choice, hour in (("first", 0), ("second", 1)):
        result = stamped(*stamps, source={"repeated_hour": choice}, **BERLIN)
        assert times(result)[0] == utc(2025, 10, 26, hour, 30)


def test_the_skipped_hour_is_reported(stamped):
    with pytest.raises(ReadError, match="does not exist in Europe/Berlin"):
        stamped("2025-03-30 02:30", **BERLIN)


def test_an_unreadable_stamp_costs_one_sweep(stamped):
    result = stamped("2025-03-24 10:00", "2025-02-30 10:00")
    assert times(result) == [utc(2025, 3, 24, 10)]
    assert "line 3" in result.problems


def test_a_date_alone_is_pointed_out(stamped):
    assert "no time of day" in stamped("2025-03-24").problems


@pytest.mark.parametrize(
    "labels", ["Date (UTC+9): 2025-03-24 12:00", "Date: 2025-03-24 12:00\nTime zone: Asia/Tokyo"]
)
def test_a_zone_above_the_points(read, labels):
    result = read(f"{labels}\nV,I\n0,2\n1,1\n2,0\n", **BERLIN)
    assert times(result) == [utc(2025, 3, 24, 3)]


def test_elapsed_time_is_not_a_date(read):
    rows = [(40_000 + 1000 * n, n, 9 - n) for n in range(9)]
    assert times(read(lines([("Time (us)", "V", "I"), *rows]), loose=True)) == [None]


def test_the_nearest_zone_wins(stamped):
    site = {"sites": {"x": {"timezone": "Asia/Tokyo"}}, "devices": {"a": {"site": "x"}}, **BERLIN}
    source = {"timezone": "America/Lima"}

    def hour(stamp="2025-01-24 12:00", **options):
        return times(stamped(stamp, **site, **options))[0].hour

    assert hour() == 3
    assert hour(heading="Time (UTC+2)") == 10
    assert hour(heading="Time (UTC+2)", source=source) == 17
    assert hour("2025-01-24 12:00Z", source=source) == 12
    assert "was not used" in stamped("2025-01-24 12:00", heading="Time [CET]").problems


_POINTS = ("0,2", "1,1", "2,0")
_DATE_AND_TIME = {
    "labels": "Date: {date}\nTime: {time}\nV,I\n" + "".join(f"{p}\n" for p in _POINTS),
    "columns": "Date,Time,V,I\n" + "".join(f"{{date}},{{time}},{p}\n" for p in _POINTS),
    "one of each": "Date: {date}\nTime,V,I\n" + "".join(f"{{time}},{p}\n" for p in _POINTS),
}


@pytest.mark.parametrize("layout", _DATE_AND_TIME)
@pytest.mark.parametrize(
    ("zone", "date", "time", "expected"),
    [
        ("Europe/Berlin", "2024-03-31T00:00:00+01:00", "13:00:00", utc(2024, 3, 31, 11)),
        ("Europe/Berlin", "2024-03-31T00:00:00+01:00", "01:00:00", utc(2024, 3, 31, 0)),
        ("Europe/Berlin", "2024-10-27 00:00:00.000+0200", "1:00 PM", utc(2024, 10, 27, 12)),
        ("Europe/Berlin", " 31.03.2024 00:00 +01:00", " 13:00 ", utc(2024, 3, 31, 11)),
        ("Europe/London", "2024-03-31T00:00:00Z", "13:00", utc(2024, 3, 31, 12)),
        ("America/Denver", "2024-03-10T00:00:00-07:00", "13:00", utc(2024, 3, 10, 19)),
        ("America/Santiago", "2024-09-08T00:00:00-04:00", "13:00", utc(2024, 9, 8, 16)),
        # The zone had another offset at midnight, or the time has its own.
        ("UTC", "2024-03-31T00:00:00+01:00", "13:00", utc(2024, 3, 31, 12)),
        ("Europe/Berlin", "2024-03-31T00:00:00+02:00", "01:00", utc(2024, 3, 30, 23)),
        ("Europe/Berlin", "2024-03-31T00:00:00+01:00", "13:00+01:00", utc(2024, 3, 31, 12)),
    ],
)
def test_clocks_change_after_the_midnight_of_a_date(read, layout, zone, date, time, expected):
    text = _DATE_AND_TIME[layout].format(date=date, time=time)
    assert times(read(text, timezone=zone)) == [expected]


def test_the_offset_of_a_midnight_is_set_against_the_zone_of_each_row(read):
    rows = [(site, site, "2024-03-31T00:00:00+01:00", "13:00", "[0 1]", "[1 0]") for site in "ab"]
    text = lines([("device_id", "site", "Date", "Time", "V", "I"), *rows])
    result = read(text, sites={"b": {"timezone": "Africa/Lagos"}}, **BERLIN)
    assert times(result) == [utc(2024, 3, 31, 11), utc(2024, 3, 31, 12)]


def test_the_offset_of_a_whole_stamp_always_counts(stamped):
    assert times(stamped("2024-03-31T13:00:00+01:00", **BERLIN)) == [utc(2024, 3, 31, 12)]
