"""What all sections of fleet.toml share."""

import datetime
import re
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, model_validator

from pvextract.zones import zone, zone_names

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?(\d\d))?", re.IGNORECASE)
# Keys that hold a name or a list of names. TOML reads a name such as 216 as a number.
_NAME_KEYS = ("device_id", "devices", "aliases", "inverter", "site", "module_type")
_TOP_KEYS = ("timezone", "inbox", "devices_file")


def nearest(word: str, known: list[str]) -> str:
    """The known word that a mistyped one most likely stands for."""
    return get_close_matches(word, known, n=1, cutoff=0)[0]


def did_you_mean(name: str, known: list[str]) -> str:
    """A sentence to follow one that says that there is no such name."""
    return f" Did you mean {nearest(name, known)!r}?" if known else ""


def _known_zone(name: str) -> str:
    if offset := _OFFSET.fullmatch(name):
        return _zone_of_offset(name, offset[1], int(offset[2]), int(offset[3] or 0))
    if name not in zone_names():
        zones = sorted(zone_names())
        place = name.replace(" ", "_").lower()
        of_place = [known for known in zones if known.lower().endswith(f"/{place}")]
        guess = of_place[0] if of_place else nearest(name, zones)
        raise ValueError(f"{name!r} is not an IANA time zone; did you mean {guess!r}?")
    return name


def _zone_of_offset(name: str, sign: str, hours: int, minutes: int) -> str:
    """The IANA zones of fixed offset have the opposite sign: UTC+1 is Etc/GMT-1."""
    fixed = f"Etc/GMT{'-' if sign == '+' else '+'}{hours}"
    if not minutes and fixed in zone_names():
        return fixed
    offset = datetime.timedelta(hours=hours, minutes=minutes) * (1 if sign == "+" else -1)
    now = datetime.datetime.now()
    alike = [place for place in sorted(zone_names()) if zone(place).utcoffset(now) == offset]
    examples = " or ".join(map(repr, alike[:3] or ["Europe/Berlin"]))
    raise ValueError(f"no time zone is fixed at {name!r}; name the place, such as {examples}")


TimeZone = Annotated[str, AfterValidator(_known_zone)]


def _as_names(value: Any) -> Any:
    if isinstance(value, list):
        return [_as_names(item) for item in value]
    return str(value) if type(value) is int else value


class Section(BaseModel):
    """A table of fleet.toml: immutable, and strict about its keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in values:
            if key not in known:
                advice = cls._right_place(key) or f"did you mean {nearest(key, known)!r}?"
                raise ValueError(f"unknown key {key!r}; {advice}")
        return values | {key: _as_names(values[key]) for key in _NAME_KEYS if key in values}

    @classmethod
    def _right_place(cls, key: str) -> str | None:
        """In TOML a line belongs to the last [heading] above it, which is easy to overlook."""
        return "move it to the top of the file, above every [heading]" if key in _TOP_KEYS else None
