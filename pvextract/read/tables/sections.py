"""Cut rows into tables: one for each block of points, with the key-value lines above it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile
from operator import or_

from pvextract.read.context import Context, listed, quoted
from pvextract.read.headings import meaning, name_and_brackets, squashed, words_of
from pvextract.read.names import SIDE
from pvextract.read.numbers import is_list, is_missing, is_number, split_number
from pvextract.read.rows import Row, cell
from pvextract.read.tables.columns import (
    candidates,
    column_pairs,
    heads_named_sweeps,
    heads_sweeps,
    voltage_headings,
)
from pvextract.read.tables.labels import INHERITED, TITLE, is_label, read_labels
from pvextract.read.tables.table import Table, table_of_rows
from pvextract.read.vocabulary import SWEEP_WORDS
from pvextract.settings.sources import NAME_FIELDS, POINT_FIELDS, FileOptions
from pvextract.settings.units import QUANTITIES, conversion, is_unit

HEADER_SEARCH_ROWS = 1000
MIN_ROWS = 3  # that make a table of numbers with no known heading
_SUMMARY = re.compile(r"(grand )?totals?:?|sum:?|average:?|mean:?", re.I)
_TITLE_OF_A_DEVICE = re.compile(
    r"(?i:string|strang|module?|panel|pv|mppt|input|channel|cell|pixel|device|sample)"
    r"([ _#-]*\S*\d\S*|[ _-][A-Z])"
)
_TITLE_OF_A_SWEEP = SWEEP_WORDS.union(
    ("sweep", "scan", "curve", "trace", "test", "run", "measurement", "stc")
)


def is_remark(cells: Sequence[str]) -> bool:
    """Whether a row among the data is a comment, a code fence or a line of totals."""
    first = cells[0]
    is_comment = first.startswith(("#", "```")) and not any(
        is_number(text) or is_list(text) for text in cells[1:]
    )
    return is_comment or _SUMMARY.fullmatch(first) is not None


def _with_unit_columns(headings: list[str], first: list[str]) -> list[str]:
    """The headings with the units of columns such as `Unit`, each right of its values."""
    headings = list(headings)
    for at, heading in enumerate(headings[1:], 1):
        if heading.lower() in ("unit", "units") and is_unit(cell(first, at)):
            headings[at - 1] += f" [{first[at]}]"
    return headings


def with_units(headings: list[str], below: Sequence[Row]) -> tuple[list[str], int]:
    """The headings with any row of units folded in, and how many rows below them are not data."""
    wordy = takewhile(lambda row: not any(split_number(t) or is_list(t) for t in row[1]), below[:2])
    extra = [cells for _, cells in wordy]
    if not extra:
        return _with_unit_columns(headings, below[0][1] if below else []), 0
    folded, fits = list(headings), all(set(text) <= set("-–—= ") for text in extra[0])
    for at, (heading, text) in enumerate(zip(headings, extra[0], strict=False)):
        unit, own = text.strip("[]() "), meaning(heading)
        is_quantity = own is not None and own.field in QUANTITIES
        fits |= bool(conversion(own.field, unit) if own and is_quantity else is_unit(unit))
        if not (is_missing(unit) or (own and own.unit)) and (is_quantity or is_unit(unit)):
            folded[at] += f" [{unit}]"
    # A row that reads as headings itself, such as `V, I`, is no row of units.
    is_heading = any(text.lower() in ("i", "j", "u") for text in extra[0])
    return (folded, len(extra)) if fits and not is_heading else (headings, 0)


def _heads_key_points(headings: list[str], below: Sequence[Row], options: FileOptions) -> bool:
    """Whether `Vm` and `Im` are the maximum power point: beside Voc, and above a single row."""
    if "tracer_v_oc" not in candidates(headings, options) or not below:
        return False
    names = {squashed(name_and_brackets(text)[0]) for text in headings}
    if not names >= {"vm", "im"} or any(map(is_list, below[0][1])):
        return False
    return len(below) < 2 or sum(map(is_number, below[1][1])) < len(headings) / 2


def heads_points(headings: list[str], below: Sequence[Row], options: FileOptions) -> bool:
    """Whether a row heads sweeps. If only its words or units say so, points must follow it."""
    if not heads_sweeps(headings, options) or _heads_key_points(headings, below, options):
        return False
    if heads_named_sweeps(headings, options):
        return True
    pairs, rows = _point_columns(headings, options), [cells for _, cells in below[:MIN_ROWS]]
    if not rows or any(map(is_number, headings)):
        return False
    return any(map(is_list, rows[0])) or sum(_is_data(row, pairs) for row in rows) == MIN_ROWS


@dataclass
class _Section:
    headings: list[str]
    above: list[Row]
    rows: list[Row] = field(default_factory=list)


def _point_columns(headings: list[str], options: FileOptions) -> list[list[int]]:
    """The columns of each sweep that stands side by side, or of the only one."""
    found = candidates(headings, options)
    if all(name in found for name in POINT_FIELDS):
        pairs = column_pairs(headings, options) or [(found["voltage"][0], found["current"][0])]
        return list(map(list, pairs))
    return [list(voltage_headings(headings))]


def _is_point_value(text: str) -> bool:
    parts = split_number(text)
    has_no_other_text = parts and (
        not parts[1] or any(conversion(f, parts[1]) for f in POINT_FIELDS)
    )
    return bool(has_no_other_text) or is_list(text)


def _is_key_and_value(cells: list[str]) -> bool:
    return sum(map(bool, cells)) == 2 and cells[0][:1].isalpha() and not is_missing(cells[0])


def _is_data(cells: list[str], sweeps: list[list[int]]) -> bool:
    return any(_is_point(cells, columns) for columns in sweeps)


def _is_point(cells: list[str], columns: list[int]) -> bool:
    texts = [cell(cells, at) for at in columns]
    try:
        for text in texts:
            float(text.replace(",", "."))
    except ValueError:
        valid = [_is_point_value(text) for text in texts]
        missing = [is_missing(text) for text in texts]
        if not all(valid) and _is_key_and_value(cells):
            return False
        complete = len(cells) > max(columns) and all(texts)
        return all(map(or_, valid, missing)) and (any(valid) or complete)
    return True


def _report(lost: list[Row], context: Context) -> None:
    if lost:
        text = quoted(" ".join(lost[0][1]))
        context.lose(f"{text} is not a point and was left out", [number for number, _ in lost])


def _take_labels_below(sections: list[_Section], last: list[Row], options: FileOptions) -> None:
    """Give each block the labels below it, if the last has labels there that the first lacks."""
    below = read_labels(last, options).keys() - {TITLE}
    if not below or below & read_labels(sections[0].above, options).keys():
        return
    for section, following in pairwise(sections):
        rows = following.above
        ends = (n for n, row in enumerate(rows, 1) if below & read_labels([row], options).keys())
        end = max(ends, default=0)
        section.above, following.above = section.above + rows[:end], rows[end:]
    sections[-1].above += last


def _sections(
    rows: Sequence[Row], start: int, headings: list[str], context: Context
) -> list[_Section]:
    options = context.options
    sections = [_Section(headings, list(rows[:start]))]
    columns = _point_columns(headings, options)
    between: list[Row] = []  # since the last row of data
    at = start
    while at < len(rows):
        row, section = rows[at], sections[-1]
        at += 1
        if _is_data(row[1], columns) and not _SUMMARY.fullmatch(row[1][0]):
            if section.rows and any(is_label(cells, options) for _, cells in between):
                sections.append(section := _Section(section.headings, between))
            elif not section.rows:
                section.above += between
            else:
                _report([other for other in between if not is_remark(other[1])], context)
            between = []
            section.rows.append(row)
            continue
        headings, skipped = with_units(row[1], rows[at : at + 2])
        if heads_points(headings, rows[at + skipped : at + skipped + MIN_ROWS], options):
            if section.rows:
                sections.append(_Section(headings, between))
            else:  # the earlier headings headed nothing
                section.headings = headings
                section.above += between
            columns, between = _point_columns(headings, options), []
            at += skipped
        else:
            between.append(row)
    unread = [row for row in between if not (is_remark(row[1]) or is_label(row[1], options))]
    _report([row for row in unread if sum(map(is_number, row[1])) > 1], context)
    if (filled := [section for section in sections if section.rows]) and sections[-1].rows:
        _take_labels_below(filled, between, options)
    return sections


def _title(table: Table, options: FileOptions) -> str:
    """The last text above a block that stands alone on its line, and is no key and value."""
    alone = (cells for _, cells in reversed(table.above) if sum(map(bool, cells)) == 1)
    texts = ("".join(cells).strip("#*=-[]: ") for cells in alone if not is_label(cells, options))
    return next((text for text in texts if text and not re.search("[:=]", text)), "")


def _name_by_titles(tables: list[Table], context: Context) -> None:
    """Tell apart the devices of blocks that nothing names but titles such as `String 2`."""
    options = context.options
    names = {tuple(map(table.labels.get, NAME_FIELDS)) for table in tables}
    if len(tables) < 2 or len(names) > 1:
        return
    if candidates(tables[0].headings, options).keys() & NAME_FIELDS:
        return
    titles = [_title(table, options) for table in tables]
    distinct = list(dict.fromkeys(filter(None, titles)))
    if len(distinct) < 2:
        return
    if all(map(_TITLE_OF_A_DEVICE.fullmatch, titles)):
        for table, title in zip(tables, titles, strict=True):
            table.labels[SIDE] = title
    elif not any(_TITLE_OF_A_SWEEP & set(words_of(title)) for title in distinct):
        context.note(
            f"the blocks under {listed(distinct)} were given to one device; if the titles name "
            "devices, write `Device:` before each"
        )


def split_sections(
    kind: str, rows: Sequence[Row], start: int, headings: list[str], context: Context
) -> list[Table]:
    """The tables in `rows`, of which the first begins at `start` and has these headings."""
    inherited: dict[str, str] = {}
    tables = []
    for section in _sections(rows, start, headings, context):
        labels = inherited | read_labels(section.above, context.options)
        inherited = {name: labels[name] for name in INHERITED if name in labels}
        if section.rows:
            table = table_of_rows(kind, section.headings, section.rows, labels)
            tables.append(replace(table, above=section.above))
    _name_by_titles(tables, context)
    return tables
