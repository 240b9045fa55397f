"""Sweeps computed with pvlib, whole or spoilt in a known way."""

import numpy as np
import polars as pl
import pvlib

from pvextract.extract.extraction import extract
from pvextract.frames import POINTS
from pvextract.settings import Settings

# Photocurrent, saturation current, Rs, Rsh, nNsVth.
DEVICES = {
    "module": (9, 2e-10, 0.3, 600, 1.6),
    "heterojunction": (11, 1e-12, 0.1, 20_000, 1.7),
    "high series resistance": (9, 2e-10, 3, 600, 1.6),
    "low shunt": (9, 2e-10, 0.3, 8, 1.6),
    "both faults": (9, 2e-10, 1.5, 15, 1.6),
    "thin film": (1.2, 1e-6, 12, 900, 6.5),
    "tiny cell": (0.002, 1e-13, 15, 20_000, 0.045),
    "large cell": (18, 1e-11, 0.001, 50, 0.026),
    "1500 V string": (14, 1e-10, 7, 12_000, 57),
}
MODULE = DEVICES["module"]


def truth(device=MODULE):
    return pvlib.pvsystem.singlediode(*device)


def sweep(device=MODULE, points=100, *, start=0.0, stop=1.0, spacing="voltage"):
    """Exact points from `start` to `stop` times Voc, evenly spaced in voltage or along the curve,
    or as a charging capacitor spaces them."""
    v_oc = pvlib.pvsystem.v_from_i(0, *device)
    v = np.linspace(start, stop, points if spacing == "voltage" else 2000) * v_oc
    if spacing != "voltage":
        i = pvlib.pvsystem.i_from_v(v, *device) / device[0]
        along = np.hypot(np.gradient(v) / v_oc, np.gradient(i))
        way = np.cumsum(along if spacing == "curve" else 1 / np.maximum(i, 0.003))
        v = np.interp(np.linspace(way[0], way[-1], points), way, v)
    return v, pvlib.pvsystem.i_from_v(v, *device)


def shaded(shade, points=100, groups=3, device=MODULE):
    """One of `groups` equal parts, each with its bypass diode, loses `shade` of its light."""
    light, saturation, series, shunt, nNsVth = device
    i = np.linspace(light, 0, 5000)
    lit, dim = (
        pvlib.pvsystem.v_from_i(i, share * light, saturation, series, shunt, nNsVth) / groups
        for share in (1, 1 - shade)
    )
    v = (groups - 1) * lit + np.maximum(dim, -0.5)
    grid = np.linspace(0, v[-1], points)
    return grid, np.interp(grid, v, i)


def with_noise(curve, share, seed=0, of_voltage=0.0):
    v, i = curve
    rng = np.random.default_rng(seed)
    return rng.normal(v, of_voltage * v.max()), rng.normal(i, share * i.max())


def frame(*curves, **columns):
    lists = {
        name: pl.Series([pl.Series(curve[k], dtype=pl.Float64) for curve in curves], dtype=POINTS)
        for k, name in enumerate(("voltage", "current"))
    }
    columns = {"cells_in_series": None} | columns
    return pl.DataFrame(lists | columns).with_row_index("sweep_id")


def extracted(*curves, settings=None, **columns):
    """A row per curve: its verdict and, if it was accepted, its parameters."""
    sweeps, parameters, _ = extract(frame(*curves, **columns), Settings(**settings or {}))
    return sweeps.join(parameters, on="sweep_id", how="left", maintain_order="left")


def one(curve, **columns):
    return extracted(curve, **columns).row(0, named=True)
