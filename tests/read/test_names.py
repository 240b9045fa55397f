"""The names of devices, and what keeps one sweep from another."""

import polars as pl
import pytest

from pvextract.read import read_file
from tests.read import samples
from tests.read.samples import CURVES, curves_of, lines, pairs, stamp

FIRST = CURVES[0]
POINTS = pairs(FIRST)
EMPTY = [(0.0, 0.0)] * 8


def scan(headings, *sweeps):
    """A row per point. Each sweep is its cells, and may end in its own points."""
    rows = [[*headings, "Time", "V", "I"]]
    for cells in sweeps:
        *keys, points = cells if isinstance(cells[-1], list) else (*cells, POINTS)
        rows += [[*keys, stamp(FIRST), *point] for point in points]
    return lines(rows)


@pytest.mark.parametrize(
    ("headings", "cells", "device", "inverter"),
    [
        (("String", "Inverter"), ("PV3", "INV7"), "INV7/PV3", "INV7"),
        (("Site", "Serial_Number", "PV_Input"), ("north", "A7", "PV3"), "A7/PV3", "A7"),
        (("Plant", "Inverter SN", "String"), ("north", "A7", "3"), "A7/3", "A7"),
        (("Site", "Inverter", "String"), ("north", "ES2190432", "3"), "ES2190432/3", "ES2190432"),
        (("Site", "Inverter", "MPPT", "String"), ("north", 1, 2, 3), "north/1/2/3", "north/1"),
        (("Inverter", "String"), ("INV7", "INV7-S3"), "INV7-S3", "INV7"),
        (("Combiner box", "String"), ("CB4", "3"), "CB4/3", "CB4"),
        (("Site", "String"), ("north", "1"), "north/1", None),
        (("Site", "String"), ("north", "roof-east"), "roof-east", None),
        (("site", "inverter", "device_id"), ("north", "A7", "1"), "1", "north/A7"),
        (("Module ID", "Channel"), ("M4", "2"), "M4", None),
    ],
)
def test_a_name_of_several_columns(read, headings, cells, device, inverter):
    result = read(scan(headings, cells))
    site = "north" if "north" in cells else None
    assert result.sweeps.select("device_id", "inverter", "site").rows() == [
        (device, inverter, site)
    ]
    assert result.problems == ""


@pytest.mark.parametrize(
    ("headings", "sweeps", "devices"),
    [
        (("Site", "String"), [("a", "S1"), ("b", "S1")], ["a/S1", "b/S1"]),
        (("Site", "Serial", "String"), [("a", "X", "S1"), ("b", "X", "S1")], ["X/S1", "X/S1"]),
        (("Device name", "String"), [("X", "S1"), ("X", "S2")], ["X/S1", "X/S2"]),
    ],
)
def test_a_column_joins_the_name_where_it_tells_devices_apart(read, headings, sweeps, devices):
    assert read(scan(headings, *sweeps)).sweeps["device_id"].to_list() == devices


def test_a_name_that_fleet_toml_lists_stays_as_it_is_unless_it_merges_devices(read):
    def names(*sweeps):
        text = scan(("Inverter", "String"), *sweeps)
        return read(text, devices={"S1": {}}).sweeps["device_id"].to_list()

    assert names(("A", "S1"), ("A", "S2")) == ["S1", "S2"]
    assert names(("A", "S1"), ("B", "S1")) == ["A/S1", "B/S1"]


def test_parts_of_a_name_above_the_points(read):
    text = "Inverter: INV7\n" + scan(["String"], ["PV1"], ["PV2"])
    assert read(text).sweeps["device_id"].to_list() == ["INV7/PV1", "INV7/PV2"]


def test_listed_columns_name_the_device(read):
    text = scan(("Site", "Box", "Wire"), ("north", "B", "1"), ("north", "B", "2"))
    sweeps = read(text, source={"columns": {"device_id": ["Box", 3]}}).sweeps
    assert sweeps.select("device_id", "inverter", "site").row(1) == ("B/2", "B", "north")


def test_a_stated_site_gives_the_time_zone(read):
    text = scan(("Site", "Module"), ("east", "m")).replace("Z,", ",")
    (sweep,) = read(text, sites={"east": {"timezone": "Asia/Tokyo"}}).rows
    assert sweep["measured_at"].hour == 13 - 9


@pytest.mark.parametrize("interleaved", [False, True])
def test_an_unknown_column_parts_sweeps_and_is_named(read, interleaved):
    sweeps = ("m", "up", POINTS), ("m", "none", EMPTY), ("m", "down", POINTS[::-1])
    heading, *rows = scan(("Module", "Wire"), *sweeps).splitlines(keepends=True)
    if interleaved:
        rows = [row for three in zip(rows[:12], rows[20:], strict=True) for row in three]
    result = read("".join([heading, *rows]))
    expected = [POINTS, *[EMPTY] * (not interleaved), POINTS[::-1]]
    assert list(map(pairs, curves_of(result))) == expected
    assert 'device_id = ["Module", "Wire"]' in result.problems


def test_an_accent_stored_two_ways_does_not_part_a_sweep(read):
    text = scan(["Module"], ["Süd"]).replace("Süd", "Su\u0308d", 1)
    assert [(c.device_id, pairs(c)) for c in curves_of(read(text))] == [("Süd", POINTS)]


def test_a_meters_range_does_not_part_a_sweep(read):
    points = pairs(samples.curve(points=20))
    result = read(scan(("Module", "Range"), ("m", "low", points[:10]), ("m", "high", points[10:])))
    assert (list(map(pairs, curves_of(result))), result.problems) == ([points], "")


def test_an_empty_input_does_not_join_its_neighbours(read):
    down = [*POINTS[:0:-1], (0.0, 8.75)]
    result = read(scan(["Module"], ("m", EMPTY + down + EMPTY + down)))
    assert [max(curve.voltage) for curve in curves_of(result)] == [down[0][0]] * 2


@pytest.mark.parametrize(
    "layout", [samples.per_point, samples.packed, samples.wide, samples.blocks]
)
def test_a_name_that_begins_like_a_comment(read, layout):
    curves = [
        c._replace(device_id=name) for c, name in zip(CURVES, ("#2", "#3", "#2"), strict=True)
    ]
    assert curves_of(read(layout(curves))) == curves


def test_a_fleets_scans_are_read_as_they_are(real_data):
    reading = read_file(real_data / "inverter-scans/scans.parquet", name="scans.parquet")
    sweeps = pl.concat(reading.sweeps).filter(pl.col("current").list.max() > 0)
    assert sweeps["device_id"].n_unique() == 997
    assert sweeps.n_unique(["device_id", "measured_at"]) == 5379
    assert set(sweeps["voltage"].list.len()) == {64}
    assert sweeps.select("device_id", "inverter", "site").row(0) == (
        "INV086/PV1",
        "INV086",
        "site-01",
    )
    assert reading.problems == []
