"""The measured curves that ship with the package. data/README.md gives their sources."""

from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np

# Cells in series, and cell temperature in °C.
CURVES = {"rtc-france": (1, 33.0), "pwp201": (36, 45.0)}


@dataclass(frozen=True)
class Curve:
    """One I-V curve in V and A, with what is known of its device."""

    name: str
    voltage: np.ndarray
    current: np.ndarray
    cells_in_series: int | None
    temp_cell: float | None
    bundled: bool = False


def is_bundled(path: Path) -> bool:
    """Whether the path is the name of a bundled curve. A file of that name comes first."""
    return str(path).lower() in CURVES and not path.is_file()


def bundled_curve(name: str) -> Curve:
    """The curve of this name, which must be a key of `CURVES`."""
    cells_in_series, temp_cell = CURVES[name]
    with (files("pvextract.data") / f"{name}.csv").open(encoding="utf-8") as table:
        voltage, current = np.loadtxt(table, delimiter=",", skiprows=1, unpack=True).copy()
    return Curve(name, voltage, current, cells_in_series, temp_cell, bundled=True)
