"""The whole of fleet.toml."""

from functools import cached_property
from typing import Self, get_args, get_origin

from pydantic import ValidationInfo, field_validator, model_validator

from pvextract.settings.base import Section, TimeZone, nearest
from pvextract.settings.cleaning import Bins, Cleaning
from pvextract.settings.devices import Device, Exclusion, ModuleType, Repair, Site
from pvextract.settings.fitting import Fitting
from pvextract.settings.operations import Notify, Running, Schedule
from pvextract.settings.sources import Sensor, Source
from pvextract.settings.trends import Alerts, Trends


def _aliases(devices: dict[str, Device]) -> dict[str, str]:
    return {alias: name for name, device in devices.items() for alias in device.aliases}


class Settings(Section):
    timezone: TimeZone = "UTC"
    inbox: str = "inbox"
    devices_file: str | None = None
    sites: dict[str, Site] = {}
    module_types: dict[str, ModuleType] = {}
    devices: dict[str, Device] = {}
    repairs: tuple[Repair, ...] = ()
    exclusions: tuple[Exclusion, ...] = ()
    sources: dict[str, Source] = {}
    sensors: dict[str, Sensor] = {}
    clean: Cleaning = Cleaning()
    bins: Bins = Bins()
    fit: Fitting = Fitting()
    trends: Trends = Trends()
    alerts: Alerts = Alerts()
    run: Running = Running()
    schedule: Schedule = Schedule()
    notify: Notify = Notify()

    @cached_property
    def aliases(self) -> dict[str, str]:
        """Each earlier name of a device, with the name that it has now."""
        return _aliases(self.devices)

    def timezone_of(self, device_id: str | None, site: str | None = None) -> str:
        """The zone of a device's day, and of its stamps that carry no offset.

        `site` is the one that its file states. It counts where fleet.toml gives none.
        """
        name = device_id or ""
        device = self.devices.get(self.aliases.get(name, name))
        listed = self.sites.get((device.site if device else None) or site or "")
        return (listed.timezone if listed else None) or self.timezone

    @classmethod
    def _right_place(cls, key: str) -> str | None:
        spellings: dict[object, str] = {dict: "[{}.NAME]", tuple: "[[{}]]", None: "[{}]"}
        headings = [
            spellings[get_origin(field.annotation)].format(name)
            for name, field in cls.model_fields.items()
            for section in (field.annotation, *get_args(field.annotation))
            if key in getattr(section, "model_fields", ())
        ]
        return f"it needs the heading {' or '.join(headings)} above it" if headings else None

    @field_validator("devices")
    @classmethod
    def _each_name_means_one_device(cls, devices: dict[str, Device]) -> dict[str, Device]:
        owners = _aliases(devices)
        for name, device in devices.items():
            for alias in device.aliases:
                if alias in devices:
                    raise ValueError(
                        f"{alias!r} is an alias of {name!r} and also a device; remove one of them"
                    )
                if owners[alias] != name:
                    raise ValueError(
                        f"{alias!r} is an alias of both {name!r} and {owners[alias]!r}; keep one"
                    )
        return devices

    @field_validator("repairs")
    @classmethod
    def _repairs_follow_aliases(
        cls, repairs: tuple[Repair, ...], info: ValidationInfo
    ) -> tuple[Repair, ...]:
        names = _aliases(info.data.get("devices", {}))
        return tuple(
            repair.model_copy(update={"device_id": names[repair.device_id]})
            if repair.device_id in names
            else repair
            for repair in repairs
        )

    @field_validator("sensors")
    @classmethod
    def _sensors_follow_aliases(
        cls, sensors: dict[str, Sensor], info: ValidationInfo
    ) -> dict[str, Sensor]:
        names = _aliases(info.data.get("devices", {}))
        return {
            key: sensor.model_copy(
                update={"devices": tuple(names.get(d, d) for d in sensor.devices)}
            )
            for key, sensor in sensors.items()
        }

    @model_validator(mode="after")
    def _module_types_exist(self) -> Self:
        known = list(self.module_types)
        for device_id, device in self.devices.items():
            name = device.module_type
            if name is not None and name not in self.module_types:
                fix = f"did you mean {nearest(name, known)!r}?" if known else "add it."
                raise ValueError(
                    f"device {device_id!r} has module_type {name!r}, "
                    f"which is not under [module_types]; {fix}"
                )
        return self
