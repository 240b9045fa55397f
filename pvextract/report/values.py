"""A sweep's values as measured, at STC, against the device's peers and against its nameplate."""

import numpy as np
import polars as pl
import polars.selectors as cs

from pvextract.assess import stc
from pvextract.assess.measure.pooling import HAS_CURVE
from pvextract.extract.clean.verdicts import KEY_POINTS
from pvextract.physics.diode import Circuit

_RATED = ("p_mp", "i_sc", "v_oc")


def measured(sweeps: pl.DataFrame, devices: pl.DataFrame) -> pl.DataFrame:
    """The sweeps with their key points at STC, and without the values that mean nothing."""
    coefficients = stc.with_coefficients(devices).select("device_id", "alpha", "beta")
    unresolved = pl.col("unresolved").fill_null("").str.contains
    series = pl.coalesce("resistance_series", "stepped_resistance_series")
    series_unknown = pl.col("straight_to_v_oc").fill_null(False) | unresolved("resistance_series")
    sweeps = sweeps.join(coefficients, on="device_id").with_columns(
        pl.when(HAS_CURVE).then(pl.col(*KEY_POINTS, "fill_factor")),
        has_curve=HAS_CURVE.fill_null(False),
        series_ohms=pl.when(~series_unknown).then(series),
        shunt_ohms=pl.when(~unresolved("conductance_shunt")).then("resistance_shunt"),
    )
    i_mp = pl.col("i_mp") * pl.col("i_sc_stc") / pl.col("i_sc")
    return stc.key_points_at_stc(sweeps).with_columns(
        i_mp_stc=i_mp, v_mp_stc=pl.col("p_mp_stc") / i_mp
    )


def against_peers(ratios: pl.DataFrame) -> pl.DataFrame:
    """Rows of `peer_ratios`, or of usual ratios, as deviations in % and Ω."""
    ratio = cs.ends_with("_ratio")
    deviations = (
        ((ratio - 1) * 100).round(3).name.map(lambda name: name.replace("_ratio", "_peers_pct"))
    )
    return ratios.with_columns(deviations).drop(ratio)


def against_nameplate(values: pl.DataFrame) -> pl.DataFrame:
    return values.with_columns(
        (100 * (pl.col(f"{name}_stc") / pl.col(f"nameplate_{name}") - 1)).alias(
            f"{name}_nameplate_pct"
        )
        for name in _RATED
    )


def expected_circuits(values: pl.DataFrame, baselines: pl.DataFrame) -> pl.DataFrame:
    """The single diode of each device's baseline or nameplate, at the conditions of its sweep.

    The photocurrent follows the irradiance, nNsVth the absolute temperature, and Voc both.
    """
    present = baselines.filter(pl.col("valid_to").is_null(), pl.col("p_mp_ref").is_not_null())
    by_baseline = pl.col("p_mp_ref").is_not_null() & pl.col("reference").ne_missing("nameplate")
    rows = (
        values.filter(pl.col("poa_global") > 0, pl.col("temp_cell").is_not_null())
        .join(present.select("device_id", pl.col("^.*_ref$")), on="device_id", how="left")
        .with_columns(
            source=pl.when(by_baseline).then(pl.lit("history")).otherwise(pl.lit("nameplate"))
        )
    )
    at_stc = stc.State(
        *rows.select(
            pl.when(by_baseline).then(f"{name}_ref").otherwise(f"nameplate_{name}")
            for name in stc.State._fields
        )
        .to_numpy()
        .T
    )
    poa, temp, alpha, beta = rows.select("poa_global", "temp_cell", "alpha", "beta").to_numpy().T
    suns, delta_t = poa / stc.IRRADIANCE, temp - stc.TEMP_CELL
    with np.errstate(all="ignore"):  # NaN for a device that has neither
        circuit = at_stc._replace(
            photocurrent=at_stc.photocurrent * suns * (1 + alpha * delta_t),
            v_oc=at_stc.v_oc
            * (1 + stc.V_OC_PER_LOG_IRRADIANCE * np.log(suns))
            * (1 + beta * delta_t),
            nNsVth=at_stc.nNsVth * (1 + delta_t / stc.KELVIN),
        ).circuit()
    parameters = pl.DataFrame(
        dict(zip(Circuit._fields[:5], circuit, strict=False)), nan_to_null=True
    )
    return rows.select("device_id", "source").hstack(parameters).drop_nulls()
