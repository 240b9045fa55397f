"""The last step of every reader: give each sweep of a draft its device and its instant."""

from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pvextract.read import limits
from pvextract.read.clock import NO_TIME, Clock
from pvextract.read.context import Context
from pvextract.read.dates import is_clock, with_clock
from pvextract.read.names import Naming, device_names, joined_names, note_doubtful_names
from pvextract.read.sweeps import Draft, Names, Sweeps
from pvextract.settings.sources import Source


def joined_stamp(parts: dict[str, str]) -> str | None:
    """The stamp that `timestamp`, or `date` and `time`, spell."""
    date, time = parts.get("date"), parts.get("time")
    if date and time and is_clock(time):
        return parts.get("timestamp") or with_clock(date, time)
    return parts.get("timestamp") or " ".join(filter(None, (date, time))) or None


def zones_of(devices: Names, sites: Names, context: Context) -> str | np.ndarray:
    """The time zone of each row, or the one that all have."""
    settings = context.settings
    if not settings.sites:
        return settings.timezone
    zones = list(map(cache(settings.timezone_of), devices, sites))
    return zones[0] if len(set(zones)) == 1 else np.array(zones)


def _instants(draft: Draft, zones: str | np.ndarray, clock: Clock) -> np.ndarray:
    context, stamps = clock.context, draft.stamps
    if stamps is None and (stamp := joined_stamp(context.from_path)):
        context.findings.columns["timestamp"] = "the path"
        stamps = [stamp] * len(draft)
    if stamps is not None:
        return clock.instants(stamps, zones, draft.rows)
    if not context.loose:
        advice = context.setting("columns.timestamp", {"path": "{timestamp}.csv"})
        context.lose(f"a sweep needs a date and time, and none was found; {advice}", draft.rows)
    return np.full(len(draft), NO_TIME)


def _negated(lists: pa.Array) -> pa.Array:
    return pa.LargeListArray.from_arrays(lists.offsets, pc.subtract(0.0, lists.values))


def _storable(sweeps: Sweeps, rows: np.ndarray, context: Context) -> np.ndarray:
    keep = np.full(len(sweeps), True) if context.loose else sweeps.instants != NO_TIME
    if sweeps.size > limits.SWEEP_POINTS:
        too_long = np.diff(sweeps.voltage.offsets.to_numpy()) > limits.SWEEP_POINTS
        if too_long.any():
            limit = f"{limits.SWEEP_POINTS:,} points"
            context.lose(f"left out, as the sweep is over the limit of {limit}", rows[too_long])
            keep &= ~too_long
    if not context.loose and None in sweeps.names["device_id"]:
        nameless = np.array([name is None for name in sweeps.names["device_id"]])
        context.lose("left out, as the device is missing", rows[nameless])
        keep &= ~nameless
    return keep


def finish(draft: Draft, clock: Clock, naming: Naming) -> Sweeps:
    """The draft's sweeps, less those that cannot be stored."""
    context = clock.context
    assert isinstance(context.options, Source)
    devices = device_names(draft, naming, context)
    unknown: Names = [None] * len(draft)
    sites = draft.names.get("site", unknown)
    if sites is not unknown:
        note_doubtful_names(sites, "site", context)
    inverters = joined_names(draft, naming.inverter) or unknown
    sweeps = Sweeps(
        draft.voltage,
        draft.current if context.options.current_sign == 1 else _negated(draft.current),
        {"device_id": devices, "site": sites, "inverter": inverters},
        _instants(draft, zones_of(devices, sites, context), clock),
        draft.numbers,
    )
    keep = _storable(sweeps, draft.rows, context)
    return sweeps if keep.all() else sweeps.take(np.flatnonzero(keep))
