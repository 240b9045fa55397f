"""Headings that come again within a table, where several files were joined into one."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pvextract.read.headings import meaning, stated_unit
from pvextract.read.numbers import changed_columns, is_number
from pvextract.read.tables.table import Columns
from pvextract.read.tables.unused import is_unused
from pvextract.settings.units import QUANTITIES, Unit, conversion, native_unit

_Cells = dict[str, Any]  # by field, with the number of the line under `row`


def _spellings(heading: str) -> set[str]:
    """The heading, and what it was before a unit from another cell was added to it."""
    return {heading, heading.split(" [")[0]}


def _quantity(heading: str) -> tuple[str, Unit] | None:
    found = meaning(heading)
    if not found or found.field not in QUANTITIES:
        return None
    return found.field, found.unit or native_unit(found.field)


def _is_changed(text: str, heading: str, words: set[str]) -> bool:
    """Whether a later heading is that of another column, voltage, quantity or unit."""
    if text in _spellings(heading):
        return False
    return text in words or is_number(text) or _quantity(text) not in (None, _quantity(heading))


def _is_row_of_units(cells: _Cells, headings: dict[str, str]) -> bool:
    """Whether the row below a repeated heading has units. They must be those of the first file."""
    fields = (field for field in headings.keys() & QUANTITIES if cells[field])
    units = {field: unit for field in fields if (unit := conversion(field, cells[field]))}
    for field, unit in units.items():
        if unit != (stated_unit(headings[field], field) or native_unit(field)):
            raise changed_columns(cells["row"])
    return bool(units)


def without_repeated_headings(
    batch: pa.Table, all_headings: list[str], columns: Columns
) -> pa.Table:
    """The rows of data. Raises ReadError if the headings come again with another meaning."""
    headings = {f: all_headings[at] for f, at in columns.items() if not is_unused(f)}
    words = {text for h in all_headings if h and not is_number(h) for text in _spellings(h)}
    first = next((field for field in headings if headings[field] in words), None)
    if first is None:
        return batch
    is_word = pc.is_in(batch[first], pa.array(words, pa.string()))
    if not pc.any(is_word).as_py():
        return batch
    keep = np.full(len(batch), True)
    places = np.flatnonzero(is_word.to_numpy())
    for at, cells in zip(places, batch.take(places).to_pylist(), strict=True):
        texts = {field: cells[field].strip() for field in headings if cells[field]}
        # One such word under another heading is a name, as that of string I beside a column I.
        if texts[first] in _spellings(headings[first]) or len(words & set(texts.values())) > 1:
            if any(_is_changed(texts[f], headings[f], words) for f in texts if headings[f]):
                raise changed_columns(cells["row"])
            keep[at] = False
            if at + 1 < len(batch):
                keep[at + 1] = not _is_row_of_units(batch.slice(at + 1, 1).to_pylist()[0], headings)
    return batch.filter(keep)
