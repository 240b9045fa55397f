"""What each device truly is on each day: its make, its ageing and its faults."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import pvlib

from pvextract.simulate.cells import CELL_FAULTS, mismatched_curves
from pvextract.simulate.diode import Diode
from pvextract.simulate.fault_sizes import fault_sizes
from pvextract.simulate.faults import BYPASS_DIODES
from pvextract.simulate.fleet import MODULE_TYPES, Fleet, Member, Stream
from pvextract.simulate.series import DAYS_PER_YEAR

# How devices differ: the mean and standard deviation of each trait.
TRAITS = {
    # As made, relative to the CEC table.
    "photocurrent": (1.0, 0.01),
    "saturation_current": (1.0, 0.08),
    "resistance_series": (1.0, 0.05),
    "conductance_shunt": (1.0, 0.15),
    # Ageing, as a fraction of the first value a year.
    "photocurrent_rate": (-0.005, 0.0025),
    "saturation_current_rate": (0.03, 0.015),
    "resistance_series_rate": (0.008, 0.005),
    "conductance_shunt_rate": (0.03, 0.015),
    # Deviations from the CEC model.
    "series_per_kelvin": (0.004, 0.0007),
    "series_per_sun": (-0.08, 0.05),
    "ideality_per_sun": (0.06, 0.025),
    "shunt_exponent": (0.7, 0.12),
    # Mounting and instruments.
    "soiling": (1.0, 0.2),
    "heating": (1.0, 0.05),
    "cell_above_back": (3.0, 0.6),  # K at 1000 W/m²
    "thermometer_error": (0.0, 0.7),  # K
}


@dataclass(frozen=True)
class History:
    """Some devices of a fleet. `traits` are by device, the rest by day and device."""

    traits: dict[str, np.ndarray]
    aged: Diode  # without faults, at STC
    faults: dict[str, np.ndarray]  # see `fault_sizes`
    timed_shade: list[tuple[tuple[float, float], np.ndarray]]  # its hours, and its size

    def with_faults(self, diode: Diode, day: np.ndarray, device: np.ndarray) -> Diode:
        """Add the faults that change all cells alike. The added resistors are constant."""

        def size(kind: str) -> np.ndarray:
            return self.faults[kind][day, device]

        substrings = BYPASS_DIODES * self.traits["modules_in_series"][device]
        diode = diode.shortened(1 - size("bypass_diode") / substrings)
        diode = diode.widened(1 - size("lost_string") / self.traits["strings_in_parallel"][device])
        # A newer module has larger cells, and a higher voltage too.
        diode = diode.widened(1 + size("module_swap")).shortened(1 + size("module_swap") / 2)
        return diode._replace(
            photocurrent=diode.photocurrent * (1 - size("photocurrent")),
            resistance_series=diode.resistance_series + size("series_resistance"),
            conductance_shunt=diode.conductance_shunt + size("shunt_resistance"),
        )

    def cell_faults(self, day: np.ndarray, device: np.ndarray) -> dict[str, np.ndarray]:
        return {kind: self.faults[kind][day, device] for kind in CELL_FAULTS}

    def mismatched(
        self, diode: Diode, sizes: dict[str, np.ndarray], device: np.ndarray, points: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows that have any of these `cell_faults`, and their voltages and currents."""
        rows = np.flatnonzero(sum(sizes.values()))
        return rows, *mismatched_curves(
            diode.at(rows),
            {kind: size[rows] for kind, size in sizes.items()},
            self.traits["modules_in_series"][device[rows]],
            self.traits["N_s"][device[rows]],
            points,
        )


def blocks(fleet: Fleet, size: int) -> Iterator[Sequence[Member]]:
    """The devices, a few at a time so that memory does not grow with the fleet."""
    for first in range(0, fleet.devices, size):
        yield fleet.members[first : first + size]


def device_history(fleet: Fleet, members: Sequence[Member], days: int) -> History:
    traits = _traits(fleet, members)
    modules = traits["modules_in_series"]
    first = Diode(
        photocurrent=traits["I_L_ref"] * traits["photocurrent"],
        saturation_current=traits["I_o_ref"] * traits["saturation_current"],
        resistance_series=traits["R_s"] * traits["resistance_series"] * modules,
        conductance_shunt=traits["conductance_shunt"] / traits["R_sh_ref"] / modules,
        nNsVth=traits["a_ref"] * modules,
    ).widened(traits["strings_in_parallel"])
    years = np.arange(days)[:, None] / DAYS_PER_YEAR
    aged = Diode(
        *(
            values * (1 + traits.get(f"{name}_rate", 0) * years)
            for name, values in first._asdict().items()
        )
    )
    return History(traits, aged, *fault_sizes(fleet, members, first, traits["N_s"], days))


@cache
def _cec_modules() -> pd.DataFrame:
    keys = ["I_L_ref", "I_o_ref", "R_s", "R_sh_ref", "a_ref", "alpha_sc", "Adjust", "N_s"]
    table = pvlib.pvsystem.retrieve_sam("CECMod").loc[keys, list(MODULE_TYPES.values())]
    return table.set_axis(list(MODULE_TYPES), axis="columns").T.astype(float)


def _traits(fleet: Fleet, members: Sequence[Member]) -> dict[str, np.ndarray]:
    """Each device's own traits, its size, and its module's entries in the CEC table."""
    draws = np.array(
        [fleet.random(Stream.DEVICE, m.number).standard_normal(len(TRAITS)) for m in members]
    ).clip(-2.5, 2.5)
    own = {
        name: mean + deviation * column
        for (name, (mean, deviation)), column in zip(TRAITS.items(), draws.T, strict=True)
    }
    table = _cec_modules().loc[[member.module_type for member in members]]
    design = {
        key: np.array([getattr(member, key) for member in members])
        for key in ("modules_in_series", "strings_in_parallel")
    }
    return own | design | {key: table[key].to_numpy() for key in table}
