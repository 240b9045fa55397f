"""From one device's sweeps to a reference model, with its errors and its warnings."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from pvextract.arguments import check_number
from pvextract.dataframes import checked_frame, numbers
from pvextract.errors import FitError, UsageError
from pvextract.reference.models import MODELS, Unknowns, key_points_at, pvlib_parameters
from pvextract.reference.regression import Measured, estimate
from pvextract.reference.result import ReferenceModel
from pvextract.reference.selection import span_notes, sweep_table, usable_sweeps
from pvextract.settings.coefficients import unit_notes
from pvextract.settings.fitting import check_choice

_LARGEST_COEFFICIENT = 0.01  # of Isc or Voc per K; beyond it, the unit is wrong
_LARGEST_ERROR_PCT = 3
_LARGEST_BIAS_PCT = 2
_USUAL_BETA_VOC = (-0.006, -0.002)  # of Voc per K
_VOLTS_A_CELL = (0.4, 3.0)  # Voc at STC, from CIGS to a triple junction


def fit_reference_model(
    frame: Any,
    model: str = "desoto",
    cells_in_series: int | None = None,
    *,
    alpha_sc: float | None = None,
    beta_voc: float | None = None,
) -> ReferenceModel:
    """Fit De Soto's or PVsyst's model to one device's sweeps. No starting values are needed.

    Parameters
    ----------
    frame : polars.DataFrame or pandas.DataFrame
        Sweeps at many conditions, with `poa_global` (W/m²) and `temp_cell` or `temp_module` (°C).
        The key points `i_sc`, `v_oc`, `i_mp` and `v_mp` (A, V) are used if they are there, as in
        the result of `diagnose`. Otherwise `voltage` and `current` are diagnosed first. Sweeps
        below 100 W/m², and those whose `status` is not "accepted", are left out.
    model : {"desoto", "pvsyst"}
        The model of pvlib's `calcparams_desoto` [1]_ or `calcparams_pvsyst` [2]_.
    cells_in_series : int, optional
        Of the whole device; by default from the frame's column. Only PVsyst's model needs it.
    alpha_sc, beta_voc : float, optional
        Temperature coefficients of the whole device's Isc (A/K) and Voc (V/K) at STC, to keep as
        they are given. By default they are fitted.

    Returns
    -------
    ReferenceModel
        Its `to_pvlib()` goes into pvlib's `calcparams_*` functions and ModelChain.

    Raises
    ------
    FitError
        If fewer than five sweeps can be used.

    Warns
    -----
    UserWarning
        If the conditions span too little, or the model gives the measured power poorly.

    Notes
    -----
    With the irradiance G and the cell temperature T in K, and 0 for STC::

        Both     IL = G/G0 (IL0 + alpha_sc (T - T0))        Rs is constant
        De Soto  nNsVth = a_ref T/T0                        Rsh = Rsh0 G0/G
                 I0 ∝ T³ exp(-Eg(T) / kT)
        PVsyst   n = gamma_ref + mu_gamma (T - T0)          Rsh falls exponentially with G
                 I0 ∝ exp(Eg / nk (1/T0 - 1/T)) T³

    One robust least-squares fit meets each sweep's Isc, Voc, maximum power point and slope there.
    The irradiance sensor sets only the scale of the current, from the brightest sweeps; the shape
    of each curve is matched at the irradiance that its own Isc implies. What the sweeps cannot
    determine stays near a typical value, and has a large standard error.

    References
    ----------
    .. [1] De Soto, Klein and Beckman, "Improvement and validation of a model for photovoltaic
       array performance", Solar Energy 80, 2006.
    .. [2] Sauer, Roessler and Hansen, "Modeling the irradiance and temperature dependence of
       photovoltaic modules in PVsyst", IEEE Journal of Photovoltaics 5, 2015.

    Examples
    --------
    >>> import pvextract
    >>> sweeps = pvextract.read_sweeps("module.csv")
    >>> model = pvextract.fit_reference_model(sweeps, "pvsyst", cells_in_series=60)
    >>> print(f"{model.p_mp:.0f} W, {model.beta_voc:.3f} V/K")
    261 W, -0.124 V/K
    """
    return warn_of_notes(fit_quietly(frame, model, cells_in_series, alpha_sc, beta_voc))


def warn_of_notes(fitted: ReferenceModel) -> ReferenceModel:
    """Give each note as a warning, at the line that called this function's caller."""
    for note in fitted.notes:
        warnings.warn(note, stacklevel=3)
    return fitted


def fit_quietly(
    frame: Any,
    model: str,
    cells_in_series: int | None,
    alpha_sc: float | None,
    beta_voc: float | None,
) -> ReferenceModel:
    """As `fit_reference_model`, but the notes are only in the result."""
    check_choice("model", model, MODELS)
    table = sweep_table(checked_frame(frame))
    cells = _cell_count(table, cells_in_series) if model == "pvsyst" else None
    sweeps, notes = usable_sweeps(table)
    fixed = _given_coefficients(sweeps, alpha_sc, beta_voc)
    with np.errstate(all="ignore"):  # a trial may overflow; the result is checked
        found = estimate(model, sweeps, cells, fixed)
        values, nudged = (_figures(model, u, cells) for u in (found.unknowns, found.nudged))
        names = pvlib_parameters(model, found.unknowns, cells)
        parameters = {name: float(values[name]) for name in names}
        predicted = key_points_at(model, parameters, sweeps.poa_global, sweeps.temp_cell)["p_mp"]
    if not np.isfinite([*values.values(), predicted.sum()]).all():
        raise FitError("no model describes these sweeps; check that they are of one device")
    errors = {name: found.standard_error(nudged[name] - values[name]) for name in values}

    measured = sweeps.i_mp * sweeps.v_mp
    error_pct = 100 * float(np.median(np.abs(predicted / measured - 1)))
    bias_pct = 100 * float(predicted.sum() / measured.sum() - 1)
    notes += span_notes(sweeps, coefficients_given=len(fixed) == 2)
    notes += unit_notes(values["i_sc"], values["v_oc"], alpha_sc, beta_voc)
    fitted_beta = values["beta_voc"] if beta_voc is None else None
    notes += _quality_notes(error_pct, bias_pct, values["v_oc"], fitted_beta, cells)
    return ReferenceModel(
        model=model,
        **{name: float(value) for name, value in values.items() if name not in parameters},
        alpha_sc=parameters["alpha_sc"],
        stderr={name: error for name, error in errors.items() if error > 0},
        n_sweeps=len(measured),
        p_mp_error_pct=error_pct,
        p_mp_bias_pct=bias_pct,
        notes=tuple(notes),
        _parameters=parameters | ({"cells_in_series": cells} if cells else {}),
    )


def _cell_count(table: pl.DataFrame, given: int | None) -> int:
    counts = numbers(table, "cells_in_series").drop_nulls().unique()
    if given is None and len(counts) != 1:
        raise UsageError("PVsyst's model needs cells_in_series: one count, for the whole device")
    return round(check_number("cells_in_series", counts[0] if given is None else given, 1, 1e6))


def _given_coefficients(sweeps: Measured, alpha_sc: Any, beta_voc: Any) -> dict[str, float]:
    """By the names of `Unknowns`."""
    fixed = {}
    if alpha_sc is not None:
        most = _LARGEST_COEFFICIENT * np.median(1000 * sweeps.i_sc / sweeps.poa_global)
        fixed["alpha_photocurrent"] = check_number("alpha_sc (A/K)", alpha_sc, -most, most)
    if beta_voc is not None:
        most = _LARGEST_COEFFICIENT * np.median(sweeps.v_oc)
        fixed["beta_voc"] = check_number("beta_voc (V/K)", beta_voc, -most, 0)
    return fixed


def _figures(model: str, unknowns: Unknowns, cells_in_series: int | None) -> dict[str, Any]:
    """pvlib's parameters, the key points at STC, and the temperature coefficients."""
    parameters = pvlib_parameters(model, unknowns, cells_in_series)
    cooler, at_stc, warmer = (key_points_at(model, parameters, 1000, t) for t in (24.5, 25, 25.5))
    gamma_pdc = (warmer["p_mp"] - cooler["p_mp"]) / at_stc["p_mp"]
    return parameters | at_stc | {"beta_voc": unknowns.beta_voc, "gamma_pdc": gamma_pdc}


def _quality_notes(
    error_pct: float, bias_pct: float, v_oc: float, beta_voc: float | None, cells: int | None
) -> Iterator[str]:
    if error_pct > _LARGEST_ERROR_PCT or abs(bias_pct) > _LARGEST_BIAS_PCT:
        yield (
            f"The model misses the measured Pmp by typically {error_pct:.1f} %, and their sum by "
            f"{bias_pct:+.1f} %. The irradiance sensor may not see what the device sees, or the "
            "device changed during these sweeps. The model's current is that in bright sun."
        )
    if beta_voc is not None and not _USUAL_BETA_VOC[0] < beta_voc / v_oc < _USUAL_BETA_VOC[1]:
        yield (
            f"Voc changes by {100 * beta_voc / v_oc:.2f} % a kelvin, where most modules have -0.25 "
            "to -0.4. Check that the temperature is that of this device's cells, in °C."
        )
    if cells and not _VOLTS_A_CELL[0] < v_oc / cells < _VOLTS_A_CELL[1]:
        yield (
            f"Voc comes to {v_oc / cells:.2f} V a cell, so cells_in_series is probably "
            "wrong. That scales gamma_ref, mu_gamma and EgRef, but changes no prediction."
        )
