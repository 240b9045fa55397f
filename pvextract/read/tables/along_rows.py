"""Points that run along rows, made into one of the layouts that are read by columns."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa

from pvextract.read.endings import MIN_POINTS, Ending, judge_ending
from pvextract.read.headings import meaning
from pvextract.read.numbers import is_number, to_number
from pvextract.read.rows import Row, cell, without_empty_end
from pvextract.read.tables.table import Columns, Table, batch_of_rows, column
from pvextract.settings.sources import POINT_FIELDS

_SEARCHED = 50_000  # characters
_MOST_KEYS = 12  # cells before the one that says what a row holds
_ROW_OF_POINTS = re.compile(
    r'[^\W\d_][^\n\t;,]{0,8}([\t;,])(?: ?"?[-+]?\d[-+\d.,eE]{0,25}?"?\1){7}', re.ASCII
)


def delimiter_of_rows(text: str) -> str | None:
    """The delimiter, if a word stands before a run of numbers, as in a row of voltages."""
    match = _ROW_OF_POINTS.search(text, endpos=_SEARCHED)
    return match[1] if match else None


def _kind(cells: list[str]) -> tuple[str, int] | None:
    """Whether a row holds voltages or currents, and where its heading stands."""
    for at, text in enumerate(cells[: min(_MOST_KEYS, max(len(cells) - MIN_POINTS, 0))]):
        found = meaning(text)
        values = cells[at + 1 : at + 1 + MIN_POINTS]
        if found and found.field in POINT_FIELDS and all(map(is_number, values)):
            return found.field, at
    return None


def _transposed(above: list[Row], points: list[Row], first_line: int) -> list[Row]:
    length = max(len(cells) for _, cells in points)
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
        if first[at] != points[0][1][at] or second[at] != points[1][1][at]:
            return []
        lists = (f"[{';'.join(without_empty_end(cells[at + 1 :]))}]" for cells in (first, second))
        rows.append((line, [*first[:at], *lists]))
    return rows


def turned(rows: list[Row]) -> list[Row]:
    """The rows with those of voltages and currents made into columns; none if there are none."""
    kinds = [_kind(cells) for _, cells in rows]
    fields, places = ({kind[n] for kind in kinds if kind} for n in (0, 1))
    if len(fields) < 2 or len(places) > 1:
        return []
    points = [row for row, kind in zip(rows, kinds, strict=True) if kind]
    others = [row for row, kind in zip(rows, kinds, strict=True) if not kind]
    if places == {0}:
        return _transposed(others, points, rows[-1][0] + 1)
    above = [row for row in others if row[0] < points[0][0]]
    return _paired(above, points, int(places.pop())) if above else []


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
        cells = {f"cell {at}": at for places in wanted.values() for at in places}
        last = table.open_row
        is_whole = last and judge_ending(last.line, last.row[1], last.above) is not Ending.CUT
        ends = [batch_of_rows([last.row], columns | cells)] if last and is_whole else []
        for batch in chain(table.batches(columns | cells), ends):
            for field, places in wanted.items():
                texts = pa.concat_arrays(
                    [column(batch, f"cell {at}").cast(pa.string()) for at in places]
                )
                by_row = np.arange(len(texts)).reshape(len(places), -1).T
                filled = texts.is_valid().to_numpy(zero_copy_only=False)[by_row]
                offsets = np.concatenate([[0], np.cumsum(filled.sum(axis=1))])
                lists = pa.LargeListArray.from_arrays(offsets, texts.take(by_row[filled]))
                batch = batch.drop_columns(field).append_column(field, lists)
            yield batch.drop_columns(list(cells))

    others = {at for pair in pairs[1:] for at in pair}
    headings = ["" if at in others else text for at, text in enumerate(table.headings)]
    sample = [
        ["[]" if at in sources else text for at, text in enumerate(row)] for row in table.sample
    ]
    return replace(table, headings=headings, sample=sample, batches=batches, open_row=None)
