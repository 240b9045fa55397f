"""Clean a frame of sweeps, judge each, and put it in its bins."""

import numpy as np
import polars as pl

from pvextract.extract.clean.filters import reason_before_fit
from pvextract.extract.clean.kernel import MEASURES, clean_points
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
    voltage, current, measures = clean_points(sweeps["voltage"], sweeps["current"])
    measures[~np.isfinite(measures)] = np.nan
    judged = (
        pl.DataFrame(dict(zip(MEASURES, measures.T, strict=True)), nan_to_null=True)
        .hstack(given)
        .lazy()
        .with_columns(
            n_points=voltage.list.len().cast(pl.Int32),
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
            # Stray points at zero current can put Voc below Vmp, where no curve has it.
            pl.when(~(pl.col("v_oc") < pl.col("v_mp")).fill_null(False)).then("v_oc"),
            pl.when(~pl.col("straight_to_v_oc").fill_null(False)).then(
                _of_a_curve(pl.col("resistance_series_near_v_oc"))
            ),
            pl.when(pl.col("fill_factor").is_between(0, 1)).then("fill_factor"),
        )
        .collect()
    )
    # Last, since polars would split the points into chunks, which the fit would have to join.
    return judged.rechunk().hstack([voltage.alias("voltage"), current.alias("current")])


def status() -> pl.Expr:
    accepted = pl.col("reason").is_null()
    return pl.when(accepted).then(pl.lit("accepted")).otherwise(pl.lit("rejected"))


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
    """What the sensor log said, unless the sweep itself shows the irradiance growing."""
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
