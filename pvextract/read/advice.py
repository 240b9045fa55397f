"""Word the way out of a problem for whoever reads the file: fleet.toml, flags or keywords."""

import json
import shlex
from collections.abc import Mapping
from enum import Enum, auto

# A key such as "columns.voltage", or keys with their values.
Way = str | Mapping[str, object]

_ONLY_IN_A_WORKSPACE = ("path", "ignore")
_FLAGS = {"columns": "column", "units": "unit"}


class Caller(Enum):
    WORKSPACE = auto()
    COMMAND = auto()
    PYTHON = auto()


def toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def _as_toml(way: Way) -> str:
    return way if isinstance(way, str) else " and ".join(f"{k} = {toml(way[k])}" for k in way)


def _keys_and_values(way: Way, placeholder: object) -> Mapping[str, object]:
    if not isinstance(way, str):
        return way
    key, _, field = way.partition(".")
    return {key: {field: "HEADING" if key == "columns" else "UNIT"} if field else placeholder}


def _as_flags(way: Way) -> str:
    words = []
    for key, value in _keys_and_values(way, None).items():
        flag = f"--{_FLAGS.get(key, key).replace('_', '-')}"
        if isinstance(value, Mapping):
            for field, choice in value.items():
                for item in choice if isinstance(choice, list) else [choice]:
                    words += [flag, f"{field}={item}"]
        else:
            words += [flag] if value is None else [flag, str(value)]
    return shlex.join(words)


def _as_keywords(way: Way) -> str:
    pairs = _keys_and_values(way, ...).items()
    return ", ".join(f"{key}={'...' if value is ... else repr(value)}" for key, value in pairs)


def advice(ways: tuple[Way, ...], caller: Caller, section: str) -> str:
    """Say how to make one of these settings."""
    if caller is Caller.WORKSPACE:
        return f"set {' or '.join(map(_as_toml, ways))} under [{section}.NAME] in fleet.toml"
    usable = [way for way in ways if not any(key in way for key in _ONLY_IN_A_WORKSPACE)]
    if caller is Caller.COMMAND:
        return f"give {' or '.join(map(_as_flags, usable))}"
    return f"pass {' or '.join(map(_as_keywords, usable))}"
