"""Sweeps side by side, along rows and in JSON, and current density."""

import datetime
import json

import pandas as pd
import pytest

from pvextract.errors import ReadError, StrayFileError
from pvextract.read import limits
from tests.read import samples
from tests.read.samples import CURVES, curves_of, lines, pairs, record, stamp

FIRST, SECOND = CURVES[:2]
POINTS = pairs(FIRST)


def named_points(result):
    return [(curve.device_id, pairs(curve)) for curve in curves_of(result)]


def test_pairs_side_by_side_may_differ_in_length(read):
    curves = [samples.curve("PV1", points=9), samples.curve("PV2", light=0.9, points=14)]
    result = read("Inverter: INV7\n" + samples.side_by_side(curves))
    assert named_points(result) == [(f"INV7/{c.device_id}", pairs(c)) for c in curves]
    assert set(result.sweeps["inverter"]) == {"INV7"}


@pytest.mark.parametrize(
    ("head", "devices"),
    [
        ("Lamp,,Sun,\nV,I,V,I", ["Lamp", "Sun"]),
        ("Module,a,Module,b\nV,I,V,I", ["a", "b"]),
        ("Module,a\nV_fwd (V),I_fwd (A),V_rev (V),I_rev (A)", ["a", "a"]),
        ("PV1 U [V],PV1 I [A],PV2 U [V],PV2 I [A]", ["PV1", "PV2"]),
        ("V1,I1,V2,I2", ["1", "2"]),
        ("Voltage (V),Current (A),Voltage (V).1,Current (A).1", [None, None]),
    ],
)
def test_the_names_of_sweeps_side_by_side(read, head, devices):
    rows = [a + b for a, b in zip(POINTS, pairs(SECOND), strict=True)]
    result = read(f"{head}\n{lines(rows)}", loose=True)
    assert named_points(result) == list(zip(devices, [POINTS, pairs(SECOND)], strict=True))


def test_one_voltage_beside_several_densities_under_a_summary(read):
    head = [
        ("Parameter", "a_rev", "b_rev"),
        ("J_sc [mA/cm2]:", 8.75, 7.875),
        ("V_oc [V]:", 37.6, 37.5),
    ]
    head += [("FF:", 78.1, 78.2), ("Voltage", "a_rev", "b_rev"), ("[V]", "[mA/cm2]", "[mA/cm2]")]
    rows = zip(FIRST.voltage, FIRST.current, SECOND.current, strict=True)
    result = read(lines([*head, *rows], "\t"), loose=True)
    own = result.sweeps.select("device_id", "tracer_i_sc", "tracer_v_oc").rows()
    assert own == [("a", 0.00875, 37.6), ("b", 0.007875, 37.5)]
    assert result.rows[1]["current"] == pytest.approx([i / 1000 for i in SECOND.current])
    assert "those of 1 cm²" in result.problems


def test_voltages_and_currents_along_rows(read):
    rows = [
        ("Module", "a"),
        ("Date", stamp(FIRST)),
        ("V (V)", *FIRST.voltage),
        ("I", *FIRST.current),
    ]
    for content, name in ((lines(rows), "a.csv"), (samples.workbook({"a": rows}), "a.xlsx")):
        assert named_points(read(content, name)) == [("a", POINTS)]


@pytest.mark.parametrize("end", ["\n", ""])
def test_a_numbered_column_for_each_point(read, end):
    numbers = range(1, len(POINTS) + 1)
    heading = ["Module", "Time", *(f"V({n})" for n in numbers), *(f"I{n} (A)" for n in numbers)]
    rows = [[c.device_id, stamp(c), *c.voltage, *c.current] for c in CURVES]
    result = read(lines([heading, *rows]).rstrip() + end)
    assert named_points(result) == [(c.device_id, pairs(c)) for c in CURVES]


def test_a_row_of_voltages_and_a_row_of_currents_for_each_sweep(read):
    rows = [
        [c.device_id, stamp(c), kind, *points]
        for c in CURVES
        for kind, points in (("Voltage", c.voltage), ("Current", c.current))
    ]
    result = read(lines([["Module", "Time", "Type"], *rows]))
    assert named_points(result) == [(c.device_id, pairs(c)) for c in CURVES]
    rows[0][4] = "n/a"
    first = read(lines([["Module", "Time", "Type"], *rows])).rows[0]
    assert first["voltage"] == [FIRST.voltage[0], None, *FIRST.voltage[2:]]


@pytest.mark.parametrize(
    "head", ["Measured,,STC,\nV,I,V,I", "Vraw,Iraw,Vcorr,Icorr", "V,Current (A),x,Current (mA)"]
)
def test_columns_that_are_no_second_sweep(read, head):
    result = read(f"{head}\n" + lines((v, i, v, 2 * i) for v, i in POINTS), loose=True)
    assert named_points(result) == [(None, POINTS)]


@pytest.mark.parametrize("own", [{}, {"Isc": 8.75, "Voc": 37.6}])
@pytest.mark.parametrize(
    "cells",
    [
        FIRST.current + FIRST.voltage,
        FIRST.voltage + FIRST.current,
        [x for point in POINTS for x in point],
        [x for point in POINTS for x in point[::-1]],
    ],
    ids=range(4),
)
def test_points_after_their_count_in_any_order(read, own, cells):
    row = [stamp(FIRST), *own.values(), len(POINTS), *cells]
    result = read(
        lines(
            [
                ("Module Name", "Town", "Time Zone"),
                ("m", "X", "-5"),
                ("Time", *own, "n"),
                row,
                row[:-1],
            ]
        )
    )
    assert named_points(result) == [("m", POINTS)]
    assert "line 5: left out, as its points are not as many" in result.problems


@pytest.mark.parametrize(
    ("head", "source", "area"),
    [
        ("Cell area [cm²]: 0.25\n", {}, 0.25),
        ("Active area: 25 mm2\n", {}, 0.25),
        ("Cell area [cm²]: 0.25\n", {"area_cm2": 4}, 4),
        ("", {}, 1),
    ],
)
def test_current_density(read, head, source, area):
    text = f"{head}Module: a\nDate: {stamp(FIRST)}\n" + lines([("V", "J (mA/cm²)"), *POINTS])
    result = read(text, source=source)
    assert result.rows[0]["current"] == pytest.approx([i * area / 1000 for i in FIRST.current])
    assert ("no area" in result.problems) == (area == 1)


def test_current_comes_before_its_density_and_power_is_no_irradiance(read):
    rows = [(v, 4 * i, i, 4 * v * i) for v, i in POINTS]
    result = read(lines([("V", "J [mA/cm2]", "I [A]", "P [mW/cm2]"), *rows]), loose=True)
    assert (result.rows[0]["current"], result.rows[0]["poa_global"]) == (FIRST.current, None)


def nested(c):
    return {
        "module": {"id": c.device_id, "stc": {"isc": 9.9, "temperature": 25}},
        "meta": {"time": stamp(c), "irradiance": {"value": c.poa_global / 1000, "unit": "kW/m2"}},
        "tmod": c.temp_module,
    }


FRAME = pd.DataFrame(map(record, CURVES)).explode(["voltage", "current"], ignore_index=True)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(list(map(record, CURVES))),
        json.dumps(
            [nested(c) | {"points": [{"v": v, "i": i} for v, i in pairs(c)]} for c in CURVES]
        ),
        json.dumps([nested(c) | {"iv": pairs(c)} for c in CURVES]),
        json.dumps([nested(c) | {"data": {"volts": c.voltage, "amps": c.current}} for c in CURVES]),
        *(FRAME.to_json(orient=orient) for orient in ("records", "columns", "split", "index")),
        FRAME.to_json(orient="records", lines=True),
        f"```json\n// three sweeps\n{samples.json_document()}```\n",
    ],
    ids=range(10),
)
def test_shapes_of_json(read, text):
    result = read(text, "a.json")
    assert [curve[:4] for curve in curves_of(result)] == [curve[:4] for curve in CURVES]
    assert result.sweeps["poa_global"].to_list() == pytest.approx([c.poa_global for c in CURVES])
    assert result.sweeps["temp_module"].to_list() == [c.temp_module for c in CURVES]
    assert result.sweeps["tracer_i_sc"].count() == 0
    assert bool(result.problems) == ('"iv"' in text)


def test_json_that_names_its_strings_by_keys(read):
    strings = {c.device_id: {"voltage": c.voltage, "current": c.current} for c in (FIRST, SECOND)}
    text = json.dumps({"inverter": "INV7", "time": stamp(FIRST), "strings": strings})
    assert named_points(read(text, "a.json")) == [
        ("INV7/007", POINTS),
        ("INV7/east", pairs(SECOND)),
    ]


def test_a_sensor_log_in_json_lines_with_a_damaged_line(read):
    records = [json.dumps({"time": stamp(c), "poa": c.poa_global}) for c in CURVES]
    result = read("\n".join([records[0], records[1][:20], records[2], ""]), "a.jsonl")
    assert result.readings["poa_global"].to_list() == [FIRST.poa_global, CURVES[2].poa_global]
    assert "line 2: left out, as it is not JSON" in result.problems


def test_other_json_is_ignored(read):
    with pytest.raises(StrayFileError):
        read('{"name": "logger", "port": 80, "tags": ["a", "b"]}', "config.json")


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ('{"a":' * 40 + "1" + "}" * 40, "32 levels"),
        ('{"a":' * 100_000, "32 levels"),
        (samples.json_lines([samples.curve(points=101)]), "100 points"),
        (samples.counted([samples.curve(points=101)]), "100 points"),
        (samples.side_by_side([samples.curve(name, points=101) for name in "ab"]), "100 points"),
        (FRAME.to_json(orient="records"), "100 values"),
        (lines([["V", "I"] * 501, *[[1, 2] * 501] * 3]), "500 sweeps side by side"),
    ],
    ids=range(7),
)
def test_limits_hold_for_these_layouts(read, monkeypatch, text, limit):
    monkeypatch.setattr(limits, "SWEEP_POINTS", 100)
    monkeypatch.setattr(limits, "SHEET_CELLS", 100)
    with pytest.raises(ReadError, match=f"over the limit of {limit}"):
        read(text, "a.txt")


def test_a_slow_sweep_under_a_clock_with_no_seconds(read):
    start = FIRST.measured_at.replace(second=0)
    rows = [(start + datetime.timedelta(minutes=n // 4), *point) for n, point in enumerate(POINTS)]
    assert named_points(read(lines([("time", "V", "I"), *rows]), loose=True)) == [(None, POINTS)]


def test_computed_curves_beside_measured_ones_are_left_out(read):
    rows = samples.point_rows()
    result = read(samples.workbook({"Sheet": rows, "STC corrected": rows}), "a.xlsx")
    assert curves_of(result) == CURVES
    assert "'STC corrected' were left out" in result.problems
    assert curves_of(read(samples.workbook({"STC": rows}), "a.xlsx")) == CURVES
    blocks = (
        f"[Measured]\n{lines([('V', 'I'), *POINTS])}[Translated]\n{lines([('V', 'I'), *POINTS])}"
    )
    assert len(read(blocks, loose=True).rows) == 1


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.bin", b"UIKenn0File\n\r\x1a" + bytes(900), "PVPM.*export"),
        (
            "a.txt",
            b"[Cell Inputs]\nx = 1\n[Raw Voltage Transfer Parameters]\n",
            "Sinton.*raw flashes",
        ),
        ("a.pvapx", samples.zipped({"a.bin": bytes(90)}), "Solmetric.*CSV"),
    ],
    ids=range(3),
)
def test_a_known_format_that_is_not_read_is_named(read, name, content, message):
    with pytest.raises(ReadError, match=message) as caught:
        read(content, name)
    assert not isinstance(caught.value, StrayFileError)
