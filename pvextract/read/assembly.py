"""The last step of every reader: give each sweep its device and instant, and make the frame.

A draft is an Arrow table with a row per sweep. It has `row` (where the sweep is in the file), the
lists `voltage` and `current`, and whichever the file has of the parts of a name, `timestamp` (as
written) and the numbers of RAW_SWEEPS.
"""

from functools import cache

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from pvextract.frames import RAW_SWEEPS
from pvextract.read import limits
from pvextract.read.clock import NO_TIME, Clock
from pvextract.read.context import Context
from pvextract.read.names import Naming, device_names, joined_names, note_doubtful_names
from pvextract.read.numbers import nullable
from pvextract.settings.sources import CONDITION_FIELDS, TRACER_FIELDS, Source

NUMBER_FIELDS = (*CONDITION_FIELDS, *TRACER_FIELDS)
INSTANT = pa.timestamp("us", "UTC")


def column(table: pa.Table, name: str) -> pa.Array:
    """A column in one piece."""
    chunks = table[name]
    return chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()


def point_lists(values: np.ndarray, offsets: np.ndarray) -> pa.Array:
    """Lists of points, each from one offset to the next."""
    return pa.LargeListArray.from_arrays(pa.array(offsets, pa.int64()), nullable(values))


def joined_stamp(parts: dict[str, str]) -> str | None:
    """The stamp that `timestamp`, or `date` and `time`, spell."""
    return (
        parts.get("timestamp") or " ".join(filter(None, map(parts.get, ("date", "time")))) or None
    )


def zones_of(devices: pa.Array, sites: pa.Array, context: Context) -> str | np.ndarray:
    """The time zone of each row, or the one that all have.

    It is that of the device's site in fleet.toml, or else of the site that the row states.
    """
    settings = context.settings
    if not settings.sites:
        return settings.timezone

    zones = list(map(cache(settings.timezone_of), devices.to_pylist(), sites.to_pylist()))
    return zones[0] if len(set(zones)) == 1 else np.array(zones)


def _instants(draft: pa.Table, zones: str | np.ndarray, clock: Clock) -> np.ndarray:
    context, rows = clock.context, column(draft, "row").to_numpy()
    if "timestamp" in draft.column_names:
        stamps = column(draft, "timestamp")
    elif stamp := joined_stamp(context.from_path):
        context.findings.columns["timestamp"] = "the path"
        stamps = pa.array([stamp] * len(draft))
    else:
        if not context.loose:
            advice = context.setting("columns.timestamp", {"path": "{timestamp}.csv"})
            context.lose(f"a sweep needs a date and time, and none was found; {advice}", rows)
        return np.full(len(draft), NO_TIME)
    return clock.instants(stamps, zones, rows)


def _negated(lists: pa.Array) -> pa.Array:
    return pa.LargeListArray.from_arrays(lists.offsets, pc.subtract(0.0, lists.values))


def finish(draft: pa.Table, clock: Clock, naming: Naming) -> pl.DataFrame:
    """The draft as RAW_SWEEPS, less the sweeps that cannot be stored."""
    context, rows = clock.context, column(draft, "row").to_numpy()
    assert isinstance(context.options, Source)
    devices = device_names(draft, naming, context)
    sites, inverters = (
        joined_names(draft, fields) or pa.nulls(len(draft), pa.string())
        for fields in (("site",), naming.inverter)
    )
    note_doubtful_names(sites, "site", context)
    instants = _instants(draft, zones_of(devices, sites, context), clock)
    voltage, current = column(draft, "voltage"), column(draft, "current")

    keep = np.diff(voltage.offsets.to_numpy()) <= limits.SWEEP_POINTS
    if not keep.all():
        limit = f"{limits.SWEEP_POINTS:,} points"
        context.lose(f"left out, as the sweep is over the limit of {limit}", rows[~keep])
    if not context.loose:
        keep &= instants != NO_TIME
        if devices.null_count:
            nameless = devices.is_null().to_numpy(zero_copy_only=False)
            context.lose("left out, as the device is missing", rows[nameless])
            keep &= ~nameless

    missing = pa.nulls(len(draft), pa.float64())
    columns = {
        "device_id": devices,
        "site": sites,
        "inverter": inverters,
        "measured_at": pa.array(instants, INSTANT, mask=instants == NO_TIME),
        "voltage": voltage,
        "current": current if context.options.current_sign == 1 else _negated(current),
        **{f: draft[f] if f in draft.column_names else missing for f in NUMBER_FIELDS},
    }
    frame = pl.DataFrame(pa.table({name: columns[name] for name in RAW_SWEEPS}))
    return frame if keep.all() else frame.filter(keep)
