"""The band gap that gives a diode model its measured temperature coefficient of Voc."""

from typing import Any

import numpy as np

from pvextract.physics.constants import ZERO_CELSIUS, thermal_voltage

STC_KELVIN = 25 + ZERO_CELSIUS


def activation_energy(
    *,
    v_oc: Any,
    saturation_current: Any,
    conductance_shunt: Any,
    nNsVth: Any,
    alpha_photocurrent: Any,
    beta_voc: Any,
    ideality_change: Any = 0.0,
) -> Any:
    """E, in eV, such that I0 ∝ T³ exp(-E / kT) makes dVoc/dT equal `beta_voc` at STC.

    Silicon's own 1.121 eV does so only for an ideality near 1; at 1.3 it overstates the
    coefficient by half. This is the open-circuit equation, differentiated by temperature.
    `alpha_photocurrent` is in A/K, and `ideality_change` is a share of the ideality per K.
    """
    exponent = v_oc / nNsVth
    diode_current = saturation_current * np.exp(exponent)
    log_saturation_slope = (  # d ln I0 / dT
        alpha_photocurrent
        + diode_current * exponent * (1 / STC_KELVIN + ideality_change)
        - (diode_current / nNsVth + conductance_shunt) * beta_voc
    ) / (diode_current - saturation_current)
    return thermal_voltage(25) * (log_saturation_slope * STC_KELVIN - 3)
