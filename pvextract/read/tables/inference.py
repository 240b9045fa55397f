"""What its heading does not tell of a column. Each guess gets a note."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

from pvextract.read.context import Context, quoted
from pvextract.read.dates import interpretations, is_clock
from pvextract.read.headings import may_be, meaning, squashed, stated_unit, words_of
from pvextract.read.numbers import is_list, is_number, to_number
from pvextract.read.rows import Row, cell, without_empty_end
from pvextract.read.tables.columns import candidates, claims, configured_position, holds_sweeps
from pvextract.settings.sources import POINT_FIELDS, STAMP_FIELDS, FileOptions
from pvextract.settings.units import conversion

PAIRS_HEADING = re.compile(r"(iv|jv)(curve|df|data|points|pairs)?|points|curve")
_OTHER_QUANTITY = re.compile(r"[(\[/]|^[pcr]$|pow|watt|cap|res|ohm", re.I)
_MODULE_TEMPERATURES = (-40, 100)  # °C


def list_columns(sample: list[list[str]]) -> list[int]:
    return sorted({at for row in sample[:9] for at, text in enumerate(row) if is_list(text)})


def without_single_points(
    headings: list[str], sample: list[list[str]], options: FileOptions
) -> list[str]:
    """Where lists hold the points, the headings less those of single voltages and currents."""
    claimed = [claims(headings, options.FIELDS).get(field, {}) for field in POINT_FIELDS]
    if sum(map(len, claimed)) < 3 or set(POINT_FIELDS) & options.columns.keys():
        return headings
    lists = set(list_columns(sample))
    if not all(lists & columns.keys() for columns in claimed):
        return headings
    single = {at for columns in claimed for at in columns} - lists
    return ["" if at in single else heading for at, heading in enumerate(headings)]


def _is_stamp(text: str) -> bool:
    return ":" in text and bool(interpretations(text))


def _is_date(text: str) -> bool:
    return ":" not in text and not is_number(text) and bool(interpretations(text))


def _is_temperature(text: str) -> bool:
    value = to_number(text, "temp_module")
    return value is not None and _MODULE_TEMPERATURES[0] <= value <= _MODULE_TEMPERATURES[1]


def _may_be_current(heading: str) -> bool:
    """Whether a heading such as `series1` or `Pixel A` names no quantity and no unit."""
    return bool(heading) and not _OTHER_QUANTITY.search(heading) and may_be(heading, "current")


def _inferred(headings: list[str], sample: list[list[str]], options: FileOptions) -> dict[str, int]:
    found = candidates(headings, options)
    mapped = {configured_position(headings, choice) for choice in options.chosen.values()}

    def only(fits: Callable[[str], object], named: Callable[[str], object]) -> int | None:
        """The one unknown column that is so named, and whose cells all fit."""
        fitting = [
            at
            for at, heading in enumerate(headings)
            if at not in mapped and not meaning(heading) and named(heading)
            if (texts := [text for row in sample[:9] if (text := cell(row, at))])
            if all(map(fits, texts))
        ]
        return fitting[0] if len(fitting) == 1 else None

    def may_be_stamp(heading: str) -> bool:
        return may_be(heading, "timestamp")

    inferred: dict[str, int | None] = {}
    if not holds_sweeps(headings, options):
        pairs = (
            at
            for at in list_columns(sample)
            if PAIRS_HEADING.fullmatch(squashed(cell(headings, at)))
        )
        if (at := next(pairs, None)) is not None:
            inferred = dict.fromkeys(POINT_FIELDS, at)
        elif found == {"voltage": [0]} and len(without_empty_end(headings)) == 2:
            inferred["current"] = only(is_number, _may_be_current)
        else:
            return {}
    if not found.keys() & STAMP_FIELDS:
        inferred["timestamp"] = only(_is_stamp, may_be_stamp)
    if inferred.get("timestamp") is None and "timestamp" not in found:
        parts = {"date": only(_is_date, may_be_stamp), "time": only(is_clock, may_be_stamp)}
        if all(field in found or at is not None for field, at in parts.items()):
            inferred |= {field: at for field, at in parts.items() if field not in found}
    if "poa_global" in found and not found.keys() & {"temp_module", "temp_cell"}:
        inferred["temp_module"] = only(_is_temperature, lambda heading: heading == "T")
    return {f: at for f, at in inferred.items() if at is not None and f not in options.columns}


def note_guess(column: str | int, fields: list[str], context: Context) -> None:
    what, advice = " and ".join(fields), context.setting(f"columns.{fields[0]}")
    context.note(f"column {quoted(column)} was taken to hold {what}; otherwise {advice}")


def with_inferred_columns(
    headings: list[str], sample: list[list[str]], context: Context
) -> Context:
    """The context, with the columns that a table of sweeps can be shown to have."""
    columns = {
        field: headings[at] or at + 1
        for field, at in _inferred(headings, sample, context.options).items()
    }
    if not columns:
        return context
    for choice in dict.fromkeys(columns.values()):
        note_guess(choice, [field for field in columns if columns[field] == choice], context)
    options = context.options.model_copy(update={"columns": context.options.columns | columns})
    return replace(context, options=options)


def with_separate_units(
    headings: list[str], first: list[str], above: Sequence[Row], context: Context
) -> Context:
    """The context, with the units of columns or lines such as `Current unit` or `Units: V, mA`."""
    keyed = [(h, [cell(first, at)]) for at, h in enumerate(headings) if "unit" in h.lower()]
    for _, cells in above:
        if "unit" in cells[0].lower():
            key, *values = re.split("[:=,;]", ",".join(cells))
            keyed.append((key, values))
    units = {}
    for key, values in keyed:
        subject = " ".join(word for word in words_of(key) if word not in ("unit", "units"))
        named = meaning(subject)
        for field, text in product(POINT_FIELDS, values):
            is_meant = not subject or (named and named.field == field)
            if is_meant and (unit := conversion(field, text)):
                units[field] = unit.name
    found = candidates(headings, context.options) if units else {}
    units = {
        field: unit
        for field, unit in units.items()
        if not any(stated_unit(headings[at], field) for at in found.get(field, ()))
    }
    if not units:
        return context
    options = context.options.model_copy(update={"units": units | context.options.units})
    return replace(context, options=options)


def bare_headings(sample: list[list[str]]) -> list[str] | None:
    """Headings for two columns of numbers, or for three of which the last is their product."""
    if not all(map(is_number, sample[0])):
        return None
    if len(sample[0]) == 2:
        return list(POINT_FIELDS)
    rows = [[to_number(text, "voltage") or 0 for text in row] for row in sample if len(row) == 3]
    tolerance = 0.01 * max((abs(row[2]) for row in rows), default=0)
    is_power = all(math.isclose(v * i, p, abs_tol=tolerance) for v, i, p in rows)
    return [*POINT_FIELDS, "power"] if tolerance and is_power else None
