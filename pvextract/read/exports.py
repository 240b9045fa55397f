"""What a tracer's reader hands back, and the parts that such readers share."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from pvextract.errors import ReadError
from pvextract.read import limits
from pvextract.read.assembly import finish
from pvextract.read.clock import Clock, DateOrder
from pvextract.read.context import Context
from pvextract.read.endings import CUT_OFF, Ending, judge_ending, stops_short
from pvextract.read.names import Naming, plain_name
from pvextract.read.numbers import decimal_mark, to_numbers
from pvextract.read.rows import DELIMITERS, SPACES, Row, cell, split_line, split_rows
from pvextract.read.sweeps import NUMBER_FIELDS, Draft, Sweeps, offsets_of, point_lists
from pvextract.settings.sources import POINT_FIELDS


@dataclass
class Sweep:
    """A sweep in native units, with its stamp as written. `row` is where it is in the file."""

    row: int
    voltage: np.ndarray
    current: np.ndarray
    device_id: str | None = None
    timestamp: str | None = None
    numbers: Mapping[str, float | None] = field(default_factory=dict)  # by column of RAW_SWEEPS


@dataclass
class Export:
    sweeps: list[Sweep]
    origins: dict[str, str] = field(default_factory=dict)  # field -> its name in the file
    own_order: str | None = None  # "dmy" or "mdy", if the format always writes dates so,
    usual_order: str | None = None  # or mostly does


def parse_points(
    voltage: Sequence[str | None],
    current: Sequence[str | None],
    rows: Sequence[int],
    context: Context,
) -> tuple[np.ndarray, np.ndarray]:
    """Volts and amperes from their texts."""
    decimal = decimal_mark(filter(None, (*voltage[:10], *current[:10])))
    volts, amperes = (
        to_numbers(pa.array(texts, pa.string()), name, context, rows, decimal=decimal)
        for name, texts in (("voltage", voltage), ("current", current))
    )
    return volts, amperes


def split_export(
    text: str, voltage: str, current: str, context: Context
) -> tuple[list[Row], np.ndarray, np.ndarray]:
    """The rows above the points of a file of one sweep, and its volts and amperes.

    The headings of the points are `voltage` and `current`. A spreadsheet that saves the
    file again may change the delimiter, and add quotes and cells.
    """
    lines = text.split("\n")
    if len(lines) > 3 * limits.SWEEP_POINTS:  # with room for empty lines
        raise ReadError(f"its sweep is over the limit of {limits.SWEEP_POINTS:,} points")
    rows = list(split_rows(lines, _delimiter(lines, voltage, current)))
    headings = [
        (at, columns)
        for at, (_, cells) in enumerate(rows)
        if not cells[0][:1].isdigit() and (columns := _positions(cells, voltage, current))
    ]
    if len(headings) > 1:
        raise ReadError("it holds several of the tracer's files, joined; keep them apart")
    start, columns = headings[0] if headings else (len(rows), [])
    points = [row for row in rows[start + 1 :] if re.search(r"\d", "".join(row[1]))]
    if not points:
        raise ReadError("it ends before its points; it is read again when it changes")
    texts = ([cell(cells, index) for _, cells in points] for index in columns)
    volts, amperes = parse_points(next(texts), next(texts), [n for n, _ in points], context)
    if line := text[text.rfind("\n") + 1 :].strip():
        last, above = points[-1][1], [cells for _, cells in points[:-1]]
        is_cut = len(last) <= max(columns) or judge_ending(line, last, above) is Ending.CUT
        if is_cut or (stops_short(volts, amperes) and not context.loose):
            raise ReadError(CUT_OFF)
    return rows[:start], volts, amperes


def _positions(cells: list[str], *names: str) -> list[int]:
    """Where the cells are that have these names, less any unit; empty unless all are there."""
    bare = [text.lower().replace("(", "[").partition("[")[0].strip() for text in cells]
    return [bare.index(name) for name in names] if all(name in bare for name in names) else []


def _delimiter(lines: list[str], *names: str) -> str:
    """The delimiter of the line of headings."""
    for line in lines:
        if names[0] in line.lower():
            for delimiter in DELIMITERS:
                if _positions(split_line(line, delimiter), *names):
                    return delimiter
    return SPACES


def export_sweeps(export: Export, context: Context) -> Sweeps:
    sweeps = export.sweeps
    offsets = offsets_of([len(sweep.voltage) for sweep in sweeps])
    draft = Draft(
        np.array([sweep.row for sweep in sweeps]),
        point_lists(np.concatenate([sweep.voltage for sweep in sweeps]), offsets),
        point_lists(np.concatenate([sweep.current for sweep in sweeps]), offsets),
    )
    if any(devices := [plain_name(sweep.device_id) for sweep in sweeps]):
        draft.names["device_id"] = devices
    if any(sweep.timestamp for sweep in sweeps):
        draft.stamps = [sweep.timestamp for sweep in sweeps]
    for name in NUMBER_FIELDS:
        if set(values := [sweep.numbers.get(name) for sweep in sweeps]) != {None}:
            draft.numbers[name] = np.array(values, float)
    stated = {*POINT_FIELDS, *draft.names, *draft.numbers, draft.stamps and "timestamp"}
    context.findings.columns |= {f: origin for f, origin in export.origins.items() if f in stated}
    stamps = [sweep.timestamp for sweep in sweeps if sweep.timestamp]
    clock = Clock(context, DateOrder(lambda: stamps, export.own_order, export.usual_order))
    return finish(draft, clock, Naming())
