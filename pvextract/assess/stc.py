"""Standard test conditions (STC), and what is assumed of a device that has no datasheet."""

from typing import NamedTuple

import numpy as np
import polars as pl

from pvextract.compiled import Vector
from pvextract.physics.constants import ZERO_CELSIUS
from pvextract.physics.diode import Circuit, key_points
from pvextract.physics.typical import TYPICAL_ALPHA, TYPICAL_BETA

IRRADIANCE = 1000.0  # W/m²
TEMP_CELL = 25.0  # °C
KELVIN = TEMP_CELL + ZERO_CELSIUS
DAYS_PER_YEAR = 365.25

# Typical of the crystalline modules in the CEC table.
V_OC_PER_LOG_IRRADIANCE = 0.043  # d ln Voc / d ln G, which is nNsVth / Voc
FILL_FACTOR_PER_KELVIN = -0.0013  # 1/K: the coefficient of Pmp less those of Isc and Voc
# An added resistance R takes Imp²·R / Pmp of the power, which is this many times Isc·R / Voc.
SERIES_COST = 1.15


def with_coefficients(devices: pl.DataFrame) -> pl.DataFrame:
    """Add `alpha` and `beta`, the relative changes of Isc and Voc per kelvin."""
    return devices.with_columns(
        alpha=(pl.col("alpha_sc") / pl.col("nameplate_i_sc")).fill_null(TYPICAL_ALPHA),
        beta=(pl.col("beta_voc") / pl.col("nameplate_v_oc"))
        .clip(-0.007, -0.001)
        .fill_null(TYPICAL_BETA),
    )


class State(NamedTuple):
    """Single diodes at STC. Voc stands for the saturation current, since it averages better."""

    photocurrent: Vector
    v_oc: Vector
    resistance_series: Vector
    conductance_shunt: Vector
    nNsVth: Vector

    def circuit(self) -> Circuit:
        diode_current = self.photocurrent - self.conductance_shunt * self.v_oc
        saturation = np.maximum(diode_current, 1e-3 * self.photocurrent) / np.expm1(
            self.v_oc / self.nNsVth
        )
        return Circuit(
            self.photocurrent,
            saturation,
            self.resistance_series,
            self.conductance_shunt,
            self.nNsVth,
        )

    def p_mp(self) -> Vector:
        known = ~np.isnan(sum(self))
        power = np.full(known.shape, np.nan)
        power[known] = key_points(State(*(values[known] for values in self)).circuit()).p_mp
        return power


def key_points_at_stc(sweeps: pl.DataFrame) -> pl.DataFrame:
    """Add `i_sc_stc`, `v_oc_stc` and `p_mp_stc`, as the comparison with the nameplate has them.

    The sweeps need `poa_global` and `temp_cell`, and the coefficients of `with_coefficients`.
    """
    suns, delta_t = pl.col("poa_global") / IRRADIANCE, pl.col("temp_cell") - TEMP_CELL
    current = pl.when(suns > 0).then(suns * (1 + pl.col("alpha") * delta_t))
    gain = pl.when(suns > 0).then(1 + V_OC_PER_LOG_IRRADIANCE * suns.log())
    voltage = gain * (1 + pl.col("beta") * delta_t)
    return sweeps.with_columns(
        i_sc_stc=pl.col("i_sc") / current,
        v_oc_stc=pl.col("v_oc") / voltage,
        p_mp_stc=pl.col("p_mp") / (current * voltage * (1 + FILL_FACTOR_PER_KELVIN * delta_t)),
    )
