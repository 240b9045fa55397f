"""What every reference gives: how much each factor of the power falls short, day by day."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pvextract.assess.segments import Mask
from pvextract.compiled import Vector

HISTORY, PEERS, NAMEPLATE = range(3)
REFERENCES = ("history", "peers", "nameplate")


class Deviation(NamedTuple):
    """One quantity against its reference, by day. A loss is positive."""

    value: Vector  # missing on days that are not judged
    noise: Vector  # standard deviation between days
    stderr: Vector  # of the reference itself, and so shared by the days
    level: Vector  # what the reference expects (A, V, Ω or S; unitless for the fill factor)
    reference: np.ndarray  # HISTORY, PEERS or NAMEPLATE

    def only(self, judged: Mask) -> "Deviation":
        return self._replace(value=np.where(judged, self.value, np.nan))

    def unless(self, chosen: Mask, other: "Deviation") -> "Deviation":
        """This one, but the other on the chosen days."""
        return Deviation(*(np.where(chosen, b, a) for a, b in zip(self, other, strict=True)))


def deviation(
    reference: int,
    value: Vector,
    level: Vector | float,
    noise: Vector | float = 0.0,
    stderr: Vector | float = 0.0,
) -> Deviation:
    fields = np.broadcast_arrays(value, noise, stderr, level, np.int8(reference))
    return Deviation(*fields)


class Comparison(NamedTuple):
    """The first three are -ln(measured / expected), so their sum is the loss of Pmp."""

    current: Deviation  # Isc
    voltage: Deviation  # Voc
    fill_factor: Deviation
    i_mp_share: Deviation  # Imp / Isc, likewise: the part of the fill factor that shunts take
    series: Deviation  # added resistance, in multiples of `series_unit`
    shunt: Deviation  # added conductance, in multiples of `shunt_unit`
    series_unit: Vector  # Ω: the expected resistance
    series_cost: Vector  # the share of the power that one more `series_unit` takes
    shunt_unit: Vector  # S: 0.01 of it costs 1 % of the power at STC
    unalike: Mask  # Isc and Voc may differ from the reference's by design

    @property
    def loss(self) -> Vector:
        """Of those of the three factors that are known; missing without the fill factor."""
        current, voltage = np.nan_to_num(self.current.value), np.nan_to_num(self.voltage.value)
        total: Vector = current + voltage + self.fill_factor.value
        return total

    def map(self, function: Callable[[Deviation], Deviation]) -> "Comparison":
        """With the function applied to each deviation."""
        fields: list[Any] = [function(f) if isinstance(f, Deviation) else f for f in self]
        return Comparison(*fields)

    def only(self, judged: Mask) -> "Comparison":
        return self.map(lambda one: one.only(judged))


def percent(log_loss: Vector | float) -> Vector:
    """A loss given as -ln(measured / expected), in per cent of what was expected."""
    return -100 * np.expm1(-log_loss)
