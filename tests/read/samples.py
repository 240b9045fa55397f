"""Made-up sweeps, written in each format and layout."""

import datetime
import io
import itertools
import json
import math
import zipfile
from typing import NamedTuple
from xml.sax.saxutils import escape


class Curve(NamedTuple):
    device_id: str
    measured_at: datetime.datetime
    voltage: list[float]
    current: list[float]
    poa_global: float
    temp_module: float


def utc(*parts):
    return datetime.datetime(*parts, tzinfo=datetime.UTC)


def curve(device_id="007", minute=0, light=1.0, points=12):
    voltage = [round(37.5 * n / (points - 1) + 0.0125, 4) for n in range(points)]
    current = [round(8.75 * light * (1 - math.exp((v - 37.6) / 2.5)), 4) for v in voltage]
    when = utc(2025, 3, 24, 13, minute, 30)
    return Curve(device_id, when, voltage, current, round(1012.5 * light, 1), 41.5 + minute)


CURVES = [curve(), curve("east", 0, 0.9), curve(minute=10, light=0.8)]


def curves_of(result):
    return [Curve(*(row[name] for name in Curve._fields)) for row in result.rows]


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def stamp(sweep):
    return f"{sweep.measured_at:%Y-%m-%dT%H:%M:%SZ}"


def pairs(sweep):
    return list(zip(sweep.voltage, sweep.current, strict=True))


def point_rows(curves=CURVES):
    heading = ["device_id", "timestamp", "poa_global", "temp_module", "voltage", "current"]
    rows = [
        [c.device_id, stamp(c), c.poa_global, c.temp_module, *point]
        for c in curves
        for point in pairs(c)
    ]
    return [heading, *rows]


def per_point(curves=CURVES):
    return lines(point_rows(curves))


def split_stamps(curves=CURVES):
    heading = ["device_id", "Year", "Month", "Day", "Hour (UTC)", "Minute", "Second"]
    rows = [
        [c.device_id, *c.measured_at.timetuple()[:6], c.poa_global, c.temp_module, *point]
        for c in curves
        for point in pairs(c)
    ]
    return lines([[*heading, "poa_global", "temp_module", "voltage", "current"], *rows])


def packed(curves=CURVES):
    rows = [
        [c.device_id, stamp(c), c.poa_global, c.temp_module, f'"{c.voltage}"', f'"{c.current}"']
        for c in curves
    ]
    return lines([point_rows([])[0], *rows])


def wide(curves=CURVES):
    heading = ["Module", "Time", "Irradiance", "Tmod", *curves[0].voltage]
    rows = [[c.device_id, stamp(c), c.poa_global, c.temp_module, *c.current] for c in curves]
    return lines([heading, *rows])


def block_rows(curves=CURVES):
    return [
        row
        for c in curves
        for row in (
            ["Device", c.device_id],
            ["Date", stamp(c)],
            ["Irradiance (W/m²)", c.poa_global],
            ["Module temperature", c.temp_module],
            ["U [V]", "I [A]"],
            *pairs(c),
            [],
        )
    ]


def blocks(curves=CURVES):
    return lines(block_rows(curves))


def counted(curves=CURVES):
    """As NREL's outdoor sets: after their count come the currents and then the voltages."""
    heading = ["Module", "Time stamp", "POA irradiance pyranometer (W/m2)"]
    heading += ["POA irradiance uncertainty (%)", "PV module back surface temperature (degC)"]
    heading += ["Isc (A)", "Voc (V)", "Number of I-V curve data pairs (n)"]
    rows = [
        [
            c.device_id,
            stamp(c),
            c.poa_global,
            2.5,
            c.temp_module,
            c.current[0],
            37.6,
            len(c.voltage),
        ]
        + [f"{value:.4f}" for value in c.current + c.voltage]
        for c in curves
    ]
    return lines([heading, *rows])


def side_by_side(curves=CURVES[:2]):
    """A pair of columns for each device, all at one time."""
    heading = [f"{c.device_id} {what}" for c in curves for what in ("voltage (V)", "current (A)")]
    columns = [[f"{x:.4f}" for x in values] for c in curves for values in (c.voltage, c.current)]
    rows = itertools.zip_longest(*columns, fillvalue="")
    return lines([["Date", stamp(curves[0])], heading, *rows])


def record(c):
    return c._asdict() | {"measured_at": stamp(c)}


def json_document(curves=CURVES):
    return json.dumps({"version": 2, "curves": list(map(record, curves))}, indent=1) + "\n"


def json_lines(curves=CURVES):
    return "".join(f"{json.dumps(record(c))}\n" for c in curves)


def daystar(curves=CURVES):
    def element(c):
        points = "".join(
            f"<Point>\n<Volts>{v}</Volts>\n<Amps>{i}</Amps>\n</Point>\n" for v, i in pairs(c)
        )
        return f"""<Curve>
<Name>M1</Name>
<ModuleID>{escape(c.device_id)}</ModuleID>
<PeakPower units="Watts">251.5</PeakPower>
<Voc units="Volts">37.6</Voc>
<Isc units="Amps">8.75</Isc>
<Date_Time date="{c.measured_at:%m/%d/%Y}" time="{c.measured_at:%T}">{stamp(c)[:-1]}</Date_Time>
<Normalized>false</Normalized>
<Irradiances><Irrad converted_value="{c.poa_global}" description="POA" /></Irradiances>
<Temperatures>
<Temperature value="9.5" description="T_ambient" units="C" />
<Temperature value="{c.temp_module:E}" description="T_M1" units="C" />
</Temperatures>
<AfterTemperatures><Temperature value="99" units="C" /></AfterTemperatures>
<Points>
{points}</Points>
</Curve>
"""

    return f'<?xml version="1.0" ?>\n<IV_Curves>\n{"".join(map(element, curves))}</IV_Curves>\n'


def esl_stand(c=CURVES[0]):
    rows = [
        ["date", "time", "module", "serial", "modype", "area[m²]", ""],
        [f"{c.measured_at:%d.%m.%Y}", f"{c.measured_at:%T}", c.device_id, "s 1", "t 1", "1.6", ""],
        ["Sensorlist first point:"],
        ["interface", "channel", "name", "scalefactor", "measurement value"],
        ["COM2 101 Pyr 0.00001 1000.5"],
        [],
        ["Pmax", "E0_pyr", "MPPFit", "IscFit", "UocFit", "", "cell", "cell_temperature"],
        [252.0, c.poa_global, 251.5, 8.75, 37.6, "", 990.5, 30.5, ""],
        ["U_raw[V]", "I_raw[A]", "P_raw[A]", ""],
        *([f"{v:.6f}", f"{i:.6f}", f"{v * i:.6f}"] for v, i in pairs(c)),
    ]
    return lines(rows, "\t")


def solmetric(c=CURVES[0], **changes):
    values = {
        "Module Mfr": "Example Solar, Inc.",
        "Measurement Date": f"{c.measured_at.month}/{c.measured_at.day}/{c.measured_at.year}",
        "Measurement Time": f"{c.measured_at:%I:%M:%S %p}".lstrip("0"),
        "Array Location": c.device_id,
        "# of Modules in String": 1,
        "Irradiance used in model (W/m^2)": 955.5,
        "Irradiance (W/m^2)": c.poa_global,
        "Temperature Thermocouple 1 (Deg C)": c.temp_module,
        "Temperature Thermocouple 2 (Deg C)": "=NA()",
        "Cell Temperature used in model (Deg C)": 47.25,
    } | changes
    rows = [
        *values.items(),
        [],
        ["", "MEASUREMENTS", "MODEL PREDICTIONS"],
        ["Pmax", 251.5, 260.0],
        ["Voc", 37.6, 38.0],
        ["Isc", 8.75, 9.0],
        [],
        ["IV Measurements:"],
        ["VOLTS", "AMPS", "WATTS"],
        *([v, i, round(v * i, 3)] for v, i in pairs(c)),
    ]
    return lines(rows)


def iv_swinger(c=CURVES[0]):
    rows = ([f"{x:.6f}" for x in (v, i, v * i, v / i)] for v, i in pairs(c))
    return "Volts, Amps, Watts, Ohms\n" + lines(rows)


# Each text format, with a name that its file may have.
TEXTS = {
    "per point": ("a.csv", per_point()),
    "split stamps": ("a.csv", split_stamps()),
    "packed": ("a.csv", packed()),
    "wide": ("a.csv", wide()),
    "blocks": ("a.csv", blocks()),
    "counted": ("a.csv", counted()),
    "side by side": ("a.csv", side_by_side()),
    "json": ("a.json", json_document()),
    "json lines": ("a.jsonl", json_lines()),
    "daystar": ("a.xml", daystar()),
    "esl": ("a.txt", esl_stand()),
    "solmetric": ("a.csv", solmetric()),
    "iv swinger": ("iv_swinger2_250324_13_00_30.csv", iv_swinger()),
}


def sensor_log():
    rows = [[f"2025-03-24 13:{n:02}:00", 995.5 + 5 * n, 40.25 + n] for n in range(8)]
    return lines([["timestamp", "poa_global", "temp_module"], *rows])


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _cell(reference, value):
    if isinstance(value, str):
        return f'<c r="{reference}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
    style = 0
    if isinstance(value, datetime.time):
        value, style = (value.hour * 3600 + value.minute * 60 + value.second) / 86400, 2
    elif isinstance(value, datetime.datetime):
        days = value.replace(tzinfo=None) - datetime.datetime(1899, 12, 30)
        value, style = days / datetime.timedelta(days=1), 1
    return f'<c r="{reference}" s="{style}"><v>{value!r}</v></c>'


def workbook(sheets, extra_cell=None):
    """An .xlsx file from rows by sheet name. `extra_cell` is a reference such as "Z99"."""
    main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    package = 'xmlns="http://schemas.openxmlformats.org/package/2006/relationships"'
    numbered = list(enumerate(sheets, 1))
    files = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": f'<Relationships {package}><Relationship Id="r" '
        f'Type="{office}/officeDocument" Target="xl/workbook.xml"/></Relationships>',
        "xl/workbook.xml": f'<workbook {main} xmlns:r="{office}"><sheets>'
        + "".join(f'<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>' for n, name in numbered)
        + "</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": f"<Relationships {package}>"
        + "".join(
            f'<Relationship Id="r{n}" Type="{office}/worksheet" Target="worksheets/sheet{n}.xml"/>'
            for n, _ in numbered
        )
        + "</Relationships>",
        "xl/styles.xml": f'<styleSheet {main}><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/>'
        '<xf numFmtId="21"/></cellXfs></styleSheet>',
    }
    for n, name in numbered:
        rows = [
            "".join(
                _cell(f"{chr(65 + at)}{r}", value) for at, value in enumerate(row) if value != ""
            )
            for r, row in enumerate(sheets[name], 1)
        ]
        rows += [_cell(extra_cell, 1)] if extra_cell else []
        body = "".join(f'<row r="{r}">{cells}</row>' for r, cells in enumerate(rows, 1))
        files[f"xl/worksheets/sheet{n}.xml"] = (
            f"<worksheet {main}><sheetData>{body}</sheetData></worksheet>"
        )
    return zipped(files)


def ht_sheets(curves=CURVES, date_format="%d-%m-%Y %H:%M"):
    full, samples = [], []
    for number, c in enumerate(curves):
        full += [
            ["Manufacturer", "EXAMPLE", "Modules", "1", "Test number", str(number)],
            ["Model", "EX-250", "Strings", "1", "Date and time", f"{c.measured_at:{date_format}}"],
            ["Age [%]", "0", "Front irradiance [W/m²]", str(c.poa_global), "Marker 1", c.device_id],
            ["Tolerance [%]", "3.0", "Rear irradiance [W/m²]", "---- | ----", "Marker 2", "----"],
            ["Alpha [%/°C]", "0.050", "Temperature [°C]", str(c.temp_module), "Marker 3", "----"],
            ["Rs [Ω]", "0.3", "Reference cell temperature [°C]", "20.5"],
            ["Voc@Nominal [V]", "40.0", "Voc@OPC [V]", "37.6", "Voc@STC [V]", "39.0"],
            ["Isc@Nominal [A]", "9.00", "Isc@OPC [A]", "8.75", "Isc@STC [A]", "8.90"],
            ["Pmax@Nominal [W]", "270", "Pmax@OPC [W]", "251.5", "Pmax@STC [W]", "265"],
            [],
        ]  # fmt: skip
        samples += [["VOpc", *c.voltage], ["IOpc", *c.current], ["POpc", *c.current], []]
    return {
        "min": [row for row in full if row[:1] == ["Pmax@Nominal [W]"]],
        "full": full,
        "samples": samples,
    }
