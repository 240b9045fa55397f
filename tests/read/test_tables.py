"""The general reader: layouts, containers, headings and units."""

import datetime
import gzip
import io
import json

import polars as pl
import pytest

from pvextract.errors import ReadError, StrayFileError
from tests.read import samples
from tests.read.samples import CURVES, curves_of, lines, pairs, stamp

FIRST = CURVES[0]
POINTS = pairs(FIRST)
FRAME = pl.DataFrame(CURVES, orient="row").rename({"measured_at": "timestamp"})


def points_of(result):
    return [pairs(curve) for curve in curves_of(result)]


@pytest.mark.parametrize(
    ("content", "name", "form"),
    [
        (samples.per_point(), "a.csv", "CSV, a row per point"),
        (samples.packed(), "a.txt", "CSV, a row per sweep"),
        (samples.wide(), "a.csv", "CSV, a column per voltage"),
        (samples.blocks(), "a.dat", "CSV, a row per point"),
        (samples.counted(), "a.csv", "CSV, a row per sweep"),
        (samples.json_document(), "a.json", "JSON, a row per sweep"),
        (samples.json_lines(), "a.jsonl", "JSON, a row per sweep"),
        (FRAME, "a.parquet", "Parquet, a row per sweep"),
        (FRAME.explode("voltage", "current"), "a.parquet", "Parquet, a row per point"),
        (samples.workbook({"a": samples.point_rows()}), "a.xlsx", "Excel, a row per point"),
        (samples.workbook({"a": samples.block_rows()}), "a.xlsx", "Excel, a row per point"),
        (gzip.compress(samples.packed().encode()), "a.csv.gz", "CSV, a row per sweep"),
        (samples.zipped({"x/a.csv": samples.packed()}), "a.zip", "CSV, a row per sweep"),
    ],
    ids=range(13),
)
def test_every_layout_gives_the_same_sweeps(read, content, name, form):
    result = read(content, name)
    assert (curves_of(result), result.format, result.problems) == (CURVES, form, "")


def test_one_bad_member_does_not_stop_an_archive(read):
    files = {"a.csv": "x\n", "b.csv.gz": gzip.compress(samples.packed().encode()), "c.pdf": "%PDF"}
    result = read(samples.zipped(files), "a.zip")
    assert curves_of(result) == CURVES
    assert "In a.csv" in result.problems
    assert "c.pdf was ignored" in result.problems


@pytest.mark.parametrize(
    ("voltage", "current", "per_volt", "per_ampere"),
    [
        ("U [V]", "Current (mA)", 1, 1000),
        ("voltage_mv", "I/A", 1000, 1),
        ("Spannung in kV", "Strom [µA]", 0.001, 1e6),
        (" VOLTS ", "Measured current", 1, 1),
        ("V1", "I1", 1, 1),
        ("电压(V)", "电流(mA)", 1, 1000),
    ],
)
def test_headings_and_their_units(read, voltage, current, per_volt, per_ampere):
    rows = [(i * per_ampere, v * per_volt) for v, i in POINTS]
    (sweep,) = read(lines([(current, voltage), *rows]), loose=True).rows
    assert sweep["voltage"] == pytest.approx(FIRST.voltage)
    assert sweep["current"] == pytest.approx(FIRST.current)


@pytest.mark.parametrize(
    ("heading", "written", "field", "value"),
    [
        ("Irradiance", 987, "poa_global", 987),
        ("G (kW/m2)", 0.5, "poa_global", 500),
        ("RefCell [W/m²]", 987, "poa_global", 987),
        ("GHI (W/m2)", 987, "poa_global", None),
        ("Tmod °F", 104, "temp_module", 40),
        ("Cell temperature [K]", 313.15, "temp_cell", 40),
        ("Ambient temperature", 20, "temp_module", None),
        ("Isc (mA)", 8750, "tracer_i_sc", 8.75),
    ],
)
def test_conditions(read, heading, written, field, value):
    as_column = lines([("V", "I", heading), *((*point, written) for point in POINTS)])
    assert read(as_column, loose=True).rows[0][field] == pytest.approx(value)


def test_a_row_of_units(read):
    text = lines([("Voltage", "Current"), ("V", "mA"), *((v, 1000 * i) for v, i in POINTS)])
    assert read(text, loose=True).rows[0]["current"] == pytest.approx(FIRST.current)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("x", "y"), *POINTS], "no voltage or current column.*--column voltage="),
        ([("V", "I (counts)"), *POINTS], "--unit current="),
        ([("V", "J"), *POINTS], "--unit current="),
        ([("set/V", "I"), *POINTS], "no voltage column"),
        (
            [("control/V", "Ewe/V", "<I>/mA"), *((v, v, i) for v, i in POINTS)],
            "'control/V' and 'Ewe/V' may each be voltage.* --column voltage=Ewe/V",
        ),
        ([("V", "I"), *((str(x).replace(".", ",") for x in p) for p in POINTS)], "semicolons"),
        ([("hello",), ("world",)], "no table"),
    ],
)
def test_what_cannot_be_told_is_refused(read, rows, message):
    with pytest.raises(ReadError, match=message) as caught:
        read(lines(rows), loose=True)
    assert not isinstance(caught.value, StrayFileError)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (lines([("V", "I"), *POINTS]), ""),
        ("# I V\n" + lines((p[::-1] for p in POINTS), " "), ""),
        ("Voltage (V)   Measured current\n" + lines(POINTS, "   "), ""),
        (lines(POINTS, "\t"), "no headings"),
        (lines((v, i, v * i) for v, i in POINTS), "no headings"),
        (lines([("V", "I"), *((n, *p) for n, p in enumerate(POINTS, 1))], " "), "numbers of"),
        (lines([("Bias (V)", "I"), *POINTS]), "'Bias (V)' was taken"),
    ],
    ids=range(7),
)
def test_a_bare_curve_needs_no_device_or_time_outside_an_inbox(read, text, note):
    result = read(text, loose=True)
    assert curves_of(result) == [(None, None, FIRST.voltage, FIRST.current, None, None)]
    assert note in result.problems
    assert bool(note) == bool(result.problems)
    with pytest.raises(ReadError, match="needs a date and time"):
        read(text)


@pytest.mark.parametrize(
    ("head", "delimiter"),
    [
        ("# module: {d}\n# date: {t:%F %T}\n# irradiance = {g} W/m2\n# Tmod: {m} °C\nV\tI", "\t"),
        ("[Curve]\nModule={d}\nDate={t:%F}\nTime={t:%T}\nG={g}\nTmod={m}\n[Data]\nU;I", ";"),
        ("# device={d} time={t:%FT%T} G={g} Tmod={m}\nV,I", ","),
        ("Module: {d}; Date: {t:%d.%m.%Y %T}; G: {g}; Tmod: {m}\nV,I", ","),
        ("Module: {d}\nDate: {t:%B %d, %Y %I:%M:%S %p}\nG,W/m2,{g}\nTmod,{m},°C\nV,I", ","),
        ("Module {d}\nDate {t:%F %T}\nIrradiance {g} W/m2\nModule temperature {m}\nV I", " "),
        ("Module: {d}\nDate: {t:%F %T}\nIrradiance: {g}\nModule temperature: {m}", " "),
        ("{t:%F %T}\nModule\t{d}\nPOA\t{g}\nTmod\t{m}\nV,I", ","),
        ("Module,Date,Irradiance,Tmod\n{d},{t:%F %T},{g},{m}\nV,I", ","),
    ],
    ids=range(9),
)
def test_blocks_under_key_value_lines(read, head, delimiter):
    text = "".join(
        head.format(d=c.device_id, t=c.measured_at, g=c.poa_global, m=c.temp_module)
        + f"\n{lines(pairs(c), delimiter)}"
        for c in CURVES
    )
    assert curves_of(read(text)) == CURVES


def test_labels_are_not_taken_for_points_of_a_later_column(read):
    text = "".join(
        f"Module,{c.device_id}\nDate,{stamp(c)}\nPoints,12\nTime (s),V,I\n"
        + lines((n / 100, *point) for n, point in enumerate(pairs(c)))
        for c in CURVES
    )
    assert points_of(read(text)) == list(map(pairs, CURVES))


@pytest.mark.parametrize(
    ("separator", "wrapper"),
    [(";", "%s"), (" ", "[%s]"), ("|", "%s"), (",", "{%s}"), (", ", "c(%s)"), ("', '", "['%s']")],
)
def test_lists_in_cells(read, separator, wrapper):
    cells = [f'"{wrapper % separator.join(map(str, x))}"' for x in (FIRST.voltage, FIRST.current)]
    assert points_of(read(lines([("V", "I"), cells]), loose=True)) == [POINTS]


@pytest.mark.parametrize(
    "packed", [json.dumps(POINTS), "V*I#" + "#".join(f"{v}*{i}" for v, i in POINTS)], ids=range(2)
)
def test_pairs_in_one_cell(read, packed):
    text = lines([("tmst", "poa", "iv_curve"), *[(stamp(FIRST), 900, f'"{packed}"')] * 2])
    assert points_of(read(text)) == [POINTS] * 2


def test_lists_of_unequal_length_cost_one_sweep(read):
    result = read(samples.packed([FIRST._replace(current=FIRST.current[1:]), CURVES[1]]))
    assert points_of(result) == [[], pairs(CURVES[1])]
    assert "line 2: 12 voltages do not pair with 11" in result.problems


def test_voltage_headings_with_units_under_an_unnamed_index(read):
    headings = ["", *(f"I_{v}V (mA)" for v in FIRST.voltage)]
    (sweep,) = read(lines([headings, [stamp(FIRST), *(1000 * i for i in FIRST.current)]])).rows
    assert (sweep["measured_at"], sweep["voltage"]) == (FIRST.measured_at, FIRST.voltage)
    assert sweep["current"] == pytest.approx(FIRST.current)


def test_sweeps_of_one_minute_are_parted_but_up_and_down_is_one(read):
    def sweeps_of(points):
        return points_of(read(lines([("time", "V", "I"), *((stamp(FIRST), *p) for p in points)])))

    assert sweeps_of(POINTS * 3) == [POINTS] * 3
    assert sweeps_of(POINTS[::-1] * 2) == [POINTS[::-1]] * 2
    assert sweeps_of(POINTS + POINTS[::-1]) == [POINTS + POINTS[::-1]]


@pytest.mark.parametrize(("curves", "seconds"), [(CURVES, 0.25), (CURVES[:1], 30)])
def test_a_clock_that_moves_during_the_sweep(read, curves, seconds):
    heading, *rows = samples.point_rows(curves)
    for n, row in enumerate(rows):
        row[1] = curves[n // 12].measured_at + datetime.timedelta(seconds=n % 12 * seconds)
    assert curves_of(read(lines([heading, *rows]))) == curves


def test_keys_stated_once_as_in_merged_cells(read):
    heading, *rows = samples.point_rows()
    rows = [row if n % 12 == 0 else [""] * 4 + row[4:] for n, row in enumerate(rows)]
    assert curves_of(read(lines([heading, *rows]))) == CURVES


def test_a_workbook_with_real_dates_and_a_sheet_that_describes_it(read):
    day, clock = datetime.datetime(2025, 3, 24), datetime.time(13, 0, 30)
    sheets = {
        "about": [["Module", "007"], ["Irradiance", 1012.5], ["Tmod", 41.5]],
        "data": [["Date", "Time", "V", "I"], *([day, clock, *point] for point in POINTS)],
    }
    assert curves_of(read(samples.workbook(sheets), "a.xlsx")) == [FIRST]


def test_parquet_of_other_types(read):
    frame = FRAME.with_columns(
        pl.col("timestamp").dt.epoch("ms"),
        pl.col("device_id").cast(pl.Categorical),
        pl.col("voltage").cast(pl.Array(pl.Float64, 12)),
        pl.col("temp_module").cast(pl.Float32),
    )
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    assert curves_of(read(gzip.compress(buffer.getvalue()), "a.gz")) == CURVES


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("report.pdf", b"%PDF-1.7"),
        ("~$sweeps.xlsx", b"\x05owner"),
        (".~lock.sweeps.csv#", b"owner"),
        ("sweeps.csv.part", samples.per_point()),
        ("notes.txt", "Clean the modules\non Monday\n"),
        ("program.exe", bytes(range(256))),
        ("empty.csv", ""),
        ("new.csv", "device_id,timestamp,voltage,current\n"),
        ("summary.csv", lines([("time", "Isc", "Voc"), *[(stamp(FIRST), 8.7, 37.6)] * 4])),
        (
            "mpp.csv",
            lines([("time", "V", "I"), *((f"2025-03-24 {h}:00", 30, 8) for h in range(9))]),
        ),
    ],
    ids=range(10),
)
def test_stray_files(read, name, content):
    with pytest.raises(StrayFileError, match="^" + name.replace("$", r"\$")):
        read(content, name)


@pytest.mark.parametrize(
    "cell",
    [
        lambda c: [[v, i, round(v * i, 2)] for v, i in pairs(c)],
        lambda c: [c.voltage, c.current],
        lambda c: [{"i": i, "v": v} for v, i in pairs(c)],
        lambda c: "I*V#" + "#".join(f"{i}*{v}" for v, i in pairs(c)),
        lambda c: ", ".join(f"(np.float64({v}), np.float64({i}))" for v, i in pairs(c)).join("[]"),
        lambda c: "V*I*P#" + "#".join(f"{v}*{i}*{v * i:.2f}" for v, i in pairs(c)),
        lambda c: "V*I#" + "#".join(f"{v}*{i}" for v, i in pairs(c)).replace(".", ","),
        lambda c: [{"t": k / 100, "v": v, "i": i} for k, (v, i) in enumerate(pairs(c))],
        lambda c: [{"current": i, "power": round(v * i, 2), "voltage": v} for v, i in pairs(c)],
        lambda c: {"p": [round(v * i, 2) for v, i in pairs(c)], "v": c.voltage, "i": c.current},
        lambda c: "P*V*I#" + "#".join(f"{v * i:.2f}*{v}*{i}" for v, i in pairs(c)),
        lambda c: [{"Time [s]": 0.5, "Voltage [V]": v, "Current [A]": i} for v, i in pairs(c)],
        lambda c: {"points": [{"t": 0.5, "v": v, "i": i} for v, i in pairs(c)]},
        lambda c: "P(W)*V(V)*I(A)#" + "#".join(f"{v * i:.2f}*{v}*{i}" for v, i in pairs(c)),
        lambda c: "curve: I*V#" + "#".join(f"{i}*{v}" for v, i in pairs(c)),
        lambda c: [{"n": 1, "t": 0.5, "g": 900, "p": 2.5, "v": v, "i": i} for v, i in pairs(c)],
    ],
    ids=[
        *("with power", "two lists", "named", "current first", "numpy", "V*I*P", "decimal commas"),
        *("time first", "power between", "list of powers first", "P*V*I"),
        *("keys with units", "under a key", "header with units", "title", "six keys"),
    ],
)
def test_other_forms_of_both_in_one_cell(read, cell):
    rows = [[curve.device_id, stamp(curve), f'"{cell(curve)}"'] for curve in CURVES[:2]]
    points = read(lines([["Module", "Time", "iv_curve"], *rows])).sweeps["voltage", "current"]
    assert points.rows() == [(curve.voltage, curve.current) for curve in CURVES[:2]]


def test_empty_values_in_one_cell_shift_no_other_point(read):
    cell = "V*I#0.5*8.5#10.5*#20.5*8.25#30.5*#37.5*0.25"
    (sweep,) = read(lines([["Time", "iv_curve"], *[[stamp(FIRST), cell]] * 3])).rows[:1]
    assert sweep["voltage"] == [0.5, 10.5, 20.5, 30.5, 37.5]
    assert sweep["current"] == [8.5, None, 8.25, None, 0.25]


def _sweeps_under(headings, *keys):
    lists = f'"{CURVES[0].voltage}","{CURVES[0].current}"'
    return lines([[headings, "Time,V,I"], *([key, "2025-03-24 13:00", lists] for key in keys)])


def test_an_inverter_in_merged_cells_serves_the_strings_below_it(read):
    result = read(_sweeps_under("Inverter,String", "A,PV1", ",PV2", "B,PV1", ",PV2"))
    assert result.sweeps["device_id"].to_list() == ["A/PV1", "A/PV2", "B/PV1", "B/PV2"]
    assert "empty cells of 'Inverter' were filled" in result.problems


def test_a_single_gap_in_a_name_is_noted_and_not_filled(read):
    result = read(_sweeps_under("Inverter,String", "A,PV1", "A,PV2", ",PV3"))
    assert result.sweeps["device_id"].to_list() == ["A/PV1", "A/PV2", "PV3"]
    assert "part of the name 'PV3' is empty" in result.problems


def test_a_device_with_no_site_does_not_get_that_of_the_row_above(read):
    result = read(_sweeps_under("device_id,site", "a,north", "b,", "c,"))
    assert result.sweeps["site"].to_list() == ["north", None, None]
