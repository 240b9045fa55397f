"""Habits of laboratory and logger files that leave a unit, a name or a meaning in doubt."""

import json

import numpy as np
import pytest

from pvextract.errors import ReadError
from tests.read import samples
from tests.read.samples import CURVES, lines, pairs

# A cell swept down from beyond Voc in coarse steps, with the sign of a source meter.
VOLTS = np.linspace(1.25, -0.1, 28).round(3)
DENSITY = (-21 * (1 - np.expm1(VOLTS * 15) / np.expm1(1.17 * 15))).round(4)
CELL = lines(zip(VOLTS, DENSITY, strict=True))
BLOCKS = [lines([("V", "I"), *pairs(curve)]) for curve in CURVES[:2]]


@pytest.mark.parametrize(
    ("head", "amperes"),
    [
        ("Area = 0.1 cm2\nJsc (mA/cm2),-21.0", -0.0021),
        ("Isc: 21 mA", -0.021),
        ("Isc: 21000 mA", -21),
    ],
)
def test_currents_with_no_unit_take_that_of_the_isc_above_them(read, head, amperes):
    result = read(f"{head}\nVoltage,Current1\n{CELL}", loose=True)
    assert result.rows[0]["current"][-1] == pytest.approx(amperes)
    assert "states no unit" in result.problems


def test_voltages_with_no_unit_take_that_of_the_voc_above_them(read):
    points = lines(zip(VOLTS * 1000, DENSITY, strict=True))
    (sweep,) = read(f"Voc: 1170 mV\nU,I (mA)\n{points}", loose=True).rows
    assert (sweep["voltage"][0], sweep["tracer_v_oc"]) == pytest.approx((1.25, 1.17))


def test_a_stated_unit_is_kept_against_the_isc_above_it(read):
    result = read(f"Isc: 21 mA\nV,I (A)\n{CELL}", loose=True)
    assert result.rows[0]["current"][-1] == -21
    assert "0.021 above the table and 21 by the points" in result.problems


def test_more_amperes_than_a_cell_gives_are_noted(read):
    assert "21 A is unlikely" in read(f"v,i\n{CELL}", loose=True).problems
    assert not read(f"v,i (mA)\n{CELL}", loose=True).problems


def test_a_density_that_columns_names_is_not_amperes_in_silence(read):
    text = "Time,V,lightJ\n" + lines(("2025-03-24 13:00", *pair) for pair in pairs(CURVES[0]))
    result = read(text, source={"columns": {"current": "lightJ"}})
    assert "'lightJ' states no unit of current" in result.problems


@pytest.mark.parametrize(("value", "irradiance"), [("1", None), ("100", None), ("100 W/m2", 100)])
def test_one_sun_with_no_unit_is_not_taken_for_darkness(read, value, irradiance):
    result = read(f"Irradiance: {value}\nV,I (mA)\n{CELL}", loose=True)
    assert result.rows[0]["poa_global"] == irradiance
    assert ("one sun" in result.problems) == (irradiance is None)


@pytest.mark.parametrize(
    ("areas", "area"), [("0.5,0.5,0.5", 0.5), ('"[0.5, 0.5]"', 0.5), ("0.5,0.2,0.1", 1)]
)
def test_several_areas_count_only_if_they_are_equal(read, areas, area):
    result = read(f"Area (cm2),{areas}\nV,J (mA/cm2)\n{CELL}", loose=True)
    assert result.rows[0]["current"][-1] == pytest.approx(-0.021 * area)
    assert ("1 cm²" in result.problems) == (area == 1)


def test_headings_may_be_listed_above_the_points(read):
    head = "Cell name:,c7\nT: 25.3 C\nLabel1:,Voltage,[V]\nLabel2:,Current,[mA]\n\n**Data**\n"
    (sweep,) = read(head + CELL, loose=True).rows
    assert (sweep["device_id"], sweep["temp_module"], sweep["current"][-1]) == ("c7", 25.3, -0.021)


@pytest.mark.parametrize(
    ("titles", "devices", "is_noted"),
    [
        (("String 1", "String 2"), ["roof/String 1", "roof/String 2"], False),
        (("[PV1]", "[PV2]"), ["roof/PV1", "roof/PV2"], False),
        (("East", "West"), ["roof", "roof"], True),
        (("Sweep 1", "Sweep 2"), ["roof", "roof"], False),
    ],
)
def test_titles_of_blocks_do_not_merge_devices_in_silence(read, titles, devices, is_noted):
    blocks = (f"{title}\n{block}" for title, block in zip(titles, BLOCKS, strict=True))
    result = read("".join(f"Date,2025-03-24 13:00\n{block}" for block in blocks))
    assert result.sweeps["device_id"].to_list() == devices
    assert ("were given to one device" in result.problems) == is_noted


def test_a_word_in_brackets_tells_the_front_from_the_rear(read):
    head = "V,I,Irradiance (rear),Irradiance (front),Temperature (ambient)\n"
    result = read(head + lines((*pair, 90, 900, 21) for pair in pairs(CURVES[0])), loose=True)
    assert result.sweeps.select("poa_global", "temp_module").row(0) == (900, None)
    assert not result.problems


def test_a_campbell_loggers_panel_is_no_module(read):
    head = '"TOA5","CR1000"\n"TIMESTAMP","POA_Avg","PanelTemp_Avg"\n"TS","W/m^2","Deg C"\n'
    result = read(head + lines((f"2025-03-24 13:0{n}:00", 900, 24.1) for n in range(3)))
    assert result.readings.select("poa_global", "temp_module").row(0) == (900, None)
    assert "wiring panel" in result.problems


def test_a_column_added_to_a_solmetric_file_is_no_part_of_the_name(read):
    text = samples.solmetric(**{"Array Location": "Inverter 1,String 3"})
    marked = "".join(f"{line},checked\n" for line in text.splitlines())
    assert read(marked).rows[0]["device_id"] == "Inverter 1,String 3"


def test_values_below_each_block_stay_with_it(read):
    text = "".join(
        f"Date: 2025-03-24 13:0{n}\n{block}Module: m{n}\nIrradiance: 90{n}\n\n"
        for n, block in enumerate(BLOCKS)
    )
    found = [(s["measured_at"].minute, s["device_id"], s["poa_global"]) for s in read(text).rows]
    assert found == [(0, "m0", 900), (1, "m1", 901)]


def test_a_reference_cell_lends_no_name_date_or_area(read):
    own = "[Sample]\nSerial number: M1\nDate: 2025-03-24 13:00\nArea: 0.1 cm2\n"
    other = "[Reference cell]\nSerial number: RC9\nDate: 2023-01-20\nArea: 4 cm2\n"
    (sweep,) = read(f"{own}{other}V,J (mA/cm2)\n{CELL}").rows
    assert (sweep["device_id"], sweep["measured_at"].year) == ("M1", 2025)
    assert sweep["current"][-1] == pytest.approx(-0.0021)


def test_a_calibration_report_keeps_its_only_name_and_date(read):
    (sweep,) = read(f"Calibration report\nModule: M1\nDate: 2025-03-24 13:00\n{BLOCKS[0]}").rows
    assert (sweep["device_id"], sweep["measured_at"].year) == ("M1", 2025)


POINT_LISTS = {"voltage": VOLTS.tolist(), "current": DENSITY.tolist()}


@pytest.mark.parametrize(
    "text",
    [
        f"Current unit: mA\nVoltage,Current\n{CELL}",
        f"Units: V, mA\nVoltage,Current\n{CELL}",
        "Voltage,Current,Voltage Unit,Current Unit\n" + CELL.replace("\n", ",V,mA\n"),
        json.dumps({"current_unit": "mA", **POINT_LISTS}),
        json.dumps({**POINT_LISTS, "units": {"voltage": "V", "current": "mA"}}),
    ],
    ids=["line", "line of both", "columns", "key", "record"],
)
def test_a_unit_may_stand_apart_from_its_heading(read, text):
    result = read(text, loose=True)
    assert (result.rows[0]["voltage"][0], result.rows[0]["current"][-1]) == (1.25, -0.021)
    assert not result.problems


@pytest.mark.parametrize(
    ("heading", "value", "note"),
    [("Irradiance", 0.912, "kW/m²"), ("Isc (A)", 0.00875, "0.00875 in its column")],
)
def test_a_column_that_shows_another_unit_is_noted(read, heading, value, note):
    rows = lines((*pair, value) for pair in pairs(CURVES[0]))
    assert note in read(f"V,I,{heading}\n{rows}", loose=True).problems


@pytest.mark.parametrize(("minute", "count"), [(0, 1), (5, 2)])
def test_rows_tagged_stc_are_left_out_only_beside_their_measurement(read, minute, count):
    rows = [("a", "2025-03-24 13:00", "OPC", *pair) for pair in pairs(CURVES[1])]
    rows += [("a", f"2025-03-24 13:0{minute}", "STC", *pair) for pair in pairs(CURVES[0])]
    result = read("Module,Time,Type,V,I\n" + lines(rows))
    assert len(result.rows) == count
    assert result.rows[0]["current"] == [amps for _, amps in pairs(CURVES[1])]


def test_the_points_of_a_chart(read):
    points = [{"x": volts, "y": amps} for volts, amps in pairs(CURVES[0])]
    (sweep,) = read(json.dumps({"module": "a", "curve": points}), loose=True).rows
    assert list(zip(sweep["voltage"], sweep["current"], strict=True)) == pairs(CURVES[0])


def test_a_row_of_dashes_below_the_headings_is_no_sweep(read):
    rows = lines(("a", "2025-03-24 13:00", *pair) for pair in pairs(CURVES[0]))
    result = read(f"Module,Time,V,I\n,,-,-\n{rows}", loose=True)
    assert (len(result.rows), result.problems) == (1, "")


def test_the_only_column_beside_a_voltage_is_the_current_unless_it_says_otherwise(read):
    points = lines(pairs(CURVES[0]))
    assert (
        "'series1' was taken to hold current" in read(f"V,series1,\n{points}", loose=True).problems
    )
    with pytest.raises(ReadError, match="no current column"):
        read(f"V,Power,\n{points}", loose=True)


def test_a_log_in_kelvin_with_no_unit_is_noted(read):
    rows = lines((f"2025-03-24 13:0{n}:00", 900, 314.2) for n in range(3))
    result = read(f"Timestamp,POA,Tmod\n{rows}")
    assert result.readings.select("poa_global", "temp_module").row(0) == (900, None)
    assert "kelvin" in result.problems


def test_kelvin_is_noted_also_where_a_value_is_missing(read):
    result = read("Time,POA,Tmod\n2025-03-24 13:00,900,\n2025-03-24 13:01,910,314.5\n")
    assert result.readings["temp_module"].to_list() == [None, None]
    assert "314.5 cannot be in °C" in result.problems


def test_headings_that_may_only_count_the_points_are_noted(read):
    rows = [["Module", "Time", *range(12)], ["a", "2025-03-24 13:00", *CURVES[0].current]]
    assert "headings 0 to 11 were taken as voltages" in read(lines(rows)).problems


def test_a_list_that_numpy_shortened_is_noted(read):
    text = 'V,I\n"[0. 1. 2. ... 35. 36. 37.]","[8. 8. 8. ... 2. 1. 0.]"\n'
    assert "write them with tolist()" in read(text, loose=True).problems


@pytest.mark.parametrize(("heading", "zone"), [("Time zone", "CET"), ("UTC offset", "+01:00")])
def test_a_column_of_zones_is_not_passed_over_in_silence(read, heading, zone):
    rows = [["a", "2025-03-24 13:00", zone, *point] for point in pairs(CURVES[0])]
    result = read(lines([["Module", "Time", heading, "V", "I"], *rows]))
    assert f"zone in column '{heading}' was not used" in result.problems


@pytest.mark.parametrize("time", [905, 90500])
def test_a_time_that_is_a_bare_number_is_read_as_the_note_advises(read, time):
    rows = [["2025-03-24", time, *point] for point in pairs(CURVES[0])]
    text = lines([["Date", "Time", "V", "I"], *rows])
    assert "midnight was taken; if a column has the time, set columns.time" in read(text).problems
    (sweep,) = read(text, source={"columns": {"time": "Time"}}).rows
    assert sweep["measured_at"] == samples.utc(2025, 3, 24, 9, 5)


@pytest.mark.parametrize("heading", ["Unit", "Current unit"])
def test_a_unit_that_changes_within_its_column_is_refused(read, heading):
    rows = [[v, i, "A"] if i > 1 else [v, 1000 * i, "mA"] for v, i in pairs(CURVES[0])]
    with pytest.raises(ReadError, match="has both A and mA"):
        read(lines([["V", "I", heading], *rows]), loose=True)


def test_a_loggers_mark_for_no_reading_stays_out_of_a_sweeps_mean(read):
    rows = [[900 + 2 * (n % 2), *point] for n, point in enumerate(pairs(CURVES[0]))]
    rows[0][0], rows[1][0], rows[2][0], rows[3][0] = -9999, 7999, -99, -99.9
    assert read(lines([["POA", "V", "I"], *rows]), loose=True).rows[0]["poa_global"] == 901


def test_a_slow_sweep_may_lack_a_voltage(read):
    rows = [[f"2025-03-24 13:{n:02}:07", *point] for n, point in enumerate(pairs(CURVES[0]))]
    rows[4][1] = ""
    assert read(lines([["Time", "V", "I"], *rows])).sweeps["current"].to_list() == [
        CURVES[0].current
    ]


def test_labviews_count_of_seconds_is_no_unix_time(read):
    rows = [["a", 3825666030, *point] for point in pairs(CURVES[0])]  # 2025, from 1904
    with pytest.raises(ReadError, match="needs a date and time"):
        read(lines([["Module", "Timestamp", "V", "I"], *rows]))


def test_a_sheet_is_not_left_out_in_silence(read):
    log = [line.split(",") for line in samples.sensor_log().splitlines()]
    no_current = [["Voltage", "CH2", "CH3"], *([*point, 1.5] for point in pairs(CURVES[0]))]
    sheets = {"Corridor": samples.point_rows(), "Weather": log, "Odd": no_current}
    result = read(samples.workbook(sheets | {"Roof": samples.point_rows()}), "a.xlsx")
    assert len(result.rows) == 2 * len(CURVES)
    assert "Sheet 'Weather' looks like a sensor log" in result.problems
    assert "In sheet 'Odd': left out, as no current column" in result.problems


def test_a_log_may_go_on_in_further_sheets(read):
    heading, *rows = (line.split(",") for line in samples.sensor_log().splitlines())
    book = samples.workbook({"March": [heading, *rows[:4]], "April": [heading, *rows[4:]]})
    result = read(book, "a.xlsx")
    assert result.readings.height == len(rows)
    assert "'March' and 'April' were read as one log" in result.problems
