"""Split lines of text into rows of cells."""

import csv
import re
from collections.abc import Iterator, Sequence

Row = tuple[int, list[str]]  # the number of the line, and its cells

SPACES = " "
DELIMITERS = ("\t", ";", ",", "|")
QUOTED_LINES = 2000  # that one quoted cell may run over, as a long printed array does

# Between spaces: quoted text, a date with its time, or a word with a unit in brackets after it.
_SPACED = re.compile(r'"([^"]*)"|(\d+[-/.]\d+[-/.]\d+ \d+:\S+|\S+(?: [(\[][^\s()\[\]]+[)\]])?)')
_KEY_AND_VALUE = re.compile(r'[^:="]{0,60}[^\d:="](:\s|=)')
_WORDS_ALONE = re.compile(r'(?!.*(?:^|\s)[-+.]?\d)[^"]+')
_BARE_LIST = re.compile(r"\[[^\[\]\"]*\]")

csv.field_size_limit(max(csv.field_size_limit(), 2**31 - 1))


def _split_at_spaces(line: str) -> list[str]:
    if _KEY_AND_VALUE.match(line):
        return [line]
    if _WORDS_ALONE.fullmatch(line):  # headings, which may be a comment and hold single spaces
        line = line.lstrip("#% ")
        if "  " in line:
            return re.split(r"\s{2,}(?![\s(\[])", line)
    return [inside or word for inside, word in _SPACED.findall(line)]


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return _split_at_spaces(line.strip())
    if '"' not in line and "[" in line:
        line = _BARE_LIST.sub(lambda m: f'"{m[0]}"' if delimiter in m[0] else m[0], line)
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return list(map(str.strip, cells))


def _record_end(lines: Sequence[str], start: int, delimiter: str) -> int:
    """The line that closes a quote left open on line `start`; `start` if it is a stray quote."""
    if not re.search(rf'(^|{re.escape(delimiter)}) *"([^"]|"")*$', lines[start]):
        return start
    closing = re.compile(rf'([^"]|"")*" *($|{re.escape(delimiter)})')
    for end in range(start + 1, min(start + QUOTED_LINES, len(lines))):
        if '"' in lines[end].replace('""', ""):
            if not closing.match(lines[end]):
                break
            if lines[end].count('"') % 2:
                return end
    return start


def split_rows(lines: Sequence[str], delimiter: str, first_number: int = 1) -> Iterator[Row]:
    """The rows that are not empty."""
    at = 0
    while at < len(lines):
        end, line = at, lines[at]
        if line.count('"') % 2:
            end = _record_end(lines, at, delimiter)
            line = " ".join(lines[at : end + 1])
        cells = split_line(line, delimiter)
        if any(cells):
            yield first_number + at, cells
        at = end + 1


def without_empty_end(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def cell(cells: Sequence[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""
