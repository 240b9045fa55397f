"""What a datasheet gives: parameters at 1000 W/m² and 25 °C, and curves at other conditions.

pvlib is imported where it is used: it takes a second, which `nameplate` should not pay.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pvextract.arguments import check_number
from pvextract.display import CURVE_POINTS, DeviceModel, value_table
from pvextract.errors import UsageError
from pvextract.physics.band_gap import activation_energy

PARAMETERS = (
    "photocurrent",
    "saturation_current",
    "resistance_series",
    "resistance_shunt",
    "nNsVth",
)
KEY_POINTS = ("i_sc", "v_oc", "i_mp", "v_mp", "p_mp")
REFERENCE_CELSIUS = 25.0
# Conditions beyond these are a slip of unit, such as a temperature in kelvins.
TEMPERATURES = (-100.0, 150.0)
IRRADIANCES = (1e-3, 2000.0)


@dataclass(frozen=True)
class DatasheetFit(DeviceModel):
    """The single-diode parameters of one module at 1000 W/m² and 25 °C, in V, A, W, Ω and S.

    Attributes
    ----------
    method, cells_in_series
        As `fit_datasheet` was given them.
    photocurrent, saturation_current, resistance_series, resistance_shunt, nNsVth
        As `pvlib.pvsystem.singlediode` takes them. `resistance_shunt` is infinite where
        `conductance_shunt` is 0.
    ideality
        Of one cell.
    i_sc, v_oc, i_mp, v_mp, p_mp
        Those of the model, computed by pvlib.
    arpe
        How far `p_mp` is from the datasheet's Imp × Vmp, in %.
    alpha_sc, beta_voc
        The temperature coefficients that predictions follow, in A/K and V/K.
    fifth_equation_met
        Whether the curve's slope at short circuit is -1 / `resistance_shunt`.
    notes
        What a user should know before relying on the result, a sentence each.
    pareto_front
        NSGA-II's front, the chosen member first: the parameters of each, with its
        `fourth_residual` and `fifth_residual`. Empty for the other methods.

    Examples
    --------
    >>> import pvextract
    >>> print(pvextract.fit_datasheet("Canadian Solar Inc. CS5P-220M"))
    Single-diode parameters at STC, from a datasheet (brent)
      photocurrent ...
    """

    method: str
    photocurrent: float
    saturation_current: float
    resistance_series: float
    resistance_shunt: float
    conductance_shunt: float
    nNsVth: float
    ideality: float
    cells_in_series: int
    i_sc: float
    v_oc: float
    i_mp: float
    v_mp: float
    p_mp: float
    arpe: float
    alpha_sc: float
    beta_voc: float
    fifth_equation_met: bool
    notes: tuple[str, ...]
    pareto_front: tuple[dict[str, float], ...] = field(repr=False)

    def to_pvlib(self) -> dict[str, float]:
        """The parameters of De Soto's model, under pvlib's names.

        `EgRef` is no true band gap: it is the value at which the model's Voc follows `beta_voc`.
        With pvlib's default of 1.121 eV it would do so only for an ideality near 1.

        Returns
        -------
        dict
            The keyword arguments of `pvlib.pvsystem.calcparams_desoto`. They also serve as the
            `module_parameters` of a `PVSystem`.

        Examples
        --------
        >>> import pvextract, pvlib
        >>> fit = pvextract.fit_datasheet("Canadian Solar Inc. CS5P-220M")
        >>> circuit = pvlib.pvsystem.calcparams_desoto(1000, 25, **fit.to_pvlib())
        >>> print(f"{pvlib.pvsystem.singlediode(*circuit)['p_mp']:.1f} W")
        220.0 W
        """
        alpha_photocurrent = self.alpha_sc * self.photocurrent / self.i_sc
        band_gap = activation_energy(
            v_oc=self.v_oc,
            saturation_current=self.saturation_current,
            conductance_shunt=self.conductance_shunt,
            nNsVth=self.nNsVth,
            alpha_photocurrent=alpha_photocurrent,
            beta_voc=self.beta_voc,
        )
        return {
            "alpha_sc": alpha_photocurrent,
            "a_ref": self.nNsVth,
            "I_L_ref": self.photocurrent,
            "I_o_ref": self.saturation_current,
            "R_sh_ref": self.resistance_shunt,
            "R_s": self.resistance_series,
            "EgRef": float(band_gap),
            "dEgdT": 0.0,
        }

    def parameters_at(self, poa_global: float = 1000, temp_cell: float = 25) -> dict[str, float]:
        """The five parameters at other conditions, by De Soto's model.

        Parameters
        ----------
        poa_global, temp_cell : float
            Irradiance (W/m²) and cell temperature (°C).

        Returns
        -------
        dict
            The keyword arguments of `pvlib.pvsystem.singlediode`, in A, Ω and V.

        Examples
        --------
        >>> import pvextract
        >>> fit = pvextract.fit_datasheet("Canadian Solar Inc. CS5P-220M")
        >>> round(fit.parameters_at(poa_global=500)["photocurrent"], 2)
        2.55
        """
        from pvlib.pvsystem import calcparams_desoto

        check_conditions(poa_global, temp_cell)
        values = calcparams_desoto(poa_global, temp_cell, **self.to_pvlib())
        return dict(zip(PARAMETERS, map(float, values), strict=True))

    def curve(
        self, poa_global: float = 1000, temp_cell: float = 25, points: int = 100
    ) -> tuple[np.ndarray, np.ndarray]:
        """The model's I-V curve.

        Parameters
        ----------
        poa_global, temp_cell : float
            Irradiance (W/m²) and cell temperature (°C).
        points : int
            How many, at even steps from short circuit to open circuit.

        Returns
        -------
        voltage, current : numpy.ndarray
            In V and A.

        Examples
        --------
        >>> import pvextract
        >>> fit = pvextract.fit_datasheet("Canadian Solar Inc. CS5P-220M")
        >>> voltage, current = fit.curve(points=3)
        >>> voltage.round(1)
        array([ 0. , 29.7, 59.4])
        """
        from pvlib.pvsystem import i_from_v

        if points < 2:
            raise UsageError(f"a curve needs at least 2 points, not {points}")
        parameters = self.parameters_at(poa_global, temp_cell)
        voltage = np.linspace(0, key_points(parameters)["v_oc"], points)
        return voltage, i_from_v(voltage, **parameters)

    def _named_curve(self, poa_global: float, temp_cell: float) -> tuple[str, Any, Any]:
        return "datasheet", *self.curve(poa_global, temp_cell, CURVE_POINTS)

    def __str__(self) -> str:
        names = (*PARAMETERS, "ideality", *KEY_POINTS, "alpha_sc", "beta_voc")
        title = f"Single-diode parameters at STC, from a datasheet ({self.method})"
        return value_table(title, {name: getattr(self, name) for name in names}, {}, self.notes)


def check_conditions(poa_global: float, temp_cell: float) -> None:
    check_number("poa_global (W/m²)", poa_global, *IRRADIANCES)
    check_number("temp_cell (°C)", temp_cell, *TEMPERATURES)


def key_points(parameters: dict[str, float]) -> dict[str, float]:
    """Isc, Voc and the maximum power point for the arguments of pvlib's `singlediode`."""
    from pvlib.pvsystem import singlediode

    # Where the shunt is nearly ideal, pvlib's default method loses Voc to rounding. So does the
    # bracket of this one, unless the shunt takes a trace of the current.
    most = 1e11 * parameters["nNsVth"] / parameters["photocurrent"]
    shunt = {"resistance_shunt": min(parameters["resistance_shunt"], most)}
    found = singlediode(**parameters | shunt, method="brentq")
    return {key: float(found[key]) for key in KEY_POINTS}
