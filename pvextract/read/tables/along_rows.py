"""Points that run along rows, made into one of the layouts that are read by columns."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa

from pvextract.errors import ReadError
from pvextract.read import limits
from pvextract.read.endings import MIN_POINTS, Ending, judge_ending
from pvextract.read.headings import meaning
from pvextract.read.numbers import is_missing, is_number, to_number
from pvextract.read.rows import Row, cell, without_empty_end
from pvextract.read.sweeps import offsets_of
from pvextract.read.tables.table import Columns, Table, batch_of_rows, column
from pvextract.settings.sources import POINT_FIELDS

# How much of a file is searched for a row of points.
_SEARCHED = 50_000  # characters
_SEARCHED_LINES = 60
_SEARCHED_START = 500  # characters of each line
_MOST_KEYS = 12  # cells before the one that says what a row holds
_ROW_OF_POINTS = re.compile(
    r'[^\W\d_][^\n\t;,]{0,8}([\t;,])(?: ?"?[-+]?\d[-+\d.,eE]{0,25}?"?\1){7}', re.ASCII
)


def delimiter_of_rows(text: str) -> str | None:
    """The delimiter, if a word stands before a run of numbers, as in a row of voltages."""
    for line in text[:_SEARCHED].split("\n", _SEARCHED_LINES)[:_SEARCHED_LINES]:
        is_long = max(map(line.count, "\t;,")) >= MIN_POINTS
        if is_long and (match := _ROW_OF_POINTS.search(line, endpos=_SEARCHED_START)):
            return match[1]
    return None


def _is_long(cells: list[str]) -> bool:
    """Whether the cells begin as a sweep's points do, of which one or two may be missing."""
    return len(cells) >= MIN_POINTS and sum(map(is_number, cells[:MIN_POINTS])) >= MIN_POINTS - 2


def _kind(cells: list[str]) -> tuple[str, int] | None:
    """Whether a row holds voltages or currents, and where its heading stands."""
    for at in reversed(range(min(_MOST_KEYS, len(cells) - MIN_POINTS))):
        found = meaning(cells[at])
        if not found or found.field not in POINT_FIELDS or is_missing(cells[at]):
            continue
        if _is_long(cells[at + 1 : at + 1 + MIN_POINTS]):
            return found.field, at
    return None


def _transposed(above: list[Row], points: list[Row], first_line: int) -> list[Row]:
    length = max(len(cells) for _, cells in points)
    if length * len(points) > limits.SHEET_CELLS:
        raise limits.exceeded(limits.SHEET_CELLS, "cells")
    columns = ([cell(cells, at) for _, cells in points] for at in range(length))
    return above + list(enumerate(filter(any, columns), first_line))


def _paired(above: list[Row], points: list[Row], at: int) -> list[Row]:
    """A row for each two, with their keys and two lists."""
    *titles, (line, headings) = above
    rows = [
        *titles,
        (line, [*(cell(headings, k) for k in range(at)), *(c[at] for _, c in points[:2])]),
    ]
    for (line, first), (_, second) in zip(points[::2], points[1::2], strict=False):
        is_in_turn = (first[at], second[at]) == (points[0][1][at], points[1][1][at])
        if not is_in_turn or any(b and a != b for a, b in zip(first[:at], second, strict=False)):
            return []
        lists = (f"[{';'.join(without_empty_end(cells[at + 1 :]))}]" for cells in (first, second))
        rows.append((line, [*first[:at], *lists]))
    return rows


def has_rows_of_points(rows: list[Row]) -> bool:
    """Whether rows of voltages and of currents are most of those that hold many numbers.

    A few devices that are called `U1` or `A`, among others, make no such rows.
    """
    kinds = [kind for _, cells in rows if (kind := _kind(cells))]
    if len({field for field, _ in kinds}) < 2:
        return False
    start = min(at for _, at in kinds) + 1
    return 2 * sum(_is_long(cells[start:]) for _, cells in rows) <= 3 * len(kinds)


def turned(rows: list[Row]) -> list[Row]:
    """The rows, with those of voltages and of currents made into columns."""
    kinds = [_kind(cells) for _, cells in rows]
    places = {kind[1] for kind in kinds if kind}
    points = [row for row, kind in zip(rows, kinds, strict=True) if kind]
    others = [row for row, kind in zip(rows, kinds, strict=True) if not kind]
    if places == {0}:
        return _transposed(others, points, rows[-1][0] + 1)
    above = [row for row in others if row[0] < points[0][0] and not is_missing(row[1][0])]
    if above and len(places) == 1 and (paired := _paired(above, points, places.pop())):
        return paired
    raise ReadError(
        "its voltages and currents run along rows, but not in pairs of rows under one row of "
        "headings; give each sweep a row of voltages and a row of currents"
    )


def runs_across(table: Table, pairs: list[tuple[int, int]]) -> bool:
    """Whether columns such as V1, V2, ... and I1, I2, ... hold the points of a row's own sweep."""
    for cells in table.sample:
        volts = [v for at, _ in pairs if (v := to_number(cell(cells, at), "voltage")) is not None]
        if len(set(volts)) >= MIN_POINTS:
            way = sum(abs(after - before) for before, after in pairwise(volts))
            if max(0.5 * max(map(abs, volts)), way / 1.5) < max(volts) - min(volts):
                return True
    return False


def with_lists(table: Table, pairs: list[tuple[int, int]]) -> Table:
    """The table with all the points of a row as lists in its first pair of columns."""
    sources = dict(zip(pairs[0], zip(*pairs, strict=True), strict=True))

    def batches(columns: Columns) -> Iterator[pa.Table]:
        wanted = {field: sources[at] for field, at in columns.items() if at in sources}
        cells = {f"cell {at}": at for at in chain(*pairs)} if wanted else {}
        last = table.open_row
        is_whole = last and judge_ending(last.line, last.row[1], last.above) is not Ending.CUT
        ends = [batch_of_rows([last.row], columns | cells)] if last and is_whole else []
        for batch in chain(table.batches(columns | cells), ends):
            valid = {at: batch[name].is_valid().to_numpy() for name, at in cells.items()}
            for field, places in wanted.items():
                texts = pa.concat_arrays(
                    [column(batch, f"cell {at}").cast(pa.string()) for at in places]
                )
                by_row = np.arange(len(texts)).reshape(len(places), -1).T
                filled = np.transpose([valid[volts] | valid[amps] for volts, amps in pairs])
                offsets = offsets_of(filled.sum(axis=1))
                lists = pa.LargeListArray.from_arrays(offsets, texts.take(by_row[filled]))
                batch = batch.drop_columns(field).append_column(field, lists)
            yield batch.drop_columns(list(cells))

    others = {at for pair in pairs[1:] for at in pair}
    headings = ["" if at in others else text for at, text in enumerate(table.headings)]
    sample = [
        ["[]" if at in sources else text for at, text in enumerate(row)] for row in table.sample
    ]
    return replace(table, headings=headings, sample=sample, batches=batches, open_row=None)
