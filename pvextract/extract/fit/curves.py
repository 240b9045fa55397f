"""Fit one curve from arrays, or many from a frame."""

import math
from collections.abc import Mapping
from dataclasses import fields
from numbers import Integral, Real
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from pvextract.compiled import Vector
from pvextract.cores import usable_cores
from pvextract.errors import FitError, UsageError
from pvextract.extract.fit.batch import Ragged
from pvextract.extract.fit.failures import EXPLANATIONS, Failure
from pvextract.extract.fit.fitter import Fitter, Words, ragged, series_thermal_voltage
from pvextract.extract.fit.result import Fit

Bounds = Mapping[str, float | tuple[float | None, float | None]]

FIT_COLUMNS = tuple(field.name for field in fields(Fit))
_POINTS = ("voltage", "current")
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
    voltage, current
        The points (V, A) in any order, with the current positive where the device gives power.
        Those that are not finite are left out; nothing else is cleaned.
    model
        "single" or "double" (diodes).
    algorithm
        The global search that precedes the least-squares polish: "deam", "de", "deim", or any
        other that `pvextract compare` knows.
    objective
        "current" solves the model for the current at each voltage. "implicit" puts the measured
        current into the model's equation, as most papers do.
    cells_in_series, temp_cell
        Of the whole device, and in °C. They serve only to turn nNsVth into an ideality.
    bounds
        For any parameter, (low, high), or one value to fix it; for example
        {"ideality": (1, 2), "resistance_series": 0}. A range for the first diode holds for the
        second too, unless that has its own.
    seed
        Of the search. The same seed gives the same result, to the last bit.

    Raises
    ------
    FitError
        If the curve cannot be fitted. It is a ValueError, as is the error for a wrong argument.
    """
    fitter = Fitter(model, algorithm, objective, bounds, seed)
    fitter.require_conditions(cells_in_series is not None and temp_cell is not None)
    NsVth = series_thermal_voltage(
        _condition("cells_in_series", cells_in_series, 1, math.inf),
        _condition("temp_cell", temp_cell, -273, 1000),
    )
    out = fitter.fit(_one_list("voltage", voltage), _one_list("current", current), NsVth)
    row = {name: _first(column) for name, column in fitter.columns(out, NsVth).items()}
    if row["reason"]:
        raise FitError(f"cannot fit the curve: {EXPLANATIONS[Failure[row['reason'].upper()]]}")
    row["resistance_shunt"] = row["resistance_shunt"] or math.inf
    return Fit(**{name: row[name] for name in FIT_COLUMNS})


def fit_curves(
    frame: pl.DataFrame,
    *,
    model: str = "single",
    algorithm: str = "deam",
    objective: str = "current",
    bounds: Bounds | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> pl.DataFrame:
    """Fit every row of a frame, as `fit_curve` would.

    `frame` has the list columns `voltage` and `current`. It may have `cells_in_series` and
    `temp_cell`, with nulls; a row that lacks either has no ideality, and is fitted without any
    bound on it, which its `hint` says. `threads` is the number of cores to use, by default all.

    The result has a row for each input row, in order: the input's other columns, `status`
    ("accepted" or "rejected"), `reason`, and the attributes of `Fit`. A missing value is null,
    as is `resistance_shunt` where the conductance is 0. A row's result does not depend on the
    other rows or on `threads`.
    """
    fitter = Fitter(model, algorithm, objective, bounds, seed)
    workers = _workers(threads)
    frame = _as_frame(frame)
    voltage, current = (_list_column(frame, name) for name in _POINTS)
    fitter.require_conditions(set(_CONDITIONS) <= set(frame.columns))
    NsVth = series_thermal_voltage(*(_number_column(frame, name) for name in _CONDITIONS))

    blocks = (slice(start, start + _BLOCK) for start in range(0, max(frame.height, 1), _BLOCK))
    parts = [
        fitter.fit(_lists(voltage[rows]), _lists(current[rows]), NsVth[rows], workers)
        for rows in blocks
    ]
    columns = fitter.columns(np.concatenate(parts, axis=1), NsVth)
    carried = [column for column in frame if column.name not in (*_POINTS, *columns)]
    results = [_series(name, columns[name]) for name in ("status", "reason", *FIT_COLUMNS)]
    return pl.DataFrame(carried + results)


def _condition(name: str, value: Any, low: float, high: float) -> Vector:
    if value is not None and (not isinstance(value, Real) or value < low or float(value) > high):
        raise UsageError(f"{name} must be a number from {low} to {high}, not {value!r}")
    return np.array([value], dtype=float)


def _one_list(name: str, values: ArrayLike) -> Ragged:
    try:
        array: Vector = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise UsageError(f"{name} must be a sequence of numbers: {error}") from None
    if array.ndim != 1:
        raise UsageError(
            f"{name} must have one dimension, not {array.ndim}; fit_curves takes many curves"
        )
    return ragged(array, np.array([array.size]))


def _first(column: Vector | Words) -> Any:
    if isinstance(column, Words):
        return column.choices[column.codes[0]]
    return None if math.isnan(column[0]) else float(column[0])


def _workers(threads: Any) -> int:
    if threads is None:
        return usable_cores()
    if not isinstance(threads, Integral) or threads < 1:
        raise UsageError(f"threads must be 1 or more, or None for all cores, not {threads!r}")
    return int(threads)


def _as_frame(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.DataFrame):
        return frame
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    raise UsageError(
        f"frame must be a polars DataFrame, not {type(frame).__name__}; "
        "polars.DataFrame(frame) converts most tables"
    )


def _list_column(frame: pl.DataFrame, name: str) -> pl.Series:
    if name not in frame.columns:
        raise UsageError(f"the frame has no column {name!r}; it has {', '.join(frame.columns)}")
    dtype = frame.schema[name]
    inner = dtype.inner if isinstance(dtype, pl.List | pl.Array) else None
    if pl.Null not in (dtype, inner) and not (inner is not None and inner.is_numeric()):
        raise UsageError(
            f"column {name!r} must hold a list of numbers for each sweep, not {dtype}; "
            "with a row per point, use group_by(...).agg('voltage', 'current') first"
        )
    return frame[name]


def _number_column(frame: pl.DataFrame, name: str) -> Vector:
    if name not in frame.columns:
        return np.full(frame.height, np.nan)
    column = frame[name]
    if not column.dtype.is_numeric() and column.null_count() < len(column):
        raise UsageError(f"column {name!r} must hold numbers, not {column.dtype}")
    return column.cast(pl.Float64).to_numpy()


def _lists(column: pl.Series) -> Ragged:
    if column.dtype != pl.List(pl.Float64):
        column = column.cast(pl.List(pl.Float64))
    # Through Arrow, as starting polars' query engine would take as long as fitting fifty curves.
    lists = column.to_arrow()
    lengths = np.nan_to_num(lists.value_lengths().to_numpy(zero_copy_only=False))
    return ragged(lists.flatten().to_numpy(zero_copy_only=False), lengths.astype(np.int64))


def _series(name: str, column: Vector | Words) -> pl.Series:
    if isinstance(column, Words):
        return pl.Series(name, column.choices, pl.String)[pl.Series(column.codes.astype(np.uint32))]
    return pl.Series(name, column, nan_to_null=True)
