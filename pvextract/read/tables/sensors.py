"""Sensor logs: tables of irradiance and temperature over time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl
import pyarrow as pa

from pvextract.errors import ReadError
from pvextract.frames import SENSOR_READINGS
from pvextract.read.assembly import zones_of
from pvextract.read.clock import Clock, DateOrder
from pvextract.read.context import Context, listed, quoted
from pvextract.read.headings import BY_UNIT, VAGUE, meaning
from pvextract.read.names import name_list, note_doubtful_names
from pvextract.read.numbers import is_list, nullable, to_number
from pvextract.read.rows import cell
from pvextract.read.sweeps import Names, instant_array
from pvextract.read.tables.batches import Batches
from pvextract.read.tables.columns import (
    candidates,
    heads_readings,
    is_unclear,
    named_fields,
    voltage_headings,
)
from pvextract.read.tables.inference import list_columns
from pvextract.read.tables.layout import lay_out
from pvextract.read.tables.plausibility import drop_kelvin
from pvextract.read.tables.sensor_choice import irradiance_choices, not_in_plane
from pvextract.read.tables.table import Table, column
from pvextract.settings.sources import (
    CONDITION_FIELDS,
    POINT_FIELDS,
    STAMP_FIELDS,
    TRACER_FIELDS,
    Sensor,
)


def as_sensor(context: Context) -> Context:
    """The context for a log that no entry under [sensors] matches."""
    shared = context.options.model_dump(include=Sensor.SPELLING)
    if context.loose:  # `inspect` may be asked how a log is read with these columns
        for key in ("columns", "units"):
            given = getattr(context.options, key)
            shared[key] = {field: given[field] for field in given.keys() & Sensor.FIELDS}
    return replace(context, options=Sensor(path="**", **shared))


def _is_swept(table: Table, found: dict[str, list[int]]) -> bool:
    """Whether the first rows share their times, or their voltage runs mostly one way."""
    stamps = {
        tuple(cell(row, found[f][0]) for f in STAMP_FIELDS if f in found) for row in table.sample
    }
    texts = [cell(row, found["voltage"][0]) for row in table.sample]
    if len(stamps) < len(table.sample) or any(map(is_list, texts[:1])):
        return True
    steps = np.diff([to_number(text, "voltage") or 0 for text in texts])
    return bool(steps.any() and 4 * np.count_nonzero(np.diff(np.sign(steps))) < len(steps))


def is_log(table: Table, context: Context) -> bool:
    """Whether a table that no entry describes is one of times and conditions.

    Such a log may also have an inverter's voltage and current, under headings of its own.
    """
    options = context.options
    if not heads_readings(table.headings, options) or options.columns.keys() & POINT_FIELDS:
        return False
    found = candidates(table.headings, options)
    if named_fields(table.headings, options) & {*POINT_FIELDS, *TRACER_FIELDS}:
        return False
    if found.keys() >= set(POINT_FIELDS):
        return not _is_swept(table, found)
    return (
        (context.loose or not options.columns)
        and not voltage_headings(table.headings)
        and not list_columns(table.sample)
    )


def explains_itself(table: Table, context: Context) -> bool:
    """Whether a log's columns can be told with no entry in fleet.toml.

    A column that is called just "Temperature" is as likely the air's, so it is not enough.
    """
    if context.options.columns.keys() & CONDITION_FIELDS:
        return True
    found = candidates(table.headings, context.options)
    irradiances = irradiance_choices(table.headings)
    clear = set()
    for field in found.keys() & CONDITION_FIELDS:
        claim = meaning(table.headings[found[field][0]])
        if claim and len(found[field]) == 1 and not is_unclear(claim, context.options.units):
            if field == "poa_global":
                is_clear = claim.rank < VAGUE or (claim.rank < BY_UNIT and len(irradiances) == 1)
            else:
                is_clear = claim.rank != VAGUE
            if is_clear:
                clear.add(field)
    return "poa_global" in clear or (bool(clear) and not irradiances)


def _zones(devices: Names, sites: Names, context: Context) -> str | np.ndarray:
    """A log keeps the time of its site, or else of its devices."""
    sensor = context.options
    assert isinstance(sensor, Sensor)
    if sensor.site:
        sites = [site or sensor.site for site in sites]
    if sensor.devices and not any(sites):
        devices = [device or sensor.devices[0] for device in devices]
    return zones_of(devices, sites, context)


def _other_temperature(heading: str, table: Table) -> str | None:
    """What else than a module a temperature under this heading may be of."""
    is_of_campbell = any(cells[0] == "TOA5" for _, cells in table.above)
    if is_of_campbell and "panel" in heading.lower():
        return "the logger's wiring panel"
    found = meaning(heading)
    return "the air" if found and found.rank == VAGUE else None


def log_frames(table: Table, context: Context) -> Iterator[pl.DataFrame]:
    """The table in SENSOR_READINGS, less the rows with no time or no value."""
    found = candidates(table.headings, context.options)
    heading = table.headings[found["temp_module"][0]] if "temp_module" in found else ""
    other = _other_temperature(heading, table)
    if other and "temp_module" not in context.options.columns:
        context.note(
            f"{quoted(heading)} may be the temperature of {other}, so it was not read; "
            f"if it is that of a module, {context.setting('columns.temp_module')}"
        )
        table = replace(table, headings=[h if h != heading else "" for h in table.headings])
    layout = lay_out(table, context, readings=True)
    mapped = [field for field in CONDITION_FIELDS if field in context.options.columns]
    fields = mapped or [field for field in CONDITION_FIELDS if field in layout.columns]
    has_time = any(field in layout.columns for field in STAMP_FIELDS)
    if not has_time or not fields:
        kind, field = ("sensor", "poa_global") if has_time else ("time", "timestamp")
        advice = context.setting(f"columns.{field}")
        raise ReadError(f"no {kind} column is known among {listed(table.headings, 8)}; {advice}")
    if not mapped and "poa_global" not in fields and (remark := not_in_plane(table.headings)):
        context.note(remark)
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
        numbers = {field: batches.numbers(batch, field) for field in fields}
        drop_kelvin(numbers, batches)
        values = {field: nullable(cells) for field, cells in numbers.items()}
        names = {"device_id": pa.array(device, pa.string()), "site": pa.array(site, pa.string())}
        frame = pl.DataFrame({**names, "measured_at": instant_array(instants), **values})
        frame = frame.match_to_schema(SENSOR_READINGS, missing_columns="insert")
        yield frame.drop_nulls("measured_at").filter(
            pl.any_horizontal(pl.col(fields).is_not_null())
        )
