"""The description of a simulated fleet."""

import datetime
from dataclasses import dataclass, replace
from enum import IntEnum, auto
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pvextract.errors import UsageError
from pvextract.simulate.faults import Fault, RecordedWork

TIMEZONE = "America/New_York"  # of the weather year; a sweep has the same date there as in UTC
MODULE_TYPES = {
    "mono-275": "Canadian_Solar_Inc__CS6P_275MX",
    "poly-335": "Jinko_Solar_Co___Ltd_JKM335PP_72",
    "mono-320": "LG_Electronics_Inc__LG320N1C_G4",
}


class Member(NamedTuple):
    """One device of a fleet."""

    number: int
    device_id: str
    site_number: int
    site: str
    place: int  # among the devices of its site
    module_type: str
    modules_in_series: int
    strings_in_parallel: int


class Stream(IntEnum):
    """Independent random streams, so that drawing more of one leaves the others alone."""

    SITE = auto()
    SPELLS = auto()
    SITE_DAYS = auto()
    SITE_SWEEPS = auto()
    SITE_YEARS = auto()
    DEVICE = auto()
    DEVICE_DAYS = auto()
    SWEEPS = auto()
    POINTS = auto()
    FAULT_DAYS = auto()
    SNOW = auto()


@dataclass(frozen=True)
class Fleet:
    """A simulated fleet. Devices are dealt to the sites in turn; a site has one module type.

    `strings` is the fraction of each site's devices that are strings, not single modules. Each of
    those is `modules_per_string` long and `strings_in_parallel` wide.

    A device is swept `sweeps_per_day` times on one day in `every_days`: all on the same day, or
    `in_turn`. Such a visit waits some days for `min_irradiance` (W/m²).

    With `strings_per_inverter` all devices are strings, named like INV1/PV3, which their inverters
    scan. As in most such fleets, there are no sensors and fleet.toml does not describe them.

    `passing_shade` is the chance that a shadow falls on a sweep.

    `sensor_drift` is the standard deviation of the yearly drift of a site's irradiance sensor,
    as a fraction; the sensor is recalibrated once a year.
    """

    devices: int = 12
    sites: int = 1
    days: int = 365
    start: datetime.date = datetime.date(2023, 1, 1)
    sweeps_per_day: int = 8
    points: int = 60
    seed: int = 0
    faults: tuple[Fault, ...] = ()
    strings: float = 0.25
    sensor_drift: float = 0.002
    modules_per_string: int = 12
    strings_in_parallel: int = 1
    every_days: int = 1
    in_turn: bool = False
    min_irradiance: float = 0
    sensors: bool = True
    passing_shade: float = 0.03
    strings_per_inverter: int = 0
    recorded_work: tuple[RecordedWork, ...] = ()

    def __post_init__(self) -> None:
        limits = {
            "devices": (1, 1_000_000),
            "sites": (1, self.devices),
            "days": (1, 40 * 365),
            "sweeps_per_day": (1, 500),
            "points": (10, 4000),
            "seed": (0, 2**63),
            "strings": (0, 1),
            "sensor_drift": (0, 0.1),
            "passing_shade": (0, 1),
            "modules_per_string": (1, 100),
            "strings_in_parallel": (1, 100),
            "every_days": (1, 3650),
            "min_irradiance": (0, 1000),
            "strings_per_inverter": (0, 100),
        }
        for name, (low, high) in limits.items():
            if not low <= getattr(self, name) <= high:
                raise UsageError(f"{name} must be from {low} to {high}, not {getattr(self, name)}")
        if not 1970 <= self.start.year <= 2200:
            raise UsageError(f"start must be in the years 1970 to 2200, not {self.start}")
        for fault in self.faults:
            self._check(fault)

    def _check(self, fault: Fault) -> None:
        members = self.members_of(fault.target)
        if not members:
            raise UsageError(
                f"the fleet has no device or site {fault.target!r}; its names are like "
                f"{self.device_ids[0]!r} and {self.site_names[0]!r}"
            )
        if not self.start <= fault.onset <= self.last_day:
            raise UsageError(
                f"a fault's onset ({fault.onset}) must be from {self.start} to {self.last_day}"
            )
        if fault.kind == "lost_string" and any(m.strings_in_parallel == 1 for m in members):
            raise UsageError(
                f"a lost_string fault needs strings in parallel, which {fault.target} lacks; "
                "name a string and set strings_in_parallel, or use the kind open_circuit"
            )
        if fault.kind == "swapped_channels" and members[-1].number + self.sites >= self.devices:
            raise UsageError(
                f"{fault.target} has no next device to swap channels with; name an earlier device"
            )

    @cached_property
    def site_names(self) -> list[str]:
        word = "plant" if self.strings_per_inverter else "site"
        return [f"{word}{number + 1}" for number in range(self.sites)]

    @cached_property
    def members(self) -> list[Member]:
        return [self._member(number) for number in range(self.devices)]

    @cached_property
    def device_ids(self) -> list[str]:
        return [member.device_id for member in self.members]

    @cached_property
    def _members_by_target(self) -> dict[str, list[Member]]:
        by_site = {site: self.members[n :: self.sites] for n, site in enumerate(self.site_names)}
        return by_site | {member.device_id: [member] for member in self.members}

    def members_of(self, target: str) -> list[Member]:
        """The device of this name, or the devices of the site of this name."""
        return self._members_by_target.get(target, [])

    @property
    def last_day(self) -> datetime.date:
        return self.day(self.days - 1)

    def day(self, number: int) -> datetime.date:
        """The date of a day, counted from 0."""
        return self.start + datetime.timedelta(days=number)

    def with_faults(self, *faults: Fault) -> Self:
        """The same fleet with these faults as well."""
        return replace(self, faults=(*self.faults, *faults))

    def random(self, stream: Stream, *keys: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream, *keys])

    def _member(self, number: int) -> Member:
        place, site_number = divmod(number, self.sites)
        site = self.site_names[site_number]
        if self.strings_per_inverter:
            inverter, string = divmod(place, self.strings_per_inverter)
            is_string = True
            device_id = f"INV{inverter * self.sites + site_number + 1}/PV{string + 1}"
        else:
            is_string = int((place + 1) * self.strings) > int(place * self.strings)
            device_id = f"{site}-{'string' if is_string else 'module'}{place + 1:02d}"
        return Member(
            number=number,
            device_id=device_id,
            site_number=site_number,
            site=site,
            place=place,
            module_type=list(MODULE_TYPES)[site_number % len(MODULE_TYPES)],
            modules_in_series=self.modules_per_string if is_string else 1,
            strings_in_parallel=self.strings_in_parallel if is_string else 1,
        )
