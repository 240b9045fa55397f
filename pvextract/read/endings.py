"""Judge a last line that has no line end: many complete files end so, and so do cut ones."""

import re
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from pvextract.read.rows import cell

_DIGITS = re.compile(r"[-+]?(\d*)(?:[.,](\d*))?(?:[eE][-+]?(\d*))?")
FULL_PRECISION = 15  # significant digits of a float that was printed in full
MIN_POINTS = 8  # of a sweep that is told from its neighbours by its points alone
_FEWEST_POINTS = 5
_NEAR = 0.1  # of Isc or Voc

CUT_OFF = "the file ends in the middle of a line; it is read again when it changes"


class Ending(Enum):
    WHOLE = auto()
    DOUBTFUL = auto()  # the last cell may have lost its end
    CUT = auto()


def stops_short(voltage: np.ndarray, current: np.ndarray) -> bool:
    """Whether the points fail to pass or come near both short circuit and open circuit."""
    known = np.isfinite(voltage) & np.isfinite(current)
    if known.sum() < _FEWEST_POINTS:
        return True
    sizes = (np.abs(x) for x in (voltage[known], current[known]) if not x.min() < 0 < x.max())
    return any(size.min() > _NEAR * size.max() for size in sizes)


def _judge_number(last: re.Match[str], above: list[re.Match[str]]) -> Ending:
    whole, decimals, exponent = last.groups()
    if decimals == "" or exponent == "" or not (whole or decimals):
        return Ending.CUT
    if exponent is not None:
        usual = max((len(match[3]) for match in above if match[3]), default=2)
        return Ending.WHOLE if len(exponent) >= usual else Ending.DOUBTFUL
    if any(match[3] for match in above):  # its exponent may be what is lost
        return Ending.CUT if all(match[3] for match in above) else Ending.DOUBTFUL
    places, usual_places = len(decimals or ""), {len(match[2] or "") for match in above}
    if len(usual_places) == 1 and len(above) >= 5 and places < max(usual_places):
        return Ending.CUT
    if len((whole + (decimals or "")).lstrip("0")) >= FULL_PRECISION:
        return Ending.WHOLE
    if places:
        is_whole = places >= max(usual_places, default=places + 1)
    else:
        is_whole = usual_places == {0} and len(whole) >= max(len(match[1]) for match in above)
    return Ending.WHOLE if is_whole else Ending.DOUBTFUL


def _judge_text(last: str, above: list[str]) -> Ending:
    if last.endswith(("]", ")", "}")):
        return Ending.WHOLE
    if last.startswith(("[", "(", "{")):
        return Ending.CUT
    if not above or last == above[-1]:
        return Ending.WHOLE
    before, items = (re.split(r"[\s,;|]+", text) for text in (above[-1], last))
    numbers = [match for text in (*before, *items) if (match := _DIGITS.fullmatch(text))]
    if len(before) > 2 and len(numbers) == len(before) + len(items):  # lists with no brackets
        return _judge_number(numbers[-1], numbers[:-1])
    return Ending.WHOLE if len(last) >= max(map(len, above)) else Ending.DOUBTFUL


def judge_ending(line: str, cells: Sequence[str], above: Sequence[Sequence[str]]) -> Ending:
    """Compare the unterminated `line`, split into `cells`, with the data rows above it."""
    if line.count('"') % 2 or (above and len(cells) < min(map(len, above[-5:]))):
        return Ending.CUT
    if line.endswith('"'):
        return Ending.WHOLE
    column = [text for row in above if (text := cell(row, len(cells) - 1))]
    if not cells[-1]:
        if not above:
            return Ending.DOUBTFUL
        return Ending.CUT if len(column) == len(above) else Ending.WHOLE
    numbers = [match for text in column if (match := _DIGITS.fullmatch(text))]
    if (last := _DIGITS.fullmatch(cells[-1])) and (numbers or not column):
        return _judge_number(last, numbers)
    return _judge_text(cells[-1], column)
