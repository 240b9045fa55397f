"""The workbook that an inspector delivers: a row per device, the findings, and notes on both."""

import datetime
import itertools
import math
import re
import textwrap
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
import polars.selectors as cs
from xlsxwriter import Workbook

from pvextract import __version__
from pvextract.report.grouping import IS_FLAGGED, worst_first
from pvextract.report.words import KINDS, REFERENCES, STATUSES, TERMS

_A4 = 9  # Excel's number for that paper
_PRINTED_WIDTH = 175  # characters across a sheet, in type of about 8 points
_LINE_HEIGHT = 15  # points
_PROSE_WIDTH = 90  # characters
_PROSE = {"valign": "top", "text_wrap": True}
_HEADING = _PROSE | {"bold": True, "bg_color": "#e9edf0"}
_STATUS_COLOURS = {"fault": "#f6c7ae", "suspect": "#fdecc0", "ok": "#d9efe5", "unknown": "#e9edf0"}
_PERCENT, _SIGNED = "0.0", "+0.0;-0.0;0.0"
_FIGURES = "[>=1000]0;[>=1]0.00;0.0000"  # suits a string and a single cell


class Column(NamedTuple):
    name: str
    title: str
    number_format: str = "@"
    width: int = 11  # characters; a column of names grows to hold them


def _key_points(suffix: str, words: str) -> list[Column]:
    units = {"p_mp": "W", "i_sc": "A", "v_oc": "V", "i_mp": "A", "v_mp": "V"}
    return [
        Column(name + suffix, f"{name.replace('_', '').title()}{words} ({unit})", _FIGURES)
        for name, unit in units.items()
    ]


def _deviations(reference: str) -> list[Column]:
    symbols = {"p_mp": "Pmp", "i_sc": "Isc", "v_oc": "Voc"}
    return [
        Column(f"{name}_{reference}_pct", f"{symbol} against {reference} (%)", _SIGNED)
        for name, symbol in symbols.items()
    ]


_BLOCKS = [
    [
        Column("device_id", "Device"),
        Column("site", "Site"),
        Column("inverter", "Inverter"),
        Column("module_type", "Module type"),
    ],
    [
        Column("status", "Status"),
        Column("kind", "Finding"),
        Column("power_loss_pct", "Power lost (%)", _PERCENT),
        Column("reference", "Compared with", width=13),
    ],
    [
        Column("day", "Day", "yyyy-mm-dd", 12),
        Column("local_time", "Local time", width=8),
        Column("poa_global", "Irradiance (W/m²)", "0"),
        Column("temp_cell", "Cell temperature (°C)", "0.0", 13),
    ],
    [
        *_key_points("", ""),
        Column("fill_factor", "Fill factor", "0.000"),
        Column("series_ohms", "Fitted Rs (Ω)", _FIGURES),
        Column("shunt_ohms", "Rsh (Ω)", "[>=100]0;0.0"),
        Column("n_steps", "Steps", "0", 8),
    ],
    _key_points("_stc", " at STC"),
    [
        *_deviations("peers"),
        Column("fill_factor_peers_pct", "Fill factor against peers (%)", _SIGNED),
        Column("series_peers_ohms", "Rs against peers (Ω)", "+0.00;-0.00;0.00"),
        Column("n_peers", "Peers", "0", 8),
    ],
    [Column("nameplate_p_mp", "Nameplate Pmp (W)", _FIGURES), *_deviations("nameplate")],
    [
        Column("sweep_id", "Sweep", "0"),
        Column("message", "Evidence and advice", width=_PROSE_WIDTH),
    ],
]
_COLUMNS = list(itertools.chain(*_BLOCKS))
_FINDINGS = ("device_id", "site", "status", "kind", "power_loss_pct", "day", "message")
# Hidden where no device has a value, so that the others keep their places.
_OPTIONAL = {"site", "inverter", "module_type", "poa_global", "temp_cell"} | {
    column.name for column in _COLUMNS if re.search("stc|peers|nameplate", column.name)
}


def write_workbook(devices: pl.DataFrame, file: Path) -> None:
    """`devices` has the verdicts and latest values. They are listed worst first."""
    devices = worst_first(devices)
    with file.open("wb") as stream, Workbook(stream) as book:
        _write_devices(book, _in_words(devices))
        if (flagged := devices.filter(IS_FLAGGED)).height:
            _write_findings(book, _in_words(flagged))
        _write_notes(book, devices)


def _in_words(devices: pl.DataFrame) -> pl.DataFrame:
    return devices.select(column.name for column in _COLUMNS).with_columns(
        pl.when(cs.float().is_finite()).then(cs.float().cast(pl.Float64).round_sig_figs(6)),
        pl.col("status").replace({status: name for status, (name, _) in STATUSES.items()}),
        pl.col("kind").str.strip_prefix("site_").replace(KINDS),
        pl.col("reference").replace(REFERENCES),
    )


def _write_devices(book: Workbook, rows: pl.DataFrame) -> None:
    sheet = _add_sheet(book, "Devices")
    widths = _write_table(book, sheet, rows, _COLUMNS, {})
    # On paper the evidence would shrink all the rest. The sheet of findings has it.
    printed = rows.columns.index("sweep_id")
    sheet.print_area(0, 0, rows.height, printed - 1)
    sheet.fit_to_pages(math.ceil(sum(widths[:printed]) / _PRINTED_WIDTH), 0)
    sheet.repeat_columns(0)


def _write_findings(book: Workbook, rows: pl.DataFrame) -> None:
    sheet = _add_sheet(book, "Findings")
    columns = [column for column in _COLUMNS if column.name in _FINDINGS]
    _write_table(book, sheet, rows.select(_FINDINGS), columns, _PROSE)
    for number, message in enumerate(rows["message"].fill_null(""), 1):
        sheet.set_row(number, _height(message))


def _write_table(
    book: Workbook, sheet: Any, rows: pl.DataFrame, columns: list[Column], look: dict[str, Any]
) -> list[int]:
    """Returns the width of each column, which is 0 for a hidden one."""
    formats, widths = [], []
    firsts = {block[0] for block in _BLOCKS}
    for place, column in enumerate(columns):
        values, width, is_text = rows[column.name], column.width, column.number_format == "@"
        if is_text and column.name != "message":
            width = max(width, 4 + max(map(len, values.drop_nulls()), default=0))
        is_hidden = column.name in _OPTIONAL and not values.count()
        sheet.set_column(place, place, width, options={"hidden": is_hidden})
        widths.append(0 if is_hidden else width)
        edges = {"align": "left", "indent": 1} if is_text else {"align": "right"}
        edges |= {"left": 1, "left_color": "#b9c2ca"} if column in firsts else {}
        formats.append(book.add_format({"num_format": column.number_format, **edges, **look}))
        sheet.write_string(0, place, column.title, book.add_format(_HEADING | edges))
    for number, row in enumerate(rows.iter_rows(), 1):
        for place, value in enumerate(row):
            _write(sheet, number, place, value, formats[place])

    status = rows.columns.index("status")
    for name, colour in _STATUS_COLOURS.items():
        rule = {"type": "cell", "criteria": "==", "value": f'"{STATUSES[name][0]}"'}
        shade = {"format": book.add_format({"bg_color": colour})}
        sheet.conditional_format(1, status, rows.height, status, rule | shade)
    sheet.set_row(0, 4 * _LINE_HEIGHT)  # three lines of a title, and the filter's button
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, rows.height, rows.width - 1)
    sheet.repeat_rows(0)
    sheet.hide_gridlines(0)  # which prints them
    return widths


def _write_notes(book: Workbook, devices: pl.DataFrame) -> None:
    sites = devices["site"].drop_nulls().unique()
    counts = dict(devices["status"].value_counts().iter_rows())
    rows: list[tuple[str, Any]] = [
        ("Site", sites[0]) if len(sites) == 1 else ("Sites", len(sites)),
        ("Devices", devices.height),
        *((name, counts[status]) for status, (name, _) in STATUSES.items() if status in counts),
        ("First day", devices["day"].min()),
        ("Last day", devices["day"].max()),
        ("Written by", f"pvextract {__version__}"),
        ("", None),
        ("A row", "The device's verdict, and one sweep of the last day that it rests on."),
        ("Power lost", "Against what the device is compared with. A gain is negative."),
        ("Against peers", "These include differences of design, such as a shorter string."),
        ("Columns", "Those for sensors, peers or a nameplate are hidden if there are none."),
        *STATUSES.values(),
        *TERMS.items(),
    ]
    sheet = _add_sheet(book, "Notes")
    left = _PROSE | {"align": "left"}
    bold, plain = book.add_format(left | {"bold": True}), book.add_format(left)
    date = book.add_format(left | {"num_format": "yyyy-mm-dd"})
    sheet.set_column(0, 0, 16)
    sheet.set_column(1, 1, _PROSE_WIDTH)
    for number, (term, value) in enumerate(rows):
        sheet.set_row(number, _height(str(value)))
        _write(sheet, number, 0, term, bold)
        _write(sheet, number, 1, value, date if isinstance(value, datetime.date) else plain)


def _add_sheet(book: Workbook, name: str) -> Any:
    sheet = book.add_worksheet(name)
    sheet.set_paper(_A4)
    sheet.set_landscape()
    sheet.set_margins(left=0.4, right=0.4, top=0.5)  # inches
    sheet.fit_to_pages(1, 0)
    sheet.set_footer("&L&A&R&P / &N")  # the sheet's name, and the page among all
    return sheet


def _height(text: str) -> int:
    """Of a row with wrapped text. Not every program works it out when it opens the file."""
    return _LINE_HEIGHT * max(len(textwrap.wrap(text, _PROSE_WIDTH - 5)), 1)


def _write(sheet: Any, row: int, column: int, value: Any, look: Any) -> None:
    """`write` would take some text for a formula or a link."""
    write = sheet.write_string if isinstance(value, str) else sheet.write
    write(row, column, value, look)
