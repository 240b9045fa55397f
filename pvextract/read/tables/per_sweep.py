"""Tables with a row per sweep: lists in cells, or a column for each voltage."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from pvextract.errors import ReadError
from pvextract.read.headings import meaning
from pvextract.read.numbers import decimal_mark, is_text, nullable, to_numbers
from pvextract.read.sweeps import offsets_of, point_lists
from pvextract.read.tables.batches import TABLE_NUMBERS, Batches
from pvextract.read.tables.table import column
from pvextract.settings.sources import POINT_FIELDS

_OPENING, _CLOSING = "[({", "])}"
# As NumPy and R print arrays and scalars, and the quotes of a list of texts.
_WRAPPERS = r"""np\.float\d+\(([^)]*)\)|^\s*(?:array|c)(\()|['"]"""
_PAIR_ITEM = r"(?i)[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|\b(?:nan?|null|none|inf)\b"
# Brackets with numbers, and no further brackets, in them.
_INNERMOST = re.compile(r"[\[({][^\[\](){}\d]*+\d[^\[\](){}]*+[\])}]")
# A key of JSON, whose quotes are gone, that has a number or a list of numbers.
_KEY = r"(?<![\w.])([^\W\d][\w ()\[\]/°²]{0,60}): *\[? *(?=[-+.\d]|null|None|(?i:nan))"
_VALUES_OF_A_POINT = (2, 3, 4)  # voltage and current, and perhaps power and time


def _draft(batch: pa.Table, batches: Batches, voltage: pa.Array, current: pa.Array) -> pa.Table:
    present = batch.column_names
    keys = batches.identities(batch)
    numbers = {f: nullable(batches.numbers(batch, f)) for f in TABLE_NUMBERS if f in present}
    return pa.table({**keys, **numbers, "voltage": voltage, "current": current})


def _separator(example: str) -> str | None:
    """What parts the numbers of a list; None for spaces."""
    for mark in ";|":
        if mark in example:
            return mark
    if re.search(r"\d,\d", example):
        if ", " in example:
            return ", "
        return None if re.search(r"\d\s+[-+\d]", example) else ","
    return "," if "," in example else None


def _unwrapped(cells: pa.Array) -> pa.Array:
    if not any(re.search(_WRAPPERS, text) for text in cells.drop_null()[:5].to_pylist()):
        return cells
    return pc.replace_substring_regex(cells, _WRAPPERS, r"\1\2")


def _split(cells: pa.Array) -> pa.Array:
    """Lists of texts from cells such as `[0.1, 0.2]` or `0,1;0,2`; null if a bracket is open."""
    cells = pc.utf8_trim_whitespace(_unwrapped(cells))
    opened = pc.is_in(pc.utf8_slice_codeunits(cells, 0, 1), pa.array(list(_OPENING)))
    closed = pc.is_in(pc.utf8_slice_codeunits(cells, -1), pa.array(list(_CLOSING)))
    inner = pc.utf8_trim(cells, f"{_OPENING}{_CLOSING} ,;|")
    usable = pc.and_(pc.equal(opened, closed), pc.not_equal(inner, ""))
    inner = pc.if_else(usable, inner, pa.nulls(len(inner), inner.type))
    examples = inner.drop_null()[:5].to_pylist()
    separator = _separator(max(examples, key=len, default="")[:500])
    return pc.split_pattern(inner, separator) if separator else pc.utf8_split_whitespace(inner)


def _named_fields(example: str) -> list[str | None]:
    """What a cell calls its numbers or lists, in their order, as JSON and `I*V#8.1*0` do."""
    start = example[:200]
    for names in (
        re.findall(_KEY, example),
        start.partition("#")[0].split("*") if "#" in start else [],
        re.findall(r"(?<![\d.])[^\W\d_]+", start),
    ):
        fields = [m.field if (m := meaning(name)) else None for name in dict.fromkeys(names)]
        if set(POINT_FIELDS) <= set(fields):
            break
    return fields


def _places(fields: list[str | None], count: int) -> tuple[int, int]:
    """Which of `count` numbers, or lists, are the voltage and the current."""
    if len(fields) == count and set(POINT_FIELDS) <= set(fields):
        return fields.index("voltage"), fields.index("current")
    first = next((field for field in fields if field in POINT_FIELDS), None)
    return (1, 0) if first == "current" else (0, 1)


def _gaps(example: str) -> list[str]:
    """What stands between the numbers of a cell, less any spaces."""
    return ["".join(gap.split()) for gap in re.split(_PAIR_ITEM, example)[1:-1]]


def _has_decimal_commas(example: str) -> bool:
    """Whether other marks than the comma part both the points and their values."""
    return "." not in example and len(set(_gaps(example)) - {","}) > 1 and "," in _gaps(example)


def _split_pairs(cells: pa.Array) -> tuple[pa.Array, pa.Array]:
    """The voltages and currents of cells that hold both. The longest of the first cells shows how.

    They may be points, as in `[[0, 8.1], [1, 8.0]]` or `V*I#0*8.1#1*8.0`, each with any further
    values; or a list of voltages and a list of currents.
    """
    if pa.types.is_nested(cells.type):
        raise ReadError("its voltages and currents are in one column; give each its own")
    texts = pl.Series(_unwrapped(cells.cast(pa.string())))
    # An empty value keeps its place.
    texts = texts.str.replace_many(["*#", "#*"], ["*nan#", "#nan*"])
    example = max(texts.drop_nulls()[:5], key=len, default="")
    if _has_decimal_commas(example):
        texts, example = texts.str.replace_all(",", "."), example.replace(",", ".")
    items = pl.col("cell").str.extract_all(_PAIR_ITEM)
    groups, gaps, fields = _INNERMOST.findall(example), _gaps(example), _named_fields(example)
    sizes = (*_VALUES_OF_A_POINT, max(len(fields), 2))
    if len(groups) > 1 and len(_gaps(groups[0])) >= max(len(groups), *sizes):
        length = items.list.len() // len(groups)
        places = _places(fields, len(groups))
        voltage, current = (items.list.slice(place * length, length) for place in places)
    else:  # the marks between the numbers repeat with each point
        size = next((n for n in sizes if gaps[n:] == gaps[:-n]), 2)
        voltage, current = (items.list.gather_every(size, at) for at in _places(fields, size))
    both = texts.to_frame("cell").select(voltage=voltage, current=current)
    return both["voltage"].to_arrow(), both["current"].to_arrow()


def _lengths(lists: pa.Array) -> np.ndarray:
    return pc.list_value_length(lists).fill_null(0).to_numpy().astype(np.int64)


def _points(
    lists: pa.Array, field: str, counts: np.ndarray, rows: np.ndarray, batches: Batches
) -> pa.Array:
    """The first `counts` numbers of each list, which are all of them or none."""
    whole = _lengths(lists) == counts
    items = (lists if whole.all() else lists.filter(whole)).flatten()
    decimal, places = None, rows[:0]
    if is_text(items.type):
        items = pc.ascii_trim_whitespace(items)
        if pc.any(pc.equal(items, "...")).as_py():
            batches.context.lose(
                "some lists have '...' in place of most of their points, as NumPy prints a long "
                "array; write them with tolist(), or save the table as Parquet"
            )
        decimal, places = decimal_mark(items[:50].drop_null().to_pylist()), np.repeat(rows, counts)
    values = to_numbers(items, field, batches.context, places, batches.layout.units[field], decimal)
    return point_lists(values, offsets_of(counts))


def packed_drafts(batches: Batches) -> Iterator[pa.Table]:
    for batch in batches.read():
        rows = column(batch, "row").to_numpy()
        if batches.columns["voltage"] == batches.columns["current"]:
            voltage, current = _split_pairs(column(batch, "voltage"))
        else:
            voltage, current = (
                cells if pa.types.is_nested(cells.type) else _split(cells.cast(pa.string()))
                for cells in (column(batch, "voltage"), column(batch, "current"))
            )
        counts, other = _lengths(voltage), _lengths(current)
        if (unequal := counts != other).any():
            at = unequal.argmax()
            batches.context.lose(
                f"{counts[at]} voltages do not pair with {other[at]} currents, "
                "so the sweep has no points",
                rows[unequal],
            )
            counts[unequal] = 0
        voltage = _points(voltage, "voltage", counts, rows, batches)
        current = _points(current, "current", counts, rows, batches)
        yield _draft(batch, batches, voltage, current)


def wide_drafts(batches: Batches) -> Iterator[pa.Table]:
    layout, context = batches.layout, batches.context

    def numbers(cells: pa.Array, field: str, rows: np.ndarray) -> np.ndarray:
        return to_numbers(cells, field, context, rows, layout.units[field], layout.decimal)

    headings = pa.array(layout.voltages.values())
    volts = numbers(headings, "voltage", np.ones(len(headings), int))
    if (np.diff(volts) == 1).all() and not any(text[-1].isalpha() for text in headings.tolist()):
        context.note(
            f"the headings {volts[0]:g} to {volts[-1]:g} were taken as voltages; if they only "
            "count the points, add the voltages to the file"
        )
    context.findings.columns["voltage"] = f"the headings of {len(volts)} columns"
    context.findings.columns["current"] = f"those columns, in {layout.units['current'].name}"
    for batch in batches.read():
        cells = [column(batch, f"current {at}") for at in layout.voltages]
        if len({part.type for part in cells}) > 1:
            cells = [part.cast(pa.string()) for part in cells]
        rows = np.tile(column(batch, "row").to_numpy(), len(cells))
        amperes = numbers(pa.concat_arrays(cells), "current", rows).reshape(len(cells), -1).T
        # A sweep that ends before the highest voltage leaves the other cells empty.
        filled = np.isfinite(amperes)
        offsets = offsets_of(filled.sum(axis=1))
        voltage = point_lists(np.broadcast_to(volts, amperes.shape)[filled], offsets)
        yield _draft(batch, batches, voltage, point_lists(amperes[filled], offsets))
