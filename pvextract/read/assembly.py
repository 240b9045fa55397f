"""The last step of every reader: give each sweep its device and instant, and make the frame.

A draft is an Arrow table with a row per sweep. It has `row` (where the sweep is in the file), the
lists `voltage` and `current`, and whichever of `device_id`, `timestamp` (as written) and the
numbers of RAW_SWEEPS the file has.
"""

import re
import unicodedata
from pathlib import PurePosixPath

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from pvextract.frames import RAW_SWEEPS
from pvextract.read import limits
from pvextract.read.clock import NO_TIME, Clock
from pvextract.read.context import Context, quoted
from pvextract.read.numbers import nullable
from pvextract.read.text import GUESSED
from pvextract.settings.sources import CONDITION_FIELDS, TRACER_FIELDS, Source

NUMBER_FIELDS = (*CONDITION_FIELDS, *TRACER_FIELDS)
UNNAMED = "unnamed"
_DATED_FOLDERS = re.compile(
    r"(/(20\d\d([-_./]?(0[1-9]|1[0-2]))([-_./]?[0-3]\d)([-_T ][-\d_.]+)?"
    r"|(20\d\d/)?20\d\d[-_](0[1-9]|1[0-2])|\d{6}(_\d\d){3}))+$"
)
INSTANT = pa.timestamp("us", "UTC")


def column(table: pa.Table, name: str) -> pa.Array:
    """A column in one piece."""
    chunks = table[name]
    return chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()


def point_lists(values: np.ndarray, offsets: np.ndarray) -> pa.Array:
    """Lists of points, each from one offset to the next."""
    return pa.LargeListArray.from_arrays(pa.array(offsets, pa.int64()), nullable(values))


def trimmed(cells: pa.Array) -> pa.Array:
    """Text without spaces around it, and with accents stored one way."""
    text = pc.utf8_trim_whitespace(cells.cast(pa.string()))
    if pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        return text
    return pl.Series(text).str.normalize("NFC").to_arrow().cast(pa.string())


def names(cells: pa.Array) -> pa.Array:
    """Names as trimmed text, with null for an empty one."""
    text = trimmed(cells)
    return pc.if_else(pc.binary_length(text).cast(pa.bool_()), text, pa.nulls(len(text), text.type))


def joined_stamp(parts: dict[str, str]) -> str | None:
    """The stamp that `timestamp`, or `date` and `time`, spell."""
    return (
        parts.get("timestamp") or " ".join(filter(None, map(parts.get, ("date", "time")))) or None
    )


def zones_of(devices: pa.Array, context: Context) -> str | np.ndarray:
    """The time zone of each device, or the one that all have."""
    if not context.settings.sites:
        return context.settings.timezone
    coded = pc.dictionary_encode(devices, null_encoding="encode")
    zones = [context.settings.timezone_of(device) for device in coded.dictionary.to_pylist()]
    return zones[0] if len(set(zones)) == 1 else np.array(zones)[coded.indices.to_numpy()]


def _folder_name(name: str, member: str) -> str:
    """The name of the folder that a file is in. Folders named after a day or a time don't count."""
    folder = PurePosixPath(name).parent / PurePosixPath(member).parent
    folders = unicodedata.normalize("NFC", f"/{folder}")
    if partition := re.search(r"/device(?:_id)?=([^/]+)", folders):
        return partition[1]
    return PurePosixPath(_DATED_FOLDERS.sub("", folders)).name or UNNAMED


def _note_doubtful_names(devices: pa.Array, context: Context) -> None:
    distinct = pc.unique(devices).drop_null()
    if pc.all(pc.string_is_ascii(distinct), min_count=0).as_py():  # nearly always, so be quick
        folded = pc.ascii_rtrim(pc.ascii_lower(distinct), ".")
        if len(pc.unique(folded)) == len(distinct):
            return
    seen: dict[str, str] = {}
    for name in distinct.to_pylist():
        if context.findings.encoding == GUESSED and not name.isascii():
            context.note(
                f"the device name {quoted(name)} was read as Windows-1252; "
                f"if it looks wrong, {context.setting('encoding')}"
            )
            return
        other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            both = f"{quoted(other)} and {quoted(name)}"
            context.note(f"{both} count as two devices; if they are one, correct the file")
            return


def _devices(draft: pa.Table, context: Context) -> pa.Array:
    assert isinstance(context.options, Source)
    device = context.options.device_id or context.from_path.get("device_id")
    if device:
        device = device.replace("{sheet}", context.sheet) or UNNAMED
        context.findings.columns["device_id"] = "fleet.toml"
    elif "device_id" in draft.column_names:
        devices = names(column(draft, "device_id"))
        _note_doubtful_names(devices, context)
        return devices
    elif context.name is not None:
        device = _folder_name(context.name, context.member)
        context.findings.columns["device_id"] = "the folder"
        context.note(
            f"the file names no device, so its sweeps belong to {quoted(device)}; put each "
            "device's files in a folder of its name, or "
            + context.setting("device_id or columns.device_id")
        )
    return pa.repeat(pa.scalar(device, pa.string()), len(draft))


def _instants(draft: pa.Table, devices: pa.Array, clock: Clock) -> np.ndarray:
    context, rows = clock.context, column(draft, "row").to_numpy()
    if "timestamp" in draft.column_names:
        stamps = column(draft, "timestamp")
    elif stamp := joined_stamp(context.from_path):
        context.findings.columns["timestamp"] = "the path"
        stamps = pa.array([stamp] * len(draft))
    else:
        if not context.loose:
            advice = context.setting('columns.timestamp, or a path such as "{timestamp}.csv",')
            context.lose(f"a sweep needs a date and time, and none was found; {advice}", rows)
        return np.full(len(draft), NO_TIME)
    return clock.instants(stamps, zones_of(devices, context), rows)


def _negated(lists: pa.Array) -> pa.Array:
    return pa.LargeListArray.from_arrays(lists.offsets, pc.subtract(0.0, lists.values))


def finish(draft: pa.Table, clock: Clock) -> pl.DataFrame:
    """The draft as RAW_SWEEPS, less the sweeps that cannot be stored."""
    context, rows = clock.context, column(draft, "row").to_numpy()
    assert isinstance(context.options, Source)
    devices = _devices(draft, context)
    instants = _instants(draft, devices, clock)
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
        "measured_at": pa.array(instants, INSTANT, mask=instants == NO_TIME),
        "voltage": voltage,
        "current": current if context.options.current_sign == 1 else _negated(current),
        **{f: draft[f] if f in draft.column_names else missing for f in NUMBER_FIELDS},
    }
    frame = pl.DataFrame(pa.table({name: columns[name] for name in RAW_SWEEPS}))
    return frame if keep.all() else frame.filter(keep)
