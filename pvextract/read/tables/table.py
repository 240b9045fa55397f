"""A table of any origin: headings, a few rows to judge it by, and its columns in batches."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from pvextract.read.rows import Row, cell

SAMPLE_ROWS = 50

Columns = dict[str, int]  # field -> position


@dataclass
class OpenRow:
    """The last row of a text that has no final line end."""

    line: str
    row: Row
    above: list[list[str]]


@dataclass
class Table:
    kind: str  # "CSV", "Excel", "JSON" or "Parquet"
    headings: list[str]
    sample: list[list[str]]
    # Gives the chosen columns under the names of their fields, and `row`; all but the open row.
    batches: Callable[[Columns], Iterator[pa.Table]]
    labels: dict[str, str] = field(default_factory=dict)  # field -> text above the table
    above: Sequence[Row] = ()  # the rows that hold the labels
    open_row: OpenRow | None = None
    last_row: int = 0  # of a table that is held in memory


def column(batch: pa.Table, name: str) -> pa.Array:
    """A column in one piece."""
    chunks = batch[name]
    return chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()


def batch_of_rows(rows: Sequence[Row], columns: Columns) -> pa.Table:
    texts = {
        name: pa.array([cell(cells, index) or None for _, cells in rows], pa.string())
        for name, index in columns.items()
    }
    return pa.table({**texts, "row": pa.array([number for number, _ in rows], pa.int64())})


def table_of_rows(
    kind: str, headings: list[str], rows: Sequence[Row], labels: dict[str, str]
) -> Table:
    sample = [cells for _, cells in rows[:SAMPLE_ROWS]]
    table = Table(kind, headings, sample, lambda columns: iter([batch_of_rows(rows, columns)]))
    table.labels, table.last_row = labels, rows[-1][0] if rows else 0
    return table
