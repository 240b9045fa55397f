"""Name each sweep's device, from one column or several, a setting or the file's folder."""

import re
import unicodedata
from functools import cache
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pvextract.read.context import Context, quoted
from pvextract.read.sweeps import Draft, Names
from pvextract.read.text import GUESSED
from pvextract.settings.sources import Source

UNNAMED = "unnamed"
# The field for the last part of a name that a heading or a title gives, as in `PV3 I [A]`.
SIDE = "name part of a side"
_DATED_FOLDERS = re.compile(
    r"(/(20\d\d([-_./]?(0[1-9]|1[0-2]))([-_./]?[0-3]\d)([-_T ][-\d_.]+)?"
    r"|(20\d\d/)?20\d\d[-_](0[1-9]|1[0-2])|\d{6}(_\d\d){3}))+$"
)


class Naming(NamedTuple):
    """The fields whose values, joined by `/`, name a sweep's device and its inverter."""

    device: tuple[str, ...] = ("device_id",)
    inverter: tuple[str, ...] = ()


def plain_name(text: str | None) -> str | None:
    """A name without spaces around it, and with accents stored one way; None if it is empty."""
    return unicodedata.normalize("NFC", text or "").strip() or None


def name_list(cells: pa.Array) -> Names:
    texts = cells if cells.type == pa.string() else cells.cast(pa.string())
    if len(texts) == 1:
        return [plain_name(texts[0].as_py())]
    coded = pc.dictionary_encode(texts, null_encoding="encode")
    distinct = np.array([plain_name(text) for text in coded.dictionary.to_pylist()], object)
    return distinct[coded.indices.to_numpy()].tolist()


def _joined(*parts: str | None) -> str | None:
    """The parts as one name. `INV7` and `INV7-S3` give `INV7-S3`, which says it all."""
    *wider, name = parts
    if not name:
        return None
    for part in filter(None, reversed(wider)):
        is_repeated = name.startswith(part) and name[len(part) :][:1] in tuple("-_./ ")
        name = name if is_repeated and not part.isdigit() else f"{part}/{name}"
    return name


def joined_names(draft: Draft, fields: tuple[str, ...]) -> Names | None:
    """The names that these fields spell, or None if the draft has none of the fields."""
    parts = [draft.names[field] for field in fields if field in draft.names]
    if len(parts) < 2:
        return parts[0] if parts else None
    return list(map(cache(_joined), *parts))


def note_doubtful_names(names: Names, kind: str, context: Context) -> None:
    """Note a name that may be garbled, and two that differ only in letter case."""
    seen: dict[str, str] = {}
    for name in filter(None, dict.fromkeys(names)):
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


def _note_missing_parts(draft: Draft, naming: Naming, devices: Names, context: Context) -> None:
    """Note a name that lacks a wider part which others have, as `PV2` does beside `INV1/PV1`."""
    for field in naming.device[:-1]:
        parts = draft.names.get(field, [])
        if None in parts and any(parts) and (device := devices[parts.index(None)]):
            context.note(
                f"a part of the name {quoted(device)} is empty in the file, so it may stand for "
                "several devices; fill in the empty cells"
            )


def _folder_name(name: str, member: str) -> str:
    """The name of the folder that a file is in. Folders named after a day or a time don't count."""
    folder = PurePosixPath(name).parent / PurePosixPath(member).parent
    folders = unicodedata.normalize("NFC", f"/{folder}")
    if partition := re.search(r"/device(?:_id)?=([^/]+)", folders):
        return partition[1]
    return PurePosixPath(_DATED_FOLDERS.sub("", folders)).name or UNNAMED


def device_names(draft: Draft, naming: Naming, context: Context) -> Names:
    devices = _whole_names(draft, naming, context)
    return list(map(_joined, devices, draft.names[SIDE])) if SIDE in draft.names else devices


def _whole_names(draft: Draft, naming: Naming, context: Context) -> Names:
    assert isinstance(context.options, Source)
    device = context.options.device_id or context.from_path.get("device_id")
    if device:
        device = device.replace("{sheet}", context.sheet) or UNNAMED
        context.findings.columns["device_id"] = "fleet.toml" if context.name else "the option"
    elif (devices := joined_names(draft, naming.device)) is not None:
        _note_missing_parts(draft, naming, devices, context)
        note_doubtful_names(devices, "device", context)
        return devices
    elif context.name is not None and (SIDE not in draft.names or "/" in context.name):
        device = _folder_name(context.name, context.member)
        context.findings.columns["device_id"] = "the folder"
        by_sheet = [{"device_id": "{sheet}"}] if context.sheet else []
        context.note(
            f"the file names no device, so its sweeps belong to {quoted(device)}; put each "
            "device's files in a folder of its name, or "
            + context.setting("device_id", "columns.device_id", *by_sheet)
        )
    return [device] * len(draft)
