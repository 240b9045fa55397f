"""Numbers as people write them: decimal commas, grouped digits, units, marks for missing."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from pvextract.errors import ReadError
from pvextract.read.context import Context, quoted
from pvextract.read.headings import CLEAR, meaning
from pvextract.settings.sources import POINT_FIELDS
from pvextract.settings.units import QUANTITIES, Unit, conversion, is_unit, native_unit

_VALUES_WORTH_SHARING = 10_000  # fewer are copied in less time than a call to polars takes
_MISSING = re.compile(
    r"[-–—_.?*/ ]*|[-+]?(nan|inf|infinity)|n\.?/?a\.?|null|\(?none\)?|nil|nat|missing|<na>|=na\(\)"
    r"|#+|#[^\W\d][\w/ .¡¿]*[!?]|#n/?[adv]",  # a spreadsheet's errors, but not the name #2
    re.I,
)
_PLAIN = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?", re.ASCII)
_NUMBER = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|[ '’](?=\d{3}))*[.,]?)(e[-+]?\d+)? ?(\D.*)?", re.I)
# A mark that cannot be grouping thousands: 0,5 and 1,25 and 1.234,567, but not 1,234.
_SURELY_DECIMAL = {
    mark: rf"^\s*[-+−]?((0?|\d{{4,}}|\d+([{other} ]\d{{3}})+)[{mark}]\d+"
    rf"|\d+[{mark}](\d\d?|\d{{4,}}))([eE][-+]?\d+)?\s*$"
    for mark, other in (".,", ",.")
}
_SECTION_TITLE = re.compile(r"\[(?!nan)[a-z][\w ]*\]", re.I)
_HUNDREDS = r"^\s*-?[1-9]\d\d\s*$"
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_SURE = {mark: re.compile(pattern) for mark, pattern in _SURELY_DECIMAL.items()}


def is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind)


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(text.strip()) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of the cells prove, if any does."""
    counts = Counter(cells).items()
    votes = {
        mark: sum(count for cell, count in counts if mark in cell and _SURE[mark].match(cell))
        for mark in ".,"
    }
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def split_number(text: str, grouping: str | None = None) -> tuple[float, str] | None:
    """A number and the text after it. In 1,234 the mark is decimal unless it is `grouping`."""
    if grouping != "." and _PLAIN.fullmatch(text):
        return float(text), ""
    text = unicodedata.normalize("NFKC", text).strip().replace("−", "-").replace("–", "-")
    if not (match := _NUMBER.fullmatch(text)):
        return None
    digits = re.sub("[ '’]", "", match[1])
    if "." in digits and "," in digits:
        grouping = min(".,", key=digits.index)
        if not _GROUPED[grouping].fullmatch(digits[: max(map(digits.rfind, ".,"))]):
            return None
        digits = digits.replace(grouping, "")
    elif grouping and _GROUPED[grouping].fullmatch(digits):
        digits = digits.replace(grouping, "")
    try:
        return float(digits.replace(",", ".") + (match[2] or "")), match[3] or ""
    except ValueError:
        return None


def after_number(text: str) -> str:
    """What follows the number that a text begins with, such as its unit."""
    parts = split_number(text)
    return parts[1] if parts else ""


def is_number(text: str) -> bool:
    parts = split_number(text)
    return parts is not None and not parts[1]


def is_list(text: str) -> bool:
    """Whether a cell packs several numbers."""
    if text.startswith(("[", "{", "array(")):
        return not _SECTION_TITLE.fullmatch(text) and not is_unit(text)
    if _PLAIN.fullmatch(text):
        return False
    items = re.split(r"[\s,;|*#]+", text[:200].strip("( "))
    return len(items) > 3 and sum(map(is_number, items)) > len(items) / 2


def _convert(values: np.ndarray | float, unit: Unit) -> np.ndarray | float:
    if (unit.times, unit.per, unit.zero) == (1, 1, 0):
        return values
    with np.errstate(over="ignore"):
        return (values - unit.zero) * unit.times / unit.per


def _other(mark: str | None) -> str | None:
    return {".": ",", ",": "."}.get(mark or "")


def to_number(
    text: str | None, field: str, unit: Unit | None = None, decimal: str | None = None
) -> float | None:
    """One value in the native unit. A unit written after the number overrules `unit`."""
    if not (parts := split_number(text or "", _other(decimal))):
        return None
    value, suffix = parts
    unit = conversion(field, suffix) if suffix else unit or native_unit(field)
    return float(_convert(value, unit)) if unit and math.isfinite(value) else None


def _doubtful_mark(mark: str, example: object, field: str, context: Context) -> ReadError:
    return ReadError(
        f"the {mark} in {field} {quoted(example)} may mark decimals or thousands; "
        + context.setting({"decimal": ","}, {"decimal": "."})
    )


def _grouping_mark(
    cells: pa.Array, decimal: str | None, field: str, context: Context
) -> str | None:
    """The mark that groups thousands: by the setting, the column's cells, or else the file's."""
    if context.options.decimal:
        return _other(context.options.decimal)
    present = [mark for mark in ".," if pc.any(pc.match_substring(cells, mark)).as_py()]
    proven = [
        m for m in present if pc.any(pc.match_substring_regex(cells, _SURELY_DECIMAL[m])).as_py()
    ]
    if proven:
        return _other(proven[0]) if len(proven) == 1 else None
    doubtful = cells.filter(pc.match_substring_regex(cells, r"^\s*[-+]?[1-9]\d{0,2},\d{3}\s*$"))
    if decimal is None and len(doubtful):
        raise _doubtful_mark("comma", doubtful[0], field, context)
    return _other(decimal)


def _refuse_doubtful_dots(cells: pa.Array, field: str, context: Context) -> None:
    """Ask about a column such as 987 and 1.032, where nothing else shows the decimal mark."""
    dotted = pc.match_substring(cells, ".")
    if not pc.any(dotted).as_py():
        return
    grouped = pc.match_substring_regex(cells.filter(dotted), r"^\s*-?[1-9]\d?\.\d{3}\s*$")
    if pc.all(grouped).as_py() and pc.any(pc.match_substring_regex(cells, _HUNDREDS)).as_py():
        raise _doubtful_mark("dot", cells.filter(dotted)[0], field, context)


def changed_columns(line: int) -> ReadError:
    return ReadError(f"its columns or their units change at line {line}; split it there")


def _report_unread(
    texts: pl.Series, rows: np.ndarray, field: str, unit: Unit, context: Context
) -> None:
    """Report cells that are no numbers. A heading among the points begins another file's rows."""
    for text, row in zip(texts, rows, strict=True) if field in POINT_FIELDS else ():
        found = meaning(text)
        is_heading = found and found.rank <= CLEAR and found.field in POINT_FIELDS
        if found and is_heading and (found.field, found.unit or unit) != (field, unit):
            raise changed_columns(row)
    what = f"{field} {quoted(texts[0])} is not a number of {QUANTITIES[field]}"
    context.lose(f"{what}, and counts as missing", rows)


def to_numbers(
    cells: pa.Array,
    field: str,
    context: Context,
    rows: Sequence[int] | np.ndarray,
    unit: Unit | None = None,
    decimal: str | None = None,
) -> np.ndarray:
    """A column in the native unit, with NaN for what is missing or is not a number.

    `rows` is where each cell stands, and `decimal` the mark that the rest of the file uses.
    """
    unit = unit or native_unit(field)
    decimal = context.options.decimal or decimal
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if decimal is None and is_text(cells.type):
        _refuse_doubtful_dots(cells, field, context)
    if not is_text(cells.type) or decimal != ",":
        try:
            plain = cells.cast(pa.float64(), safe=False)
            return np.asarray(_convert(plain.to_numpy(zero_copy_only=False), unit))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            if not is_text(cells.type):
                raise ReadError(f"{field} holds {cells.type}, not numbers") from None

    grouping = _grouping_mark(cells, decimal, field, context)
    texts = pl.Series(cells).str.strip_chars()
    # Swapping the marks leaves what needs thought, a grouped number too, for the loop below.
    simple = texts.str.replace_many([".", ","], ["_", "."]) if grouping == "." else texts
    numbers = simple.cast(pl.Float64, strict=False)
    values = np.array(_convert(numbers.to_numpy(), unit))
    unread = (numbers.is_null() & (texts != "")).arg_true()
    bad = []
    for index, text in zip(unread, texts.gather(unread), strict=True):
        if (value := to_number(text, field, unit, _other(grouping))) is not None:
            values[index] = value
        elif not is_missing(text):
            bad.append(index)
    if bad:
        _report_unread(texts.gather(bad), np.asarray(rows)[bad], field, unit, context)
    return values


def nullable(values: np.ndarray) -> pa.Array:
    """The values with null for NaN and infinity."""
    finite = np.isfinite(values)
    return arrow_array(np.asarray(values, np.float64), None if finite.all() else ~finite)


def arrow_array(values: np.ndarray, nulls: np.ndarray | None = None) -> pa.Array:
    """For a column of a frame. What `pa.array` shares with NumPy takes the GIL to be freed, and
    would hang polars, which holds the GIL while its threads pickle a frame."""
    if nulls is None and values.size > _VALUES_WORTH_SHARING:
        return pl.Series(values).to_arrow()
    return pa.concat_arrays([pa.array(values, mask=nulls)])  # a copy
