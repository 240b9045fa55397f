"""Results go to standard output as a table, CSV or JSON; all else goes to standard error."""

import csv
import datetime
import json
import math
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from enum import StrEnum
from typing import Any

from pvextract.text import printable, spreadsheet_safe


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def tell(message: str) -> None:
    """Say something that is not a result."""
    print("\n".join(printable(line) for line in message.split("\n")), file=sys.stderr, flush=True)


def paragraph(text: str) -> str:
    """A long text, wrapped and indented to stand under a line of facts."""
    return textwrap.indent(textwrap.fill(printable(text), 96, break_on_hyphens=False), "    ")


def print_rows(columns: Sequence[str], rows: Iterable[Sequence[Any]], form: Format) -> None:
    {Format.table: _print_table, Format.csv: _print_csv, Format.json: _print_json}[form](
        columns, rows
    )


def _plain(value: Any) -> Any:
    """The value in the types that JSON has."""
    match value:
        case float():
            return value if math.isfinite(value) else None
        case None | bool() | int() | str():
            return value
        case Decimal():
            return float(value)
        case datetime.date() | datetime.time():
            return value.isoformat()
        case list() | tuple():
            return [_plain(item) for item in value]
        case dict():
            return {str(key): _plain(item) for key, item in value.items()}
    return str(value)


def _print_json(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    separator = ""
    sys.stdout.write("[")
    for row in rows:
        sys.stdout.write(separator + json.dumps(dict(zip(columns, _plain(row), strict=True))))
        separator = ",\n"
    sys.stdout.write("]\n")


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return spreadsheet_safe(value)
    value = _plain(value)
    return json.dumps(value) if isinstance(value, list | dict | bool) else value


def _print_csv(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows(map(_csv_cell, row) for row in rows)


def _table_cell(value: Any, float_format: str) -> str:
    match value:
        case None:
            return ""
        case float():
            return format(value, float_format)
        case datetime.datetime():
            return value.isoformat(sep=" ", timespec="seconds")
        case list():
            return ", ".join(_table_cell(item, float_format) for item in value)
    return printable(str(value))


def _print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    values = list(rows)
    print(*table_lines(columns, values), sep="\n", flush=True)
    if not values:
        tell("No rows.")


def table_lines(
    columns: Sequence[str], rows: Iterable[Sequence[Any]], float_format: str = ".8g"
) -> Iterator[str]:
    """The heading, a rule, and a line per row."""
    values = list(rows)
    lines = [[printable(name) for name in columns]]
    lines += [[_table_cell(value, float_format) for value in row] for row in values]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    numeric = [
        any(type(row[index]) in (int, float, Decimal) for row in values)
        for index in range(len(columns))
    ]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        yield "  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in cells).rstrip()
