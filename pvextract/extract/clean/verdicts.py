"""Clean a frame of sweeps, judge each, and put it in its bins."""

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from pvextract.compiled import Vector
from pvextract.extract.clean.filters import reason_before_fit
from pvextract.extract.clean.kernel import MEASURES, clean_points
from pvextract.frames import POINTS
from pvextract.settings import Settings

KEY_POINTS = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp")
VERDICT = (
    *("irradiance_bin", "temperature_bin", "status", "reason", "n_points"),
    *(*KEY_POINTS, "fill_factor", "resistance_series_near_v_oc"),
    *("tracer_mismatch", "unsteady_light", "straight_to_v_oc", "level_plateau"),
)

_TRACER_POINTS = ("i_sc", "v_oc", "p_mp")
_TRACER_TOLERANCE = 0.02
_LARGEST_RISE = 0.01  # of Isc
_LEAST_CURVATURE = 1 / 80  # nNsVth / Voc; silicon has 1/24, and no diode has less than 1/60
_FILL_FACTOR_WITH_A_KNEE = 0.3
_LEVEL_PLATEAU = 0.25  # of Voc
_NO_CURVE = ("invalid", "no_current", "dark", "too_short", "mixed", "clipped", "noisy")
_OPTIONAL = {
    **dict.fromkeys(("poa_global", "temp_cell", "nameplate_i_sc"), pl.Float64),
    **{f"tracer_{name}": pl.Float64 for name in _TRACER_POINTS},
    "unsteady_light": pl.Boolean,
}


def judge(sweeps: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """A row per sweep: its cleaned points in order of voltage, `MEASURES` and `VERDICT`.

    Only `voltage` and `current` are required; the columns of `_OPTIONAL` are used if they are
    there. Nothing is fitted, so a sweep that is accepted here may yet be rejected for its fit.
    """
    given = pl.DataFrame(
        sweeps[name].cast(dtype)
        if name in sweeps
        else pl.Series(name, dtype=dtype).clear(len(sweeps))
        for name, dtype in _OPTIONAL.items()
    ).fill_nan(None)
    return (
        _measured(sweeps)
        .hstack(given)
        .lazy()
        .with_columns(
            n_points=pl.col("voltage").list.len().cast(pl.Int32),
            i_mp=pl.col("p_mp") / pl.col("v_mp"),
            fill_factor=pl.col("p_mp") / (pl.col("i_sc") * pl.col("v_oc")),
            irradiance_bin=_lower_edge("poa_global", settings.bins.irradiance),
            temperature_bin=_lower_edge("temp_cell", settings.bins.temperature),
        )
        .with_columns(reason=reason_before_fit(settings.clean))
        .with_columns(
            status=status(),
            tracer_mismatch=_tracer_mismatch(),
            unsteady_light=_unsteady_light(),
            straight_to_v_oc=_of_a_curve(_straight_to_v_oc()),
            level_plateau=_of_a_curve(pl.col("level_share") > _LEVEL_PLATEAU),
        )
        .with_columns(
            pl.when(~pl.col("straight_to_v_oc").fill_null(False)).then(
                _of_a_curve(pl.col("resistance_series_near_v_oc"))
            ),
            pl.when(pl.col("fill_factor").is_between(0, 1)).then("fill_factor"),
        )
        .collect()
    )


def status() -> pl.Expr:
    accepted = pl.col("reason").is_null()
    return pl.when(accepted).then(pl.lit("accepted")).otherwise(pl.lit("rejected"))


def _measured(sweeps: pl.DataFrame) -> pl.DataFrame:
    paired = pl.col("voltage").list.len() == pl.col("current").list.len()
    lists = sweeps.select(pl.col("voltage", "current").cast(POINTS))
    usable = lists.select(paired.fill_null(False)).to_series()
    lengths = np.where(usable.to_numpy(), lists["voltage"].list.len().fill_null(0).to_numpy(), 0)
    offsets = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])
    flat = [_flat(column) for column in lists.filter(pl.Series(lengths > 0))]
    voltage, current, offsets, measures = clean_points(flat[0], flat[1], offsets)
    measures[~np.isfinite(measures)] = np.nan
    return (
        pl.DataFrame(measures, schema=MEASURES, orient="row")
        .fill_nan(None)
        .with_columns(voltage=_lists(voltage, offsets), current=_lists(current, offsets))
    )


def _flat(lists: pl.Series) -> Vector:
    """All values in one read-only array, with NaN for null; not copied if that can be avoided."""
    values = lists.explode().to_numpy() if len(lists) else np.empty(0)
    values.flags.writeable = False  # numba would compile anew for a writable one
    return values


def _lists(values: Vector, offsets: NDArray[np.int64]) -> pl.Series:
    return pl.Series(pa.LargeListArray.from_arrays(offsets, values))


def _lower_edge(column: str, edges: tuple[float, ...]) -> pl.Expr:
    reached = (pl.when(pl.col(column) >= edge).then(pl.lit(edge, pl.Float64)) for edge in edges)
    return pl.max_horizontal(reached)


def _of_a_curve(value: pl.Expr) -> pl.Expr:
    """Null for a sweep whose points draw no curve that can be read."""
    return pl.when(~pl.col("reason").is_in(_NO_CURVE).fill_null(False)).then(value)


def _straight_to_v_oc() -> pl.Expr:
    """A resistor keeps the diode's bend, so this line is the instrument's interpolation."""
    has_knee = pl.col("fill_factor") > _FILL_FACTOR_WITH_A_KNEE
    return has_knee & (pl.col("curvature") < _LEAST_CURVATURE)


def _unsteady_light() -> pl.Expr:
    """What the sensor log said, unless the sweep itself shows the light growing."""
    legible = ~pl.col("reason").is_in(["dark", "mixed", "noisy"]).fill_null(False)
    rises = legible & (pl.col("rise") > _LARGEST_RISE * pl.col("i_plateau"))
    return pl.when(rises).then(True).otherwise("unsteady_light")


def _tracer_mismatch() -> pl.Expr:
    """Null where there is nothing to compare. Tracers differ in sign, and write 0 for unknown."""
    errors = (
        (pl.col(name) / pl.col(f"tracer_{name}").abs().replace(0, None) - 1).abs()
        for name in _TRACER_POINTS
    )
    lit = pl.col("reason").ne_missing("dark")
    return pl.when(lit).then(pl.max_horizontal(errors) > _TRACER_TOLERANCE)
