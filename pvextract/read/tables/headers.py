"""Find the row of headings below whatever titles and notes a file begins with."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from pvextract.errors import ReadError
from pvextract.read import limits
from pvextract.read.context import Context
from pvextract.read.dates import interpretations
from pvextract.read.numbers import is_list, is_number
from pvextract.read.rows import Row
from pvextract.read.tables.columns import heads_named_sweeps, heads_readings
from pvextract.read.tables.counted import is_counted
from pvextract.read.tables.sections import HEADER_SEARCH_ROWS, MIN_ROWS, heads_points, with_units
from pvextract.read.tables.table import SAMPLE_ROWS
from pvextract.settings.sources import FileOptions, Sensor

_Heads = Callable[[list[str], Sequence[Row]], bool]  # of headings, and the rows below them
_LISTED_HEADING = re.compile(r"[#% ]*(?:label|col|column) ?(\d+) ?[:=] *(.+)", re.I)


@dataclass
class Header:
    headings: list[str]
    above: list[Row]  # titles and labels
    sample: list[Row]  # the first rows of data
    last_line: int  # of the headings and their units; the data begins after it
    is_stated: bool = True  # False if the file has no row of headings


def _has_numbers(cells: Sequence[str]) -> bool:
    return any(is_number(text) or is_list(text) for text in cells)


def _is_numeric_row(cells: Sequence[str]) -> bool:
    """Whether a row is data: it has several numbers, or a number and a date."""
    numbers = sum(is_number(text) or is_list(text) for text in cells)
    return numbers > 1 or (numbers == 1 and any(map(interpretations, cells)) and len(cells) > 1)


def _header_at(rows: Iterable[Row], heads: _Heads) -> Header | None:
    rows = iter(rows)
    seen = list(islice(rows, 2 + MIN_ROWS))  # as far as two rows of units and the first data
    data_rows = 0
    for at in range(HEADER_SEARCH_ROWS):
        seen += islice(rows, 1)
        if at == len(seen):
            break
        if len(cells := seen[at][1]) > limits.COLUMNS and not _has_numbers(cells[-3:]):
            raise limits.exceeded(limits.COLUMNS, "columns")
        # Within a long table, each row begins as the last did, with a number or a stamp.
        data_rows = data_rows + 1 if cells[0][:1].isdigit() else 0
        if len(cells) < 2 or len(cells) > limits.COLUMNS or data_rows > MIN_ROWS:
            continue
        headings, skipped = with_units(cells, seen[at + 1 : at + 3])
        start = at + 1 + skipped
        if heads(headings, seen[start:]):
            sample = [*seen[start:], *islice(rows, SAMPLE_ROWS)][:SAMPLE_ROWS]
            return Header(headings, seen[:at], sample, seen[start - 1][0])
    return None


def named_header(rows: Iterable[Row], options: FileOptions) -> Header | None:
    """The first row that heads sweeps by known names, or points that follow their count."""

    def heads(headings: list[str], below: Sequence[Row]) -> bool:
        if is_counted(headings, below):
            return True
        return heads_named_sweeps(headings, options) and heads_points(headings, below, options)

    return None if isinstance(options, Sensor) else _header_at(rows, heads)


def worded_header(rows: Iterable[Row], options: FileOptions) -> Header | None:
    """The first row that heads sweeps by its words or units."""
    if isinstance(options, Sensor):
        return None
    return _header_at(rows, lambda headings, below: heads_points(headings, below, options))


def readings_header(rows: Iterable[Row], options: FileOptions) -> Header | None:
    header = _header_at(rows, lambda headings, _: heads_readings(headings, options))
    # A row of keys above a row of values, or a row of key-value pairs, heads no log.
    if header and not _has_numbers(header.headings):
        widths = [len(cells) for _, cells in header.sample]
        if 2 * sum(width >= len(header.headings) - 1 for width in widths) >= len(widths):
            return header
    return None


def _listed_headings(above: Sequence[Row], width: int) -> list[str] | None:
    """The headings, if lines such as `Column 1: Voltage [V]` give each of them."""
    lines = (" ".join(cells).strip() for _, cells in above)
    listed = {int(m[1]): m[2] for m in map(_LISTED_HEADING.fullmatch, lines) if m}
    return [listed[n] for n in sorted(listed)] if len(listed) == width else None


def any_header(rows: Iterable[Row], options: FileOptions) -> Header | None:
    """The start of the first run of rows with numbers, whatever stands above it."""
    rows = list(islice(rows, HEADER_SEARCH_ROWS))
    is_data = [_is_numeric_row(cells) for _, cells in rows]
    for at in range(len(rows)):
        run = rows[at : at + MIN_ROWS]
        is_enough = len(run) == MIN_ROWS or any(map(is_list, run[0][1]))  # a row may be a sweep
        are_equally_wide = len({len(cells) for _, cells in run}) == 1
        if is_enough and are_equally_wide and all(is_data[at : at + MIN_ROWS]):
            width, sample = len(run[0][1]), rows[at : at + SAMPLE_ROWS]
            before = rows[at - 1][1] if at else []
            if listed := _listed_headings(rows[:at], width):
                return Header(listed, rows[:at], sample, run[0][0] - 1)
            if len(before) >= width and not _has_numbers(before) and all(before[1 : min(width, 3)]):
                return Header(before, rows[: at - 1], sample, rows[at - 1][0])
            headings = [f"column {position}" for position in range(1, width + 1)]
            return Header(headings, rows[:at], sample, run[0][0] - 1, is_stated=False)
    return None


def aligned(header: Header, delimiter: str, context: Context) -> Header:
    """The header, if its headings can stand above the right cells."""
    rows = [cells for _, cells in header.sample[:9]]
    width = len(header.headings)
    longer = [row for row in rows if any(row[width:]) and all(map(is_number, row[-width - 1 :]))]
    if len(longer) < max(MIN_ROWS, len(rows) / 2):
        return header
    first = int(rows[0][0] == "1")
    if all(len(row) == width + 1 and row[0] == str(n) for n, row in enumerate(rows, first)):
        context.note("the first column has no heading, and was taken as the numbers of the rows")
        return replace(header, headings=["", *header.headings])
    if delimiter == "," and not any("." in text for row in longer for text in row[-width:]):
        raise ReadError(
            f"line {header.sample[0][0]} and others have more cells than the {width} headings; "
            "if commas also mark the decimals, save it with semicolons between the cells"
        )
    return header
