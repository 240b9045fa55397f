"""The size that each planted fault has on each day, in the units of the circuit."""

from collections.abc import Sequence

import numpy as np

from pvextract.simulate.cells import CELL_FAULTS, mismatched_curves
from pvextract.simulate.diode import Diode
from pvextract.simulate.faults import BYPASS_DIODES, FAULT_KINDS, Fault
from pvextract.simulate.fleet import Fleet, Member, Stream

# Faults of one kind add up, but must leave some cells and some photocurrent.
_LARGEST = {
    "bypass_diode": BYPASS_DIODES - 1,
    "lost_string": 1,
    **{kind: 0.99 for kind in ("photocurrent", *CELL_FAULTS) if kind != "uneven_shunts"},
}


def fault_sizes(
    fleet: Fleet, members: Sequence[Member], new: Diode, cells_per_module: np.ndarray, days: int
) -> tuple[dict[str, np.ndarray], list[tuple[tuple[float, float], np.ndarray]]]:
    """Sizes by kind, day and device; and apart from those, each timed shade with its hours.

    They are in the units of `Fault.size`, except that resistances are in Ω and shunts in S.
    `new` is the devices on the first day, at STC.
    """
    sizes = {kind: np.zeros((days, len(members))) for kind in FAULT_KINDS}
    timed_shade = []
    for fault in fleet.faults:
        columns = np.array([m.number - members[0].number for m in fleet.members_of(fault.target)])
        hit = columns[(columns >= 0) & (columns < len(members))]
        if not hit.size:
            continue
        by_day = sizes[fault.kind]
        if fault.hours:
            by_day = np.zeros_like(by_day)
            timed_shade.append((fault.hours, by_day))
        affected = [members[column] for column in hit]
        full = _full_size(fleet, fault, affected, new.at(hit), cells_per_module[hit])
        by_day[:, hit] += strength(fleet, fault, days)[:, None] * full
        if fault.kind in _LARGEST:
            by_day[:, hit] = np.minimum(by_day[:, hit], _LARGEST[fault.kind])
    return sizes, timed_shade


def strength(fleet: Fleet, fault: Fault, days: int) -> np.ndarray:
    """The fraction of its full size that a fault has on each of the fleet's first `days`."""
    onset = (fault.onset - fleet.start).days
    age = np.arange(days) - onset
    grown = np.clip((age + 1) / max(fault.ramp_days, 1), 0, 1)
    if fault.end:
        grown[(fault.end - fleet.start).days :] = 0
    if fault.cycle_days:
        return grown * (age % fault.cycle_days < fault.share_of_days * fault.cycle_days)
    device = fleet.members_of(fault.target)[0].number
    chance = fleet.random(Stream.FAULT_DAYS, device, onset).random(days)
    return grown * (chance < fault.share_of_days)


def _full_size(
    fleet: Fleet, fault: Fault, members: list[Member], new: Diode, cells_per_module: np.ndarray
) -> np.ndarray:
    if fault.kind == "series_resistance":
        return fault.size * new.resistance_series
    if fault.kind == "shunt_resistance":
        return _conductance_that_costs(fault.size, new)
    if fault.kind == "uneven_shunts":
        modules = np.array([member.modules_in_series for member in members])
        return _cell_conductance_that_costs(fault.size, new, modules, cells_per_module)
    if fault.kind == "snow":  # it lies deeper on some devices than on others
        depths = [fleet.random(Stream.SNOW, member.number).uniform(0.6, 1) for member in members]
        return fault.size * np.array(depths)
    has_size = np.isfinite(FAULT_KINDS[fault.kind].below)
    return np.full(len(members), fault.size if has_size else 1.0)


def _conductance_that_costs(share: float, diode: Diode) -> np.ndarray:
    """The added shunt conductance (S) that takes this share of the maximum power."""
    healthy = diode.maximum_power()
    added = share * healthy["i_mp"] / healthy["v_mp"]
    for _ in range(6):  # the loss is almost proportional to it
        shunted = diode._replace(conductance_shunt=diode.conductance_shunt + added)
        added *= share / (1 - shunted.maximum_power()["p_mp"] / healthy["p_mp"])
    return added


def _cell_conductance_that_costs(
    share: float, diode: Diode, modules: np.ndarray, cells_per_module: np.ndarray
) -> np.ndarray:
    """The worst cell's added conductance (S) at which uneven shunts take this share of Pmp."""
    wanted = (1 - share) * diode.maximum_power()["p_mp"]
    low, high = np.full((2, len(wanted)), [[1e-3], [1e5]])
    for _ in range(16):  # bisection of the logarithm
        middle = np.sqrt(low * high)
        sizes = {kind: middle * (kind == "uneven_shunts") for kind in CELL_FAULTS}
        voltage, current = mismatched_curves(diode, sizes, modules, cells_per_module, points=200)
        too_small = (voltage * current).max(axis=1) > wanted
        low, high = np.where(too_small, middle, low), np.where(too_small, high, middle)
    return middle
