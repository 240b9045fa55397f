"""How a table is laid out: its columns, their units, and how its rows make sweeps."""

import re
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from itertools import chain, islice

from pvextract.errors import ReadError
from pvextract.read import dates
from pvextract.read.context import Context, listed, quoted
from pvextract.read.endings import MIN_POINTS
from pvextract.read.headings import (
    BY_UNIT,
    VAGUE,
    meaning,
    name_and_brackets,
    stated_unit,
    words_of,
)
from pvextract.read.numbers import decimal_mark, is_list, is_number
from pvextract.read.rows import cell
from pvextract.read.tables.columns import candidates, claims, is_unclear, voltage_headings
from pvextract.read.tables.inference import note_guess
from pvextract.read.tables.table import Columns, Table
from pvextract.read.tables.unused import unused_columns
from pvextract.read.vocabulary import DENSITIES
from pvextract.settings.base import nearest
from pvextract.settings.sources import POINT_FIELDS, STAMP_FIELDS
from pvextract.settings.units import QUANTITIES, Unit, conversion, native_unit, unit_names
from pvextract.zones import zone_names

_ANY_WILL_DO = ("site", "inverter", "serial")  # of two columns, such as a name and a number
_NEEDED_IN_AN_INBOX = ("device_id", "string", *STAMP_FIELDS)
_ENDS_IN_AMPERES = re.compile(r"[(\[].?A(/c?m\^?[2²])?[)\]]$")
_NAMES_A_ZONE = re.compile(r"(?i:(?<![a-z])(utc|gmt)(?![a-z]))|[ (\[][A-Z]{2,3}[TZ]\W*$")
_COUNTS_SECONDS = re.compile(r"[ _(\[/]([mµμu]?s|sec)\W*$", re.I)
_OFFSET = re.compile(r"(?<![a-z])(?:utc|gmt) ?(?:([-+]\d\d?)(?::?00)?)?\W*$", re.I)
_WHOLE_HOUR_OFFSETS = range(-12, 15)  # from UTC, of the zones that exist


class Shape(StrEnum):
    POINTS = "a row per point"
    PACKED = "a row per sweep"
    WIDE = "a column per voltage"
    READINGS = "sensor log"


@dataclass
class Layout:
    shape: Shape
    columns: Columns
    units: dict[str, Unit]
    decimal: str | None  # as the first rows prove it
    zone: str | None  # as a heading states it
    unused: Columns  # that may tell sweeps apart
    voltages: dict[int, str]  # the headings of a wide table, by position


def require_configured(table: Table, found: dict[str, list[int]], context: Context) -> None:
    for field, choice in context.options.chosen.items():
        if field not in found and field not in table.labels:
            guess = nearest(str(choice), table.headings)
            raise ReadError(
                f"it has no column {choice!r}, which was given for {field}; "
                f"did you mean {quoted(guess)}?"
            )


def _holds_names(table: Table, at: int) -> bool:
    """Whether a column is not one of measurements, as one called `Input` or `PV` may be."""
    texts = {cell(row, at).removesuffix(".0") for row in table.sample}
    return len(texts) <= max(len(table.sample) / 2, MIN_POINTS) or not decimal_mark(texts)


def _choose(table: Table, field: str, tied: list[int], context: Context) -> int | None:
    """The column of a field, unless its heading leaves a doubt."""
    headings = [table.headings[at] for at in tied]
    found = meaning(headings[0])
    if field in context.options.chosen or found is None:
        return tied[0]
    if field in ("inverter", "combiner", "mppt", "string") and not _holds_names(table, tied[0]):
        return None
    if len(tied) > 1 and (field in _ANY_WILL_DO or (field == "timestamp" and found.rank > VAGUE)):
        return tied[0]
    if len(tied) > 1:
        doubt = f"{listed(headings)} may each be {field}"
        choices = headings if len(set(headings)) == len(tied) else [at + 1 for at in tied]
        advice = context.setting(*({"columns": {field: choice}} for choice in choices[:3]))
    elif is_unclear(found, context.options.units):
        doubt = f"the unit of {quoted(headings[0])} is not one of {unit_names(field)}"
        advice = context.setting(f"units.{field}")
    else:
        if found.rank == BY_UNIT:
            note_guess(headings[0], [field], context)
        elif found.rank == VAGUE and field == "temp_module":
            context.note(
                f"{listed(headings)} was taken as the temperature of the back of the module; "
                f"if it is that of the cells, {context.setting('columns.temp_cell')}"
            )
        return tied[0]
    if field in POINT_FIELDS or (field in _NEEDED_IN_AN_INBOX and not context.loose):
        raise ReadError(f"{doubt}; {advice}")
    context.note(f"{doubt}, so {field} was not read; {advice}")
    return None


def _settle_stamp_columns(table: Table, columns: Columns, context: Context) -> None:
    """Keep one column of whole stamps, or else those of the date and the time of day."""

    def examples(field: str) -> list[str]:
        texts = (cell(row, columns[field]) for row in table.sample)
        return list(dict.fromkeys(islice(filter(None, texts), 5)))

    for field in set(STAMP_FIELDS) & set(columns) - set(context.options.columns):
        texts = examples(field)
        # A spreadsheet's count of days looks like a short count of milliseconds.
        shortest = 9 if _COUNTS_SECONDS.search(table.headings[columns[field]]) else 0
        counts_seconds = texts and all(
            is_number(text) and (len(text) < shortest or not dates.interpretations(text))
            for text in texts
        )
        compact_clock = field == "time" and all(re.fullmatch(r"\d{6}", text) for text in texts)
        if counts_seconds and not compact_clock and not context.options.date_format:
            del columns[field]
    if "timestamp" in columns and "date" in columns and "time" in columns:
        found = meaning(table.headings[columns["timestamp"]])
        if found and found.rank > VAGUE and "timestamp" not in context.options.columns:
            del columns["timestamp"]
    if "timestamp" in columns and any(map(dates.is_clock, examples("timestamp"))):
        columns["time"] = columns.pop("timestamp")
    if "time" in columns and any(map(dates.interpretations, examples("time"))):
        columns.setdefault("timestamp", columns.pop("time"))
    if "timestamp" in columns:
        configured = {"date", "time"} & set(context.options.columns) & set(columns)
        for field in ("timestamp",) if configured else ("date", "time"):
            columns.pop(field, None)


@lru_cache(maxsize=256)
def _hints_at_a_unit(heading: str) -> bool:
    return bool(name_and_brackets(heading)[1] or DENSITIES.intersection(words_of(heading)))


def _unit(heading: str, field: str, context: Context) -> Unit:
    """The unit of a column. One that its heading states is never overruled in silence."""
    configured = conversion(field, context.options.units.get(field, ""))
    if not heading:
        return configured or native_unit(field)
    stated = stated_unit(heading, field)
    unit = configured or stated or native_unit(field)
    if stated and stated != unit:
        context.note(f"{quoted(heading)} states {stated.name}, but was read in {unit.name} as set")
    elif not stated and not configured and _hints_at_a_unit(heading):
        context.note(
            f"{quoted(heading)} states no unit of {QUANTITIES[field]}, and was read in "
            f"{unit.name}; to choose one, {context.setting(f'units.{field}')}"
        )
    return unit


def _note_unused_zone(place: str, context: Context) -> None:
    advice = context.setting("timezone")
    context.note(f"the zone in {place} was not used; if it is not the fleet's, {advice}")


def _stated_zone(table: Table, columns: Columns, context: Context) -> str | None:
    """The zone in a heading such as `Time (UTC+1)`, or on a line such as `Time zone: UTC`."""
    headings = (table.headings[columns[field]] for field in STAMP_FIELDS if field in columns)
    text = next(filter(_NAMES_A_ZONE.search, headings), table.labels.get("timezone"))
    if context.options.timezone:
        return None
    if not text:
        if "timezone" in (zones := claims(table.headings, ["timezone"])):
            _note_unused_zone(f"column {quoted(table.headings[min(zones['timezone'])])}", context)
        return None
    hours_alone = re.fullmatch(r"([-+]\d\d?)(?:\.0+)?", text)
    match = hours_alone or _OFFSET.search(text)
    if match and (hours := int(match[1] or 0)) in _WHOLE_HOUR_OFFSETS:
        return f"Etc/GMT{-hours:+}" if hours else "UTC"
    if "/" in text and text in zone_names():
        return text
    _note_unused_zone(quoted(text), context)
    return None


def _wide_unit_columns(table: Table, found: dict[str, list[int]], first: int) -> Columns:
    """The columns whose headings give the units of a table with a column for each voltage."""
    stating = {field: found[field][0] for field in POINT_FIELDS if field in found}
    return stating | ({"current": first} if _ENDS_IN_AMPERES.search(table.headings[first]) else {})


def _shape(table: Table, columns: Columns) -> Shape:
    if "voltage" not in columns:
        return Shape.WIDE
    packed = sum(is_list(cell(row, columns["voltage"])) for row in table.sample[:9])
    return Shape.PACKED if packed > len(table.sample[:9]) / 3 else Shape.POINTS


def lay_out(table: Table, context: Context, *, readings: bool = False) -> Layout:
    found = candidates(table.headings, context.options)
    require_configured(table, found, context)
    is_wide = not readings and not all(field in found for field in POINT_FIELDS)
    currents = (stated_unit(table.headings[at], "current") for at in found.get("current", ()))
    configured = conversion("current", context.options.units.get("current", ""))
    if not is_wide and not any(unit and unit.per_area for unit in (*currents, configured)):
        found.pop("area", None)
    columns = {
        field: at
        for field, tied in found.items()
        if not (is_wide and field in POINT_FIELDS)
        and (at := _choose(table, field, tied, context)) is not None
    }
    _settle_stamp_columns(table, columns, context)
    voltages = voltage_headings(table.headings) if is_wide else {}

    with_units = columns | (_wide_unit_columns(table, found, min(voltages)) if is_wide else {})
    stating = {field: table.headings[at] for field, at in with_units.items()}
    units = {field: _unit(stating.get(field, ""), field, context) for field in QUANTITIES}
    for field, at in columns.items():
        unit = f", in {units[field].name}" if field in units else ""
        context.findings.columns[field] = f"column {quoted(table.headings[at])}{unit}"
    numeric = [at for field, at in columns.items() if field in QUANTITIES] + list(voltages)[:5]
    shape = Shape.READINGS if readings else _shape(table, columns)
    used = {*chain(*found.values()), *voltages}
    return Layout(
        shape,
        columns,
        units,
        decimal_mark(cell(row, at)[:40] for row in table.sample[::3] for at in numeric),
        _stated_zone(table, columns, context),
        {} if readings else unused_columns(table, used, shape is Shape.POINTS),
        voltages,
    )
