"""Curves of devices whose cells differ, built from the cells and their bypass diodes.

Each cell follows the single-diode equation, in reverse bias too; its bypass diode conducts before
it would break down. At a current I, the voltages add up over the substrings s and their cells c:

    V(I) = Σs max(Σc Vc(I), -BYPASS_VOLTAGE)

A module stands in portrait, and each of its substrings is two columns of cells. Strings in
parallel are all affected alike.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import wrightomega

from pvextract.simulate.diode import Diode, point_spacing
from pvextract.simulate.faults import BYPASS_DIODES

BYPASS_VOLTAGE = 0.5  # V, across a conducting Schottky diode
CELL_FAULTS = ("cracked_cell", "uneven_shunts", "shading", "vegetation", "edge_soiling", "snow")

# A cell's junction voltages, in units of its Voc, at which a curve is first sampled.
_JUNCTION_GRID = np.r_[-32, -24, -18, -12, -6, -2, -0.2, 0, 0.3, np.linspace(0.55, 1, 16)]
_SWEEPS_AT_ONCE = 1000  # bounds the memory


class _Layout(NamedTuple):
    """A device, with like cells and like substrings counted and not repeated."""

    exposure: np.ndarray  # by fault and class of cell
    cells: np.ndarray  # by class of substring and class of cell
    substrings: np.ndarray  # by class of substring


def exposure(kind: str, modules: int, cells_per_module: int) -> np.ndarray:
    """How much of a fault's size each cell gets, by module, substring and place in the substring.

    The size is the fraction of photocurrent lost, or for `uneven_shunts` an added conductance.
    """
    module, substring, place = np.indices(
        (modules, BYPASS_DIODES, cells_per_module // BYPASS_DIODES)
    )
    row = place // 2  # from the bottom
    if kind == "uneven_shunts":
        # PID is worst at the string's negative end, and differs much from cell to cell.
        rank = module // 3 + (place + substring) % 5
        return np.where(rank < 4, 3.0**-rank, 0)
    return {
        "cracked_cell": (module == 0) & (substring == 0) & (place == 7),
        "shading": substring == 0,
        "vegetation": ((substring == 0) & (row == 0)) * np.maximum(1 - module // 2 / 3, 0),
        "edge_soiling": row == 0,
        "snow": np.where(row < 4, 1, 0.7),  # it slides down
    }[kind].astype(float)


def mismatched_curves(
    diode: Diode,
    sizes: dict[str, np.ndarray],
    modules: np.ndarray,
    cells_per_module: np.ndarray,
    points: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Voltages and currents from Isc to Voc, a row per curve.

    `diode` is the whole device with all cells alike, and `sizes` has each of `CELL_FAULTS`. The
    size of `uneven_shunts` is the conductance (S) that is added to the worst cell.
    """
    size = np.column_stack([sizes[kind] for kind in CELL_FAULTS])
    designs, design = np.unique(
        np.column_stack([modules, cells_per_module, size > 0]).astype(int),
        axis=0,
        return_inverse=True,
    )
    voltage, current = np.empty((2, len(size), points))
    for number, (in_series, per_module, *present) in enumerate(designs.tolist()):
        layout = _layout(in_series, per_module, tuple(present))
        alike = np.flatnonzero(design == number)
        for rows in np.split(alike, range(_SWEEPS_AT_ONCE, len(alike), _SWEEPS_AT_ONCE)):
            cell = diode.at(rows).shortened(1 / (in_series * per_module))
            voltage[rows], current[rows] = _curves(_cells(cell, size[rows], layout), layout, points)
    return voltage, current


@cache
def _layout(modules: int, cells_per_module: int, present: tuple[int, ...]) -> _Layout:
    by_cell = np.column_stack(
        [
            there * exposure(kind, modules, cells_per_module).ravel()
            for kind, there in zip(CELL_FAULTS, present, strict=True)
        ]
    )
    classes, cell_class = np.unique(by_cell, axis=0, return_inverse=True)
    in_substring = cell_class.reshape(modules * BYPASS_DIODES, -1, 1) == np.arange(len(classes))
    return _Layout(classes.T, *np.unique(in_substring.sum(axis=1), axis=0, return_counts=True))


def _cells(healthy: Diode, size: np.ndarray, layout: _Layout) -> Diode:
    """The cells' values by curve and class of cell, with a last axis left for the points."""
    effect = (size[:, :, None] * layout.exposure)[..., None]
    shunts = CELL_FAULTS.index("uneven_shunts")
    cell = healthy.at(np.s_[:, None, None])
    return cell._replace(
        photocurrent=cell.photocurrent * np.delete(1 - effect, shunts, axis=1).prod(axis=1),
        conductance_shunt=cell.conductance_shunt + effect[:, shunts],
    )


def _curves(cells: Diode, layout: _Layout, points: int) -> tuple[np.ndarray, np.ndarray]:
    """A coarse curve gives currents near the wanted points, and those refine the curve."""
    v_oc = cells.nNsVth * np.log1p(cells.photocurrent / cells.saturation_current)
    current = cells.current_at(_JUNCTION_GRID * v_oc).reshape(len(v_oc), -1).clip(min=0)
    voltage = _voltage(cells, layout, current)
    wanted = voltage.max(axis=1, keepdims=True) * point_spacing(points)
    near = _interpolate(wanted, voltage, current)
    voltage, current = np.c_[voltage, _voltage(cells, layout, near)], np.c_[current, near]
    return wanted, _interpolate(wanted, voltage, current)


def _interpolate(wanted: np.ndarray, voltage: np.ndarray, current: np.ndarray) -> np.ndarray:
    """Each row's currents at its `wanted` voltages. Its known points may come in any order."""
    # The rows are laid end to end, so that one call interpolates them all.
    offset = 2 * np.ptp(voltage) * np.arange(len(voltage))[:, None]
    voltage, current = np.sort(voltage, axis=1) + offset, -np.sort(-current, axis=1)
    return np.interp(wanted + offset, voltage.ravel(), current.ravel())


def _voltage(cells: Diode, layout: _Layout, current: np.ndarray) -> np.ndarray:
    """The device's voltage at these currents, by the Lambert W form of the diode equation."""
    photocurrent, saturation, series, shunt, nVth = cells
    current = current[:, None]
    without_diode = (photocurrent + saturation - current) / shunt
    lambert_w = wrightomega(np.log(saturation / (shunt * nVth)) + without_diode / nVth)
    of_cells = without_diode - nVth * lambert_w - current * series
    return layout.substrings @ np.maximum(layout.cells @ of_cells, -BYPASS_VOLTAGE)
