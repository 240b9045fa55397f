"""The keys that tell which rows of a table belong to one sweep."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pvextract.read.names import name_list
from pvextract.read.tables.table import column
from pvextract.settings.sources import NAME_FIELDS, STAMP_FIELDS


def is_name(field: str) -> bool:
    return field in NAME_FIELDS or field.startswith("name part")


def is_key(field: str) -> bool:
    return is_name(field) or field in ("sweep", *STAMP_FIELDS)


def key_runs(batch: pa.Table, tags: Sequence[str] = ()) -> tuple[np.ndarray, dict[str, pa.Array]]:
    """Where each run of rows with equal keys starts, and its keys.

    Most files keep a sweep's rows together, so all further work is per run, not per row.
    """
    keys = {name: column(batch, name) for name in (*filter(is_key, batch.column_names), *tags)}
    changes = np.zeros(len(batch), bool)
    changes[0] = True
    for cells in keys.values():
        same = cells.indices if pa.types.is_dictionary(cells.type) else cells
        changes[1:] |= pc.not_equal(same[1:], same[:-1]).fill_null(True).to_numpy(False)
    starts = np.flatnonzero(changes)
    return starts, {name: _trimmed(cells.take(starts)) for name, cells in keys.items()}


def _trimmed(cells: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(cells.type):
        return cells
    if len(cells) == 1:  # a file of one sweep is spared Arrow's fixed costs
        return pa.array(name_list(cells), pa.string())
    text = pc.utf8_trim_whitespace(cells.cast(pa.string()))
    if pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        return text
    return pa.array(name_list(text), pa.string())  # with accents stored one way


def number_by_appearance(keys: Sequence[pa.Array], length: int) -> np.ndarray:
    """0 for the rows with the first combination of keys, 1 for the next, and so on."""
    numbers = np.zeros(length, np.int64)
    for cells in keys if length > 1 else ():
        codes = pc.dictionary_encode(cells, null_encoding="encode").indices.to_numpy()
        combined = pa.array(numbers * length + codes)
        numbers = pc.dictionary_encode(combined).indices.to_numpy().astype(np.int64)
    return numbers
