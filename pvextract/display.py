"""How the results of the Python interface print, and draw themselves on a matplotlib axis."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CURVE_POINTS = 400

_NAMES_BY_UNIT = {
    "A": "photocurrent saturation_current i_sc i_mp rmse I_L_ref I_o_ref",
    "V": "nNsVth v_oc v_mp a_ref",
    "W": "p_mp",
    "Ω": "resistance_series resistance_shunt R_s R_sh_ref R_sh_0",
    "S": "conductance_shunt",
    "A/K": "alpha_sc",
    "V/K": "beta_voc",
    "1/K": "gamma_pdc mu_gamma dEgdT",
    "eV": "EgRef",
    "%": "p_mp_error_pct p_mp_bias_pct",
}
_UNITS = {name: unit for unit, names in _NAMES_BY_UNIT.items() for name in names.split()}


class Printable:
    """A result that IPython and Jupyter show as `print` does."""

    __slots__ = ()

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return {"text/plain": str(self)}


class DeviceModel(Printable, ABC):
    """A result that has a curve at every irradiance and temperature."""

    @abstractmethod
    def _named_curve(self, poa_global: float, temp_cell: float) -> tuple[str, Any, Any]:
        """The model's name for a legend, and its voltages and currents."""

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        poa_global: float = 1000,
        temp_cell: float = 25,
        **style: Any,
    ) -> "Axes":
        """Draw the model's I-V curve, with a mark at its maximum power point.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        poa_global, temp_cell : float
            Irradiance (W/m²) and cell temperature (°C).
        **style
            Passed to `Axes.plot`, such as `color` or `label`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import pvextract
        >>> fit = pvextract.fit_datasheet("Canadian Solar Inc. CS5P-220M")
        >>> ax = fit.plot()
        >>> ax = fit.plot(ax, poa_global=800, temp_cell=45)
        """
        name, voltage, current = self._named_curve(poa_global, temp_cell)
        label = f"{name}, {poa_global:g} W/m², {temp_cell:g} °C"
        return draw_curve(ax, voltage, current, {"label": label} | style)


def unit_of(name: str) -> str:
    """Empty for a quantity that has none."""
    return _UNITS.get(name.removeprefix("model_").removesuffix("_2"), "")


def value_table(
    title: str,
    values: Mapping[str, float | None],
    errors: Mapping[str, float | None],
    notes: Iterable[str],
) -> str:
    """A line for each value that is there, with its standard error and its unit."""
    rows = [
        (name, f"{value:.5g}", f"± {errors[name]:.2g}" if errors.get(name) else "")
        for name, value in values.items()
        if value is not None
    ]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    lines = (
        f"  {name:{widths[0]}}  {value:>{widths[1]}} {error:{widths[2]}} {unit_of(name)}".rstrip()
        for name, value, error in rows
    )
    return "\n".join([title, *lines, *notes])


def iv_axes(ax: "Axes | None") -> "Axes":
    """These axes, or those of a new figure, labelled for I-V curves."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots()
    ax.set(xlabel="Voltage (V)", ylabel="Current (A)")
    return ax


def draw_curve(ax: "Axes | None", voltage: Any, current: Any, style: Mapping[str, Any]) -> "Axes":
    """A line with a mark at the point of most power, and an entry in the legend."""
    ax = iv_axes(ax)
    [line] = ax.plot(voltage, current, **style)
    peak = np.argmax(voltage * current)
    ax.plot(voltage[peak], current[peak], "D", color=line.get_color(), markersize=5)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower left", fontsize="small")
    return ax
