"""Decide which column of a table holds which field."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from pvextract.read.headings import VAGUE, Meaning, meaning, squashed
from pvextract.read.numbers import to_number
from pvextract.settings.sources import (
    CONDITION_FIELDS,
    NAME_FIELDS,
    POINT_FIELDS,
    STAMP_FIELDS,
    FileOptions,
)
from pvextract.settings.units import QUANTITIES

MIN_VOLTAGE_HEADINGS = 5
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


def candidates(headings: Sequence[str], options: FileOptions) -> dict[str, list[int]]:
    """For each field, the columns with the best claim to it. More than one is a tie."""
    chosen = {f: configured_position(headings, choice) for f, choice in options.chosen.items()}
    # A column that is listed as part of the name may still state the site or the inverter.
    taken = {at for field, at in chosen.items() if not field.startswith("name part")}
    claims: dict[str, list[tuple[tuple[bool, int], int]]] = defaultdict(list)
    for at, heading in enumerate(headings):
        found = meaning(heading)
        if found and found.field in ("string", "channel") and found.field not in options.FIELDS:
            found = found._replace(field="device_id", rank=VAGUE)  # a sensor log's names are whole
        if found and found.field in options.FIELDS and at not in taken:
            claims[found.field].append(((is_unclear(found, options), found.rank), at))
    best = {
        field: [at for rank, at in ranked if rank == min(ranked)[0]]
        for field, ranked in claims.items()
        if field not in chosen
    }
    return best | {field: [at] for field, at in chosen.items() if at is not None}


def is_unclear(found: Meaning, options: FileOptions) -> bool:
    """Whether a number's heading has something in brackets that is not a known unit."""
    return bool(found.remark) and found.field in QUANTITIES and found.field not in options.units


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
    if any(field in by_name for field in (*NAME_FIELDS, "sweep", *STAMP_FIELDS)):
        return bool(voltage_headings(cells))
    # With no key to show that it is a heading, the voltages must rise or fall throughout.
    texts = voltage_headings(cells).values() if by_name or not cells[0] else ()
    volts = [to_number(text, "voltage") or 0 for text in texts]
    steps = {(after > before) - (after < before) for before, after in pairwise(volts)}
    return len(volts) >= 2 * MIN_VOLTAGE_HEADINGS and steps in ({1}, {-1})


def heads_readings(cells: Sequence[str], options: FileOptions) -> bool:
    """Whether a row is the heading of a table with times and conditions."""
    found = candidates(cells, options)
    return any(f in found for f in STAMP_FIELDS) and any(f in found for f in CONDITION_FIELDS)
