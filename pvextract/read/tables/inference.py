"""Columns whose names are not known, told by their units or their cells. Each gets a note."""

import math
import re
from collections.abc import Callable
from dataclasses import replace

from pvextract.read.context import Context, quoted
from pvextract.read.dates import interpretations
from pvextract.read.headings import meaning, squashed, stated_unit
from pvextract.read.numbers import is_number, to_number
from pvextract.read.rows import cell
from pvextract.read.tables.columns import candidates, configured_position, holds_sweeps
from pvextract.read.tables.layout import is_list
from pvextract.settings.sources import POINT_FIELDS, STAMP_FIELDS

_NOT_A_POINT = re.compile(r"[uvij](oc|sc|mp|max|min)|max|min|batt|supply|range|limit|stc|grid")
_NOT_IN_PLANE = re.compile(r"ghi|dni|dhi|horiz|diff|direct|beam|rear|back|albedo|stc|std")
_NOT_MEASURED_AT = re.compile(r"export|updat|modif|upload|calib|instal")
_JOINED_UNIT = re.compile(r"[a-z]{2}[AV]$")
_PAIRS = re.compile(r"iv(curve|df|data|points|pairs)?|points|curve")


class _Unknown:
    """The columns of a table that have no known meaning."""

    def __init__(self, headings: list[str], sample: list[list[str]], context: Context) -> None:
        self.found = candidates(headings, context.options)
        mapped = {configured_position(headings, c) for c in context.options.chosen.values()}
        self.cells = {
            heading: [text for row in sample[:9] if (text := cell(row, at))]
            for at, heading in enumerate(headings)
            if at not in mapped and meaning(heading) is None
        }

    def only(self, fits: Callable[[str], object], unless: re.Pattern[str]) -> str | None:
        """The heading that fits, if there is just one."""
        fitting = [h for h in self.cells if fits(h) and not unless.search(squashed(h))]
        return fitting[0] if len(fitting) == 1 else None

    def by_unit(self, field: str, unless: re.Pattern[str]) -> str | None:
        """The unit must stand apart: `currentmA` could as well end in A."""
        return self.only(lambda h: stated_unit(h, field) and not _JOINED_UNIT.search(h), unless)

    def all_cells(self, heading: str, fits: Callable[[str], object]) -> bool:
        return bool(self.cells[heading]) and all(map(fits, self.cells[heading]))


def _is_stamp(text: str) -> bool:
    return ":" in text and bool(interpretations(text))


def _points(unknown: _Unknown) -> dict[str, str | None]:
    missing = [field for field in POINT_FIELDS if field not in unknown.found]
    return {field: unknown.by_unit(field, _NOT_A_POINT) for field in missing}


def _packed_pairs(headings: list[str], sample: list[list[str]]) -> str | None:
    for at, heading in enumerate(headings):
        if _PAIRS.fullmatch(squashed(heading)) and sample and is_list(cell(sample[0], at)):
            return heading
    return None


def with_inferred_columns(
    headings: list[str], sample: list[list[str]], context: Context
) -> Context:
    """The context, with the columns that a table of sweeps can be shown to have."""
    unknown = _Unknown(headings, sample, context)
    inferred: dict[str, str | None] = {}
    if not holds_sweeps(headings, context.options):
        pairs = _packed_pairs(headings, sample)
        inferred = dict.fromkeys(POINT_FIELDS, pairs) if pairs else _points(unknown)
        if not all(inferred.values()):
            return context
    if not any(field in unknown.found for field in STAMP_FIELDS):
        inferred["timestamp"] = unknown.only(
            lambda heading: unknown.all_cells(heading, _is_stamp), _NOT_MEASURED_AT
        )
    if "poa_global" not in unknown.found:
        inferred["poa_global"] = unknown.by_unit("poa_global", _NOT_IN_PLANE)
    columns: dict[str, str | int] = {
        field: heading or headings.index(heading) + 1
        for field, heading in inferred.items()
        if heading is not None and field not in context.options.columns
    }
    if not columns:
        return context
    for field, choice in columns.items():
        advice = context.setting(f"columns.{field}")
        context.note(f"column {quoted(choice)} was taken to hold {field}; otherwise {advice}")
    options = context.options.model_copy(update={"columns": context.options.columns | columns})
    return replace(context, options=options)


def bare_headings(sample: list[list[str]]) -> list[str] | None:
    """Headings for two columns of numbers, or for three of which the last is their product."""
    if not all(map(is_number, sample[0])):
        return None
    if len(sample[0]) == 2:
        return list(POINT_FIELDS)
    rows = [[to_number(text, "voltage") or 0 for text in row] for row in sample if len(row) == 3]
    tolerance = 0.01 * max((abs(row[2]) for row in rows), default=0)
    is_power = all(math.isclose(v * i, p, abs_tol=tolerance) for v, i, p in rows)
    return [*POINT_FIELDS, "power"] if tolerance and is_power else None
