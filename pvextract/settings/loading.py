"""Read fleet.toml and the device list that it may name."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pvextract.errors import UsageError
from pvextract.settings.coefficients import unit_notes
from pvextract.settings.device_list import read_device_list
from pvextract.settings.fleet import Settings
from pvextract.settings.operations import PREFECT_CHANNEL, Notify
from pvextract.settings.text_files import explain, read_text

_SLASHES = "write / in its place, or put the text in 'single quotes'"
_SET_TWICE = " An earlier line sets the same key; keep one of the two."
_NAMED_TABLES = ("sites", "module_types", "devices", "sources", "sensors")
_PATH_KEYS = ("inbox", "devices_file", "path")
_HEADER = re.compile(r"\s*\[\s*(\w+)\.([^\]\"']+?)\s*\]")


def load_settings(path: Path, notes: list[str] | None = None) -> Settings:
    """What was left out, assumed or doubted is added to `notes`."""
    notes = [] if notes is None else notes
    values = _read_toml(path)
    _refuse_escaped_paths(path, values)
    _refuse_split_names(path, values)
    listing, inline = values.get("devices_file"), values.get("devices", {})
    if isinstance(listing, str) and isinstance(inline, dict):
        file = path.parent / Path(listing).expanduser()
        if not file.exists():
            raise UsageError(f"{path}: devices_file: there is no file {file}.")
        listed = read_device_list(file, notes)
        if twice := sorted(listed.keys() & inline.keys()):
            raise UsageError(f"{path}: device {twice[0]!r} is also in {listing}; keep one of them.")
        values["devices"] = listed | inline
    try:
        settings = Settings.model_validate(values)
    except ValidationError as error:
        raise UsageError(explain(error, str(path))) from None
    for name, module in settings.module_types.items():
        if module.i_sc and module.v_oc:
            doubts = unit_notes(module.i_sc, module.v_oc, module.alpha_sc, module.beta_voc)
            notes += [f"Module type {name!r}: {doubt}" for doubt in doubts]
    return settings


def load_notify(path: Path) -> Notify:
    """The [notify] section alone, whatever mistakes the other sections have."""
    try:
        return Notify.model_validate(_read_toml(path).get("notify", {}))
    except ValidationError as error:
        raise UsageError(explain(error, f"{path}: notify")) from None


def load_input_paths(path: Path) -> list[Path]:
    """The inbox and the device list, however broken the rest of the file is."""
    values = {"inbox": Settings().inbox} | _salvage(path)
    given = [values.get(key) for key in ("inbox", "devices_file")]
    return [path.parent / Path(name).expanduser() for name in given if isinstance(name, str)]


def load_channels(path: Path) -> dict[str, str]:
    """The channels alone, however broken the rest of the file is, so that it can be reported."""
    notify = _salvage(path).get("notify")
    channels = notify.get("channels") if isinstance(notify, dict) else None
    found = channels.items() if isinstance(channels, dict) else ()
    return {name: url for name, url in found if isinstance(url, str) and name != PREFECT_CHANNEL}


def _salvage(path: Path) -> dict[str, Any]:
    """The file or, if it is not valid TOML, the valid lines of its top and of [notify]."""
    with suppress(UsageError):
        return _read_toml(path)
    kept, is_wanted = "", True
    with suppress(UsageError):
        for line in read_text(path)[0].splitlines():
            if line.lstrip().startswith("["):
                is_wanted = bool(re.match(r"\s*\[\s*notify\b", line))
            if is_wanted:
                with suppress(tomllib.TOMLDecodeError):
                    tomllib.loads(f"{kept}{line}\n")
                    kept += f"{line}\n"
    return tomllib.loads(kept)


def _read_toml(path: Path) -> dict[str, Any]:
    text, line_not_utf8 = read_text(path)
    if line_not_utf8:
        raise UsageError(f"{path}, line {line_not_utf8}: not UTF-8 text. Save the file as UTF-8.")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        advice = _SET_TWICE if "Cannot overwrite" in str(error) else _syntax_advice(line)
        raise UsageError(f"{path} is not valid TOML: {error}.{advice}") from None


def _syntax_advice(line: str) -> str:
    """The fix for the commonest slips. It repeats no value, since one may be a secret."""
    if re.search(r'"[^"]*\\', line):
        return f" A backslash has a special meaning between double quotes; {_SLASHES}."
    if (header := _HEADER.match(line)) and re.search(r"[^\w.-]", header[2], re.ASCII):
        return f' Put quotes around the name: [{header[1]}."{header[2]}"].'
    if key := re.match(r"\s*(\w[\w-]*(?: +[\w-]+)+)\s*=", line):
        return f' Put quotes around a name with spaces: "{key[1]}" = ...'
    if key := re.match(r"\s*([\w.-]+)\s*=\s*(?!true|false)[^\W\d]", line):
        return f' Put quotes around text: {key[1]} = "...".'
    return ""


def _refuse_escaped_paths(path: Path, values: Any, key: str = "") -> None:
    r"""A Windows path such as "D:\tracer\new" is valid TOML, with a tab and a line break in it."""
    if isinstance(values, dict):
        for name, value in values.items():
            _refuse_escaped_paths(path, value, f"{key}.{name}" if key else name)
    elif isinstance(values, list):
        for value in values:
            _refuse_escaped_paths(path, value, key)
    elif key.rpartition(".")[2] in _PATH_KEYS and re.search("[\b\t\n\f\r]", str(values)):
        raise UsageError(
            f"{path}: {key}: between double quotes, a backslash and the letter after it stand "
            f"for a tab, a line break or the like; {_SLASHES}."
        )


def _refuse_split_names(path: Path, values: dict[str, Any]) -> None:
    """TOML reads [devices.INV1.S2] as a table S2 within a device INV1."""
    for section in _NAMED_TABLES:
        entries = values.get(section)
        for name, entry in entries.items() if isinstance(entries, dict) else ():
            if isinstance(entry, dict) and "path" not in entry and (rest := _inner_name(entry)):
                raise UsageError(
                    f"{path}: [{section}.{name}{rest}]: a dot splits a name. "
                    f'Put quotes around it: [{section}."{name}{rest}"].'
                )


def _inner_name(entry: dict[str, Any]) -> str:
    for key, value in entry.items():
        if isinstance(value, dict) and key not in ("columns", "units"):
            return f".{key}{_inner_name(value)}"
    return ""
