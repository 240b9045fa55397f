"""The key-value lines above a sweep's points."""

import datetime

import pytest

from tests.read import samples
from tests.read.samples import CURVES, lines, pairs, utc

POINT_ROWS = [("V", "I"), *pairs(CURVES[0])]
POINTS = lines(POINT_ROWS)
WHEN = utc(2025, 3, 24, 13, 5, 7)


@pytest.mark.parametrize(
    "head",
    [
        "Date: 2025-03-24\nStart time: 13:05:07",
        "Date: 2025-03-24 00:00:00\nTime: 13:05:07",
        "Date: 2025-03-24T00:00:00+02:00\nTime: 15:05:07",
        "Date: 2025-03-24T00:00:00.000+02:00\nTime: 3:05:07 PM",
        "Date: 2025-03-24 13:05:07\nTime (ms): 50000",
        "Date: 2025-03-24 13:05:07\nTime: 2.5 s",
        f"Time (s): {WHEN.timestamp():.0f}",
    ],
)
def test_the_time_of_measuring(read, head):
    assert read(f"{head}\n{POINTS}").rows[0]["measured_at"] == WHEN


def test_a_date_and_a_time_in_the_cells_of_a_workbook(read):
    labels = [["Date", datetime.datetime(2025, 3, 24)], ["Time", WHEN.time()]]
    book = samples.workbook({"IV": [*labels, *POINT_ROWS]})
    assert read(book, "a.xlsx").rows[0]["measured_at"] == WHEN


def test_of_two_sensors_the_first_counts_and_the_other_is_named(read):
    result = read(f"Tmod 1: 41.5\nTmod 2: 25.5\n{POINTS}", loose=True)
    assert result.rows[0]["temp_module"] == 41.5
    assert "as '41.5', which was taken, and as '25.5'" in result.problems
    chosen = read(
        f"{WHEN}\nTmod 1: 41.5\nTmod 2: 25.5\n{POINTS}",
        source={"columns": {"temp_module": "Tmod 2"}},
    )
    assert chosen.rows[0]["temp_module"] == 25.5


def test_the_maximum_power_point_above_the_points_is_no_table(read):
    summary = "Voc,Isc,Vm,Im\n37.6,8.75,30.5,8.2\n"
    (sweep,) = read(summary + POINTS, loose=True).rows
    assert (sweep["voltage"], sweep["tracer_i_sc"]) == (CURVES[0].voltage, 8.75)


def test_vm_and_im_above_many_rows_are_the_points(read):
    rows = [[37.6, 8.75, *point] for point in pairs(CURVES[0])]
    (sweep,) = read(lines([["Voc", "Isc", "Vm", "Im"], *rows]), loose=True).rows
    assert sweep["voltage"] == CURVES[0].voltage


@pytest.mark.parametrize("label", ["Irradiance: 1,012", "Irradiance = 1,012.0 W/m²"])
def test_a_comma_between_thousands_is_no_delimiter(read, label):
    assert read(f"{label}\n{POINTS}", loose=True).rows[0]["poa_global"] == 1012
