"""The key-value lines above a table, such as `Irradiance: 987 W/m²`."""

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile

from pvextract.read import dates
from pvextract.read.headings import VAGUE, Meaning, meaning, stated_unit
from pvextract.read.numbers import is_missing, is_number, split_number
from pvextract.read.rows import Row, cell
from pvextract.read.tables.columns import configured_position, is_unclear
from pvextract.settings.sources import NAME_FIELDS, STAMP_FIELDS, FileOptions
from pvextract.settings.units import QUANTITIES, conversion

_NOT_LABELS = ("voltage", "current")
_KEY_FIRST = re.compile(r"[^,;\t|]*[^\d,;\t|][:=]")
_PAIR = re.compile(r"([^:=]+?) *[:=] *(.*)", re.S)


def _meaning(key: str, options: FileOptions) -> Meaning | None:
    key = key.strip("#%/;*: \t")
    for field, choice in options.chosen.items():
        if isinstance(choice, str) and configured_position([key], choice) is not None:
            return Meaning(field, -1, stated_unit(key, field) if field in QUANTITIES else None)
    found = meaning(key)
    return None if not found or found.field in options.columns else found


def _parts(cells: Sequence[str]) -> list[str]:
    """The cells, split further where a label has another delimiter than the points below it."""
    if sum(map(bool, cells)) > 1:
        return list(cells)
    line = "".join(cells)
    marks = r"[;\t|]|, (?=[^\W\d][^:=,]*[:=])" if _KEY_FIRST.match(line) else r"[;\t|,]"
    if line.count("=") > 1:
        marks += r"|(?<![ =]) +(?=\w+=)"
    return [part.strip() for part in re.split(marks, line)]


def _with_key_joined(cells: list[str], options: FileOptions) -> list[str]:
    """The cells, with a key of several words in one, as in `Module temperature 41.5`."""
    words = list(takewhile(lambda text: re.fullmatch(r"[^\d:=]+", text), cells[:4]))
    for count in range(min(len(words), len(cells) - 1), 1, -1):
        key = " ".join(words[:count])
        if (found := _meaning(key, options)) and not is_unclear(found, options):
            return [key, *cells[count:]]
    return cells


def _longest_stamp(parts: Sequence[str]) -> str | None:
    """As much of the parts as spells a date or a time, which a delimiter may have split."""
    joined = (" ".join(parts[:count]) for count in range(min(len(parts), 6), 0, -1))
    return next(
        (text for text in joined if dates.interpretations(text) or dates.is_clock(text)), None
    )


def _value(field: str, parts: list[str]) -> str:
    """The value of a field from the cells that follow its key."""
    if field in STAMP_FIELDS:
        return _longest_stamp(parts) or parts[0]
    if field in QUANTITIES and len(parts) > 1:
        for number, unit in (parts[:2], parts[1::-1]):
            if conversion(field, unit):
                return f"{number} {unit}"
    return parts[0]


def _pairs(row: Sequence[str], options: FileOptions) -> list[tuple[Meaning, str]]:
    """The labels of one row, from `key: value` in a cell, or from a key and the cells after it."""
    whole = " ".join(filter(None, row)).lstrip("# ")
    if ":" in whole and dates.interpretations(whole):
        return [(Meaning("timestamp", VAGUE), whole)]
    cells, found = _with_key_joined(_parts(row), options), []
    for at, text in enumerate(cells):
        match = _PAIR.fullmatch(text)
        key, value = match.groups() if match else (text, "")
        label = _meaning(key, options) if re.search(r"[^\W\d]", key) else None
        if not label or label.field in _NOT_LABELS or is_unclear(label, options):
            continue
        if not match and any(cells[:at]) and not any(cells[max(at - 2, 0) : at - 1]):
            continue  # the value of another key
        parts = [part for part in (value, *cells[at + 1 :]) if part] or [""]
        if value and label.field in NAME_FIELDS:  # its commas are not quoted
            parts = [", ".join([value, *takewhile(lambda t: not _PAIR.fullmatch(t), parts[1:])])]
        found.append((label, _value(label.field, parts)))
    return found


def is_label(cells: Sequence[str], options: FileOptions) -> bool:
    return bool(_pairs(cells, options))


def _with_unit(label: Meaning, value: str, options: FileOptions) -> str:
    """A number followed by the unit of its label, unless it brings its own."""
    if label.field not in QUANTITIES or not (parts := split_number(value)) or parts[1]:
        return value
    unit = options.units.get(label.field) or (label.unit.name if label.unit else "")
    return f"{value} {unit}".strip()


def read_labels(rows: Sequence[Row], options: FileOptions) -> dict[str, str]:
    """The text that the rows give for each field."""
    found: list[tuple[Meaning, str]] = []
    for (_, cells), (_, below) in pairwise([*rows, (0, [])]):
        keys = [_meaning(text, options) for text in cells]
        are_keys = any(left and right for left, right in pairwise(keys))
        if are_keys and not any(map(is_number, cells)):  # with their values below them
            found += [(key, cell(below, at)) for at, key in enumerate(keys) if key]
        else:
            found += _pairs(cells, options)
    labels, ranks = {}, {}
    for label, value in sorted(found, key=lambda pair: -pair[0].rank):
        if not is_missing(value) and label.field not in _NOT_LABELS:
            labels[label.field], ranks[label.field] = _with_unit(label, value, options), label.rank
            if label.field in STAMP_FIELDS and label.remark.startswith(("utc", "gmt")):
                labels.setdefault("timezone", label.remark.upper())
    if "timestamp" in labels and "date" in labels and ranks["timestamp"] > ranks["date"]:
        del labels["timestamp"]  # such as the time of the export, on a line of its own
    if dates.interpretations(labels.get("time", "")):
        labels["timestamp"] = labels.pop("time")
    return labels
