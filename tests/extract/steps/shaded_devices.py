"""Shaded modules and strings, simulated cell by cell with PVMismatch."""

import warnings
from typing import NamedTuple

import numpy as np
import pvlib

from tests.extract.clean.curves import extracted

with warnings.catch_warnings(action="ignore"):  # its docstrings have invalid escapes
    from pvmismatch import PVcell, PVconstants, PVmodule, PVstring
    from pvmismatch.pvmismatch_lib.pvmodule import STD72, STD96, standard_cellpos_pat

LAYOUTS = {60: standard_cellpos_pat(10, [2, 2, 2]), 72: STD72, 96: STD96}


class Shaded(NamedTuple):
    voltage: np.ndarray
    current: np.ndarray
    loss_pct: float  # against the same device with no shade


def string_curve(suns, cells=60, breakdown=-25.0, **cell):
    """The fine (V, I) of a string. `suns` has a row for each module, and a column for each cell."""
    constants = PVconstants(npts=801)
    kinds = {
        sun: PVcell(Ee=sun, VRBD=breakdown, pvconst=constants, **cell) for sun in np.unique(suns)
    }
    modules = {
        row: PVmodule(LAYOUTS[cells], [kinds[sun] for sun in row], constants)
        for row in set(map(tuple, suns))
    }
    string = PVstring(len(suns), [modules[tuple(row)] for row in suns], constants)
    order = np.argsort(string.Vstring)
    return string.Vstring[order], string.Istring[order]


def traced(curve, points=100, noise=0.001, rng=None):
    """As a tracer takes it: evenly spaced from 0 V to Voc, with noise in the current."""
    voltage, current = curve
    grid = np.linspace(0, np.interp(0, current[::-1], voltage[::-1]), points)
    exact = np.interp(grid, voltage, current)
    return grid, (rng or np.random.default_rng(0)).normal(exact, noise * exact[0])


def power(curve):
    voltage, current = traced(curve, 2000, 0)
    return (voltage * current).max()


def random_shade(rng):
    """25 to 80 % shade on anything from one cell to six modules, of a module or a string."""
    cells, modules = rng.choice(list(LAYOUTS)), rng.choice([1, 1, 1, 8, 10, 14, 20])
    suns, left = np.ones((modules, cells)), 1 - rng.uniform(0.25, 0.8)
    if modules == 1:
        suns[0, : rng.choice([1, 1, 3, 10, cells // 4, cells // 3, cells // 2])] = left
    else:
        suns[: rng.integers(1, 7), : rng.choice([1, cells // 4, cells, cells])] = left
    device = {
        "cells": cells,
        "breakdown": rng.choice([-5.5, -25.0]),
        "Tcell": rng.uniform(290, 335),
    }
    curve = string_curve(suns, **device)
    loss = 1 - power(curve) / power(string_curve(np.ones_like(suns), **device))
    return Shaded(*traced(curve, rng.choice([64, 100, 200]), rng=rng), 100 * loss)


def parallel_strings(rng):
    """Two to six strings on one input, of which one has shaded modules."""
    count, suns = rng.choice([2, 3, 6]), np.ones((10, 60))
    healthy = string_curve(suns)
    suns[: rng.integers(1, 7)] = rng.uniform(0.2, 0.75)
    voltage = np.linspace(0, healthy[0].max(), 3000)
    current = (count - 1) * np.interp(voltage, *healthy) + np.interp(voltage, *string_curve(suns))
    loss = 1 - power((voltage, current)) / (count * power(healthy))
    return Shaded(*traced((voltage, current), rng=rng), 100 * loss)


def half_cut_cells(rng):
    """Each bypass diode spans two halves in parallel. Behind some, one half is shaded."""
    suns = np.ones((1, 60))
    half = string_curve(suns)
    suns.reshape(3, 20)[:, : rng.choice([1, 2, 20])] = rng.uniform(0.1, 0.7)
    voltage = np.linspace(-1.49, half[0].max(), 4000)
    lit, shaded = np.interp(voltage, *half), np.interp(voltage, *string_curve(suns))
    current, share = np.linspace(2 * lit[0], -1, 5000), rng.choice([0.1, 1 / 3, 2 / 3])
    healthy, weak = (
        np.interp(current, both[::-1], voltage[::-1]) for both in (2 * lit, lit + shaded)
    )
    curve = ((1 - share) * healthy + share * weak, current)
    return Shaded(*traced(curve, rng=rng), 100 * (1 - power(curve) / (2 * power(half))))


def thin_film(shaded_cells, sun, breakdown=-2.5, shunt=40):
    """116 cells in series with no bypass diode, by pvlib's Bishop model. Some get only `sun`."""
    current = np.linspace(1.25, -0.05, 4000)
    reverse = breakdown * (1 - np.geomspace(1e-4, 1, 1500))
    junction = np.concatenate([reverse, np.linspace(0, 1, 1500)[1:]])

    def cell_voltage(sun):
        circuit = (1.2 * sun, 1e-8, 0.06, shunt, 0.043)
        i, v, _ = pvlib.singlediode.bishop88(
            junction, *circuit, breakdown_factor=0.02, breakdown_voltage=breakdown
        )
        return np.interp(current, i[::-1], v[::-1])

    healthy = 116 * cell_voltage(1)
    curve = (healthy - shaded_cells * (cell_voltage(1) - cell_voltage(sun)), current)
    return Shaded(*traced(curve), 100 * (1 - power(curve) / power((healthy, current))))


def loss_errors(make, count):
    """`mismatch_loss_pct` less the true loss, for sweeps from one of the functions above."""
    rng = np.random.default_rng(0)
    sweeps = [make(rng) for _ in range(count)]
    found = extracted(*sweeps)["mismatch_loss_pct"].fill_null(np.inf).to_numpy()
    return found - [sweep.loss_pct for sweep in sweeps]
