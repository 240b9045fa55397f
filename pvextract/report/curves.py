"""The I-V curves of a device's page: its baseline and latest state, a fit, and rejected sweeps."""

import numpy as np
import polars as pl

from pvextract.extract.clean.verdicts import judge
from pvextract.physics.diode import Circuit, current_at, key_points
from pvextract.report.records import short
from pvextract.settings import Settings

_MOST_FITTED_POINTS, _MOST_REJECTED_POINTS = 200, 100
# Fractions of Voc, close together where a curve bends.
_GRID = np.concatenate([np.linspace(0, 0.6, 5)[:-1], np.linspace(0.6, 1, 21)])
_POINTS = pl.col("voltage", "current")
_FACTS = ("device_id", "sweep_id", "local_time", "path", "poa_global", "temp_cell")


def reference_curves(states: pl.DataFrame) -> pl.DataFrame:
    """Add the curve of each row's five `_ref` parameters, and its maximum power point."""
    circuit = Circuit(*(states[f"{name}_ref"].to_numpy()[:, None] for name in Circuit._fields[:5]))
    points = key_points(circuit)
    voltage = points.v_oc * _GRID
    return states.with_columns(
        voltage=pl.Series(voltage).arr.to_list(),
        current=pl.Series(current_at(voltage, circuit).round(9)).arr.to_list(),
        v_mp=points.v_mp[:, 0],
        i_mp=points.i_mp[:, 0],
    ).with_columns(_POINTS.list.eval(short(pl.element(), 4)))


def fitted_sweeps(sweeps: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The accepted sweeps with the points that were fitted, and the model's miss at each."""
    accepted = sweeps.filter(pl.col("model").is_not_null())
    cleaned = judge(accepted.select(_POINTS), settings)
    shown = accepted.with_columns(
        *cleaned.select(_thinned(_MOST_FITTED_POINTS)),
        n_read=pl.col("voltage").list.len(),
        n_fitted=cleaned["n_points"],
    ).filter(pl.col("n_fitted") > 0)
    points = shown.select("sweep_id", _POINTS, *Circuit._fields).explode("voltage", "current")
    second_diode = (pl.col(name).fill_null(none) for name, none in Circuit._field_defaults.items())
    circuit = Circuit(*points.with_columns(second_diode).select(Circuit._fields))
    residuals = (
        points.with_columns(modelled=current_at(points["voltage"], circuit))
        .select("sweep_id", residual=short(pl.col("modelled") - pl.col("current"), 3))
        .group_by("sweep_id")
        .agg("residual")
    )
    return (
        shown.join(residuals, on="sweep_id")
        .with_columns(_POINTS.list.eval(short(pl.element())))
        .drop("reason", "photocurrent", "conductance_shunt", "nNsVth_2")
    )


def rejected_sweeps(sweeps: pl.DataFrame) -> pl.DataFrame:
    """The rejected sweeps with their points as they were read."""
    return (
        sweeps.filter(pl.col("reason").is_not_null())
        .select(*_FACTS, "reason", _thinned(_MOST_REJECTED_POINTS))
        .with_columns(_POINTS.list.eval(short(pl.element(), 4)))
    )


def _thinned(most: int) -> pl.Expr:
    """At most `most` points, evenly spread from the first to the last."""
    count = pl.len().cast(pl.Int64)
    kept = count.clip(upper_bound=most)
    places = pl.int_range(kept) * (count - 1) // (kept - 1).clip(lower_bound=1)
    return _POINTS.list.eval(pl.element().gather(places))
