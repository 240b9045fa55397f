"""Read the device list: a table of devices, as a spreadsheet saves it."""

import csv
import io
import re
from difflib import get_close_matches
from pathlib import Path

from pydantic import ValidationError

from pvextract.errors import UsageError
from pvextract.settings.devices import Device
from pvextract.settings.text_files import explain, read_text

_COLUMNS = ["device_id", *Device.model_fields]
_TOTAL = re.compile(r"((grand |sub-?)?total[es]?|sum(me)?|gesamt)?:?", re.IGNORECASE)


def read_device_list(path: Path, notes: list[str]) -> dict[str, Device]:
    """What was left out or assumed is added to `notes`."""
    text, line_not_utf8 = read_text(path)
    if line_not_utf8:
        notes.append(
            f"{path.name} is not UTF-8, and was read as Windows-1252. If the names from line "
            f"{line_not_utf8} on look wrong, save it as UTF-8."
        )
    (_, heading), *rows = _table_rows(path, text)
    columns = [_column_name(cell) for cell in heading]
    _check_columns(path, columns)
    if unknown := [cell for cell in heading if cell and _column_name(cell) not in _COLUMNS]:
        listed = ", ".join(map(repr, unknown))
        notes.append(f"{path.name}: columns that are no setting were left out: {listed}.")

    devices: dict[str, Device] = {}
    for line, cells in rows:
        where = f"{path}, line {line}"
        filled = {column: cell for column, cell in zip(columns, cells, strict=False) if cell}
        if "" in filled or any(cells[len(columns) :]):
            raise UsageError(f"{where}: a value has no column heading. Quote names with commas.")
        values = {column: cell for column, cell in filled.items() if column in _COLUMNS}
        device_id = values.pop("device_id", "")
        if _is_total(device_id, values, is_last=line == rows[-1][0]):
            notes.append(f"{path.name}, line {line}: this row is no device, and was left out.")
            continue
        if not device_id:
            raise UsageError(f"{where}: the device_id is empty.")
        if device_id in devices:
            raise UsageError(f"{where}: device {device_id!r} is listed twice; keep one row.")
        try:
            devices[device_id] = Device.model_validate(values)
        except ValidationError as error:
            raise UsageError(explain(error, where)) from None
    return devices


def _column_name(heading: str) -> str:
    return "_".join(heading.lower().split())


def _table_rows(path: Path, text: str) -> list[tuple[int, list[str]]]:
    """The rows that hold something, with their line numbers, from the heading on."""
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, strict=False)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error:
            continue
        for index, (_, row) in enumerate(rows):
            if "device_id" in map(_column_name, row):
                return [(line, cells) for line, cells in rows[index:] if any(cells)]
    raise UsageError(f"{path} has no device_id column. It must be a CSV file with a heading row.")


def _check_columns(path: Path, columns: list[str]) -> None:
    """A mistyped setting is refused: left out, it would change every result of its devices."""
    absent = [known for known in _COLUMNS if known not in columns]
    for column in filter(None, columns):
        if column in _COLUMNS:
            if columns.count(column) > 1:
                raise UsageError(f"{path}: the column {column!r} is there twice; keep one.")
            continue
        guesses = [known for known in absent if known.startswith(f"{column}_")]
        if guesses := guesses or get_close_matches(column, absent, n=1, cutoff=0.85):
            raise UsageError(
                f"{path}: unknown column {column!r}; did you mean {guesses[0]!r}? "
                "If not, give it another name."
            )


def _is_total(device_id: str, values: dict[str, str], *, is_last: bool) -> bool:
    """A row of sums is called "Total" or the like, or is the last one and has no name."""
    only_numbers = all(re.fullmatch(r"[\d.,' ]+", cell) for cell in values.values())
    return only_numbers and bool(_TOTAL.fullmatch(device_id)) and (is_last or bool(device_id))
