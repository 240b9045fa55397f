"""The general reader, for tables in delimited text, workbooks and Parquet."""

import re
from collections.abc import Iterator

import polars as pl

from pvextract.errors import ReadError, StrayFileError
from pvextract.read.assembly import finish
from pvextract.read.clock import Clock, DateOrder
from pvextract.read.context import Context, quoted
from pvextract.read.documents import Document
from pvextract.read.sweeps import Sweeps
from pvextract.read.tables import sensors
from pvextract.read.tables.batches import Batches
from pvextract.read.tables.columns import candidates, holds_sweeps
from pvextract.read.tables.discovery import find_tables
from pvextract.read.tables.drafts import draft_of
from pvextract.read.tables.layout import Shape, lay_out, require_configured
from pvextract.read.tables.naming import choose_naming
from pvextract.read.tables.per_point import point_drafts
from pvextract.read.tables.per_sweep import packed_drafts, wide_drafts
from pvextract.read.tables.table import Table
from pvextract.read.tables.unused import note_unused
from pvextract.settings.sources import POINT_FIELDS, TRACER_FIELDS

_POINT_WORDS = re.compile(r"volt|spannung|tensi[oó]n|[(\[]v[)\]]")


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
        else:
            drafts = (
                packed_drafts(batches) if layout.shape is Shape.PACKED else wide_drafts(batches)
            )
        for draft in filter(len, drafts):
            note_unused(draft, batches.table, batches.columns, naming, context)
            yield finish(draft_of(draft, batches), clock, naming)


def _or_ignore(context: Context) -> str:
    return "" if context.loose else f". If it holds no sweeps, {context.setting({'ignore': True})}"


def _no_table(document: Document, context: Context) -> ReadError:
    if context.options.columns:
        wanted = ", ".join(map(repr, context.options.chosen.values()))
        return ReadError(f"no table was found with the columns that were given: {wanted}")
    cells = (" ".join(row) for rows in document.sheets.values() for _, row in rows[:200])
    start = document.start or " ".join(cells).lower()
    has_points = _POINT_WORDS.search(start) and len(re.findall(r"\d[.,]\d", start)) > 10
    if has_points or document.name.lower().endswith((".csv", ".tsv")):
        return ReadError(
            "no table of measurements was found in it; it needs a row of headings, such as "
            "voltage and current, above rows of numbers" + _or_ignore(context)
        )
    return StrayFileError("no table of measurements was found in it")


def _no_sweeps(table: Table, context: Context) -> ReadError:
    """The error for a table in which no sweeps were recognised."""
    found = candidates(table.headings, context.options)
    require_configured(table, found, context)
    missing = [field for field in POINT_FIELDS if field not in found]
    if len(missing) == 2 and any(field in found for field in TRACER_FIELDS):
        return StrayFileError("a summary of sweeps, without their points")
    shown = ", ".join(map(quoted, table.headings[:8])) + ", ..." * (len(table.headings) > 8)
    is_bare = table.headings[0] == "column 1"
    example = dict.fromkeys(missing, "POSITION" if is_bare else "HEADING")
    return ReadError(
        f"no {' or '.join(missing)} column is known among {shown}; "
        + context.setting({"columns": example})
        + _or_ignore(context)
    )


def read_tables(document: Document, context: Context) -> Iterator[Sweeps | pl.DataFrame]:
    """Sweeps, or frames of readings if it is a sensor log that explains itself."""
    tables = find_tables(document, context)
    if sweeps := [pair for pair in tables if holds_sweeps(pair[0].headings, pair[1].options)]:
        yield from _sweeps(sweeps)
        return
    if not tables:
        raise _no_table(document, context)
    for table, inner in tables:
        found = candidates(table.headings, context.options)
        is_other = any(field in found for field in (*POINT_FIELDS, *TRACER_FIELDS))
        log = sensors.as_sensor(inner)
        if not is_other and not context.options.columns and sensors.resembles_log(table, log):
            if not sensors.explains_itself(table, log):
                raise StrayFileError(sensors.suggested_entry(table, log))
            yield from sensors.log_frames(table, log)
            return
    raise _no_sweeps(*tables[0])


def read_sensor_log(document: Document, context: Context) -> Iterator[pl.DataFrame]:
    """Frames of readings from a file that an entry under [sensors] matches."""
    tables = find_tables(document, context)
    if not tables:
        raise _no_table(document, context)
    logs = [pair for pair in tables if sensors.resembles_log(*pair)]
    for table, inner in logs or tables[:1]:
        yield from sensors.log_frames(table, inner)
