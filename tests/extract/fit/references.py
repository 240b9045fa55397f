"""What fits are judged against, in the benchmarks and the tests."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from pvlib.pvsystem import i_from_v
from scipy import constants, optimize

from pvextract import fit_curve

PVLIB_PARAMETERS = (
    "photocurrent",
    "saturation_current",
    "resistance_series",
    "resistance_shunt",
    "nNsVth",
)
OUTDOOR_SETS = ("cwru-outdoor", "sandia-outdoor")
IVCURVES_BOARD = {"3a": 4.26, "3b": 0.0569, "3c": 0.341, "3d": 0.597}


class Optimum(NamedTuple):
    curve: str
    options: dict
    rmse: float


_PAPERS_TWO_DIODES = {
    "model": "double",
    "cells_in_series": 1,
    "temp_cell": 33,
    "bounds": {"saturation_current": (0, 1e-6), "ideality": (1, 2)},
}
BEST_KNOWN = (
    Optimum("rtc-france", {"objective": "implicit"}, 9.8602188e-4),
    Optimum("rtc-france", {"objective": "current"}, 7.7300627e-4),
    Optimum("rtc-france", {"objective": "implicit", **_PAPERS_TWO_DIODES}, 9.8248485e-4),
    Optimum("rtc-france", {"objective": "current", **_PAPERS_TWO_DIODES}, 7.4193705e-4),
    Optimum("pwp201", {"objective": "implicit"}, 2.4250749e-3),
    Optimum("pwp201", {"objective": "current"}, 2.0529606e-3),
    Optimum("stm6-40-36", {"objective": "implicit"}, 1.7722750e-3),
)


def literature_curve(data: Path, name: str) -> np.ndarray:
    return np.loadtxt(data / "literature" / f"{name}.csv", delimiter=",", skiprows=1, unpack=True)


def outdoor_sweeps(data: Path, name: str) -> pl.DataFrame:
    columns = ["poa_global", "voltage", "current"]
    return pl.read_parquet(data / name / "sweeps.parquet", columns=columns)


def inverter_scans(data: Path) -> pl.DataFrame:
    """The distinct sweeps that have current, with their points by rising voltage."""
    keys = ("Serial_Number", "PV_Input", "Test_Time")
    return (
        pl.read_parquet(data / "inverter-scans" / "scans.parquet")
        .unique([*keys, "data_point"])
        .sort(*keys, "Voltage_V")
        .group_by(keys, maintain_order=True)
        .agg(voltage="Voltage_V", current="Current_A")
        .filter(pl.col("current").list.max() > 0)
    )


def arrays(sweeps: pl.DataFrame) -> list[tuple[np.ndarray, np.ndarray]]:
    return [(np.array(v), np.array(i)) for v, i in sweeps.select("voltage", "current").iter_rows()]


def ivcurves_case(data: Path, case: str) -> tuple[pl.DataFrame, np.ndarray]:
    """The curves of a case, and its true PVLIB_PARAMETERS with a row per set."""
    curves = json.loads((data / "ivcurves" / f"case{case}.json").read_text())["IV Curves"]
    points = {
        name: [[float(value) for value in curve[key]] for curve in curves]
        for name, key in (("voltage", "Voltages"), ("current", "Currents"))
    }
    volts = pl.col("n") * pl.col("cells_in_series") * 298.15 * constants.k / constants.e
    truth = pl.read_csv(data / "ivcurves" / f"case{case}.csv").with_columns(nNsVth=volts)
    return pl.DataFrame(points), truth.select(PVLIB_PARAMETERS).to_numpy()


def ivcurves_score(curves: pl.DataFrame, truth: np.ndarray) -> float:
    """The board's score, a sum of relative errors, for our one fit to the points of all curves."""
    fit = fit_curve(*np.hstack(arrays(curves)))
    return float(np.abs([getattr(fit, name) for name in PVLIB_PARAMETERS] / truth - 1).sum())


def least_squares_rmse(voltage: np.ndarray, current: np.ndarray) -> float:
    """The least RMSE that SciPy finds for pvlib's single-diode current, from three starts."""
    volt, ampere = voltage.max(), current.max()
    v, i = voltage / volt, current / ampere

    def residuals(x: np.ndarray) -> np.ndarray:
        light, log_diode, series, shunt, steepness = x
        return (
            i_from_v(v, light, np.exp(log_diode - steepness), series, 1 / shunt, 1 / steepness) - i
        )

    bounds = ([0, -20, 0, 1e-12, 1], [5, 20, 1, 10, 100])
    with np.errstate(all="ignore"):
        cost = min(
            optimize.least_squares(
                residuals, [1, 0, series, 0.01, steepness], bounds=bounds, x_scale="jac"
            ).cost
            for series, steepness in ((0.01, 12), (0.05, 20), (0.15, 30))
        )
    return float(np.sqrt(2 * cost / v.size) * ampere)


def noisy_copies(
    parameters: tuple[float, ...], voltage: np.ndarray, count: int, amperes: float, volts: float = 0
) -> pl.DataFrame:
    """Copies of pvlib's curve with independent noise of these standard deviations."""
    rng, shape = np.random.default_rng(0), (count, voltage.size)
    current = i_from_v(voltage, *parameters) + rng.normal(0, amperes, shape)
    return pl.DataFrame({"voltage": voltage + rng.normal(0, volts, shape), "current": current})


def coverage(fits: pl.DataFrame, name: str, truth: float) -> float:
    """The share of the fits' 95 % intervals that hold the truth."""
    return float(((fits[name] - truth).abs() <= 1.96 * fits[f"{name}_stderr"]).mean())
