"""The workbook that an inspector delivers: a row per device, and a sheet that explains it."""

import datetime
import itertools
import re
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
import polars.selectors as cs
from xlsxwriter import Workbook

from pvextract import __version__
from pvextract.report.grouping import worst_first
from pvextract.report.words import KINDS, REFERENCES, STATUSES, TERMS

_A4 = 9
_HEADING = {"bold": True, "bg_color": "#e9edf0", "text_wrap": True, "valign": "top"}
_STATUS_COLOURS = {"fault": "#f6c7ae", "suspect": "#fdecc0", "ok": "#d9efe5", "unknown": "#e9edf0"}
_PERCENT, _SIGNED = "0.0", "+0.0;-0.0;0.0"
_FIGURES = "[>=1000]0;[>=1]0.00;0.0000"  # suits a string and a single cell


class Column(NamedTuple):
    name: str
    title: str
    number_format: str = "@"
    width: int = 11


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
        Column("device_id", "Device", width=22),
        Column("site", "Site", width=14),
        Column("inverter", "Inverter", width=14),
        Column("module_type", "Module type", width=14),
    ],
    [
        Column("status", "Status"),
        Column("kind", "Finding", width=18),
        Column("power_loss_pct", "Power lost (%)", _PERCENT),
        Column("reference", "Compared with", width=15),
    ],
    [
        Column("day", "Day", "yyyy-mm-dd"),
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
    [Column("sweep_id", "Sweep", "0"), Column("message", "Evidence and advice", width=150)],
]
_COLUMNS = list(itertools.chain(*_BLOCKS))
# Hidden where no device has a value, so that the others keep their places.
_OPTIONAL = {"site", "inverter", "module_type", "poa_global", "temp_cell"} | {
    column.name for column in _COLUMNS if re.search("stc|peers|nameplate", column.name)
}


def write_workbook(devices: pl.DataFrame, file: Path) -> None:
    """`devices` has the verdicts and latest values. They are listed worst first."""
    with file.open("wb") as stream, Workbook(stream) as book:
        _write_devices(book, worst_first(devices))
        _write_notes(book, devices)


def _write_devices(book: Workbook, devices: pl.DataFrame) -> None:
    sheet = book.add_worksheet("Devices")
    formats = []
    firsts = {block[0] for block in _BLOCKS}
    for place, column in enumerate(_COLUMNS):
        rule = {"left": 1, "left_color": "#b9c2ca"} if column in firsts else {}
        align = {} if column.number_format == "@" else {"align": "right"}
        formats.append(book.add_format({"num_format": column.number_format, **rule}))
        is_empty = column.name in _OPTIONAL and devices[column.name].null_count() == devices.height
        sheet.set_column(place, place, column.width, options={"hidden": is_empty})
        sheet.write_string(0, place, column.title, book.add_format(_HEADING | rule | align))

    rows = devices.select(column.name for column in _COLUMNS).with_columns(
        pl.when(cs.float().is_finite()).then(cs.float().cast(pl.Float64).round_sig_figs(6)),
        pl.col("status").replace({status: name for status, (name, _) in STATUSES.items()}),
        pl.col("kind").str.strip_prefix("site_").replace(KINDS),
        pl.col("reference").replace(REFERENCES),
    )
    for number, row in enumerate(rows.iter_rows(), 1):
        for place, value in enumerate(row):
            _write(sheet, number, place, value, formats[place])

    status = rows.columns.index("status")
    for name, colour in _STATUS_COLOURS.items():
        rule = {"type": "cell", "criteria": "==", "value": f'"{STATUSES[name][0]}"'}
        look = {"format": book.add_format({"bg_color": colour})}
        sheet.conditional_format(1, status, rows.height, status, rule | look)
    sheet.set_row(0, 48)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, rows.height, rows.width - 1)
    sheet.set_paper(_A4)
    sheet.set_landscape()
    sheet.fit_to_pages(3, 0)
    sheet.repeat_rows(0)
    sheet.repeat_columns(0)


def _write_notes(book: Workbook, devices: pl.DataFrame) -> None:
    sites = devices["site"].drop_nulls().unique()
    counts = dict(devices["status"].value_counts().iter_rows())
    rows: list[tuple[Any, ...]] = [
        ("Site", sites[0]) if len(sites) == 1 else ("Sites", len(sites)),
        ("Devices", devices.height),
        ("First day", devices["day"].min()),
        ("Last day", devices["day"].max()),
        ("Written by", f"pvextract {__version__}"),
        (),
        *((name, counts.get(status, 0), meaning) for status, (name, meaning) in STATUSES.items()),
        (),
        ("A row", None, "The device's verdict, and one sweep of the last day that it rests on."),
        ("Power lost", None, "Against what the device is compared with. A gain is negative."),
        ("Columns", None, "Those for sensors, peers or a nameplate are hidden if there are none."),
        *((term, None, meaning) for term, meaning in TERMS.items()),
    ]
    sheet = book.add_worksheet("Notes")
    top = {"valign": "top", "align": "left", "text_wrap": True}
    bold, plain = book.add_format(top | {"bold": True}), book.add_format(top)
    date = book.add_format(top | {"num_format": "yyyy-mm-dd"})
    for place, width in enumerate((14, 24, 90)):
        sheet.set_column(place, place, width)
    for number, row in enumerate(rows):
        for place, value in enumerate(row):
            look = date if isinstance(value, datetime.date) else plain if place else bold
            _write(sheet, number, place, value, look)


def _write(sheet: Any, row: int, column: int, value: Any, look: Any) -> None:
    """`write` would take some text for a formula or a link."""
    write = sheet.write_string if isinstance(value, str) else sheet.write
    write(row, column, value, look)
