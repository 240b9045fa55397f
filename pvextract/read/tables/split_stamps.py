"""A date or a time of day that is split over several columns, such as year, month and day."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain

import pyarrow as pa
import pyarrow.compute as pc

from pvextract.read.dates import interpretations, is_clock
from pvextract.read.headings import meaning, name_and_brackets, squashed
from pvextract.read.rows import cell
from pvextract.read.tables.table import Columns, Table, batch_of_rows
from pvextract.read.vocabulary import STAMP_PARTS
from pvextract.settings.sources import STAMP_FIELDS, FileOptions

_DATE_PARTS = ("year", "month", "day")
_CLOCK_PARTS = ("hour", "minute", "second")
_Join = Callable[[pa.Table], pa.ChunkedArray]


@lru_cache(maxsize=4096)
def _part_named(heading: str) -> str | None:
    name = squashed(name_and_brackets(heading)[0])
    return next((part for part, names in STAMP_PARTS.items() if name in names), None)


def _parts(headings: Sequence[str]) -> Columns:
    """The first column of each part of a stamp."""
    parts: Columns = {}
    for at, heading in enumerate(headings):
        if part := _part_named(heading):
            is_minute = heading.lower() == "mm" and "hour" in parts and "minute" not in parts
            parts.setdefault("minute" if is_minute else part, at)
    return parts


def has_split_date(headings: Sequence[str]) -> bool:
    return _parts(headings).keys() >= set(_DATE_PARTS)


def _text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """The cells as text, with `3` and `3.0` as `03`."""
    texts = pc.replace_substring_regex(cells.cast(pa.string()), r"^ +|(\.0*)? *$", "")
    return pc.replace_substring_regex(texts, r"^(\d([.,]\d+)?)$", r"0\1")


def _date(batch: pa.Table) -> pa.ChunkedArray:
    year, month, day = (_text(batch[part]) for part in _DATE_PARTS)
    year = pc.replace_substring_regex(year, r"^([0-6]\d)$", r"20\1")  # 70 to 99 can be no day
    return pc.binary_join_element_wise(year, month, day, "-")


def _clock(batch: pa.Table) -> pa.ChunkedArray:
    parts = [_text(batch[part]) for part in _CLOCK_PARTS if part in batch.column_names]
    clock = pc.binary_join_element_wise(*parts, ":")
    return pc.replace_substring_regex(clock, r"^(\d\d)$", r"\1:00")  # an hour alone


def _with_half(batch: pa.Table) -> pa.ChunkedArray:
    clock, half = (batch[part].cast(pa.string()) for part in ("clock", "half"))
    return pc.binary_join_element_wise(clock, half, " ")


def _joined(table: Table, parts: Columns, join: _Join, heading: str) -> Table:
    """The table with one column in place of the parts.

    It stands where the last part did, so that a line which is cut off before it is seen to be.
    """
    place = max(parts.values())

    def batches(columns: Columns) -> Iterator[pa.Table]:
        fields = [field for field, at in columns.items() if at == place]
        for batch in table.batches((columns | parts) if fields else columns):
            for field in fields:
                batch = batch.set_column(batch.column_names.index(field), field, join(batch))
            yield batch.drop_columns(list(parts)) if fields else batch

    def with_stamps(rows: list[list[str]]) -> list[list[str]]:
        stamps = join(batch_of_rows(list(enumerate(rows)), parts)).fill_null("").to_pylist()
        return [
            [stamp if at == place else text for at, text in enumerate(cells)]
            for cells, stamp in zip(rows, stamps, strict=True)
        ]

    headings = ["" if at in parts.values() else text for at, text in enumerate(table.headings)]
    headings[place] = heading
    if last := table.open_row:
        *above, cells = with_stamps([*last.above, last.row[1]])
        last = replace(last, row=(last.row[0], cells), above=above)
    sample = with_stamps(table.sample)
    return replace(table, headings=headings, sample=sample, batches=batches, open_row=last)


def _heading(name: str, table: Table, parts: Columns) -> str:
    """Such as `Time (Hour, Minute UTC)`: what is in brackets goes last, where a zone is read."""
    split = [name_and_brackets(table.headings[at]) for at in parts.values()]
    zones = [text for _, texts in split for text in texts if re.search("[A-Z]{3}", text)]
    return f"{name} ({' '.join([', '.join(text.strip() for text, _ in split), *zones[:1]])})"


def _stamp_columns(table: Table) -> dict[int, set[str]]:
    """The first values of each column that is headed as a date or a time."""
    return {
        at: {cell(row, at) for row in table.sample}
        for at, found in enumerate(map(meaning, table.headings))
        if found and found.field in STAMP_FIELDS
    }


def _has_time_of_day(text: str) -> bool:
    """Midnight does not count, as a spreadsheet gives it to every date."""
    moments = interpretations(text).values()
    is_compact = re.fullmatch(r"\d{6}", text) is not None
    return is_compact or is_clock(text) or any(m.time() != datetime.time() for m in moments)


def _with_date(table: Table, parts: Columns) -> Table:
    others = (texts for at, texts in _stamp_columns(table).items() if at not in parts.values())
    if not parts.keys() >= set(_DATE_PARTS) or any(map(interpretations, chain(*others))):
        return table
    date = {part: parts[part] for part in _DATE_PARTS}
    return _joined(table, date, _date, _heading("Date", table, date))


def _with_clock(table: Table, parts: Columns) -> Table:
    stamps = _stamp_columns(table)
    dated = [at for at, texts in stamps.items() if any(map(interpretations, texts))]
    if "hour" not in parts or not dated or any(map(_has_time_of_day, chain(*stamps.values()))):
        return table
    wanted = _CLOCK_PARTS if "minute" in parts else ("hour",)
    clock = {part: parts[part] for part in wanted if part in parts}
    # Any other column of time counts the seconds of a sweep, and must not compete.
    elapsed = stamps.keys() - {*dated, *clock.values()}
    headings = ["" if at in elapsed else text for at, text in enumerate(table.headings)]
    return _joined(replace(table, headings=headings), clock, _clock, _heading("Time", table, clock))


def _with_am_or_pm(table: Table, parts: Columns) -> Table:
    clocks = [at for at, texts in _stamp_columns(table).items() if any(":" in t for t in texts)]
    if "half" not in parts or not clocks:
        return table
    # Of a date and a time that both have a colon, as in a workbook, the time stands last.
    both = {"clock": clocks[-1], "half": parts["half"]}
    return _joined(table, both, _with_half, table.headings[clocks[-1]])


def with_joined_stamps(table: Table, options: FileOptions) -> Table:
    """The table with its split date, and its split time of day, each made into one column.

    Parts are passed over where another column holds the whole, or a setting says where it is.
    """
    is_configured = "timestamp" in options.columns or "{timestamp}" in options.path
    if is_configured or not (parts := _parts(table.headings)):
        return table
    if "date" not in options.columns:
        table = _with_date(table, parts)
    if "time" not in options.columns:
        table = _with_am_or_pm(_with_clock(table, parts), parts)
    return table
