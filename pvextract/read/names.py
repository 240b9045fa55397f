"""Name each sweep's device, from one column or several, a setting or the file's folder."""

import re
import unicodedata
from pathlib import PurePosixPath
from typing import NamedTuple

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from pvextract.read.context import Context, quoted
from pvextract.read.text import GUESSED
from pvextract.settings.sources import Source

UNNAMED = "unnamed"
_DATED_FOLDERS = re.compile(
    r"(/(20\d\d([-_./]?(0[1-9]|1[0-2]))([-_./]?[0-3]\d)([-_T ][-\d_.]+)?"
    r"|(20\d\d/)?20\d\d[-_](0[1-9]|1[0-2])|\d{6}(_\d\d){3}))+$"
)


class Naming(NamedTuple):
    """The fields whose values, joined by `/`, name a sweep's device and its inverter."""

    device: tuple[str, ...] = ("device_id",)
    inverter: tuple[str, ...] = ()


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


def joined_names(draft: pa.Table, fields: tuple[str, ...]) -> pa.Array | None:
    """The names that these fields spell, null where the last is empty; None if there is none."""
    parts = [names(draft[f].combine_chunks()) for f in fields if f in draft.column_names]
    if len(parts) < 2:
        return parts[0] if parts else None
    joined = pc.binary_join_element_wise(*(part.fill_null("") for part in parts), "/")
    joined = pc.utf8_ltrim(pc.replace_substring_regex(joined, "/{2,}", "/"), "/")
    return pc.if_else(parts[-1].is_valid(), joined, parts[-1])


def note_doubtful_names(cells: pa.Array, kind: str, context: Context) -> None:
    """Note a name that may be garbled, and two that differ only in letter case."""
    distinct = pc.unique(cells).drop_null().to_pylist() if len(cells) > 1 else cells.to_pylist()
    seen: dict[str, str] = {}
    for name in filter(None, distinct):
        if context.findings.encoding == GUESSED and not name.isascii():
            context.note(
                f"the {kind} name {quoted(name)} was read as Windows-1252; "
                f"if it looks wrong, {context.setting('encoding')}"
            )
            return
        other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            both = f"{quoted(other)} and {quoted(name)}"
            context.note(f"{both} count as two {kind}s; if they are one, correct the file")
            return


def _folder_name(name: str, member: str) -> str:
    """The name of the folder that a file is in. Folders named after a day or a time don't count."""
    folder = PurePosixPath(name).parent / PurePosixPath(member).parent
    folders = unicodedata.normalize("NFC", f"/{folder}")
    if partition := re.search(r"/device(?:_id)?=([^/]+)", folders):
        return partition[1]
    return PurePosixPath(_DATED_FOLDERS.sub("", folders)).name or UNNAMED


def device_names(draft: pa.Table, naming: Naming, context: Context) -> pa.Array:
    assert isinstance(context.options, Source)
    device = context.options.device_id or context.from_path.get("device_id")
    if device:
        device = device.replace("{sheet}", context.sheet) or UNNAMED
        context.findings.columns["device_id"] = "fleet.toml" if context.name else "the option"
    elif (devices := joined_names(draft, naming.device)) is not None:
        note_doubtful_names(devices, "device", context)
        return devices
    elif context.name is not None:
        device = _folder_name(context.name, context.member)
        context.findings.columns["device_id"] = "the folder"
        context.note(
            f"the file names no device, so its sweeps belong to {quoted(device)}; put each "
            "device's files in a folder of its name, or "
            + context.setting("device_id", "columns.device_id")
        )
    return pa.repeat(pa.scalar(device, pa.string()), len(draft))
