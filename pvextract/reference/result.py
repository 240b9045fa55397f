"""A fitted reference model."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pvlib.pvsystem import i_from_v, v_from_i

from pvextract.datasheet.result import KEY_POINTS, check_conditions
from pvextract.display import CURVE_POINTS, DeviceModel, value_table
from pvextract.reference.models import circuit_at

_TITLES = {"desoto": "De Soto", "pvsyst": "PVsyst"}


@dataclass(frozen=True)
class ReferenceModel(DeviceModel):
    """De Soto's or PVsyst's model of one device, as `fit_reference_model` finds it.

    Attributes
    ----------
    model : str
        "desoto" or "pvsyst".
    i_sc, v_oc, i_mp, v_mp, p_mp : float
        The model's key points at STC (1000 W/m², 25 °C), in A, V and W.
    alpha_sc, beta_voc, gamma_pdc : float
        Its temperature coefficients at STC: of Isc in A/K, of Voc in V/K, and of Pmp as a share
        per K, as pvlib's `pvwatts_dc` takes it.
    stderr : dict
        The standard error of each of those, and of each fitted parameter of `to_pvlib()`, by its
        name. It leaves out the calibration of the sensors and the tracer.
    n_sweeps : int
        How many sweeps were fitted.
    p_mp_error_pct, p_mp_bias_pct : float
        How well the model gives those sweeps' Pmp from their irradiance and temperature, in %:
        the median size of the error, and the error of their sum (model less measurement).
    notes : tuple of str
        What to know before relying on the model. Each was also given as a warning.

    Examples
    --------
    >>> import pvextract
    >>> print(pvextract.fit_reference_model(pvextract.read_sweeps("module.csv")))
    De Soto model at STC, from 120 sweeps
      alpha_sc ... A/K
      I_L_ref ... A
    ...
    """

    model: str
    i_sc: float
    v_oc: float
    i_mp: float
    v_mp: float
    p_mp: float
    alpha_sc: float
    beta_voc: float
    gamma_pdc: float
    stderr: dict[str, float] = field(repr=False)
    n_sweeps: int
    p_mp_error_pct: float
    p_mp_bias_pct: float
    notes: tuple[str, ...]
    _parameters: dict[str, float] = field(repr=False)

    def to_pvlib(self) -> dict[str, float]:
        """The model's parameters, under pvlib's names.

        They are for the whole device. If that is a string, give a `PVSystem` one "module" for
        each such string. `EgRef` is fitted, so that Voc follows `beta_voc`.

        Returns
        -------
        dict
            The keyword arguments of `pvlib.pvsystem.calcparams_desoto` or `calcparams_pvsyst`.
            They also serve as the `module_parameters` of a `PVSystem`.

        Examples
        --------
        >>> import pvextract, pvlib
        >>> model = pvextract.fit_reference_model(pvextract.read_sweeps("module.csv"))
        >>> circuit = pvlib.pvsystem.calcparams_desoto(800, 45, **model.to_pvlib())
        >>> p_mp = pvlib.pvsystem.singlediode(*circuit)["p_mp"]
        """
        return dict(self._parameters)

    def _named_curve(self, poa_global: float, temp_cell: float) -> tuple[str, Any, Any]:
        check_conditions(poa_global, temp_cell)
        circuit = circuit_at(self.model, self._parameters, poa_global, temp_cell)
        voltage = np.linspace(0, v_from_i(0, *circuit), CURVE_POINTS)
        return _TITLES[self.model], voltage, i_from_v(voltage, *circuit)

    def __str__(self) -> str:
        title = f"{_TITLES[self.model]} model at STC, from {self.n_sweeps:,} sweeps"
        return value_table(title, values_of(self), self.stderr, self.notes)


def values_of(model: ReferenceModel) -> dict[str, float]:
    """pvlib's parameters, and then the model's own figures."""
    names = (*KEY_POINTS, "beta_voc", "gamma_pdc", "p_mp_error_pct", "p_mp_bias_pct")
    return model.to_pvlib() | {name: getattr(model, name) for name in names}
