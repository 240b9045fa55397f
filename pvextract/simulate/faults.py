"""What can be planted in a simulated fleet: faults, and the work that its operator records."""

import datetime
import math
from dataclasses import dataclass
from typing import NamedTuple

from pvextract.errors import UsageError

BYPASS_DIODES = 3  # in one module


class FaultKind(NamedTuple):
    """A fault's size lies strictly between `above` and `below`. `words` say what it means."""

    above: float
    below: float
    words: str
    sudden: bool = False  # it cannot grow by degrees


def _without_size(words: str) -> FaultKind:
    return FaultKind(-math.inf, math.inf, words, sudden=True)


FAULT_KINDS = {
    # All cells alike, so that one diode still describes the device.
    "series_resistance": FaultKind(0, 20, "series resistance up by {:.0%}"),
    "shunt_resistance": FaultKind(0, 0.5, "a shunt that costs {:.1%} of the power"),
    "photocurrent": FaultKind(0, 1, "photocurrent down by {:.1%}"),
    "bypass_diode": FaultKind(0, BYPASS_DIODES, "{:.0f} of the bypass diodes shorted", sudden=True),
    "lost_string": _without_size("one of the parallel strings disconnected"),
    "open_circuit": _without_size("an open circuit"),
    "module_swap": FaultKind(-0.5, 0.5, "other modules, with {:+.0%} of current", sudden=True),
    # Some cells only: `cells.py` says which.
    "cracked_cell": FaultKind(0, 1, "a crack that isolates {:.0%} of one cell"),
    "uneven_shunts": FaultKind(0, 0.4, "uneven shunts (PID) that cost {:.1%} of the power"),
    "shading": FaultKind(0, 1, "shade of {:.0%} on a third of the cells"),
    "vegetation": FaultKind(0, 1, "plants that shade some bottom cells by up to {:.0%}"),
    "edge_soiling": FaultKind(0, 1, "dirt that shades the bottom row of cells by {:.0%}"),
    "snow": FaultKind(0, 1, "snow that blocks up to {:.0%} of the irradiance"),
    # The measurement.
    "silent": _without_size("no sweeps"),
    "retired": _without_size("out of service, as fleet.toml says"),
    "swapped_channels": _without_size("channel swapped with the site's next device"),
    "irradiance_sensor": FaultKind(-1, 1, "the irradiance reading off by {:+.0%}"),
    "temperature_sensor": FaultKind(-100, 100, "the temperature reading off by {:+.0f} K"),
    "loose_thermocouple": FaultKind(0, 1, "a thermocouple that misses {:.0%} of the heating"),
}


@dataclass(frozen=True)
class Fault:
    """A planted fault of one device or, where `target` names a site, of all its devices.

    `FAULT_KINDS` says what `size` means for each kind. A percentage is given as a fraction.

    The fault has its full size from `onset`, or grows to it evenly over `ramp_days`. It is gone
    from `end`. If `recorded`, that end is listed as a repair in the fleet's settings.

    An intermittent fault is there on `share_of_days` only: on random days, or at the start of each
    period of `cycle_days`. Shading may be limited to `hours` of local standard time.
    """

    kind: str
    target: str
    onset: datetime.date
    size: float = 1.0
    ramp_days: int = 0
    end: datetime.date | None = None
    recorded: bool = False
    share_of_days: float = 1.0
    cycle_days: int = 0
    hours: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.kind not in FAULT_KINDS:
            raise UsageError(f"{self.kind!r} is no kind of fault; use {', '.join(FAULT_KINDS)}")
        self._check_size()
        self._check_timing()

    def _check_size(self) -> None:
        above, below, *_ = FAULT_KINDS[self.kind]
        if not above < self.size < below:
            raise UsageError(
                f"the size of a {self.kind} fault lies between {above} and {below}, "
                f"and {self.size} does not"
            )
        if self.kind == "bypass_diode" and self.size % 1:
            raise UsageError("the size of a bypass_diode fault is a number of diodes: 1 or 2")

    def _check_timing(self) -> None:
        if self.ramp_days < 0 or self.cycle_days < 0:
            raise UsageError("a fault's ramp_days and cycle_days cannot be negative")
        if self.ramp_days and FAULT_KINDS[self.kind].sudden:
            raise UsageError(f"a {self.kind} fault is sudden, and takes no ramp_days")
        if self.end is not None and self.end <= self.onset:
            raise UsageError(f"a fault's end ({self.end}) must follow its onset ({self.onset})")
        if self.recorded and self.end is None:
            raise UsageError("a recorded repair needs the fault's end")
        if not 0 < self.share_of_days <= 1:
            raise UsageError(f"share_of_days is above 0 and at most 1, not {self.share_of_days}")
        if self.cycle_days and self.share_of_days == 1:
            raise UsageError("cycle_days needs a share_of_days below 1")
        if self.hours and self.kind != "shading":
            raise UsageError(f"only shading can be limited to hours, and {self.kind} cannot")
        if self.hours and not 0 <= self.hours[0] < self.hours[1] <= 24:
            raise UsageError("a fault's hours must rise, and lie between 0 and 24")
        if self.kind == "retired" and (self.end or self.share_of_days < 1):
            raise UsageError("a retired device does not come back; use the kind silent")

    @property
    def description(self) -> str:
        """The fault in plain words."""
        text = f"{self.target}: {FAULT_KINDS[self.kind].words.format(self.size)}"
        if self.hours:
            text += f", between {self.hours[0]:g} and {self.hours[1]:g} h"
        if self.cycle_days:
            text += f", for {self.share_of_days * self.cycle_days:.0f} days in {self.cycle_days}"
        elif self.share_of_days < 1:
            text += f", on {self.share_of_days:.0%} of the days"
        if self.ramp_days:
            text += f", growing over {self.ramp_days} days"
        text += f" from {self.onset}"
        if self.end:
            text += f", {'repaired' if self.recorded else 'gone'} on {self.end}"
        return text


class RecordedWork(NamedTuple):
    """An entry under [[repairs]] in fleet.toml, for a device or a site. It changes no sweep."""

    target: str
    date: datetime.date
    kind: str = "repair"
    note: str = ""
