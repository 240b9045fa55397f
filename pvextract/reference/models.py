"""De Soto's and PVsyst's models, from unknowns that a least-squares fit can tell apart.

I0, the ideality and the band gap are almost interchangeable. So the fit varies Voc and its
temperature coefficient instead, and I0 and the band gap are worked out from those.
"""

from typing import Any, NamedTuple

import numpy as np
from pvlib import pvsystem

from pvextract.physics.band_gap import STC_KELVIN, activation_energy
from pvextract.physics.constants import thermal_voltage

MODELS = ("desoto", "pvsyst")
BAND_GAP_CHANGE = -0.0002677  # 1/K: pvlib's default dEgdT. Sweeps cannot tell it from EgRef.
SHUNT_EXPONENT = 5.5  # PVsyst's default R_sh_exp


class Unknowns(NamedTuple):
    """Of the whole device at STC. Each is a number, or an array that holds many trials."""

    photocurrent: Any  # A
    alpha_photocurrent: Any  # A/K
    v_oc: Any  # V
    beta_voc: Any  # V/K
    nNsVth: Any  # V
    resistance_series: Any  # Ω
    conductance_shunt: Any  # S
    ideality_change: Any  # a share of the ideality per K; PVsyst only
    log_dark_shunt: Any  # ln(R_sh_0 / R_sh_ref); PVsyst only


PVSYST_ONLY = ("ideality_change", "log_dark_shunt")


def pvlib_parameters(model: str, unknowns: Unknowns, cells_in_series: int | None) -> dict[str, Any]:
    """The keyword arguments of pvlib's `calcparams_desoto` or `calcparams_pvsyst`."""
    diode_current = unknowns.photocurrent - unknowns.conductance_shunt * unknowns.v_oc
    saturation_current = diode_current / np.expm1(unknowns.v_oc / unknowns.nNsVth)
    energy = activation_energy(
        v_oc=unknowns.v_oc,
        saturation_current=saturation_current,
        conductance_shunt=unknowns.conductance_shunt,
        nNsVth=unknowns.nNsVth,
        alpha_photocurrent=unknowns.alpha_photocurrent,
        beta_voc=unknowns.beta_voc,
        ideality_change=unknowns.ideality_change,
    )
    shared = {
        "alpha_sc": unknowns.alpha_photocurrent,
        "I_L_ref": unknowns.photocurrent,
        "I_o_ref": saturation_current,
        "R_s": unknowns.resistance_series,
        "R_sh_ref": 1 / unknowns.conductance_shunt,
    }
    if model == "desoto":
        band_gap = energy / (1 - BAND_GAP_CHANGE * STC_KELVIN)
        return shared | {"a_ref": unknowns.nNsVth, "EgRef": band_gap, "dEgdT": BAND_GAP_CHANGE}
    ideality = unknowns.nNsVth / (cells_in_series * thermal_voltage(25))
    return shared | {
        "R_sh_0": np.exp(unknowns.log_dark_shunt) / unknowns.conductance_shunt,
        "R_sh_exp": SHUNT_EXPONENT,
        "gamma_ref": ideality,
        "mu_gamma": ideality * unknowns.ideality_change,
        "EgRef": energy * ideality,
        "cells_in_series": cells_in_series,
    }


def circuit_at(model: str, parameters: dict[str, Any], poa_global: Any, temp_cell: Any) -> Any:
    """The five arguments of pvlib's `singlediode`, in its order, at these W/m² and °C."""
    calculate = pvsystem.calcparams_desoto if model == "desoto" else pvsystem.calcparams_pvsyst
    return calculate(poa_global, temp_cell, **parameters)


def key_points_at(model: str, parameters: dict[str, Any], poa_global: Any, temp_cell: Any) -> Any:
    """Arrays by name (`i_sc`, `v_oc`, `i_mp`, `v_mp`, `p_mp`), as pvlib's ModelChain gets them."""
    circuit = np.broadcast_arrays(*circuit_at(model, parameters, poa_global, temp_cell))
    found = pvsystem.singlediode(*map(np.ravel, circuit))
    names = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp")
    return {name: np.asarray(found[name]).reshape(circuit[0].shape) for name in names}
