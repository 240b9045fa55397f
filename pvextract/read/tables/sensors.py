"""Sensor logs: tables of irradiance and temperature over time."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl
import pyarrow as pa

from pvextract.errors import ReadError
from pvextract.frames import SENSOR_READINGS
from pvextract.read.assembly import zones_of
from pvextract.read.clock import Clock, DateOrder
from pvextract.read.context import Context, quoted
from pvextract.read.headings import VAGUE, meaning, stated_unit
from pvextract.read.names import name_list, note_doubtful_names
from pvextract.read.numbers import nullable
from pvextract.read.sweeps import Names, instant_array
from pvextract.read.tables.batches import Batches
from pvextract.read.tables.columns import candidates, is_unclear
from pvextract.read.tables.layout import lay_out
from pvextract.read.tables.table import Table, column
from pvextract.settings.sources import CONDITION_FIELDS, STAMP_FIELDS, Sensor

NEEDS_COLUMNS = "a sensor log whose columns need choosing"


def as_sensor(context: Context) -> Context:
    """The context for a log that no entry under [sensors] matches."""
    shared = context.options.model_dump(
        include={"timezone", "date_format", "repeated_hour", "decimal"}
    )
    return replace(context, options=Sensor(path="**", **shared))


def _by_unit(table: Table, field: str) -> list[str]:
    return [heading for heading in table.headings if stated_unit(heading, field)]


def resembles_log(table: Table, context: Context) -> bool:
    found = candidates(table.headings, context.options)
    has_conditions = any(f in found or _by_unit(table, f) for f in CONDITION_FIELDS)
    return has_conditions and any(field in found for field in STAMP_FIELDS)


def explains_itself(table: Table, context: Context) -> bool:
    """Whether a log's columns can be told with no entry in fleet.toml.

    A column that is called just "Temperature" is as likely the air's, so it is not enough.
    """
    found = candidates(table.headings, context.options)
    claims = [(f, meaning(table.headings[found[f][0]])) for f in CONDITION_FIELDS if f in found]
    clear = [
        field
        for field, claim in claims
        if claim
        and len(found[field]) == 1
        and not is_unclear(claim, context.options)
        and (claim.rank < VAGUE or (field == "poa_global" and len(_by_unit(table, field)) < 2))
    ]
    return bool(clear) and ("poa_global" in clear or not _by_unit(table, "poa_global"))


def suggested_entry(table: Table, context: Context) -> str:
    """The lines of fleet.toml that would join a log."""
    found = candidates(table.headings, context.options)
    field, choices = next(
        (f, options)
        for f in CONDITION_FIELDS
        if (options := _by_unit(table, f) or [table.headings[at] for at in found.get(f, ())])
    )
    path = re.sub(r"\d[-\d_.]{4,}\d", "*", context.name or "LOG")
    return (
        f"{NEEDS_COLUMNS} ({field} may be "
        f"{', '.join(map(quoted, choices[:3]))}{', ...' * (len(choices) > 3)}); "
        "to join it, add this to fleet.toml with the right column and devices:\n"
        "[sensors.NAME]\n"
        f"path = {json.dumps(path, ensure_ascii=False)}\n"
        f"columns = {{ {field} = {json.dumps(choices[0], ensure_ascii=False)} }}\n"
        'devices = ["DEVICE"]'
    )


def _zones(devices: Names, sites: Names, context: Context) -> str | np.ndarray:
    """A log keeps the time of its site, or else of its devices."""
    sensor = context.options
    assert isinstance(sensor, Sensor)
    if sensor.site:
        sites = [site or sensor.site for site in sites]
    if sensor.devices and not any(sites):
        devices = [device or sensor.devices[0] for device in devices]
    return zones_of(devices, sites, context)


def log_frames(table: Table, context: Context) -> Iterator[pl.DataFrame]:
    """The table in SENSOR_READINGS, less the rows with no time or no value."""
    found = candidates(table.headings, context.options)
    vague = meaning(table.headings[found["temp_module"][0]]) if "temp_module" in found else None
    if vague and vague.rank == VAGUE and "temp_module" not in context.options.columns:
        heading = table.headings[found["temp_module"][0]]
        context.note(
            f"{quoted(heading)} may be the temperature of the air, so it was not read; "
            f"if it is that of a module, {context.setting('columns.temp_module')}"
        )
        table = replace(table, headings=[h if h != heading else "" for h in table.headings])
    layout = lay_out(table, context, readings=True)
    mapped = [field for field in CONDITION_FIELDS if field in context.options.columns]
    fields = mapped or [field for field in CONDITION_FIELDS if field in layout.columns]
    for kind, known in (("time", set(STAMP_FIELDS) & set(layout.columns)), ("sensor", fields)):
        if not known:
            key = "columns.timestamp" if kind == "time" else "columns.poa_global"
            headings = ", ".join(map(quoted, table.headings[:8]))
            raise ReadError(f"no {kind} column is known among {headings}; {context.setting(key)}")
    context.found_format(f"{table.kind}, {layout.shape}")

    batches = Batches(table, layout, context)
    clock = Clock(context, DateOrder(batches.all_stamps), layout.zone)
    for batch in batches.read():
        device, site = (
            name_list(column(batch, key))
            if key in batch.column_names
            else [context.from_path.get(key)] * len(batch)
            for key in ("device_id", "site")
        )
        note_doubtful_names(device, "device", context)
        note_doubtful_names(site, "site", context)
        zones, rows = _zones(device, site, context), column(batch, "row").to_numpy()
        instants = clock.instants(column(batch, "timestamp"), zones, rows)
        values = {field: nullable(batches.numbers(batch, field)) for field in fields}
        names = {"device_id": pa.array(device, pa.string()), "site": pa.array(site, pa.string())}
        frame = pl.DataFrame({**names, "measured_at": instant_array(instants), **values})
        frame = frame.match_to_schema(SENSOR_READINGS, missing_columns="insert")
        yield frame.drop_nulls("measured_at").filter(
            pl.any_horizontal(pl.col(fields).is_not_null())
        )
