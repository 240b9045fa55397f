"""Simulated sweeps of modules with known reference parameters, computed by pvlib."""

import datetime

import numpy as np
import polars as pl
from pvlib import pvsystem

_BOTH = {"alpha_sc": 0.004, "I_L_ref": 9.0, "I_o_ref": 4e-10, "R_sh_ref": 400.0, "R_s": 0.3}
PLANTED = {
    "desoto": _BOTH | {"a_ref": 1.6, "EgRef": 1.05},
    "pvsyst": _BOTH
    | {"gamma_ref": 1.05, "mu_gamma": -4e-4, "R_sh_0": 1800.0, "EgRef": 1.2, "cells_in_series": 60},
}
KEY_POINTS = ["i_sc", "v_oc", "i_mp", "v_mp"]


def circuit(model, parameters, poa_global, temp_cell):
    return getattr(pvsystem, f"calcparams_{model}")(poa_global, temp_cell, **parameters)


def predict(model, parameters, poa_global, temp_cell):
    return pvsystem.singlediode(*circuit(model, parameters, poa_global, temp_cell))


def conditions(count, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(150, 1100, count).round(1), rng.uniform(10, 65, count).round(2)


def key_points(model, poa_global, temp_cell, parameters=None):
    found = predict(model, parameters or PLANTED[model], poa_global, temp_cell)
    points = {name: np.asarray(found[name]) for name in KEY_POINTS}
    return pl.DataFrame({"poa_global": poa_global, "temp_cell": temp_cell, **points})


def with_noise(sweeps, seed):
    """That of a good test bed: 1 % on the irradiance, 0.5 K, and 0.15 % on the key points."""
    rng = np.random.default_rng(seed)
    shares = {"poa_global": 0.01, **dict.fromkeys(KEY_POINTS, 0.0015)}
    return sweeps.with_columns(
        *(pl.col(name) * rng.normal(1, share, len(sweeps)) for name, share in shares.items()),
        pl.col("temp_cell") + rng.normal(0, 0.5, len(sweeps)),
    )


def module_sweeps(device="roof-1", count=120):
    """The De Soto module's curves in the native layout, one each noon from 1 March 2024."""
    poa_global, temp_cell = conditions(count)
    parameters = circuit("desoto", PLANTED["desoto"], poa_global[:, None], temp_cell[:, None])
    voltage = np.linspace(0, 1, 40) * pvsystem.v_from_i(0, *parameters)
    current = pvsystem.i_from_v(voltage, *parameters)
    current += np.random.default_rng(0).normal(0, 0.001, current.shape)
    first = datetime.datetime(2024, 3, 1, 12)
    return pl.DataFrame(
        {
            "device_id": device,
            "timestamp": [first + datetime.timedelta(days=day) for day in range(count)],
            "poa_global": poa_global,
            "temp_cell": temp_cell,
            "voltage": voltage.round(5).tolist(),
            "current": current.round(5).tolist(),
        }
    )


def shaded_sweep(current_share=0.6):
    """A module with a third of its cells in shade, behind an ideal bypass diode."""
    current = np.linspace(8.98, 0, 4000)
    lit, shaded = (
        np.maximum(pvsystem.v_from_i(current, amperes, 4e-10, 0.3, 400, 1.6), 0)
        for amperes in (9, 9 * current_share)
    )
    total = (2 * lit + shaded) / 3
    voltage = np.linspace(0, total[-1], 120)
    return {"voltage": voltage.tolist(), "current": np.interp(voltage, total, current).tolist()}
