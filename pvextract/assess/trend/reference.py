"""Reference conditions, and what is assumed of a device until its own sweeps say otherwise."""

from typing import NamedTuple

import numpy as np
import polars as pl

from pvextract.compiled import Vector
from pvextract.physics.constants import ZERO_CELSIUS
from pvextract.physics.diode import Circuit, key_points

IRRADIANCE = 1000.0  # W/m²
TEMP_CELL = 25.0  # °C
KELVIN = TEMP_CELL + ZERO_CELSIUS
DAYS_PER_YEAR = 365.25

# Typical of the crystalline modules in the CEC table.
V_OC_PER_LOG_LIGHT = 0.043  # nNsVth over Voc
_CURRENT_PER_KELVIN, _VOLTAGE_PER_KELVIN = 0.0005, -0.0032


def with_coefficients(devices: pl.DataFrame) -> pl.DataFrame:
    """Add `alpha` and `beta`, the relative changes of Isc and Voc per kelvin."""
    return devices.with_columns(
        alpha=(pl.col("alpha_sc") / pl.col("nameplate_i_sc")).fill_null(_CURRENT_PER_KELVIN),
        beta=(pl.col("beta_voc") / pl.col("nameplate_v_oc"))
        .clip(-0.007, -0.001)
        .fill_null(_VOLTAGE_PER_KELVIN),
    )


class State(NamedTuple):
    """Devices at reference conditions. Voc stands for the saturation current: it pools better."""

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
        power: Vector = key_points(self.circuit()).p_mp
        return power
