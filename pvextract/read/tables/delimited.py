"""Delimited text as a table that is streamed: by Arrow while its rows are regular."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from pyarrow import csv

from pvextract.read.context import Context
from pvextract.read.endings import Ending, judge_ending
from pvextract.read.rows import QUOTED_LINES, SPACES, Row, split_line, split_rows
from pvextract.read.tables.headers import Header
from pvextract.read.tables.joined_files import without_repeated_headings
from pvextract.read.tables.sections import is_remark
from pvextract.read.tables.table import Columns, OpenRow, Table, batch_of_rows
from pvextract.read.text import Text

_EVIDENCE_LINES = 200
_COMMENT = re.compile(r'^[ \t"]*#', re.M)


def open_row(text: Text, delimiter: str, first_line: int) -> OpenRow | None:
    """The last line if it is data and has no line end, with rows to compare it with."""
    before, _, line = text.tail.rpartition("\n")
    cells = split_line(line, delimiter)
    if not any(cells) or is_remark(cells):
        return None
    number = sum(block.count("\n") for block in text.blocks()) + 1
    if number < first_line:
        return None
    count = min(_EVIDENCE_LINES, number - first_line)
    lines = before.split("\n")[-count:] if count else []
    above = [row for _, row in split_rows(lines, delimiter) if not is_remark(row)]
    return OpenRow(line, (number, cells), above)


def _blocks(text: Text, first_line: int) -> Iterator[tuple[range, str]]:
    """Blocks of whole records from `first_line` on, each with the numbers of its lines."""
    number, held = 1, ""
    for block in text.blocks():
        if number < first_line:
            skipped = block.split("\n", first_line - number)
            number, block = number + len(skipped) - 1, skipped[-1]
        block, held = held + block, ""
        if '"' in block and block.count('"') % 2:  # the last cell may go on in the next block
            start = block.rfind("\n", 0, _record_start(block)) + 1
            if block.count("\n", start) < QUOTED_LINES:
                block, held = block[:start], block[start:]
        if block:
            lines = range(number, number := number + block.count("\n"))
            yield lines, block
    if held:
        yield range(number, number + held.count("\n")), held


def _record_start(block: str) -> int:
    """A place in the line on which the record with the last, open quote begins."""
    at = block.rfind('"')
    while block.count('"', (start := block.rfind("\n", 0, at) + 1)) % 2 == 0 and start:
        at = block.rfind('"', 0, start)
    return max(at, 0)


def _parse_regular(
    block: str, lines: range, width: int, delimiter: str, columns: Columns
) -> pa.Table | None:
    """The block, if each line is one row of `width` plain cells."""
    last = block[block.rfind("\n", 0, -1) + 1 :]
    if (
        delimiter == SPACES
        or ("#" in block and _COMMENT.search(block))
        or ('"' in block and ' "' in block)
        or is_remark(split_line(last, delimiter))
    ):
        return None
    names = [str(at) for at in range(width)]
    wanted = sorted({names[at] for at in columns.values()})
    data = block.encode()
    try:
        parsed = csv.read_csv(
            pa.py_buffer(data),
            csv.ReadOptions(use_threads=False, column_names=names, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(wanted, pa.string()),
                include_columns=wanted,
                null_values=["", " "],
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if len(parsed) != len(lines):
        return None
    chosen = {name: parsed[str(at)] for name, at in columns.items()}
    return pa.table({**chosen, "row": np.arange(lines.start, lines.stop)})


def _parse_irregular(
    block: str, number: int, header: Header, delimiter: str, context: Context
) -> list[Row]:
    """The rows whose cells are in step with the headings."""
    rows, misfits = [], []
    width = len(header.headings)
    # Some programs leave off the empty cells at the end of a row, or write more than they name.
    usual = [len(cells) for _, cells in header.sample] or [width]
    most = max(width, max(set(usual), key=usual.count) if delimiter != "," else width)
    for row in split_rows(block.split("\n"), delimiter, number):
        if is_remark(row[1]):
            continue
        if any(row[1][most:]) or 2 * len(row[1]) <= width or len(row[1]) < min(width, *usual[:3]):
            misfits.append(row[0])
        else:
            rows.append(row)
    if misfits:
        context.lose(f"left out, as it does not have the {width} cells of the headings", misfits)
    return rows


def _without_empty_rows(batch: pa.Table, columns: Columns) -> pa.Table:
    if not all(batch[name].null_count for name in columns):
        return batch
    return batch.filter(np.any([batch[name].is_valid().to_numpy() for name in columns], axis=0))


def row_blocks(text: Text, delimiter: str, header: Header) -> Iterator[list[Row]]:
    """The rows below the headings, however long. A last one that is cut off loses a cell."""
    number = header.last_line + 1
    for lines, block in _blocks(text, number):
        rows = split_rows(block.split("\n"), delimiter, lines.start)
        yield [row for row in rows if not is_remark(row[1])]
    if last := open_row(text, delimiter, number):
        line, cells = last.row
        before = [[text] for text in cells[-7:-1]]
        is_cut = judge_ending(last.line, cells[-1:], before) is Ending.CUT
        yield [(line, cells[:-1] if is_cut else cells)]


def streamed_table(text: Text, delimiter: str, header: Header, context: Context) -> Table:
    width, first_line = len(header.headings), header.last_line + 1

    def batches(columns: Columns) -> Iterator[pa.Table]:
        for lines, block in _blocks(text, first_line):
            batch = _parse_regular(block, lines, width, delimiter, columns)
            if batch is None:
                rows = _parse_irregular(block, lines.start, header, delimiter, context)
                batch = batch_of_rows(rows, columns)
            batch = _without_empty_rows(batch, columns)
            yield without_repeated_headings(batch, header.headings, columns)

    sample = [cells for _, cells in header.sample]
    last = open_row(text, delimiter, first_line)
    return Table("CSV", header.headings, sample, batches, open_row=last)
