"""Translate a measured I-V curve to another irradiance and cell temperature."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pvextract.errors import UsageError
from pvextract.physics.constants import ZERO_CELSIUS

_SILICON_VOLTAGE = 1.232  # V a cell: where a silicon diode's voltage heads as it cools to 0 K
_SILICON_ALPHA = 0.0005  # of Isc, per K
_FURTHEST_FROM_I_SC = 0.25  # of the highest voltage


class TranslatedCurve(NamedTuple):
    voltage: NDArray[np.float64]
    current: NDArray[np.float64]


def translate_curve(
    voltage: ArrayLike,
    current: ArrayLike,
    *,
    poa_global: float,
    temp_cell: float,
    resistance_series: float,
    target_poa_global: float = 1000,
    target_temp_cell: float = 25,
    procedure: int = 4,
    cells_in_series: int | None = None,
    alpha_sc: float | None = None,
    beta_voc: float | None = None,
    kappa: float = 0,
    i_sc: float | None = None,
) -> TranslatedCurve:
    """Move each point of a curve to other conditions, after IEC 60891, procedures 1 and 4.

    With 1 for measured, 2 for the target, and dT = T2 - T1::

        Both         I' = I1 + Isc1 (G2/G1 - 1)      I2 = I' + alpha dT G2/1000
        Procedure 1  V2 = V1 - Rs (I2 - I1) - kappa I2 dT + beta dT
        Procedure 4  V' = V1 - Rs (I' - I1)          V2 = V' + dT/T1[K] (V' - 1.232 V · cells)

    Parameters
    ----------
    voltage, current : array-like
        The points (V, A) in any order, with the current positive where the device gives power.
    poa_global, temp_cell : float
        The conditions of the measurement (W/m², °C).
    resistance_series : float
        Of the whole device (Ω), as `fit_curve` finds it from the same curve.
    target_poa_global, target_temp_cell : float
        The conditions to translate to (W/m², °C).
    procedure : {4, 1}
        4 is for crystalline silicon and needs `cells_in_series`. 1 is for any technology and needs
        `alpha_sc` and `beta_voc`.
    cells_in_series : int, optional
        Of the whole device.
    alpha_sc, beta_voc : float, optional
        Temperature coefficients of the whole device's Isc (A/K, at 1000 W/m²) and Voc (V/K).
        Without `alpha_sc`, procedure 4 takes 0.05 % of Isc per kelvin.
    kappa : float
        Procedure 1's curve correction factor (Ω/K).
    i_sc : float, optional
        Of the measured curve (A). By default, from a line through the points nearest 0 V.

    Returns
    -------
    voltage, current : numpy.ndarray
        In V and A, as a named tuple, with a point for each given one in the same order. A curve
        that is moved to a higher irradiance ends before its new Voc.

    Raises
    ------
    ValueError
        If an argument is missing or impossible.

    References
    ----------
    .. [1] IEC 60891:2021, "Photovoltaic devices - Procedures for temperature and irradiance
       corrections to measured I-V characteristics".

    Examples
    --------
    >>> import pvextract
    >>> at_stc = pvextract.translate_curve(
    ...     [0, 28, 34], [7.2, 6.7, 0],
    ...     poa_global=800, temp_cell=45, resistance_series=0.3, cells_in_series=60,
    ... )
    >>> at_stc.current.round(2)
    array([8.91, 8.41, 1.71])
    """
    v, i = _points(voltage, current)
    if procedure not in (1, 4):
        raise UsageError(f"procedure must be 1 or 4, not {procedure!r}")
    irradiance = _number("poa_global", poa_global, above=0)
    target_irradiance = _number("target_poa_global", target_poa_global, above=0)
    kelvin = _number("temp_cell", temp_cell, above=-ZERO_CELSIUS) + ZERO_CELSIUS
    temperature_change = (
        _number("target_temp_cell", target_temp_cell, above=-ZERO_CELSIUS) - temp_cell
    )
    if _number("resistance_series", resistance_series) < 0:
        raise UsageError(f"resistance_series cannot be negative, as {resistance_series!r} is")
    i_sc = _short_circuit_current(v, i) if i_sc is None else _number("i_sc", i_sc, above=0)
    if alpha_sc is None and procedure == 4:
        alpha_sc = _SILICON_ALPHA * i_sc * 1000 / irradiance

    by_irradiance = i_sc * (target_irradiance / irradiance - 1)
    by_temperature = _number("alpha_sc", alpha_sc) * temperature_change * target_irradiance / 1000
    i = i + by_irradiance + by_temperature
    v = v - resistance_series * by_irradiance
    if procedure == 1:
        per_kelvin = _number("beta_voc", beta_voc) - _number("kappa", kappa) * i
        return TranslatedCurve(
            v - resistance_series * by_temperature + per_kelvin * temperature_change, i
        )
    coldest = _SILICON_VOLTAGE * _number("cells_in_series", cells_in_series, above=0)
    return TranslatedCurve(v + temperature_change / kelvin * (v - coldest), i)


def _points(voltage: ArrayLike, current: ArrayLike) -> list[NDArray[np.float64]]:
    try:
        points: list[NDArray[np.float64]] = [
            np.ma.filled(np.ma.asarray(x, dtype=float), np.nan) for x in (voltage, current)
        ]
    except (TypeError, ValueError) as error:
        raise UsageError(f"voltage and current must be sequences of numbers: {error}") from None
    v, i = points
    if v.ndim != 1 or v.shape != i.shape:
        raise UsageError(
            f"voltage and current must be two lists of one length, not {v.shape} and {i.shape}"
        )
    return points


def _number(name: str, value: Any, above: float = -math.inf) -> float:
    if value is None:
        raise UsageError(f"this translation needs {name}")
    if not isinstance(value, Real) or not above < float(value) < math.inf:
        limit = f" above {above:g}" if math.isfinite(above) else ""
        raise UsageError(f"{name} must be a finite number{limit}, not {value!r}")
    return float(value)


def _short_circuit_current(v: NDArray[np.float64], i: NDArray[np.float64]) -> float:
    lit = np.isfinite(v) & np.isfinite(i) & (i > 0)
    v, i = v[lit], i[lit]
    highest, nearest = v.max(initial=0), np.abs(v).min(initial=math.inf)
    if highest == 0 or nearest > _FURTHEST_FROM_I_SC * highest:
        raise UsageError(
            "the curve has no point near 0 V with a positive current; check its signs, or give i_sc"
        )
    near = np.abs(v) <= 2 * nearest + 0.1 * highest
    if np.ptp(v[near]) < 0.02 * highest:  # one spot gives a level, but no slope
        return float(i[near].mean())
    return float(np.polyfit(v[near], i[near], 1)[1])
