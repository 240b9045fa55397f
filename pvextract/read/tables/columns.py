"""Decide which column of a table holds which field."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import pairwise

from pvextract.read.endings import MIN_POINTS
from pvextract.read.headings import (
    BY_UNIT,
    VAGUE,
    Meaning,
    meaning,
    name_and_brackets,
    squashed,
    stated_unit,
)
from pvextract.read.numbers import is_number, to_number
from pvextract.read.tables.split_stamps import has_split_date
from pvextract.settings.sources import (
    CONDITION_FIELDS,
    NAME_FIELDS,
    POINT_FIELDS,
    STAMP_FIELDS,
    Column,
    FileOptions,
)
from pvextract.settings.units import QUANTITIES

MIN_VOLTAGE_HEADINGS = 5
_NAME_PARTS = ("string", "channel", "serial")
_UNKNOWN = Meaning("", BY_UNIT)
_VOLTAGE_HEADING = re.compile(
    r"(?:[a-z]{1,7}[ _=@(]{0,3})?([-+−]?[\d.,]*\d(?:e[-+]?\d+)? ?m?v?)\)?(?: ?[(\[].?a[)\]])?", re.I
)


def _without_unit(heading: str) -> str:
    """The name alone, in a heading that has had a row of units folded in."""
    return squashed(re.sub(r" \[[^\[\]]*\]$", "", heading))


def configured_position(headings: Sequence[str], choice: str | int) -> int | None:
    """Where the column is that fleet.toml names by its heading or its number."""
    if isinstance(choice, int):
        return choice - 1 if choice <= len(headings) else None
    for same in (str.strip, squashed, _without_unit):
        found = [at for at, heading in enumerate(headings) if same(heading) == same(choice) != ""]
        if found:
            return found[0]
    return None


def claims(headings: Sequence[str], fields: Collection[str]) -> dict[str, dict[int, Meaning]]:
    """For each field, the columns whose headings may mean it."""
    claimed: dict[str, dict[int, Meaning]] = defaultdict(dict)
    for at, heading in enumerate(headings):
        found = meaning(heading)
        if found and found.field in _NAME_PARTS and found.field not in fields:
            found = found._replace(field="device_id", rank=VAGUE)  # a sensor log's names are whole
        if found and found.field in fields:
            claimed[found.field][at] = found
    return dict(claimed)


def _weakness(found: Meaning, with_units: Collection[str]) -> tuple[bool, bool, bool, int]:
    """Current comes before current density, and a known unit before an unknown one."""
    is_density = bool(found.unit and found.unit.per_area)
    return found.rank == BY_UNIT, is_unclear(found, with_units), is_density, found.rank


def _differ_only_in_unit(tied: dict[str, Meaning]) -> bool:
    """Whether columns hold the same values, as `Current (A)` and `Current (mA)` do."""
    if len(tied) < 2 or len({found.unit for found in tied.values()}) < len(tied):
        return False
    return len({squashed(name_and_brackets(heading)[0]) for heading in tied}) == 1


def candidates(headings: Sequence[str], options: FileOptions) -> dict[str, list[int]]:
    """For each field, the columns with the best claim to it. More than one is a tie."""
    choices, with_units = tuple(options.chosen.items()), tuple(options.units)
    return dict(_candidates(tuple(headings), options.FIELDS, choices, with_units))


@lru_cache(maxsize=32)  # each step of reading a table asks again
def _candidates(
    headings: tuple[str, ...],
    fields: tuple[str, ...],
    choices: tuple[tuple[str, Column], ...],
    with_units: tuple[str, ...],
) -> dict[str, list[int]]:
    chosen = {field: configured_position(headings, choice) for field, choice in choices}
    # A column that is listed as part of the name may still state the site or the inverter.
    taken = {at for field, at in chosen.items() if not field.startswith("name part")}
    best = {}
    for field, claimed in claims(headings, fields).items():
        weakness = {at: _weakness(claimed[at], with_units) for at in claimed if at not in taken}
        if weakness and field not in chosen:
            least = min(weakness.values())
            best[field] = [at for at in weakness if weakness[at] == least]
            if _differ_only_in_unit({headings[at]: claimed[at] for at in best[field]}):
                del best[field][1:]
    return best | {field: [at] for field, at in chosen.items() if at is not None}


def named_fields(headings: Sequence[str], options: FileOptions) -> set[str]:
    """The fields that have a column by a setting or a known name, not just by words or a unit."""
    return {
        field
        for field, tied in candidates(headings, options).items()
        if field in options.chosen or (meaning(headings[tied[0]]) or _UNKNOWN).rank <= VAGUE
    }


def column_pairs(headings: Sequence[str], options: FileOptions) -> list[tuple[int, int]]:
    """The columns of voltage and current of several sweeps side by side; else none."""
    found = candidates(headings, options)
    volts, amps = (found.get(field, []) for field in POINT_FIELDS)
    if len(volts) != len(amps) and min(len(volts), len(amps)) > 0 and not options.columns:
        # `Current A` seems to state a unit, and so ranks above `Current B`.
        claimed = claims(headings, options.FIELDS)
        others = [[at for at, m in claimed[f].items() if m.rank < BY_UNIT] for f in POINT_FIELDS]
        if len(others[0]) == len(others[1]) > 1:
            volts, amps = others
    if len(volts) == 1 and len(amps) > 1:
        return [(volts[0], at) for at in amps]
    pairs = list(zip(volts, amps, strict=True)) if len(volts) == len(amps) > 1 else []
    # Columns that only their units tell, and that are not in pairs, may be any instrument's.
    are_named = all((meaning(headings[at]) or _UNKNOWN).rank < BY_UNIT for at in volts + amps)
    return pairs if are_named or all(max(a) < min(b) for a, b in pairwise(pairs)) else []


def is_unclear(found: Meaning, with_units: Collection[str]) -> bool:
    """Whether a number's heading has something in brackets that is not a known unit, and its
    field is not among those `with_units` by a setting."""
    return bool(found.remark) and found.field in QUANTITIES and found.field not in with_units


def voltage_headings(headings: Sequence[str]) -> dict[int, str]:
    """By position, the headings that are voltages, in a table with a column for each."""
    headings = [unicodedata.normalize("NFKC", text) for text in headings]
    matches = {at: _VOLTAGE_HEADING.fullmatch(text) for at, text in enumerate(headings)}
    found = {at: match[1] for at, match in matches.items() if match}
    # I1, I2, I3 count columns; a voltage with letters before it must also have its unit.
    if any(headings[at] != text and text.isdigit() for at, text in found.items()):
        found = {at: text for at, text in found.items() if headings[at] == text}
    if len(found) < MIN_VOLTAGE_HEADINGS or len(found) < len(headings) / 3:
        return {}
    return found if all(to_number(text, "voltage") is not None for text in found.values()) else {}


def holds_sweeps(headings: Sequence[str], options: FileOptions) -> bool:
    found = candidates(headings, options)
    return all(field in found for field in POINT_FIELDS) or heads_sweeps(headings, options)


def heads_sweeps(cells: Sequence[str], options: FileOptions) -> bool:
    """Whether a row is the heading of a table of sweeps."""
    found = candidates(cells, options)
    by_name = [f for f in found if not isinstance(options.chosen.get(f), int)]
    if all(field in found for field in POINT_FIELDS):
        return any(field in by_name for field in POINT_FIELDS) or len(by_name) > 1
    if len(cells) < MIN_VOLTAGE_HEADINGS:
        return False
    if any(field in by_name for field in (*NAME_FIELDS, "sweep", *STAMP_FIELDS)):
        return bool(voltage_headings(cells))
    # With no key to show that it is a heading, the voltages must rise or fall throughout.
    texts = voltage_headings(cells).values() if by_name or not cells[0] else ()
    volts = [to_number(text, "voltage") or 0 for text in texts]
    steps = {(after > before) - (after < before) for before, after in pairwise(volts)}
    return len(volts) >= 2 * MIN_VOLTAGE_HEADINGS and steps in ({1}, {-1})


def heads_named_sweeps(cells: Sequence[str], options: FileOptions) -> bool:
    """Whether a row heads sweeps, and more than its words or units say so."""
    if not heads_sweeps(cells, options):
        return False
    if not set(POINT_FIELDS) <= candidates(cells, options).keys():
        return True  # it has a column for each voltage
    return set(POINT_FIELDS) <= named_fields(cells, options) and not (
        is_number(cells[0]) or sum(map(is_number, cells)) >= MIN_POINTS
    )


def has_unit_of(headings: Sequence[str], field: str) -> list[str]:
    return [h for h in headings if stated_unit(h, field)]


def heads_readings(cells: Sequence[str], options: FileOptions) -> bool:
    """Whether a row is the heading of a table with times and conditions."""
    found = candidates(cells, options)
    has_time = any(field in found for field in STAMP_FIELDS) or has_split_date(cells)
    return has_time and any(f in found or has_unit_of(cells, f) for f in CONDITION_FIELDS)
