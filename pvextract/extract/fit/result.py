"""The result of a fit."""

from dataclasses import dataclass, fields, make_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pvextract.compiled import Vector
from pvextract.display import CURVE_POINTS, Printable, draw_curve, value_table
from pvextract.physics.diode import Circuit, current_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PRINTED = (
    *("photocurrent", "saturation_current", "resistance_series", "resistance_shunt"),
    *("conductance_shunt", "nNsVth", "ideality", "saturation_current_2", "nNsVth_2", "ideality_2"),
    *("model_i_sc", "model_v_oc", "model_i_mp", "model_v_mp", "model_p_mp", "rmse"),
)


@dataclass(frozen=True, slots=True)
class Fit(Printable):
    """The diode parameters of one I-V curve, for the whole device.

    The attributes are the columns of the `parameters` table. None means that there is no value:
    an ideality without a cell count and a temperature, the second diode of a single-diode fit,
    or the standard error of a parameter that is fixed or has no effect on the curve.

    Attributes
    ----------
    model, algorithm, objective : str
        As `fit_curve` was given them.
    photocurrent, saturation_current, resistance_series, resistance_shunt, nNsVth : float
        In A, A, Ω, Ω and V: the arguments of `pvlib.pvsystem.singlediode`. `resistance_shunt` is
        infinite where `conductance_shunt` (S) is 0.
    ideality : float or None
        Of one cell.
    saturation_current_2, nNsVth_2, ideality_2 : float or None
        Of the second diode.
    photocurrent_stderr, resistance_series_stderr, ... : float or None
        The standard error of each fitted parameter, in its unit.
    rmse, mbe, r_squared : float
        Of the objective's residual. `rmse` and `mbe` (model less measurement) are in A.
    model_i_sc, model_v_oc, model_i_mp, model_v_mp, model_p_mp : float
        The key points of the fitted curve, in A, V and W.
    at_bound, unresolved : str or None
        The parameters that lie on a bound, and those that the curve does not determine, with
        commas between.
    hint : str or None
        The likely cause of an implausible ideality.

    Examples
    --------
    >>> import pvextract
    >>> cell = pvextract.read_sweeps("rtc-france")
    >>> print(pvextract.fit_curve(cell["voltage"][0], cell["current"][0]))
    Single-diode fit (deam)
      photocurrent ... 0.76079 ± 0.0003 ... A
    ...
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
        """The current of the fitted model.

        Parameters
        ----------
        voltage : array-like
            In V.

        Returns
        -------
        numpy.ndarray
            In A, at each voltage.

        Examples
        --------
        >>> import pvextract
        >>> cell = pvextract.read_sweeps("rtc-france")
        >>> fit = pvextract.fit_curve(cell["voltage"][0], cell["current"][0])
        >>> fit.current_at([0, 0.5]).round(3)
        array([0.76 , 0.556])
        """
        values = {name: getattr(self, name) for name in Circuit._fields}
        return current_at(voltage, Circuit(**{k: v for k, v in values.items() if v is not None}))

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the fitted I-V curve, with a mark at its maximum power point.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        **style
            Passed to `Axes.plot`, such as `color` or `label`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import pvextract
        >>> cell = pvextract.read_sweeps("rtc-france")
        >>> voltage, current = cell["voltage"][0], cell["current"][0]
        >>> ax = pvextract.fit_curve(voltage, current).plot()
        >>> points = ax.plot(voltage, current, ".")
        """
        voltage = np.linspace(0, self.model_v_oc, CURVE_POINTS)
        label = f"{self.model} diode, Rs {self.resistance_series:.3g} Ω"
        return draw_curve(ax, voltage, self.current_at(voltage), {"label": label} | style)

    def __str__(self) -> str:
        values = {name: getattr(self, name) for name in _PRINTED}
        errors = {name: getattr(self, f"{name}_stderr") for name in Circuit._fields}
        remarks = {"At a bound": self.at_bound, "Unresolved": self.unresolved, "Hint": self.hint}
        notes = [f"{heading}: {text}" for heading, text in remarks.items() if text]
        title = f"{self.model.capitalize()}-diode fit ({self.algorithm})"
        return value_table(title, values, errors, notes)


FIT_COLUMNS = tuple(field.name for field in fields(Fit))
_UnfrozenFit = make_dataclass("_UnfrozenFit", FIT_COLUMNS, bases=(Printable,), slots=True)


def new_fit(values: list[Any]) -> Fit:
    """`Fit(*values)`, ten times as fast: a frozen dataclass sets each field through a call."""
    fit = _UnfrozenFit(*values)
    fit.__class__ = Fit
    return fit
