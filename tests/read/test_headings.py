"""What headings mean, and what the lines above a table may state."""

import pytest

from pvextract.read.headings import meaning
from tests.read import samples
from tests.read.samples import CURVES, curves_of, lines, pairs

FIRST = CURVES[0]
POINTS = lines([("V", "I"), *pairs(FIRST)])


@pytest.mark.parametrize(
    ("heading", "field", "unit"),
    [
        ("timestamps", "timestamp", None),
        ("Time Stamp (local standard time) yyyy-mm-ddThh:mm:ss", "timestamp", None),
        ("Voltage Trace (V)", "voltage", "V"),
        ("Voltage (mV)_a_Forward", "voltage", "mV"),
        ("V_FW (V)", "voltage", "V"),
        ("Current (mA).1", "current", "mA"),
        ("Current Density (mA cm-2)", "current", "mA/cm²"),
        ("J / mA/cm^2", "current", "mA/cm²"),
        ("RefCell1_Wm2_Avg", "poa_global", "W/m²"),
        ("POA irradiance CMP22 pyranometer (W/m2)", "poa_global", "W/m²"),
        ("Intensity [suns]", "poa_global", "suns"),
        ("SEWSModuleTemp_C_Avg", "temp_module", "°C"),
        ("Tmod (ºF)", "temp_module", "°F"),
        ("T in °C", "temp_module", "°C"),
        ("Cell area [mm²]", "area", "mm²"),
    ],
)
def test_a_heading_is_known_by_its_words_and_unit(heading, field, unit):
    found = meaning(heading)
    assert (found.field, found.unit and found.unit.name) == (field, unit)


@pytest.mark.parametrize(
    "heading",
    [
        *("P [mW/cm2]", "Rear irradiance (W/m2)", "POA irradiance uncertainty (%)", "GHI_Wm2_Avg"),
        *("AirTemp_C_Avg", "Reference cell temperature (°C)", "Module temperature coefficient"),
        *("Vmpp in V", "Current limit (mA)", "Voltage_start (V)", "Battery_V_Min", "I_STC [A]"),
        *("Isc@STC [A]", "Modules", "Calibration check voltage (V)", "Instrument serial number"),
    ],
)
def test_a_heading_of_something_else(heading):
    assert meaning(heading) is None


def test_lists_among_hundreds_of_other_columns(read):
    others = {"Isc (A)": 8.75, "Voc (V)": 37.6, "Voltage (V)": 30.1, "Current (A)": 8.3}
    for n in range(186):
        others |= {f"Cal check {n} (V)": 1.0, f"Shunt {n} current (A)": 0.5}
        others |= {f"Ambient {n} (C)": 20.0, f"GHI {n} (W/m2)": 700.0}
    heading = ["Module ID", "Timestamp", *others, "POA irradiance (W/m2)", "Tmod"]
    rows = [
        [
            c.device_id,
            samples.stamp(c),
            *others.values(),
            *c[4:],
            f'"{c.voltage}"',
            f'"{c.current}"',
        ]
        for c in CURVES
    ]
    result = read(lines([[*heading, "Voltage Trace (V)", "Current Trace (A)"], *rows]))
    assert (curves_of(result), result.problems) == (CURVES, "")


def test_a_bare_t_beside_an_irradiance_is_a_temperature(read):
    result = read(lines([("G", "T", "v", "i"), *((620, 38, *p) for p in pairs(FIRST))]), loose=True)
    assert result.rows[0]["temp_module"] == 38
    assert "'T' was taken" in result.problems


def test_units_in_columns_of_their_own(read):
    rows = [(i, "Amp DC", v, "Volt DC") for v, i in pairs(FIRST)]
    (sweep,) = read(lines([("Reading", "Unit", "Value", "Unit"), *rows]), loose=True).rows
    assert (sweep["voltage"], sweep["current"]) == (FIRST.voltage, FIRST.current)


@pytest.mark.parametrize(
    ("heading", "source", "amperes", "note"),
    [
        ("I (mA)", {"units": {"current": "A"}}, 8.75, "states mA, but was read in A"),
        ("Shunt (mV)", {"columns": {"current": "Shunt (mV)"}}, 8.75, "states no unit of current"),
        ("CH2 (mA)", {"columns": {"current": 3}}, 0.00875, ""),
    ],
)
def test_a_stated_unit_is_never_overruled_in_silence(read, heading, source, amperes, note):
    rows = [(samples.stamp(FIRST), *point) for point in pairs(FIRST)]
    result = read(lines([("time", "V", heading), *rows]), source=source | {"device_id": "a"})
    assert result.rows[0]["current"][0] == pytest.approx(amperes)
    assert note in result.problems
    assert bool(note) == bool(result.problems)


def stated(read, head):
    result = read(f"{head}\n{POINTS}", loose=True)
    (sweep,) = result.rows
    return {k: v for k, v in sweep.items() if v is not None and k not in ("voltage", "current")}


def test_values_under_their_headings_however_they_are_aligned(read):
    head = (
        "24.03.2025\n13:00:30\n[Settings]\nRange,Points,Serial no.,Comment\n0,,30,,C7,\n"
        "[Results]\nImpp in A,Isc in A,G in W/m²,T in °C\n8.1,,8.75,,742.0,31.4"
    )
    assert stated(read, head) == {
        "device_id": "C7",
        "measured_at": FIRST.measured_at,
        "poa_global": 742,
        "temp_module": 31.4,
        "tracer_i_sc": 8.75,
    }


@pytest.mark.parametrize(
    "head",
    [
        "<FIT SETTINGS>\ntemp,30\n<RESULTS>\nVoc,0.0\nIsc,0.0",
        "[Nameplate]\nIsc: 8.9\nVoc: 38",
        "Instrument: IV-400\nSerial number: 12345",
        "Device: Keithley 2400",
        "Module,,Operator,Ann",
        "Irradiance sensor: Si-01",
        "Calibration date: 2024-01-05 10:00",
        "Temperature: 300",
        "Isc: 4.1",
    ],
)
def test_what_is_no_reading_and_no_device(read, head):
    assert stated(read, head) == {}


def test_a_tracers_figure_that_the_points_contradict_is_pointed_out(read):
    result = read(f"Isc: 875 mA\nVoc: 37.6 V\n{POINTS}", loose=True)
    assert (result.rows[0]["tracer_i_sc"], result.rows[0]["tracer_v_oc"]) == (None, 37.6)
    assert "0.875 above the table and 8.75 by the points" in result.problems


@pytest.mark.parametrize("head", ["[Operating conditions]", "Site,Acme,Inc.\nOperator,Ann"])
def test_what_is_no_setting_and_no_row_of_keys(read, head):
    found = stated(read, f"{head}\nModule,Perimeter-3\nIrradiance,742")
    assert (found["device_id"], found["poa_global"]) == ("Perimeter-3", 742)
    assert found.get("site") != "Operator"


def test_labels_above_two_rows_of_headings_are_kept(read):
    assert stated(read, "Irradiance: 742\nUnits,Volts,Amps") == {"poa_global": 742}


def test_the_time_under_an_unknown_key(read):
    found = stated(read, "Acquisition started on : 03/24/2025 13:00:30")
    assert found == {"measured_at": FIRST.measured_at}
