"""JSON and JSON Lines as a table: a row for each innermost record, with the values around it."""

import json
import re
from collections.abc import Iterator
from itertools import count
from typing import Any

from pvextract.errors import ReadError
from pvextract.read import limits
from pvextract.read.context import Context
from pvextract.read.dates import interpretations
from pvextract.read.endings import CUT_OFF
from pvextract.read.headings import meaning, squashed, words_of
from pvextract.read.rows import Row
from pvextract.read.tables.inference import PAIRS_HEADING
from pvextract.read.tables.labels import is_of_other_values
from pvextract.read.tables.table import Table, table_of_rows
from pvextract.read.text import Text
from pvextract.read.vocabulary import SWEEP_WORDS
from pvextract.settings.sources import POINT_FIELDS

_Record = dict[str, str]
_LIST_NUMBER = "sweep number"
_GAP = re.compile(r"(?:\s+|(?:#|//|```).*)*+")  # with comments and the fences of Markdown
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_KEY = "JSON key"  # the heading of the keys under which a document holds its sweeps
_TOO_DEEP = f"its JSON is nested over the limit of {limits.NESTING} levels"


def _after_gap(text: str, at: int) -> int:
    gap = _GAP.match(text, at)
    return gap.end() if gap else at


def is_json(text: Text) -> bool:
    start = _after_gap(text.head, 0)
    return "".join(text.head[start : start + 200].split()).startswith(('{"', '[{"', "[["))


def _documents(text: str) -> Iterator[Any]:
    """Each of the documents that follow one another in a text. Numbers stay as written."""
    at = 0
    while (at := _after_gap(text, at)) < len(text):
        value, at = _DECODER.raw_decode(text, at)
        yield value


def _values(text: str, context: Context) -> Iterator[Any]:
    """The document, or that of each line. A damaged line costs only itself."""
    start = _after_gap(text, 0)
    first_line = text[start : text.find("\n", start) + 1 or None]
    is_record = first_line.startswith("{") and first_line.count("{") == first_line.count("}")
    if not is_record:
        try:
            yield from _documents(text)
        except json.JSONDecodeError as error:
            raise ReadError(
                f"the JSON is incomplete or damaged at line {error.lineno} ({error.msg}); "
                "it is read again when it changes"
            ) from None
        return
    lines, damaged = text.split("\n"), []
    for number, line in enumerate(lines, 1):
        try:
            yield from _documents(line)
        except json.JSONDecodeError:
            damaged.append(number)
    if damaged:
        is_cut = damaged == [len(lines)]
        context.lose(CUT_OFF if is_cut else "left out, as it is not JSON", damaged)


def _is_chart_point(item: Any) -> bool:
    return isinstance(item, dict) and item.keys() == {"x", "y"}


def _plain(node: Any) -> Any:
    """The node, with the forms of pandas and of charts turned into lists and records."""
    if isinstance(node, list) and node and all(_is_chart_point(item) for item in node):
        return [[item["x"], item["y"]] for item in node]
    if not isinstance(node, dict):
        return node
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        names, rows = node["columns"], node["data"]
        if all(isinstance(name, str) for name in names) and all(isinstance(r, list) for r in rows):
            others = {k: v for k, v in node.items() if k not in ("columns", "data", "index")}
            return others | {"data": [dict(zip(names, row, strict=False)) for row in rows]}
    if not node or not all(key.isdigit() for key in node):
        return node
    # Numbers may also name the channels whose curves they hold.
    first = next(iter(node.values()))
    has_lists = isinstance(first, dict) and any(isinstance(v, dict | list) for v in first.values())
    return node if has_lists else list(node.values())


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(_text(item) or 'null' for item in value)}]"
    return "" if value is None or isinstance(value, dict) else str(value).strip()


def _field(key: str) -> str:
    found = meaning(key)
    return found.field if found else ""


def _holds_rows(node: Any, depth: int = 0) -> bool:
    """Whether there are points in a node, or records that may be readings."""
    if depth > limits.NESTING:
        raise ReadError(_TOO_DEEP)
    if isinstance(node := _plain(node), list):
        first = node[0] if node and isinstance(node[0], dict) else {}
        fields = {_field(key) for key in first}
        is_record = fields >= set(POINT_FIELDS) or {"timestamp", "time"} & fields
        return bool(is_record) or (bool(first) and _holds_rows(first, depth + 1))
    return isinstance(node, dict) and any(
        _holds_rows(value, depth + 1)
        or (
            isinstance(_plain(value), list)
            and (_field(key) == "current" or PAIRS_HEADING.fullmatch(squashed(key)))
        )
        for key, value in node.items()
    )


def _cells(node: dict[str, Any], parent: str = "") -> Iterator[tuple[str, Any]]:
    """The values of a node and of the nodes in it, under their headings."""
    for key, raw in node.items():
        value = _plain(raw)
        # `module.id` needs both words, `meta.time` only its own, and `stc.isc` is no Isc.
        is_no_reading = is_of_other_values(parent) or parent.lower().endswith(("unit", "units"))
        needs_parent = is_no_reading or _field(f"{parent} {key}") or not _field(key)
        heading = f"{parent} {key}".strip() if needs_parent else key
        if not isinstance(value, dict):
            yield heading, value
        elif len(value) == 2 and (unit := value.get("unit") or value.get("units")):
            (inner,) = (value[name] for name in value if name not in ("unit", "units"))
            yield f"{heading} [{unit}]", inner
        else:
            yield from _cells(value, heading)


def _unpacked(cells: dict[str, Any]) -> Iterator[_Record]:
    """One record; or one for each item, if names, times or conditions are in lists as well."""
    lists = {key: value for key, value in cells.items() if isinstance(value, list) and value}
    # A list of lists under `curve` holds points, and no numbers of sweeps.
    flat = {key: value for key, value in lists.items() if not isinstance(value[0], list)}
    length = max(
        (len(v) for key, v in flat.items() if _field(key) not in ("", *POINT_FIELDS)), default=0
    )
    columns = {key: value for key, value in lists.items() if len(value) == length}
    shared = {key: _text(value) for key, value in cells.items() if key not in columns}
    if any(_field(key) in POINT_FIELDS for key in lists.keys() - columns.keys()) or not columns:
        yield shared | {key: _text(value) for key, value in columns.items()}
        return
    for at in range(length):
        yield shared | {key: _text(value[at]) for key, value in columns.items()}


def _records(node: Any, around: _Record, numbers: Iterator[int]) -> Iterator[_Record]:
    if isinstance(node := _plain(node), list):
        own = around | {_LIST_NUMBER: str(next(numbers))} if around else around
        for item in node:
            yield from _records(item, own, numbers)
    elif isinstance(node, dict):
        nested = {k: v for k, v in node.items() if isinstance(v, dict | list) and _holds_rows(v)}
        cells = dict(_cells({key: value for key, value in node.items() if key not in nested}))
        if not nested:
            yield from (around | record for record in _unpacked(cells))
        shared = around | {key: _text(value) for key, value in cells.items()}
        measured = {key: v for key, v in nested.items() if not is_of_other_values(key)}
        for key, value in (measured or nested).items():
            path = "/".join(filter(None, (around.get(_KEY), key if len(measured) > 1 else "")))
            yield from _records(value, shared | {_KEY: path}, numbers)


def _is_name(key: str) -> bool:
    """Whether the key of a sweep is that of its device, and no time or direction."""
    return not interpretations(key) and not SWEEP_WORDS.intersection(words_of(key))


def json_table(text: Text, context: Context) -> Table | None:
    headings: dict[str, None] = {}
    records, numbers = [], count(1)
    try:
        for value in _values(text.whole, context):
            is_bare = isinstance(value, list) and value and isinstance(value[0], list)
            for record in _records({"points": value} if is_bare else value, {}, numbers):
                headings.update(dict.fromkeys(record))
                records.append(record)
                if len(records) * len(headings) > limits.SHEET_CELLS:
                    raise limits.exceeded(limits.SHEET_CELLS, "values")
    except RecursionError:
        raise ReadError(_TOO_DEEP) from None
    if len(headings) > limits.COLUMNS:
        raise limits.exceeded(limits.COLUMNS, "columns")
    if any(_field(key) == "sweep" for key in headings if key != _LIST_NUMBER):
        headings.pop(_LIST_NUMBER, None)
    # A key that some records leave empty, such as "Module ID": "", is no column if all do.
    filled = [key for key in headings if any(record.get(key) for record in records)]
    rows: list[Row] = [(n, [r.get(key, "") for key in filled]) for n, r in enumerate(records, 1)]
    has_strings = any(_field(key) == "string" for key in filled)
    if not has_strings and all(_is_name(record.get(_KEY, "")) for record in records):
        filled = ["string" if key == _KEY else key for key in filled]
    return table_of_rows("JSON", filled, rows, {}) if filled else None
