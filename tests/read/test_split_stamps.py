"""Dates and times of day that are split over several columns."""

import datetime

import polars as pl
import pytest

from pvextract.errors import ReadError
from tests.read import samples
from tests.read.samples import CURVES, lines, pairs, utc

WHEN = utc(2025, 3, 4, 13, 5, 7)


def points_under(headings, cells):
    rows = [[cells, *point] for point in pairs(CURVES[0])]
    return lines([[headings, "V", "I"], *rows])


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("Year,Month,Day,Hour,Minute,Second", "2025,3,4,13,5,7", WHEN),
        ("DD,MM,YY,hh,mm,ss", "04,03,25,13,05,07", WHEN),
        ("hh,mm,ss,DD,MM,YYYY", "13,05,07,04,03,2025", WHEN),
        ("YY,MM,DD,hh,mm", "98,03,04,13,05", utc(1998, 3, 4, 13, 5)),
        ("year,month,day,hour,min,sec", "2025.0,3.0,4.0,13.0,5.0,7.0", WHEN),
        ("Año,Mes,Día,Hora,Minuto,Segundo", "2025,3,4,13,5,7", WHEN),
        ("Año,Mes,Día,Hora", "2025,3,4,13:05:07", WHEN),
        ("Year,Month,Day,Hour", "2025,Mar,4,13:05:07", WHEN),
        ("Year,Month,Day,Time", "2025,3,4,13:05:07", WHEN),
        ("Year,Month,Day,Hour", "2025,3,4,13", utc(2025, 3, 4, 13)),
        ("Date,Hour,Minute,Second", "2025-03-04,13,5,7", WHEN),
        ("Date,Hour,Minute,Second,Time (s)", "2025-03-04,13,5,7,0.25", WHEN),
        ("Date,Time,AM/PM", "2025-03-04,1:05:07,PM", WHEN),
        ("Year,Month,Day,Hour,Minute,Second,AMPM", "2025,3,4,1,5,7,pm", WHEN),
        # A column with the whole comes first: the parts may be of another zone, or rounded.
        ("Timestamp,Year,Month,Day,Hour", "2025-03-04 13:05:07,2025,3,5,1", WHEN),
        ("Time,Hour", f"{WHEN.timestamp():.0f},14", WHEN),
        ("Date,Time,Hour", "2025-03-04,130507,14", WHEN),
    ],
)
def test_the_parts_spell_one_time(read, headings, cells, expected):
    (sweep,) = read(points_under(headings, cells)).rows
    assert (sweep["measured_at"], sweep["voltage"]) == (expected, CURVES[0].voltage)


def test_a_time_that_the_source_takes_from_the_path_comes_first(read):
    text = points_under("Year,Month,Day", "2025,3,4")
    result = read(text, "a/2025-03-04_13-05-07.csv", source={"path": "{timestamp}.csv"})
    assert result.rows[0]["measured_at"] == WHEN


def test_a_zone_in_the_heading_of_the_hour(read):
    text = points_under("Year,Month,Day,Hour (UTC),Minute,Second", "2025,3,4,13,5,7")
    assert read(text, timezone="Asia/Tokyo").rows[0]["measured_at"] == WHEN


@pytest.mark.parametrize("cells", ["2025,13,4,13,5", "2025,3,4,24,0", "2025,3,,13,5"])
def test_parts_that_spell_no_time_are_refused(read, cells):
    with pytest.raises(ReadError, match=r"line 2.*(not a date and time|time is missing)"):
        read(points_under("Year,Month,Day,Hour,Minute", cells))


def test_the_date_of_a_workbook_gets_its_hour_and_minute(read):
    rows = [[datetime.datetime(2025, 3, 4), 13, 5, 7, *point] for point in pairs(CURVES[0])]
    book = samples.workbook({"IV": [["Date", "Hour", "Minute", "Second", "V", "I"], *rows]})
    assert read(book, "a.xlsx").rows[0]["measured_at"] == WHEN


def test_parts_that_are_numbers_in_parquet(read):
    points = {"voltage": [CURVES[0].voltage] * 2, "current": [CURVES[0].current] * 2}
    parts = {"year": 2025, "month": 3, "day": [4, 5], "hour": 13, "minute": 5, "second": 7.0}
    times = read(pl.DataFrame(parts | points), "a.parquet").sweeps["measured_at"]
    assert times.to_list() == [WHEN, WHEN + datetime.timedelta(days=1)]


@pytest.mark.parametrize("end", ["\n", ""])
def test_a_sensor_log(read, end):
    rows = [[2025, 3, 4, 13, minute, 900.5 + minute] for minute in range(58, 60)]
    text = lines([["Year", "Month", "Day", "Hour", "Minute", "POA"], *rows])[:-1] + end
    readings = read(text).readings.select("measured_at", "poa_global").rows()
    assert readings == [(utc(2025, 3, 4, 13, 58), 958.5), (utc(2025, 3, 4, 13, 59), 959.5)]
