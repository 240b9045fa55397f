"""Decide which of a table's columns and labels make up the name of a device.

A name must come out the same from every file of a fleet, so the headings decide where they can.
The cells are asked only whether a further column tells apart what would else be one device.
"""

import re

import polars as pl

from pvextract.read.context import quoted
from pvextract.read.headings import CLEAR, NATIVE, VAGUE, meaning
from pvextract.read.names import SIDE, Naming
from pvextract.read.tables.batches import Batches
from pvextract.read.tables.keys import key_runs
from pvextract.read.tables.labels import ORIGIN, WHOLE_NAME
from pvextract.settings.sources import NAME_FIELDS

_SERIAL_HEADING = re.compile(r"serial|seriennum|(?<![a-z])e?s/?n(?![a-z])", re.I)
_INPUT = re.compile(r"pv|str|mppt|input", re.I)
_SERIAL_NUMBER = r"\d{6}"  # more digits than a count of inverters or strings has


def _combinations(batches: Batches, fields: list[str]) -> pl.DataFrame:
    """The distinct values of these fields, whether columns or labels hold them."""
    in_columns = tuple(field for field in fields if field in batches.columns)
    parts = [
        pl.DataFrame(key_runs(batch)[1]).unique()
        for batch in (batches.read(in_columns) if in_columns else ())
    ]
    labels = {f: pl.lit(batches.table.labels.get(f)) for f in fields if f not in in_columns}
    return (pl.concat(parts).unique() if parts else pl.DataFrame()).with_columns(**labels)


def _rank(batches: Batches, field: str) -> int:
    if field not in batches.columns:
        return CLEAR if WHOLE_NAME in batches.table.labels else VAGUE
    found = meaning(batches.heading(field))
    return found.rank if found else VAGUE


def _needed_fields(batches: Batches, present: list[str]) -> list[str]:
    """The fields that are part of the name whatever their values."""
    if "device_id" in present and _rank(batches, "device_id") < VAGUE:
        return ["device_id"]
    spare = {"site"}
    if "inverter" in present and "string" in present:
        spare.add("serial")
    if "string" in present or "device_id" in present:
        spare.add("channel")
    return [field for field in present if field not in spare]


def _found_fields(batches: Batches, present: list[str]) -> list[str]:
    fields = _needed_fields(batches, present)
    if fields in (present, []) or _rank(batches, "device_id") == NATIVE:
        return fields
    if fields[0] == "serial" or _SERIAL_HEADING.search(batches.heading(fields[0])):
        present = [field for field in present if field != "site"]  # it is the same anywhere
    values = _combinations(batches, present)
    if values.is_empty() or not set(present) <= set(values.columns):
        return fields
    widest = values[fields[0]].cast(pl.String)
    if widest.str.contains(_SERIAL_NUMBER).all():
        present = [field for field in present if field != "site"]
    elif "site" in present and (len(fields) > 1 or widest.str.contains(r"^\d+$").all()):
        fields.append("site")  # every site has its inverter 1
    for field in present:
        # A module may move to another channel of the tracer, and stay the same device.
        if field not in (*fields, "channel") and (
            values.n_unique([*fields, field]) > values.n_unique(fields)
        ):
            fields.append(field)
    order = list(NAME_FIELDS)
    if "device" in batches.heading("device_id").lower():  # a device with strings is an inverter
        order.insert(1, order.pop())
    return sorted(fields, key=order.index)


def _is_listed_alone(batches: Batches, fields: list[str]) -> bool:
    """Whether fleet.toml knows the devices by the last part of their names, and that is enough."""
    listed = batches.context.settings.devices
    if len(fields) < 2 or not listed:
        return False
    values = _combinations(batches, fields)
    names: list[str] = values[fields[-1]].to_list() if values.height else []
    return len(set(names)) == len(names) and any(name in listed for name in names)


def _inverter_fields(batches: Batches, fields: list[str], present: list[str]) -> list[str]:
    """The start of the name, up to the inverter; else the inverter's own column."""
    columns = batches.columns
    owner = next((field for field in ("inverter", "serial") if field in present), None)
    for at, field in enumerate(fields):
        is_owner = field == owner or columns.get(field, -1) == columns.get(owner or "")
        if is_owner and (owner == "inverter" or field != fields[-1]):
            is_of_strings = owner == "inverter" or fields[at:] != ["serial", "device_id"]
            return fields[: at + 1] if is_of_strings else []
    if owner == "inverter":
        return [field for field in ("site", "inverter") if field in present]
    if fields[-1:] == [SIDE]:
        return fields[:-1] if _INPUT.match(batches.table.labels[SIDE]) else []
    wider = [field for field in fields[:-1] if columns.get(field) != columns.get("site", -1)]
    return fields[:-1] if set(wider) - {"site", "string"} else []


def choose_naming(batches: Batches) -> Naming:
    context, stated = batches.context, batches.columns.keys() | batches.table.labels.keys()
    present = [field for field in NAME_FIELDS if field in stated]
    if "device_id" in context.options.columns:
        fields = context.options.listed_name_fields
    else:
        fields = _found_fields(batches, present)
        fields = fields[-1:] if _is_listed_alone(batches, fields) else fields
    side = [SIDE] if SIDE in stated else []
    inverter = _inverter_fields(batches, fields + side, present)
    ends_at_inverter = not side and fields[-1:] == ["inverter"]
    if ends_at_inverter and "inverter" not in batches.columns and not context.loose:
        fields = []  # a line that names only the inverter leaves the string to the folder
    origins = context.findings.columns
    for field in set(present + fields) - {"site"}:
        origins.pop(field, None)
    if fields:
        origins["device_id"] = " / ".join(
            f"column {quoted(batches.heading(field))}" if field in batches.columns else ORIGIN
            for field in fields
        )
    return Naming(tuple(fields), tuple(inverter))
