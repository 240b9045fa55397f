"""Find the tables in a text, a workbook, JSON or a Parquet file."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from pvextract.errors import ReadError
from pvextract.read.context import Context
from pvextract.read.documents import Document
from pvextract.read.endings import CUT_OFF
from pvextract.read.rows import DELIMITERS, SPACES, Row, split_rows
from pvextract.read.tables.along_rows import delimiter_of_rows, has_rows_of_points, turned
from pvextract.read.tables.columns import candidates, holds_sweeps
from pvextract.read.tables.counted import counted_table, is_counted
from pvextract.read.tables.delimited import open_row, row_blocks, streamed_table
from pvextract.read.tables.headers import (
    Header,
    aligned,
    any_header,
    named_header,
    readings_header,
    worded_header,
)
from pvextract.read.tables.inference import (
    bare_headings,
    with_inferred_columns,
    with_separate_units,
    without_single_points,
)
from pvextract.read.tables.json_records import is_json, json_table
from pvextract.read.tables.labels import is_label, is_of_other_values, read_labels
from pvextract.read.tables.parquet import parquet_table
from pvextract.read.tables.sections import HEADER_SEARCH_ROWS, is_remark, split_sections
from pvextract.read.tables.split_stamps import with_joined_stamps
from pvextract.read.tables.table import SAMPLE_ROWS, Table, table_of_rows
from pvextract.read.text import Text
from pvextract.settings.sources import POINT_FIELDS, STAMP_FIELDS, FileOptions, Sensor

_Search = Callable[[Iterable[Row], FileOptions], Header | None]
_SEARCHES: tuple[_Search, ...] = (named_header, worded_header, readings_header, any_header)
_Blocks = Callable[[], Iterator[list[Row]]]
_Found = list[tuple[Table, Context]]
_FIRST_ROWS = 200  # that show whether points run along rows
_WORD_OR_CLOCK = re.compile(r"[A-DF-Za-df-z:]")


def _named(header: Header, context: Context) -> tuple[Header, Context]:
    """The header and context, with what can be told of columns that have no known heading."""
    sample = [cells for _, cells in header.sample]
    if isinstance(context.options, Sensor) or not sample:
        return header, context
    context = with_separate_units(header.headings, sample[0], header.above, context)
    if header.is_stated:
        headings = without_single_points(header.headings, sample, context.options)
        return replace(header, headings=headings), with_inferred_columns(headings, sample, context)
    is_mapped = any(field in context.options.columns for field in POINT_FIELDS)
    if is_mapped or not (bare := bare_headings(sample)):
        return header, context
    context.note(
        "the columns have no headings, and were taken as voltage and then current; "
        "otherwise " + context.setting({"columns": {"voltage": 2, "current": 1}})
    )
    return replace(header, headings=bare), context


def _sections(kind: str, rows: list[Row], header: Header, context: Context) -> list[Table]:
    below = [row for row in rows if row[0] > header.last_line]
    return split_sections(kind, header.above + below, len(header.above), header.headings, context)


def _find_header(text: Text, options: FileOptions) -> tuple[Header, str] | None:
    lines = text.head.split("\n", HEADER_SEARCH_ROWS + SAMPLE_ROWS)
    # The head ends within a line, which is left out unless it is all there is to judge by.
    ends_within = not text.is_small and len(lines[-1]) < len(text.head) / 2
    if ends_within or len(lines) > HEADER_SEARCH_ROWS + SAMPLE_ROWS:
        lines.pop()
    # The delimiter of the data is on most lines, so try the others only after it.
    middle = "\n".join(line[:200] for line in lines[len(lines) // 2 :][:5])
    delimiters = sorted((d for d in DELIMITERS if d in text.head), key=lambda d: d not in middle)
    for search in _SEARCHES:
        for delimiter in (*delimiters, SPACES):
            header = search(split_rows(lines, delimiter), options)
            if header and (delimiter != SPACES or _fits(header)):
                return header, delimiter
    return None


def _fits(header: Header) -> bool:
    """Whether spaces part the cells: the rows are as wide as the headings, which a title's words
    seldom are, and no quoted cell follows another delimiter."""
    if any(re.search('[,;]"', text) for text in header.headings):
        return False
    first = header.sample[0][1] if header.sample else []
    return len(header.headings) in (len(first), len(first) - (first[:1] in (["0"], ["1"])))


def _text_sections(text: Text, delimiter: str, header: Header, context: Context) -> list[Table]:
    last = open_row(text, delimiter, header.last_line + 1)
    rows = list(split_rows(text.whole.split("\n")[:-1], delimiter))
    tables = _sections("CSV", rows, header, context)
    if last is None:
        return tables
    if not tables:
        context.lose(CUT_OFF, [last.row[0]])
    elif tables[-1].last_row == rows[-1][0] and not is_label(last.row[1], context.options):
        # Below a finished block, words are the start of the next one's labels.
        starts_with_word = last.line.lstrip('"')[:1].isalpha()
        if not starts_with_word or tables[-1].sample[0][0][:1].isalpha():
            tables[-1].open_row = replace(last, above=last.above[-len(tables[-1].sample) :])
    return tables


def _text_tables(text: Text, header: Header, delimiter: str, context: Context) -> list[Table]:
    labels = read_labels(header.above, context.options)
    if holds_sweeps(header.headings, context.options):
        fields = candidates(header.headings, context.options)
        is_keyed = any(field in fields for field in ("sweep", *STAMP_FIELDS))
        if is_keyed:
            has_blocks = bool(labels) and _has_more_blocks(text, header)
        else:
            has_blocks = text.is_small or _has_words_below(text, header)
        if has_blocks:
            return _text_sections(text, delimiter, header, context) or [_empty("CSV", header)]
    return [
        replace(streamed_table(text, delimiter, header, context), labels=labels, above=header.above)
    ]


def _has_more_blocks(text: Text, header: Header) -> bool:
    line = text.head.split("\n", header.last_line)[header.last_line - 1]
    return sum(block.count(line) for block in text.blocks()) > 1


def _has_words_below(text: Text, header: Header) -> bool:
    blocks = text.blocks()
    first = next(blocks, "").split("\n", header.last_line)[-1]
    return any(map(_WORD_OR_CLOCK.search, chain([first], blocks)))


def _empty(kind: str, header: Header) -> Table:
    return table_of_rows(kind, header.headings, [], {})


def _counted(kind: str, header: Header, blocks: _Blocks, context: Context) -> _Found:
    sample = [cells for _, cells in header.sample]
    table = counted_table(kind, header.headings, sample, blocks, context)
    table.labels = read_labels(header.above, context.options)
    return [(table, with_inferred_columns(table.headings, table.sample, context))]


def _tables_of_rows(kind: str, rows: list[Row], context: Context) -> _Found:
    """The tables among rows that are held in memory."""
    if has_rows_of_points(rows[:_FIRST_ROWS]):
        rows = turned(rows)
    headers = (search(rows, context.options) for search in _SEARCHES)
    if not (header := next(filter(None, headers), None)):
        return []
    data = [row for row in rows if row[0] > header.last_line and not is_remark(row[1])]
    if is_counted(header.headings, header.sample):
        return _counted(kind, header, lambda: iter([data]), context)
    header, context = _named(header, context)
    if holds_sweeps(header.headings, context.options):
        tables = _sections(kind, rows, header, context) or [_empty(kind, header)]
    else:
        labels = read_labels(header.above, context.options)
        tables = [table_of_rows(kind, header.headings, data, labels)]
    return [(table, context) for table in tables]


def _workbook_tables(sheets: dict[str, list[Row]], context: Context) -> _Found:
    found: _Found = []
    labels: dict[str, str] = {}
    for name, rows in sheets.items():
        if tables := _tables_of_rows("Excel", rows, replace(context, sheet=name, row_word="row")):
            found += tables
        elif not is_of_other_values(name):
            labels |= read_labels(rows[:HEADER_SEARCH_ROWS], context.options)
    if len(found) == 1:  # the other sheets describe it
        found[0][0].labels = labels | found[0][0].labels
    return found


def _whole_table(table: Table, context: Context) -> _Found:
    """A table that has its headings by its format, and nothing above them."""
    header, context = _named(Header(table.headings, [], list(enumerate(table.sample)), 0), context)
    return [(replace(table, headings=header.headings), context)]


def _rows_of_points(text: Text) -> list[Row]:
    """The rows of a text whose voltages and currents run along rows; else none."""
    if not (delimiter := delimiter_of_rows(text.head)):
        return []
    first = list(islice(split_rows(text.head.split("\n"), delimiter), _FIRST_ROWS))
    return list(split_rows(text.whole.split("\n"), delimiter)) if has_rows_of_points(first) else []


def _stated_tables(document: Document, context: Context) -> _Found:
    if document.is_parquet:
        return _whole_table(parquet_table(document), replace(context, row_word="row"))
    if document.is_workbook:
        return _workbook_tables(document.sheets, context)
    if not (text := document.text):
        raise document.unknown_content()
    if is_json(text):
        table = json_table(text, context)
        return _whole_table(table, replace(context, row_word="record")) if table else []
    if rows := _rows_of_points(text):
        is_cut = not text.tail.endswith("\n") and len(rows[-1][1]) < len(rows[-2][1])
        if is_cut and not context.loose:
            raise ReadError(CUT_OFF)
        return _tables_of_rows("CSV", rows, context)
    if not (found := _find_header(text, context.options)):
        return []
    header, delimiter = found
    if is_counted(header.headings, header.sample):
        return _counted("CSV", header, lambda: row_blocks(text, delimiter, header), context)
    header, context = _named(aligned(header, delimiter, context), context)
    return [(table, context) for table in _text_tables(text, header, delimiter, context)]


def find_tables(document: Document, context: Context) -> _Found:
    """Each table, with a context that knows where in the file it is."""
    tables = _stated_tables(document, context)
    return [(with_joined_stamps(table, inner.options), inner) for table, inner in tables]
