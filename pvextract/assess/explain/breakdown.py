"""Split a measured loss of power among its causes, and name the one that explains most.

    -ln(Pmp / expected) = loss of Isc + loss of Voc + loss of fill factor

The fill factor's loss is split further. Steps take their fitted mismatch. Added resistance takes
Imp²·R, but no more than Vmp/Voc has lost. Shunts take what Imp/Isc has lost beyond that.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pvextract.assess.compare.comparison import REFERENCES, Comparison, Deviation, percent
from pvextract.assess.kinds import CURRENT, POWER, SERIES, SHUNT, STEPS, V_OC
from pvextract.assess.segments import Indices, typical
from pvextract.compiled import Vector

_SURE_CURRENT = 3.0  # standard deviations; a smaller change of Isc is dirt or weather, and no cost
_LEAST_CURRENT = 0.02  # of ln Isc; likewise
_SURE_FILL_FACTOR = 2.0  # standard deviations; a smaller loss of fill factor cannot be measured
_V_MP_SLACK = 0.01  # of ln Vmp, for the error in finding Vmp on a flat maximum
_SERIES_IN_I_MP = 0.15  # the share of a resistance's cost that it takes from Imp
_STEPPED_SHARE = 0.3  # of the fill factor's loss: with so much in steps, Imp says nothing of shunts
_ALL_STEPS = 0.8  # of it; uneven shunts make steps that take less, and fade as the sun rises
# A kind must explain this share of the loss; less if its own threshold was crossed.
_EXPLAINS, _EXPLAINS_IF_DETECTED = 0.5, 0.25
MEASURABLE = 0.025  # of ln Pmp: the parts of a smaller loss say less than the fits do
_EXPLAINS_SHUNT = 0.6  # a knee that is merely rounder takes half its loss from Imp
_OF_THE_SHAPE = frozenset((SERIES, SHUNT, STEPS))


class Change(NamedTuple):
    """One quantity on some days: its loss or rise, and its level before and now."""

    size: float
    before: float
    now: float
    reference: str


class Breakdown(NamedTuple):
    loss: float  # -ln(Pmp / expected), as swept
    loss_in_full_sun: float
    parts: dict[str, float]  # by kind, likewise
    changes: dict[str, Change]  # by kind; that of `power` is the fill factor's
    i_mp_share: float
    unalike: bool  # Isc and Voc may differ by design

    @property
    def loss_pct(self) -> float:
        return max(float(percent(self.loss_in_full_sun)), 0.0)


def series_part(cost: Vector, fill_factor: Vector, i_mp_share: Vector) -> Vector:
    """What an added resistance can have taken, given the loss of Vmp/Voc."""
    return np.fmin(
        cost, np.maximum((fill_factor - i_mp_share) / (1 - _SERIES_IN_I_MP), 0) + _V_MP_SLACK
    )


def in_full_sun(fill_factor: Vector, series: Vector, steps: Vector, suns: Vector) -> Vector:
    """What the loss of fill factor would be at 1000 W/m².

    A resistance's share of the power grows with the irradiance G, and that of steps stays. The
    rest falls as 1/G for a leak and stays for a mismatch between cells; √G lies between the two.
    """
    series = np.maximum(series, 0)
    steps = np.where(steps > _ALL_STEPS * fill_factor, steps, 0)
    rest = np.maximum(fill_factor - series - steps, 0)
    loss: Vector = fill_factor + series * (1 / suns - 1) - rest * (1 - np.sqrt(suns))
    return loss


class Conditions(NamedTuple):
    """By day, of devices or of sites."""

    mismatch: Vector  # the share of the power that steps take
    suns: Vector  # up to 1


def break_down(
    comparison: Comparison,
    conditions: Conditions,
    days: Indices,
    before: Indices,
    detected: Collection[str],
) -> Breakdown:
    """The loss on `days`, less that on the days `before`. `detected` kinds have evidence."""
    mismatch, suns = conditions
    # Brighter days say more of the loss in full sun.
    weights, earlier_weights = suns[days] ** 4, suns[before] ** 4

    def level(values: Vector, rows: Indices) -> float:
        value = typical(values, rows, weights if rows is days else earlier_weights)
        return 0.0 if math.isnan(value) else value

    def change(loss: Deviation, unit: Vector | None = None) -> Change:
        earlier, later = level(loss.value, before), level(loss.value, days)
        expected, reference = typical(loss.level, days), REFERENCES[loss.reference[days[-1]]]
        if unit is None:
            levels = expected * math.exp(-earlier), expected * math.exp(-later)
        else:
            size = typical(unit, days)
            levels = max(expected + earlier * size, 0), max(expected + later * size, 0)
        return Change(later - earlier, *levels, reference)

    changes = {
        CURRENT: change(comparison.current),
        V_OC: change(comparison.voltage),
        POWER: change(comparison.fill_factor),
        SERIES: change(comparison.series, comparison.series_unit),
        SHUNT: change(comparison.shunt, comparison.shunt_unit),
    }
    current, voltage, fill_factor = (changes[kind].size for kind in (CURRENT, V_OC, POWER))
    least_current = max(_LEAST_CURRENT, _SURE_CURRENT * level(comparison.current.noise, days))
    is_the_loss = POWER in detected and current > voltage + fill_factor
    if CURRENT not in detected and not is_the_loss and abs(current) < least_current:
        current = 0.0
    scatter = _SURE_FILL_FACTOR * level(comparison.fill_factor.noise, days)
    if abs(fill_factor) < scatter and V_OC in detected and _OF_THE_SHAPE.isdisjoint(detected):
        fill_factor = 0.0
    unalike = bool(comparison.unalike[days[-1]])
    if unalike:  # only the difference that is in question counts
        current *= CURRENT in detected and SERIES not in detected
        voltage *= V_OC in detected and SERIES not in detected
        fill_factor *= not {SERIES, POWER, STEPS}.isdisjoint(detected)

    i_mp_share = change(comparison.i_mp_share).size
    steps = -math.log1p(-level(mismatch, days))
    if STEPS not in detected:
        steps = max(steps + math.log1p(-level(mismatch, before)), 0)
        if POWER not in detected:  # a passing shadow
            fill_factor, i_mp_share, steps = fill_factor - steps, i_mp_share * (steps == 0), 0
    cost = changes[SERIES].size * level(comparison.series_cost, days)
    # A loss within the fill factor's scatter cannot be measured, so the resistances tell it.
    modelled = cost * (SERIES in detected) + changes[SHUNT].size * (SHUNT in detected)
    if modelled > 0:
        fill_factor = max(fill_factor, min(modelled, scatter))
    series = float(series_part(*np.array([cost, fill_factor, i_mp_share])))
    shunt = max(min(changes[SHUNT].size, fill_factor), i_mp_share - _SERIES_IN_I_MP * series)
    shunt *= steps < _STEPPED_SHARE * fill_factor or STEPS not in detected
    if STEPS in detected and math.isnan(typical(mismatch, days)):
        steps = fill_factor  # the steps could not be fitted
    parts = {CURRENT: current, V_OC: voltage, SERIES: series, SHUNT: shunt, STEPS: steps}
    scaled = in_full_sun(*np.array([fill_factor, series, steps, level(suns, days)]))
    # Steps that were there from the start are in the baseline, and so in no change.
    least = steps if STEPS in detected and steps > fill_factor else -math.inf
    as_swept, full = (max(current + voltage + float(one), least) for one in (fill_factor, scaled))
    return Breakdown(as_swept, full, parts, changes, i_mp_share, unalike)


def main_cause(breakdown: Breakdown, detected: Collection[str]) -> str:
    """The kind that explains most of the loss, or `power` if none explains enough."""
    parts, loss = breakdown.parts, breakdown.loss
    largest = max(parts, key=parts.__getitem__)
    named = max((kind for kind in parts if kind in detected), key=parts.__getitem__, default=None)
    # Between strings that may differ by design, only Rs needs no other explanation.
    if SERIES in detected and breakdown.unalike:
        return SERIES
    # A kind that crossed its own threshold stands, unless the loss is mostly another's.
    if named and POWER not in detected and (SHUNT not in detected or loss < MEASURABLE):
        return named
    if named and parts[named] >= max(_EXPLAINS_IF_DETECTED * loss, _EXPLAINS * parts[largest]):
        return named
    if named and POWER not in detected and parts[largest] < _EXPLAINS * loss:
        return named
    needed = _EXPLAINS_SHUNT if largest == SHUNT else _EXPLAINS
    return largest if parts[largest] >= needed * loss > 0 else POWER
