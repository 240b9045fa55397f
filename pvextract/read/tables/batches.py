"""A table's batches made ready: the last line judged, blank keys filled, one column of stamps."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pvextract.errors import ReadError
from pvextract.read.assembly import joined_stamp
from pvextract.read.context import Context, quoted
from pvextract.read.dates import DAY_ZERO, MIDNIGHT
from pvextract.read.endings import CUT_OFF, Ending, judge_ending
from pvextract.read.numbers import to_numbers
from pvextract.read.rows import Row, cell
from pvextract.read.sweeps import NUMBER_FIELDS
from pvextract.read.tables.keys import is_key, is_name
from pvextract.read.tables.layout import Layout, Shape
from pvextract.read.tables.table import Columns, Table, batch_of_rows, column
from pvextract.read.tables.unused import is_unused
from pvextract.settings.sources import POINT_FIELDS, STAMP_FIELDS
from pvextract.settings.units import conversion

TABLE_NUMBERS = (*NUMBER_FIELDS, "area")
_KEPT = ("row", "timestamp")
_OF_SEVERAL_SWEEPS = ("site", "inverter", "serial", "combiner", "mppt", "date")
# The share of empty cells that shows a column to be one of merged cells.
_EMPTY_AMONG_POINTS = 0.7
_EMPTY_AMONG_SWEEPS = 0.5


def _decoded(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return cells.cast(cells.type.value_type) if pa.types.is_dictionary(cells.type) else cells


class Batches:
    """Reads the columns of a layout, as often as asked."""

    def __init__(self, table: Table, layout: Layout, context: Context) -> None:
        self.table, self.layout, self.context = table, layout, context
        self.columns = layout.columns | layout.unused
        self.columns |= {f"current {at}": at for at in layout.voltages}
        self.is_cut = False
        self._last_row = self._settle_open_row()

    def _settle_open_row(self) -> Row | None:
        """The row with no line end, less whatever of it cannot be trusted."""
        if not (open_row := self.table.open_row):
            return None
        number, cells = open_row.row
        ending = judge_ending(open_row.line, cells, open_row.above)
        needed = {at: field for field, at in self.columns.items() if not is_unused(field)}
        field = needed.get(len(cells) - 1)
        if len(cells) <= max(needed):
            ending = Ending.CUT
        elif field is None:
            ending = Ending.WHOLE
        if ending is Ending.CUT:
            self.is_cut = True
            self.context.lose(CUT_OFF, [number])
            return None
        # A last point is judged with its sweep; should it grow, the sweep is stored again.
        is_point = self.layout.shape is Shape.POINTS and field in POINT_FIELDS
        if ending is Ending.WHOLE or self.context.loose or is_point:
            return number, cells
        doubt = "the file has no final line end, so its last value may be cut off and was left out"
        if field not in TABLE_NUMBERS:
            self.context.lose(f"{doubt} with its row; end the line", [number])
            return None
        if self.layout.shape is not Shape.POINTS:
            if not cells[-1].lstrip("+-").isdigit():  # right to a tenth of a degree or W/m²
                return number, cells
            self.context.lose(f"{doubt}; end the line", [number])
        return number, [*cells[:-1], ""]

    def _raw(self, columns: Columns) -> Iterator[pa.Table]:
        batches = self.table.batches(columns)
        if self._last_row is None:
            yield from filter(len, batches)
            return
        held: list[pa.Table] = []
        for batch in filter(len, batches):
            yield from held
            held = [batch]
        yield pa.concat_tables([*held, batch_of_rows([self._last_row], columns)])

    def _with_stamp(self, batch: pa.Table) -> pa.Table:
        """Join the date, from a column, a label or the path, and the time of day."""
        present = [field for field in ("date", "time") if field in batch.column_names]
        if not present:
            return batch
        known = self.context.from_path | self.table.labels
        date, time = (
            column(batch, field).cast(pa.string()) if field in present else known.get(field)
            for field in ("date", "time")
        )
        if date is None or time is None:
            stamps = batch[present[0]]
        else:
            date = pc.replace_substring_regex(date, MIDNIGHT, "")
            time = pc.replace_substring_regex(time, DAY_ZERO, "")
            stamps = pc.binary_join_element_wise(date, time, " ")
        return batch.drop_columns(present).append_column("timestamp", stamps)

    def heading(self, field: str) -> str:
        """The heading of a field's column; empty if it has none."""
        return self.table.headings[self.columns[field]] if field in self.columns else ""

    def identities(self, batch: pa.Table) -> dict[str, pa.ChunkedArray]:
        """The columns that a draft keeps as they are: the row, the name, the stamp and tags."""
        kept = (f for f in batch.column_names if is_name(f) or is_unused(f) or f in _KEPT)
        return {field: batch[field] for field in kept}

    def numbers(self, batch: pa.Table, field: str) -> np.ndarray:
        """A column in its native unit, with NaN for what is missing."""
        layout, rows = self.layout, column(batch, "row").to_numpy()
        cells = column(batch, field)
        return to_numbers(cells, field, self.context, rows, layout.units[field], layout.decimal)

    def read(self, fields: tuple[str, ...] | None = None) -> Iterator[pa.Table]:
        """Batches with these fields, or all, with `timestamp` in place of `date` and `time`."""
        columns = {f: at for f, at in self.columns.items() if fields is None or f in fields}
        carried: dict[str, pa.Scalar] | None = None
        for batch in self._raw(columns):
            if carried is None:
                carried = {field: _decoded(batch[field])[0] for field in self._stated_once(batch)}
            for field, value in carried.items():
                filled = pc.fill_null_forward(_decoded(batch[field])).fill_null(value)
                batch = batch.set_column(batch.column_names.index(field), field, filled)
                carried[field] = filled[-1]
            self._refuse_changing_unit(batch)
            yield self._with_stamp(batch)

    def _refuse_changing_unit(self, batch: pa.Table) -> None:
        """The first row of a column such as `Current unit` has given the unit of all rows."""
        for field in filter(is_unused, batch.column_names):
            if "unit" not in self.heading(field).lower():
                continue
            first = cell(self.table.sample[0], self.columns[field])
            texts = pc.unique(batch[field].cast(pa.string())).drop_null().to_pylist()
            for text, quantity in product(texts, POINT_FIELDS):
                old, new = conversion(quantity, first), conversion(quantity, text)
                if old and new and old != new:
                    raise ReadError(
                        f"column {quoted(self.heading(field))} has both {old.name} and {new.name}; "
                        "give all values in one unit"
                    )

    def _stated_once(self, batch: pa.Table) -> list[str]:
        """The keys that stand only in the first of the rows that share them, as merged cells do."""
        if self.layout.shape is Shape.READINGS:
            return []
        empty = {f: batch[f].null_count / len(batch) for f in batch.column_names}
        gapped = [field for field in empty if empty[field] and batch[field][0].is_valid]
        if self.layout.shape is Shape.POINTS:
            keys = (field for field in gapped if is_key(field) or is_unused(field))
            return [field for field in keys if empty[field] > _EMPTY_AMONG_POINTS]
        if self.table.kind not in ("CSV", "Excel"):
            return []
        # Beside a name of its own, a device may well have no site or inverter.
        shared = ("date",) if "device_id" in self.layout.columns else _OF_SEVERAL_SWEEPS
        fields = [f for f in gapped if f in shared and empty[f] >= _EMPTY_AMONG_SWEEPS]
        for field in fields:
            heading = quoted(self.heading(field))
            self.context.note(f"the empty cells of {heading} were filled from the rows above them")
        return fields

    def all_stamps(self) -> Iterator[str]:
        """Every stamp of the table, to settle the order of day and month."""
        if not any(field in self.columns for field in STAMP_FIELDS):
            yield from filter(None, [joined_stamp(self.context.from_path | self.table.labels)])
            return
        for batch in self.read(STAMP_FIELDS):
            yield from pc.unique(batch["timestamp"]).drop_null().cast(pa.string()).to_pylist()
