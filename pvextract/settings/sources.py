"""How to read files that do not explain themselves."""

import datetime
import re
from typing import ClassVar, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, field_validator, model_validator

from pvextract.settings.base import Section, TimeZone, nearest
from pvextract.settings.units import QUANTITIES, conversion, unit_names

# What may be part of a device's name, the wider first.
NAME_FIELDS = ("site", "inverter", "serial", "combiner", "mppt", "string", "channel", "device_id")
POINT_FIELDS = ("voltage", "current")
STAMP_FIELDS = ("timestamp", "date", "time")
CONDITION_FIELDS = ("poa_global", "temp_module", "temp_cell")
TRACER_FIELDS = ("tracer_i_sc", "tracer_v_oc", "tracer_p_mp")

Column = str | PositiveInt  # a heading, or a position counted from 1


def _require_known(word: str, known: tuple[str, ...], kind: str) -> None:
    if word not in known:
        raise ValueError(f"unknown {kind} {word!r}; did you mean {nearest(word, list(known))!r}?")


class FileOptions(Section):
    """What sources and sensor logs share: which files, and how they are written."""

    FIELDS: ClassVar[tuple[str, ...]]
    PLACEHOLDERS: ClassVar[tuple[str, ...]]
    # The keys that say how text, numbers and times are written, whatever the columns hold.
    SPELLING: ClassVar[set[str]] = {
        "timezone",
        "date_format",
        "repeated_hour",
        "encoding",
        "decimal",
    }

    path: str
    timezone: TimeZone | None = None
    date_format: str | None = None
    repeated_hour: Literal["first", "second"] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, Column | tuple[Column, ...]] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)

    @property
    def listed_name_fields(self) -> list[str]:
        """A field for each of the columns that `columns.device_id` lists."""
        listed = self.columns.get("device_id")
        count = len(listed) if isinstance(listed, tuple) else 1
        return [*(f"name part {number}" for number in range(1, count)), "device_id"]

    @property
    def chosen(self) -> dict[str, Column]:
        """`columns`, with one column for each field."""
        chosen: dict[str, Column] = {}
        for field, choice in self.columns.items():
            if isinstance(choice, tuple):
                chosen |= zip(self.listed_name_fields, choice, strict=True)
            else:
                chosen[field] = choice
        return chosen

    @field_validator("encoding")
    @classmethod
    def _encoding_exists(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not a text encoding such as 'cp1252'") from None
        return name

    @field_validator("date_format")
    @classmethod
    def _format_reads_dates(cls, pattern: str | None) -> str | None:
        if pattern is not None:
            moment = datetime.datetime(2025, 3, 4, 10, 15, tzinfo=datetime.UTC)
            try:
                day = datetime.datetime.strptime(moment.strftime(pattern), pattern).date()
            except (ValueError, re.error):
                day = None
            if day != moment.date():
                raise ValueError(f"{pattern!r} does not spell a date, as '%d/%m/%Y %H:%M' does")
        return pattern

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        placeholders = re.findall(r"\{([^{}]*)\}", self.path)
        for name in placeholders:
            _require_known(name, self.PLACEHOLDERS, "placeholder in path")
            if placeholders.count(name) > 1:
                raise ValueError(f"path has {{{name}}} twice; write * for one of them")
        for field, choice in self.columns.items():
            _require_known(field, self.FIELDS, "key of columns")
            if isinstance(choice, tuple) and (field != "device_id" or not choice):
                raise ValueError(f"columns.{field} takes one column; only device_id takes several")
        for field, unit in self.units.items():
            _require_known(field, tuple(f for f in self.FIELDS if f in QUANTITIES), "key of units")
            if conversion(field, unit) is None:
                raise ValueError(f"{unit!r} is not a unit of {field}; use {unit_names(field)}")
        return self


class Source(FileOptions):
    """Files of sweeps."""

    FIELDS = (
        *(*NAME_FIELDS, *STAMP_FIELDS, "sweep", *POINT_FIELDS),
        *(*CONDITION_FIELDS, *TRACER_FIELDS, "area"),
    )
    PLACEHOLDERS = ("device_id", *STAMP_FIELDS)

    device_id: str | None = None
    area_cm2: PositiveFloat | None = None  # turns current density into current
    current_sign: Literal[1, -1] = 1
    ignore: bool = False


class Sensor(FileOptions):
    """A sensor log. With neither `devices` nor `site`, it serves the whole fleet."""

    FIELDS = ("device_id", "site", *STAMP_FIELDS, *CONDITION_FIELDS)
    PLACEHOLDERS = ("device_id", "site", "date")

    devices: tuple[str, ...] = ()
    site: str | None = None
    tolerance_seconds: PositiveFloat = 300
