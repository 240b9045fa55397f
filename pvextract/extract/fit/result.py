"""The result of a fit."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from pvextract.compiled import Vector
from pvextract.physics.diode import Circuit, current_at


@dataclass(frozen=True, slots=True)
class Fit:
    """The parameters of one I-V curve, for the whole device, in V, A, W, Ω and S.

    The attributes are the columns of the `parameters` table. None means that there is no value:
    an ideality without a cell count and a temperature, the second diode of a single-diode fit,
    or the standard error of a parameter that is fixed or has no effect on the curve.

    `resistance_shunt` is infinite, not None, where the conductance is 0, so that `photocurrent`,
    `saturation_current`, `resistance_series`, `resistance_shunt` and `nNsVth` can go straight
    into `pvlib.pvsystem.singlediode`.

    `rmse`, `mbe` (model less measurement) and `r_squared` are those of the objective's residual.
    `at_bound` and `unresolved` name parameters, with commas between. `hint` gives the likely
    cause of an implausible ideality.
    """

    model: str
    algorithm: str
    objective: str
    photocurrent: float
    saturation_current: float
    resistance_series: float
    resistance_shunt: float
    conductance_shunt: float
    nNsVth: float
    ideality: float | None
    saturation_current_2: float | None
    nNsVth_2: float | None
    ideality_2: float | None
    photocurrent_stderr: float | None
    saturation_current_stderr: float | None
    resistance_series_stderr: float | None
    conductance_shunt_stderr: float | None
    nNsVth_stderr: float | None
    saturation_current_2_stderr: float | None
    nNsVth_2_stderr: float | None
    rmse: float
    mbe: float
    r_squared: float
    model_i_sc: float
    model_v_oc: float
    model_i_mp: float
    model_v_mp: float
    model_p_mp: float
    at_bound: str | None
    unresolved: str | None
    hint: str | None

    def current_at(self, voltage: ArrayLike) -> Vector:
        """The model's current (A) at each voltage (V)."""
        values = {name: getattr(self, name) for name in Circuit._fields}
        return current_at(voltage, Circuit(**{k: v for k, v in values.items() if v is not None}))
