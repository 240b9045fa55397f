"""What the fleet is made of: sites, module types, devices, their repairs and exclusions."""

import datetime
import re
from typing import Any, Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from pvextract.settings.base import Section, TimeZone


class Site(Section):
    timezone: TimeZone | None = None


class ModuleType(Section):
    """One module at 1000 W/m² and 25 °C, by its datasheet or by its name in the CEC table."""

    cec_name: str | None = None
    cells_in_series: PositiveInt | None = None
    i_sc: PositiveFloat | None = None
    v_oc: PositiveFloat | None = None
    i_mp: PositiveFloat | None = None
    v_mp: PositiveFloat | None = None
    alpha_sc: float | None = None  # A/K
    beta_voc: float | None = None  # V/K

    @model_validator(mode="after")
    def _complete(self) -> Self:
        points = ("i_sc", "v_oc", "i_mp", "v_mp")
        given = [key for key in points if getattr(self, key) is not None]
        if self.cec_name and given:
            raise ValueError(f"give either cec_name or datasheet values ({', '.join(given)})")
        missing = [key for key in (*points, "cells_in_series") if getattr(self, key) is None]
        if given and missing:
            raise ValueError(f"the datasheet lacks {', '.join(missing)}")
        return self


class Device(Section):
    site: str | None = None
    inverter: str | None = None
    module_type: str | None = None
    cells_in_series: PositiveInt | None = None  # of one module
    modules_in_series: PositiveInt = 1
    strings_in_parallel: PositiveInt = 1
    aliases: tuple[str, ...] = ()  # its earlier names
    retired: datetime.date | None = None  # its last day in service

    @field_validator("aliases", mode="before")
    @classmethod
    def _split_cell(cls, names: Any) -> Any:
        """A cell of the devices file holds its names with commas or semicolons between them."""
        if isinstance(names, str):
            return [name.strip() for name in re.split("[,;]", names) if name.strip()]
        return names


class Repair(Section):
    """Work on a device or a whole site, after which the old baseline no longer holds.

    Work on a `sensor` or `tracer` with neither a device nor a site concerns the whole fleet.
    """

    device_id: str | None = None
    site: str | None = None
    date: datetime.date
    kind: Literal["repair", "swap", "sensor", "tracer"] = "repair"
    note: str = ""

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        if self.device_id is not None and self.site is not None:
            raise ValueError("give either device_id or site")
        if self.device_id is None and self.site is None and self.kind in ("repair", "swap"):
            raise ValueError(f"a {self.kind} needs a device_id or a site")
        return self


class Exclusion(Section):
    """The sweeps that meet all the given conditions are set aside. Both days count."""

    model_config = ConfigDict(serialize_by_alias=True)

    device_id: str | None = None
    site: str | None = None
    path: str | None = None  # a pattern, as under [sources]
    first_day: datetime.date | None = Field(None, alias="from")
    last_day: datetime.date | None = Field(None, alias="to")
    note: str = ""

    @model_validator(mode="after")
    def _selects_something(self) -> Self:
        if not any((self.device_id, self.site, self.path, self.first_day, self.last_day)):
            raise ValueError("say which sweeps to exclude, with device_id, site, path, from or to")
        if self.first_day and self.last_day and self.first_day > self.last_day:
            raise ValueError(f"from ({self.first_day}) is after to ({self.last_day})")
        return self
