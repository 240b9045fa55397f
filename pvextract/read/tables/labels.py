"""Labels: the key-value lines above a table, such as `Irradiance: 987 W/m²`."""

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile

from pvextract.read import dates
from pvextract.read.headings import (
    BY_UNIT,
    BY_WORDS,
    VAGUE,
    Meaning,
    may_be,
    meaning,
    name_and_brackets,
    stated_unit,
)
from pvextract.read.numbers import after_number, is_missing, is_number, split_number
from pvextract.read.rows import Row, cell, without_empty_end
from pvextract.read.tables.columns import configured_position, is_unclear
from pvextract.settings.sources import (
    CONDITION_FIELDS,
    NAME_FIELDS,
    STAMP_FIELDS,
    TRACER_FIELDS,
    FileOptions,
)
from pvextract.settings.units import QUANTITIES, conversion, is_unit

_Labels = list[tuple[Meaning, str]]

_CHOSEN = -1  # the rank of a key that `columns` names
_VALUE_CELLS = 20  # after a key, within which its value must stand
_READINGS = (*CONDITION_FIELDS, *TRACER_FIELDS)
_NOT_LABELS = ("voltage", "current")
_SUBJECTS = {"serial": "device_id", **dict.fromkeys(STAMP_FIELDS, "timestamp")}
ORIGIN = "a line above the points"  # where `inspect` says that such a value is from

# Besides the fields, a table's labels may have these keys.
WHOLE_NAME = "whole name"  # present if `device_id` needs no wider part
TITLE = "title"  # the last title above the table
RIVAL = "rival of "  # before a field: another value with an equal claim to it

INHERITED = (*NAME_FIELDS, WHOLE_NAME, "area", "date", "timezone")  # by the blocks that follow
_SECONDS = re.compile(r"[mµμu]?s|m?sec|seconds?|min", re.I)
_LONGEST_DURATION = 1e8  # in any of these units; Unix time is larger

# A title over values that were not measured on this device just then.
_OTHER_VALUES = re.compile(
    r"setting|setup|config|recipe|nominal|nameplate|data ?sheet|reference|calib|target"
    r"|\b(rated|ratings?|limits?|stc|fit|model|simulated|corrected|translated)\b",
    re.I,
)
_OTHER_DEVICE = re.compile(r"reference|calib|monitor cell", re.I)  # with its own name and date
_TITLE = re.compile(r"[\[<*=#-]+ *([^\W\d][\w ./-]*?) *[\]>*=#-]+|((?:[^\W\d]+ ?){1,3})")
_MAKER = re.compile(r"keithley|keysight|agilent|pvpm|solmetric|seaward|metrel|sourcemeter", re.I)
_INSTRUMENT = re.compile(
    rf"{_MAKER.pattern}|instrument|tracer|tester|\bmeter|analy[sz]er|simulator|\bsmu", re.I
)
_MEASURED_AT = re.compile(r"start|measur|acqui|test|scan|sweep|record", re.I)
_KEY_FIRST = re.compile(r"[^,;\t|]*[^\d,;\t|][:=]")
_THOUSANDS = re.compile(r"\d,\d{3}(?!\d)")
_PAIR = re.compile(r"([^:=]+?) *[:=] *(.*)", re.S)


def _meaning(key: str, options: FileOptions) -> Meaning | None:
    key = key.strip("#%/;*: \t")
    for field, choice in options.chosen.items():
        if isinstance(choice, str) and configured_position([key], choice) is not None:
            return Meaning(field, _CHOSEN, stated_unit(key, field) if field in QUANTITIES else None)
    found = meaning(key)
    if not found or found.rank == BY_UNIT or found.field in options.columns:
        return None
    if found.field in CONDITION_FIELDS and (number := re.search(r"\d+", name_and_brackets(key)[0])):
        return found._replace(sensor=int(number[0]))
    return found._replace(rank=VAGUE) if found.field == "serial" else found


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
        if (found := _meaning(key, options)) and not is_unclear(found, options.units):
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
        parts = [re.sub(dates.DAY_ZERO, "", parts[0]), *parts[1:]]
        return _longest_stamp(parts) or parts[0]
    if field == "area":  # a substrate may state one for each of its cells
        listed = parts[0].strip("[]").split(", ") if parts[0].startswith("[") else parts
        if len(areas := list(takewhile(is_number, listed))) > 1:
            return areas[0] if len(set(areas)) == 1 else f"[{', '.join(areas)}]"
    if field in QUANTITIES and len(parts) > 1:
        for number, unit in (parts[:2], parts[1::-1]):
            if conversion(field, unit):
                return f"{number} {unit}"
    return parts[0]


def _stamp_field(text: str) -> str | None:
    if dates.interpretations(text):
        return "timestamp" if ":" in text else "date"
    return "time" if dates.is_clock(text) else None


def _time_of_measuring(key: str, value: str) -> Meaning | None:
    """The meaning of a key such as `Acquisition started on`, which its value shows."""
    is_so_named = _MEASURED_AT.search(key) and may_be(re.sub("(?i)start", "", key), "timestamp")
    is_stamp = is_so_named and _stamp_field(value) == "timestamp"
    return Meaning("timestamp", BY_WORDS) if is_stamp else None


def _pairs(row: Sequence[str], options: FileOptions) -> list[tuple[Meaning, str]]:
    """The labels of one row, from `key: value` in a cell, or from a key and the cells after it."""
    whole = " ".join(filter(None, row)).lstrip("# ")
    if not is_number(whole) and (field := _stamp_field(whole)):
        return [(Meaning(field, VAGUE if field == "timestamp" else BY_WORDS), whole)]
    cells, found = _with_key_joined(without_empty_end(_parts(row)), options), []
    for at, text in enumerate(cells):
        match = _PAIR.fullmatch(text)
        key, value = match.groups() if match else (text, "")
        label = _meaning(key, options) if re.search(r"[^\W\d]", key) else None
        if key == "T" and conversion("temp_module", after_number(value)):
            label = _meaning("temperature", options)
        if not label and at == 0:
            label = _time_of_measuring(key, " ".join(filter(None, (value, *cells[1:]))))
        if not label or label.field in _NOT_LABELS or is_unclear(label, options.units):
            continue
        if not match and any(cells[:at]) and not any(cells[max(at - 2, 0) : at - 1]):
            continue  # the value of another key
        parts = [part for part in (value, *cells[at + 1 : at + _VALUE_CELLS]) if part] or [""]
        if value and label.field in NAME_FIELDS:  # its commas are not quoted
            parts = [", ".join([value, *takewhile(lambda t: not _PAIR.fullmatch(t), parts[1:])])]
        if _THOUSANDS.match(joined := ",".join(parts[:2])) and value and label.field in _READINGS:
            parts = [joined, *parts[2:]]
        follows_a_gap = not value and not cell(cells, at + 1)
        text = _value(label.field, parts)
        # Text may be a description, as in `Irradiance sensor: Si-01`, or the next key.
        is_doubtful = label.rank == BY_WORDS or (follows_a_gap and len(parts) > 1)
        if not is_doubtful or split_number(text) or _stamp_field(text):
            found.append((label, text))
    return found


def is_of_other_values(title: str) -> bool:
    """Whether a title heads settings, nominal values or computed ones."""
    return _OTHER_VALUES.search(title.replace("_", " ")) is not None


def is_label(cells: Sequence[str], options: FileOptions) -> bool:
    return bool(_pairs(cells, options))


def _with_unit(label: Meaning, value: str) -> str:
    """A number followed by the unit of its label, unless it brings its own."""
    return f"{value} {label.unit.name}" if label.unit and is_number(value) else value


def _values_below(cells: list[str], below: list[str], options: FileOptions) -> _Labels | None:
    """The labels of a row of keys whose values stand below them; None if it is no such row."""
    cells, below = without_empty_end(cells), without_empty_end(below)
    meanings = (_meaning(text, options) for text in cells)
    keys = [key if key and key.field not in _NOT_LABELS else None for key in meanings]
    if not any(keys) or any(is_number(text) or _stamp_field(text) for text in cells):
        return None
    are_keys = any(left and right for left, right in pairwise(keys))
    are_values = 2 * sum(map(is_number, below)) > sum(map(bool, below)) or sum(map(bool, keys)) > 1
    if not are_keys and (sum(map(bool, cells)) < 3 or not are_values or is_label(below, options)):
        return None
    if len(below) > len(cells):  # aligned by eye, with further tabs
        below = list(filter(None, below))
        if len(below) > len(cells):
            return []
    stated = ((key, cell(below, at)) for at, key in enumerate(keys) if key)
    return [
        (key, value)
        for key, value in stated
        if not is_unclear(key, options.units) and not (key.field in QUANTITIES and is_unit(value))
    ]


def _is_of_the_instrument(label: Meaning, value: str, around: str) -> bool:
    if label.field == "device_id":
        return _MAKER.search(value) is not None and label.rank != _CHOSEN
    is_serial = label.field == "serial" and "inverter" not in around.lower()
    return is_serial and _INSTRUMENT.search(around) is not None


def _stated(rows: Sequence[Row], options: FileOptions) -> tuple[_Labels, str]:
    """The labels of this device and this sweep, and the last title."""
    found: _Labels = []
    of_others: _Labels = []
    title, is_plain, are_values = "", False, False
    for at, (line, cells) in enumerate(rows):
        if are_values:
            are_values = False
            continue
        if is_plain and line > rows[at - 1][0] + 1:  # a title with no marks ends at an empty line
            title, is_plain = "", False
        if sum(map(bool, cells)) == 1 and (match := _TITLE.fullmatch("".join(cells)[:80])):
            title, is_plain = match[1] or match[2], not match[1]
        pairs = _values_below(cells, rows[at + 1][1] if at + 1 < len(rows) else [], options)
        are_values = pairs is not None
        around = " ".join([title, *(rows[at - 1][1] if at else []), *cells])
        for label, value in _pairs(cells, options) if pairs is None else pairs:
            is_setting = (
                label.field in _READINGS and label.rank != _CHOSEN and is_of_other_values(title)
            )
            if not is_setting and not _is_of_the_instrument(label, value, around):
                is_of_other = label.rank != _CHOSEN and _OTHER_DEVICE.search(title)
                (of_others if is_of_other else found).append((label, value))
    # Such a title may also head the whole file, as `Calibration report` does.
    stated = {_SUBJECTS.get(label.field, label.field) for label, _ in found}
    found += [p for p in of_others if _SUBJECTS.get(p[0].field, p[0].field) not in stated]
    return found, title


def _is_duration(label: Meaning, value: str) -> bool:
    """Whether a time is one that something took, as in `Time (ms): 50000` or `Time: 2.5 s`."""
    if label.field not in ("time", "timestamp") or not (number := split_number(value)):
        return False
    is_unix_time = number[0] > _LONGEST_DURATION
    return not is_unix_time and _SECONDS.fullmatch(number[1] or label.remark) is not None


def _as_meant(label: Meaning, value: str) -> Meaning:
    """A key such as `Start time` may have a whole stamp, or a time of day alone."""
    is_clock = label.field == "timestamp" and label.rank != _CHOSEN and dates.is_clock(value)
    return label._replace(field="time", rank=min(label.rank, VAGUE)) if is_clock else label


def _settle_stamp(labels: dict[str, str], ranks: dict[str, int]) -> None:
    """Keep the one date and time of day that the labels spell."""
    if ranks.get("time") == BY_WORDS and ("date" not in labels or ":" in labels["date"]):
        del labels["time"]  # a time with no key belongs to a date that has none
    if "timestamp" in labels and "date" in labels and ranks["timestamp"] > ranks["date"]:
        del labels["timestamp"]  # such as the time of the export, on a line of its own
    if dates.interpretations(labels.get("time", "")):
        labels["timestamp"] = labels.pop("time")


def read_labels(rows: Sequence[Row], options: FileOptions) -> dict[str, str]:
    """The text that the rows give for each field.

    The surest label counts; of equally sure ones that of the first sensor, and then the last.
    """
    if not rows:
        return {}
    stated, title = _stated(rows, options)
    found = [
        (_as_meant(label, value), _with_unit(label, value))
        for label, value in stated
        if not is_missing(value) and not _is_duration(label, value)
    ]
    labels: dict[str, str] = {}
    ranks: dict[str, int] = {}
    for label, value in sorted(found, key=lambda pair: (-pair[0].rank, -pair[0].sensor)):
        field = label.field
        if field in ("serial", "device_id"):  # two names of one device
            labels.pop("serial", None)
            labels.pop("device_id", None)
        if field in CONDITION_FIELDS and labels.get(field, value) != value:
            labels[RIVAL + field] = labels[field] if ranks[field] == label.rank else ""
        labels[field], ranks[field] = value, label.rank
        if field in STAMP_FIELDS and label.remark.startswith(("utc", "gmt")):
            labels.setdefault("timezone", label.remark.upper())
    if ranks.get("device_id", VAGUE) < VAGUE:
        labels[WHOLE_NAME] = "device_id"
    if title:
        labels[TITLE] = title
    _settle_stamp(labels, ranks)
    return labels
