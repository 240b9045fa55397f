"""Suggest the columns of a sensor log that does not explain itself."""

import re
from collections.abc import Sequence

from pvextract.read.advice import toml
from pvextract.read.context import Context, listed
from pvextract.read.headings import VAGUE, may_be, meaning, squashed
from pvextract.read.tables.columns import has_unit_of
from pvextract.read.tables.table import Table

NEEDS_COLUMNS = "a sensor log whose columns need choosing"
_HORIZONTAL = re.compile("ghi|horiz")
_REFERENCE_CELL = re.compile("ref|cell|rc")  # it follows a module's Isc better than a pyranometer


def irradiance_choices(headings: Sequence[str]) -> list[str]:
    """The headings that may be of plane-of-array irradiance, the likeliest first."""
    ranks = {
        heading: (found.rank, not _REFERENCE_CELL.search(squashed(heading)))
        for heading in headings
        if (found := meaning(heading)) and found.field == "poa_global"
    }
    return sorted(ranks, key=ranks.__getitem__)


def _temperature_choices(headings: Sequence[str]) -> tuple[list[str], list[str]]:
    """The headings that name a module's temperature, and those that may be any temperature."""
    found = {
        h: m for h in headings if (m := meaning(h)) and m.field in ("temp_module", "temp_cell")
    }
    sure = [heading for heading in found if found[heading].rank != VAGUE]
    others = dict.fromkeys([*found, *has_unit_of(headings, "temp_module")])
    return sure, [h for h in others if h not in sure and may_be(h, "temp_module")]


def not_in_plane(headings: Sequence[str]) -> str | None:
    """Why the log's irradiance is of no use, if it has only that of other planes."""
    others = has_unit_of(headings, "poa_global") or [h for h in headings if squashed(h) == "ghi"]
    if not others or irradiance_choices(headings):
        return None
    if horizontal := [heading for heading in others if _HORIZONTAL.search(squashed(heading))]:
        return f"{listed(horizontal[:1])} is horizontal irradiance, which is not plane-of-array"
    return f"{listed(others)} did not count as plane-of-array irradiance"


def sensor_entry(key: str, name: str, columns: dict[str, str], devices: Sequence[str]) -> str:
    """The lines of fleet.toml that join this log, and those like it of other days."""
    path = re.sub(r"\d[-\d_.]{4,}\d", "*", name)
    return (
        f"[sensors.{key}]\npath = {toml(path)}\n"
        f"columns = {toml(columns)}\ndevices = {toml(list(devices))}"
    )


def choice_of_columns(table: Table, context: Context) -> str:
    """Why a log was not read, and the entry that would join it."""
    irradiances = context.findings.irradiance_choices = irradiance_choices(table.headings)
    modules, temperatures = _temperature_choices(table.headings)
    remark = not_in_plane(table.headings)
    if not irradiances and not modules:
        cause = remark or "it names no plane-of-array irradiance or module temperature"
        maybe = f", as {listed(temperatures)} may be" if temperatures and not remark else ""
        return (
            f"a sensor log that was not used: {cause}; if a column is in the modules' plane or on "
            f"a module{maybe}, name it in columns under [sensors.NAME] in fleet.toml"
        )
    choices = {"poa_global": irradiances, "temp_module": modules}
    doubts = "; ".join(
        f"{field} may be {listed(of, 3, 'or')}" for field, of in choices.items() if of
    )
    columns = {field: headings[0] for field, headings in choices.items() if headings}
    return (
        f"{NEEDS_COLUMNS} ({doubts}); to join it, add this to fleet.toml with the right columns "
        f"and devices:\n{sensor_entry('NAME', context.name or 'LOG', columns, ['DEVICE'])}"
    )
