"""Sweeps side by side: pairs of voltage and current, or one voltage beside several currents."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from pvextract.errors import ReadError
from pvextract.read import limits, vocabulary
from pvextract.read.context import Context, listed
from pvextract.read.dates import interpretations
from pvextract.read.endings import CUT_OFF
from pvextract.read.headings import BY_UNIT, name_and_brackets, stated_unit
from pvextract.read.names import SIDE
from pvextract.read.numbers import is_number
from pvextract.read.rows import Row
from pvextract.read.tables.along_rows import runs_across, with_lists
from pvextract.read.tables.columns import candidates, claims, column_pairs
from pvextract.read.tables.labels import INHERITED, is_label, read_labels
from pvextract.read.tables.table import Columns, Table
from pvextract.settings.sources import POINT_FIELDS, FileOptions

_NO_PART_OF_A_NAME = (
    vocabulary.SWEEP_WORDS
    | vocabulary.FIELD_WORDS["current"]
    | vocabulary.WORDS_WITH_UNIT["current"]
    | vocabulary.FILLERS - {"pv", "front"}
    | {"density", "scan", "sweep"}
)


def _name_in(text: str, is_heading: bool) -> str:
    """What names a device in `PV3 current (A)` or `a_rev`: all but quantity, unit and direction."""
    name, brackets = name_and_brackets(text) if is_heading else (text, [])
    if is_heading and not brackets and stated_unit(text, "current"):
        name = re.sub(r"[ _/]+(in )?.?A([ _/]+c?m\^?-?2)?$", "", name)
    name = re.sub(r"(?i)\b(current|i|j)(?=\d)", "", name) if is_heading else name
    words = re.split(r"[\s_]+", name.strip())
    return " ".join(word for word in words if word.lower() not in _NO_PART_OF_A_NAME).strip("-: ")


def _own_rows(above: Sequence[Row], starts: list[int], number: int) -> Iterator[Row]:
    """The rows above the table as one of its sweeps sees them."""
    start, end = starts[number], [*starts, None][number + 1]
    for line, cells in above:
        filled = [text for text in cells if text]
        spans = zip(starts, [*starts[1:], None], strict=True)
        if len(filled) == len(starts) + 1 and is_number(filled[1]) == is_number(filled[-1]):
            yield line, [filled[0], filled[number + 1]]  # a key, and a value for each sweep
        elif all(any(cells[left:right]) for left, right in spans):
            yield line, cells[start:end]  # each sweep has its own cells
        elif sum(is_number(text) or bool(interpretations(text)) for text in filled) < 2:
            yield line, cells


def _own_name(table: Table, current: int, rows: list[Row], options: FileOptions) -> str:
    """From its heading, or else from a title that stands above it alone."""
    line, cells = rows[-1] if rows else (0, [])
    title = [text for text in cells if text]
    if len(title) == 1 and (line, cells) not in table.above and not is_label(cells, options):
        return _name_in(title[0], is_heading=False)
    return _name_in(table.headings[current], is_heading=True)


def _without_rows_after_its_end(table: Table, pair: tuple[int, int]) -> Table:
    """A sweep that is shorter than its neighbour leaves its cells empty."""

    def batches(columns: Columns) -> Iterator[pa.Table]:
        for batch in table.batches(columns | {"filled": pair[1]}):
            yield batch.filter(pc.is_valid(batch["filled"])).drop_columns("filled")

    cells = table.open_row.row[1] if table.open_row else []
    has_ended = len(cells) >= len(table.headings) and not any(cells[at] for at in pair)
    return replace(table, batches=batches, open_row=None if has_ended else table.open_row)


def _note_other_pair(table: Table, context: Context) -> None:
    found = candidates(table.headings, context.options)
    claimed = claims(table.headings, context.options.FIELDS)
    others = [
        [
            table.headings[at]
            for at, m in claimed.get(f, {}).items()
            if at not in found[f] and m.rank < BY_UNIT
        ]
        for f in POINT_FIELDS
        if f in found and f not in context.options.columns
    ]
    if len(others) == 2 and all(others):
        headings = {field: texts[0] for field, texts in zip(POINT_FIELDS, others, strict=True)}
        advice = context.setting({"columns": headings})
        context.note(f"{listed(list(headings.values()))} were not read; to take them, {advice}")


def each_side(table: Table, context: Context) -> Iterator[tuple[Table, Context]]:
    """The table once for each of the sweeps that stand side by side in it, or else as it is."""
    options = context.options
    if not (pairs := column_pairs(table.headings, options)):
        _note_other_pair(table, context)
        yield table, context
        return
    if runs_across(table, pairs):
        yield with_lists(table, pairs), context
        return
    if len(pairs) > limits.SIDE_BY_SIDE:
        raise limits.exceeded(limits.SIDE_BY_SIDE, "sweeps side by side")
    last = table.open_row
    if last and last.above and len(last.row[1]) < len(last.above[-1]) and not context.loose:
        raise ReadError(CUT_OFF)
    currents = [table.headings[at] for _, at in pairs]
    advice = context.setting(
        {"columns": dict(zip(POINT_FIELDS, (at + 1 for at in pairs[0]), strict=True))}
    )
    context.note(f"{listed(currents)} were read as sweeps side by side; for one alone, {advice}")
    shares_voltage = pairs[0][0] == pairs[1][0]
    starts = [pair[1] if shares_voltage else min(pair) for pair in pairs]
    repeated = {
        f: tied
        for f, tied in candidates(table.headings, options).items()
        if len(tied) == len(pairs)
    }
    for number, pair in enumerate(pairs):
        rows = list(_own_rows(table.above, starts, number))
        labels = {field: text for field, text in table.labels.items() if field in INHERITED}
        labels |= read_labels(rows, options)
        if name := _own_name(table, pair[1], rows, options):
            labels[SIDE] = name
        own = {field: tied[number] for field, tied in repeated.items()}
        own |= zip(POINT_FIELDS, pair, strict=True)
        columns = options.columns | {field: at + 1 for field, at in own.items()}
        yield (
            replace(_without_rows_after_its_end(table, pair), labels=labels),
            replace(context, options=options.model_copy(update={"columns": columns})),
        )
