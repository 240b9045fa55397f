"""What the tracer itself does to a sweep: noise, rounding, glitches and swapped channels."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from pvextract.simulate.fault_sizes import strength
from pvextract.simulate.fleet import Fleet, Member

CURRENT_NOISE, VOLTAGE_NOISE, CURRENT_NOISE_FLOOR = 0.0006, 0.0003, 0.001  # of Isc, of Voc, A
SPIKED, CUT_SHORT = 0.005, 0.003  # the chance for a sweep


def add_measurement_errors(
    voltage: np.ndarray, current: np.ndarray, i_sc: np.ndarray, random: np.random.Generator
) -> None:
    """Change the points in place. They have a row per sweep."""
    sweeps, points = voltage.shape
    cut_short, spiked, place = random.random((3, sweeps))
    short = np.flatnonzero(cut_short < CUT_SHORT)
    for values in (voltage, current):  # the sweep ends before the knee
        values[short] = np.linspace(values[short, 0], values[short, points // 3], points, axis=1)
    spike = np.flatnonzero(spiked < SPIKED)
    current[spike, (place[spike] * points).astype(int)] += 0.2 * current[spike, 0]

    for values, deviation, decimals in (
        (voltage, VOLTAGE_NOISE * voltage[:, -1], 3),
        (current, CURRENT_NOISE * i_sc + CURRENT_NOISE_FLOOR, 4),
    ):
        values += deviation[:, None] * random.standard_normal(values.shape, dtype=np.float32)
        values.round(decimals, out=values)


def channel_names(
    fleet: Fleet, members: Sequence[Member], day: np.ndarray, device: np.ndarray
) -> pl.Series:
    """The device_id under which each sweep is recorded. `device` is its place in `members`."""
    number = members[0].number + device
    for fault in fleet.faults:
        if fault.kind == "swapped_channels":
            one = fleet.members_of(fault.target)[0].number
            other = one + fleet.sites
            swapped = (strength(fleet, fault, day.max() + 1)[day] > 0) & np.isin(
                number, (one, other)
            )
            number = np.where(swapped, one + other - number, number)
    first = number.min()
    return pl.Series(fleet.device_ids[first : number.max() + 1]).gather(number - first)
