"""Single-diode values in pvlib's terms, and the curves that they make."""

from typing import NamedTuple

import numpy as np
import pvlib


class Diode(NamedTuple):
    """Arrays of one shape, in A, A, Ω, S and V."""

    photocurrent: np.ndarray
    saturation_current: np.ndarray
    resistance_series: np.ndarray
    conductance_shunt: np.ndarray
    nNsVth: np.ndarray

    def at(self, index: np.ndarray | tuple) -> "Diode":
        return Diode(*(values[index] for values in self))

    def shortened(self, share: np.ndarray | float) -> "Diode":
        """The device with only this share of its cells in series."""
        return self._replace(
            resistance_series=self.resistance_series * share,
            conductance_shunt=self.conductance_shunt / share,
            nNsVth=self.nNsVth * share,
        )

    def widened(self, factor: np.ndarray | float) -> "Diode":
        """The device with this many times its strings in parallel."""
        return self._replace(
            photocurrent=self.photocurrent * factor,
            saturation_current=self.saturation_current * factor,
            resistance_series=self.resistance_series / factor,
            conductance_shunt=self.conductance_shunt * factor,
        )

    def current_at(self, junction_voltage: np.ndarray) -> np.ndarray:
        return (
            self.photocurrent
            - self.saturation_current * np.expm1(junction_voltage / self.nNsVth)
            - junction_voltage * self.conductance_shunt
        )

    def for_pvlib(self) -> tuple[np.ndarray, ...]:
        return (*self[:3], 1 / self.conductance_shunt, self.nNsVth)

    def v_oc(self) -> np.ndarray:
        return pvlib.pvsystem.v_from_i(0.0, *self.for_pvlib())

    def maximum_power(self) -> dict[str, np.ndarray]:
        """i_mp, v_mp and p_mp."""
        return pvlib.pvsystem.max_power_point(*self.for_pvlib(), method="newton")


def point_spacing(points: int) -> np.ndarray:
    """From 0 to 1, crowding towards 1 like the voltages of a tracer that charges a capacitor."""
    even = np.linspace(0, 1, points)
    return even * (1.75 - 0.75 * even)


def smooth_curves(diode: Diode, points: int) -> tuple[np.ndarray, np.ndarray]:
    """Voltages and currents from Isc to Voc, a row per curve.

    The curve is explicit in the voltage across the junction, Vd [1]:

        I = IL - I0 (exp(Vd / nNsVth) - 1) - Vd Gsh,    V = Vd - I Rs

    [1] J. W. Bishop, Solar Cells 25 (1988) 73-89.
    """
    diode = diode.at(np.s_[:, None])
    series = diode.resistance_series
    at_short_circuit = diode.photocurrent * series / (1 + series * diode.conductance_shunt)
    junction = at_short_circuit + (diode.v_oc() - at_short_circuit) * point_spacing(points)
    current = diode.current_at(junction)
    return junction - current * series, current
