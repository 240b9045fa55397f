"""Fit one curve from arrays, or many from a frame."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from numbers import Integral
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from pvextract.arguments import check_number
from pvextract.compiled import Vector
from pvextract.cores import usable_cores
from pvextract.dataframes import (
    POINT_COLUMNS,
    Frame,
    checked_frame,
    is_pandas,
    numbers,
    point_lists,
    polars_columns,
    require_columns,
    with_results,
)
from pvextract.errors import UsageError
from pvextract.extract.fit.fitter import Fitter, series_thermal_voltage
from pvextract.extract.fit.result import Fit
from pvextract.extract.point_lists import as_ragged
from pvextract.physics.constants import thermal_voltage

Bounds = Mapping[str, float | tuple[float | None, float | None]]

_CONDITIONS = ("cells_in_series", "temp_cell")
_BLOCK = 16_384  # curves: bounds the memory of a copy, and the wait after Ctrl-C


def fit_curve(
    voltage: ArrayLike,
    current: ArrayLike,
    *,
    model: str = "single",
    algorithm: str = "deam",
    objective: str = "current",
    cells_in_series: int | None = None,
    temp_cell: float | None = None,
    bounds: Bounds | None = None,
    seed: int = 0,
) -> Fit:
    """Fit a diode model to one I-V curve. No starting values are needed.

    Parameters
    ----------
    voltage, current : array-like
        The points (V, A) in any order, with the current positive where the device gives power.
        Those that are not finite are left out; nothing else is cleaned. `diagnose` cleans.
    model : {"single", "double"}
        One diode or two.
    algorithm : str
        The global search that precedes the least-squares polish: "deam", "de", "deim", or any
        other that `pvextract compare` knows.
    objective : {"current", "implicit"}
        "current" solves the model for the current at each voltage. "implicit" puts the measured
        current into the model's equation, as most papers do.
    cells_in_series, temp_cell : float, optional
        Of the whole device, and in °C. They serve only to turn nNsVth into an ideality.
    bounds : dict, optional
        For any parameter, (low, high), or one value to fix it; for example
        {"ideality": (1, 2), "resistance_series": 0}. A range for the first diode holds for the
        second too, unless that has its own.
    seed : int
        Of the search. The same seed gives the same result, to the last bit.

    Returns
    -------
    Fit
        The parameters of the whole device, their standard errors and the model's key points.

    Raises
    ------
    FitError
        If the curve cannot be fitted. It is a ValueError, as is the error for a wrong argument.

    Notes
    -----
    With Vd = V + I Rs, and no second diode in the single-diode model::

        I = IL - I0 (exp(Vd / nNsVth) - 1) - I02 (exp(Vd / nNsVth2) - 1) - Vd / Rsh

    The default search is differential evolution with adaptive mutation [1]_.

    References
    ----------
    .. [1] Muhsen, Ghazali, Khatib and Abed, "A comparative study of evolutionary algorithms and
       adapting control parameters for estimating the parameters of a single-diode photovoltaic
       module's model", Renewable Energy, 2016.

    Examples
    --------
    >>> import pvextract
    >>> cell = pvextract.read_sweeps("rtc-france")
    >>> voltage, current = cell["voltage"][0], cell["current"][0]
    >>> fit = pvextract.fit_curve(voltage, current, cells_in_series=1, temp_cell=33)
    >>> print(f"{fit.resistance_series:.4f} Ω, ideality {fit.ideality:.3f}")
    0.0365 Ω, ideality 1.477
    """
    fitter = _fitter(model, algorithm, objective, bounds, seed)
    fitter.require_conditions(cells_in_series is not None and temp_cell is not None)
    cells = _condition("cells_in_series", cells_in_series, 1, 1e9)
    NsVth = cells * thermal_voltage(_condition("temp_cell", temp_cell, -273, 1000))
    return fitter.fit_one(_vector("voltage", voltage), _vector("current", current), NsVth)


def fit_curves(
    frame: Frame,
    *,
    model: str = "single",
    algorithm: str = "deam",
    objective: str = "current",
    bounds: Bounds | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Frame:
    """Fit the points of every row of a frame as they are given, as `fit_curve` would.

    Nothing is cleaned or judged: a dark, shaded or noisy sweep is "accepted" if any diode model
    could be fitted to it. For measured sweeps use `diagnose`, which gives the verdict of a run.

    Parameters
    ----------
    frame : polars.DataFrame or pandas.DataFrame
        A row for each curve, with lists in `voltage` (V) and `current` (A). It may have
        `cells_in_series` and `temp_cell` (°C); a row that lacks either has no ideality, and is
        fitted without any bound on it, which its `hint` says.
    model, algorithm, objective, bounds, seed
        As for `fit_curve`.
    threads : int, optional
        The number of cores to use, by default all. The results do not depend on it.

    Returns
    -------
    polars.DataFrame or pandas.DataFrame
        Of the kind given, with a row for each of its rows: its other columns, `status`
        ("accepted" or "rejected"), `reason`, and the attributes of `Fit`. Where there is no shunt,
        `resistance_shunt` is infinite in pandas, as pvlib takes it. In polars it is null, as in
        the `parameters` table: give pvlib `1 / conductance_shunt`.

    See Also
    --------
    diagnose : Cleans, judges and fits measured sweeps.

    Examples
    --------
    >>> import pvextract
    >>> fits = pvextract.fit_curves(pvextract.read_sweeps(["rtc-france", "pwp201"]))
    >>> fits["ideality"].round(3).to_list()
    [1.477, 1.322]
    """
    fitter = _fitter(model, algorithm, objective, bounds, seed)
    workers = _workers(threads)
    frame = checked_frame(frame)
    require_columns(frame, POINT_COLUMNS)
    given = polars_columns(frame, (*POINT_COLUMNS, *_CONDITIONS))
    voltage, current = (point_lists(given, name) for name in POINT_COLUMNS)
    fitter.require_conditions(set(_CONDITIONS) <= set(given.columns))
    NsVth = series_thermal_voltage(*(numbers(given, name).to_numpy() for name in _CONDITIONS))

    blocks = (slice(start, start + _BLOCK) for start in range(0, max(given.height, 1), _BLOCK))
    parts = [
        fitter.fit(as_ragged(voltage[rows]), as_ragged(current[rows]), NsVth[rows], workers)
        for rows in blocks
    ]
    fits = fitter.frame(np.concatenate(parts, axis=1), NsVth)
    return with_results(frame, fits.with_columns(infinite_shunt()) if is_pandas(frame) else fits)


def infinite_shunt() -> pl.Expr:
    """`resistance_shunt` as pvlib takes it: infinite, not null, where the conductance is 0."""
    no_shunt = pl.col("conductance_shunt") == 0
    return pl.when(no_shunt).then(math.inf).otherwise("resistance_shunt").alias("resistance_shunt")


def _fitter(model: Any, algorithm: Any, objective: Any, bounds: Any, seed: Any) -> Fitter:
    """Checking the options takes a large part of a fit's time, so they are checked once."""
    if bounds is None or isinstance(bounds, dict):
        with suppress(TypeError):  # something cannot be hashed, such as a range given as a list
            return _cached_fitter(model, algorithm, objective, seed, **(bounds or {}))
    return Fitter(model, algorithm, objective, bounds, seed)


@lru_cache(maxsize=64, typed=True)
def _cached_fitter(
    model: str, algorithm: str, objective: str, seed: int, /, **bounds: Any
) -> Fitter:
    return Fitter(model, algorithm, objective, bounds, seed)


def _condition(name: str, value: Any, low: float, high: float) -> float:
    """NaN if it is not known."""
    unknown = value is None or (isinstance(value, float | np.floating) and math.isnan(value))
    return math.nan if unknown else check_number(name, value, low, high)


def _vector(name: str, values: ArrayLike) -> Vector:
    try:
        masked = isinstance(values, np.ma.MaskedArray)
        array = np.ma.asarray(values, float).filled(np.nan) if masked else np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise UsageError(f"{name} must be a sequence of numbers: {error}") from None
    if array.ndim != 1:
        raise UsageError(
            f"{name} must have one dimension, not {array.ndim}; fit_curves takes many curves"
        )
    return array


def _workers(threads: Any) -> int:
    if threads is None:
        return usable_cores()
    if not isinstance(threads, Integral) or threads < 1:
        raise UsageError(f"threads must be 1 or more, or None for all cores, not {threads!r}")
    return int(threads)
