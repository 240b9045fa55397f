"""The general reader, for tables in delimited text, workbooks, JSON and Parquet.

1. `discovery` finds each table: its headings, its rows, and the `labels` above it.
2. `layout` decides what each column holds and in which unit; `naming`, what names the device.
3. `per_point` or `per_sweep` makes a row of each sweep; `sensors` reads a log instead.
4. `drafts` adds what the labels state, and checks the units.
"""

import re
from collections.abc import Iterator
from itertools import compress

import polars as pl

from pvextract.errors import StrayFileError
from pvextract.read.assembly import finish
from pvextract.read.clock import Clock, DateOrder
from pvextract.read.context import Context, listed, quoted
from pvextract.read.documents import Document
from pvextract.read.names import SIDE
from pvextract.read.sweeps import Sweeps
from pvextract.read.tables import sensors
from pvextract.read.tables.batches import Batches
from pvextract.read.tables.columns import candidates, heads_readings, holds_sweeps
from pvextract.read.tables.discovery import find_tables
from pvextract.read.tables.drafts import draft_of
from pvextract.read.tables.labels import TITLE
from pvextract.read.tables.layout import Shape, lay_out
from pvextract.read.tables.naming import choose_naming
from pvextract.read.tables.per_point import point_drafts
from pvextract.read.tables.per_sweep import packed_drafts, wide_drafts
from pvextract.read.tables.refusals import no_sweeps, no_table
from pvextract.read.tables.sensor_choice import choice_of_columns
from pvextract.read.tables.side_by_side import each_side
from pvextract.read.tables.table import Table
from pvextract.read.tables.unused import note_unused, without_computed_twins
from pvextract.settings.sources import POINT_FIELDS

_COMPUTED = re.compile(
    r"\b((stc|corr)(?![a-z])|correct|corregid|translat|normali[sz]|simulated|predict|fitted)", re.I
)


def _sweeps(tables: list[tuple[Table, Context]]) -> Iterator[Sweeps]:
    readers = [Batches(table, lay_out(table, context), context) for table, context in tables]
    dates = DateOrder(lambda: (stamp for batches in readers for stamp in batches.all_stamps()))
    for batches in readers:
        layout, context = batches.layout, batches.context
        context.found_format(f"{batches.table.kind}, {layout.shape}")
        clock = Clock(context, dates, layout.zone)
        naming = choose_naming(batches)
        if layout.shape is Shape.POINTS:
            drafts = point_drafts(batches, clock)
        elif layout.shape is Shape.PACKED:
            drafts = packed_drafts(batches)
        else:
            drafts = wide_drafts(batches)
        for stated in filter(len, drafts):
            draft = without_computed_twins(stated, context)
            note_unused(draft, batches.table, batches.columns, naming, context)
            yield finish(draft_of(draft, batches), clock, naming)


def _measured(tables: list[tuple[Table, Context]]) -> list[tuple[Table, Context]]:
    """The tables less those of computed curves, which a sheet's name or a title gives away."""
    titles = [
        " ".join(filter(None, (context.sheet, table.labels.get(SIDE) or table.labels.get(TITLE))))
        for table, context in tables
    ]
    computed = [_COMPUTED.search(title.replace("_", " ")) is not None for title in titles]
    if all(computed):
        return tables
    for title, (_, context) in compress(zip(titles, tables, strict=True), computed):
        context.note(
            f"the sweeps under {quoted(title)} were left out as computed ones; "
            "if they were measured, give them another title"
        )
    return [pair for pair, is_computed in zip(tables, computed, strict=True) if not is_computed]


def _note_other_sheet(table: Table, context: Context) -> None:
    """Note a sheet beside sweeps that seems to hold measurements, and is not read."""
    found = candidates(table.headings, context.options)
    if sensors.is_log(table, context):
        context.note(
            f"sheet {quoted(context.sheet)} looks like a sensor log, and was not read; "
            "a log needs a file of its own"
        )
    elif len(missing := set(POINT_FIELDS) - found.keys()) == 1:
        context.lose(f"left out, as no {missing.pop()} column is known in it")


def _logs(tables: list[tuple[Table, Context]]) -> Iterator[pl.DataFrame]:
    """The readings of each table that explains itself; an error if none does."""
    logs = [(table, sensors.as_sensor(context)) for table, context in tables]
    are_clear = [sensors.explains_itself(*log) for log in logs]
    if not any(are_clear):
        raise StrayFileError(choice_of_columns(*logs[0]))
    if len(sheets := [context.sheet for _, context in compress(logs, are_clear)]) > 1:
        logs[0][1].note(f"the sheets {listed(sheets)} were read as one log")
    for (table, context), is_clear in zip(logs, are_clear, strict=True):
        if is_clear:
            yield from sensors.log_frames(table, context)
        else:
            context.lose(f"left out, as it is {choice_of_columns(table, context)}")


def read_tables(document: Document, context: Context) -> Iterator[Sweeps | pl.DataFrame]:
    """Sweeps, or frames of readings if it is a sensor log that explains itself."""
    tables = find_tables(document, context)
    if not tables:
        raise no_table(document, context)
    sweeps: list[tuple[Table, Context]] = []
    others: list[tuple[Table, Context]] = []
    for table, inner in tables:
        is_swept = holds_sweeps(table.headings, inner.options) and not sensors.is_log(table, inner)
        (sweeps if is_swept else others).append((table, inner))
    if sweeps:
        for table, inner in others:
            _note_other_sheet(table, inner)
        yield from _sweeps(_measured([side for pair in sweeps for side in each_side(*pair)]))
    elif logs := [pair for pair in others if sensors.is_log(*pair)]:
        yield from _logs(logs)
    else:
        raise no_sweeps(document, *tables[0])


def read_sensor_log(document: Document, context: Context) -> Iterator[pl.DataFrame]:
    """Frames of readings from a file that an entry under [sensors] matches."""
    tables = find_tables(document, context)
    if not tables:
        raise no_table(document, context)
    logs = [
        (table, inner) for table, inner in tables if heads_readings(table.headings, inner.options)
    ]
    for table, inner in logs or tables[:1]:
        yield from sensors.log_frames(table, inner)
