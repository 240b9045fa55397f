"""What an operator reads: the evidence for each kind of fault, and what to look for."""

import datetime
import math
from typing import NamedTuple

from pvextract.assess.compare.comparison import percent
from pvextract.assess.explain.breakdown import MEASURABLE, Breakdown, Change
from pvextract.assess.kinds import CURRENT, POWER, SERIES, SHUNT, STEPS, V_OC

LOOK_FOR = {
    "series_resistance": "Check the connectors, the cables, the junction box and the solder "
    "bonds, and the instrument's own terminals. A thermal image under load shows a hot joint.",
    "shunt_resistance": "Possible causes are uneven dirt or light shade, cracked or mismatched "
    "cells, potential-induced degradation, and a leaking bypass diode. Clean first; then take a "
    "thermal or electroluminescence image.",
    "photocurrent": "Look for dirt, new shade, and discoloured or broken glass; in an array, for "
    "a lost string. If modules were changed, record the swap in fleet.toml.",
    "v_oc": "A shorted bypass diode takes a third of one module's Voc: test the diodes, and look "
    "for a bridged module. A slow fall suggests potential-induced degradation.",
    "stepped_curve": "Look for plants, droppings, leaves, snow or shade on some cells; failing "
    "that, for a cracked cell.",
    "shade": "That is shade, not damage: look for what casts it at those hours.",
    "power": "Look for uneven dirt, cracked cells and potential-induced degradation, with a "
    "thermal or electroluminescence image. If modules were changed, record the swap in fleet.toml.",
    "open_circuit": "Check the string's fuse, its switch and its connectors. If it was taken out "
    "of service, give it a retired date in fleet.toml.",
    "silent": "Check the tracer's channel, the fuses and connectors, and that its files arrive. "
    "sweeps.reason says why any that came were rejected. If it was taken down, give it a retired "
    "date in fleet.toml.",
    "site_series_resistance": "Suspect what they share first: the tracer, its leads and relays.",
    "site_shunt_resistance": "Suspect what they share first: the tracer, uneven dirt, or "
    "potential-induced degradation.",
    "site_photocurrent": "Either the site is dirty or under snow, or the irradiance sensor reads "
    "high. Compare the sensor with another before you have the site cleaned.",
    "site_v_oc": "Check the tracer's voltage calibration and the temperature sensor; then look "
    "for potential-induced degradation.",
    "site_stepped_curve": "Look for snow, or for shade from row to row.",
    "site_power": "Suspect what they share first: the tracer, snow, uneven dirt, or "
    "potential-induced degradation.",
    "site_silent": "Check the site's tracer, its power, and that its files arrive.",
    "irradiance_sensor": "Clean and level the sensor, and check its wiring and calibration. Check "
    "the module type and strings_in_parallel in fleet.toml. Record a change of sensor or modules "
    "under [[repairs]] in fleet.toml.",
    "temperature_sensor": "Check that the sensor still sticks to the module, and its wiring.",
}
SWAPPED = "Its sweeps changed as if its modules or its channel had been swapped: check that first"
_AGAINST_THE_PAST = {"history": "", "peers": " against its peers"}
_AS_FOUND = {"peers": "its peers'", "nameplate": "the nameplate's"}
_QUANTITIES = {SERIES: ("Series resistance", "Ω"), CURRENT: ("Isc", "A"), V_OC: ("Voc", "V")}
_MISFIT = 2.5  # a fitted shunt that costs so many times more or less than the loss is not quoted
_NOTABLE_SHARE = 0.15  # of the loss: a factor of the power that has lost less is not named
EPOCH = datetime.date(1970, 1, 1)


class Statement(NamedTuple):
    """A sentence without its full stop, and the two levels that it gives."""

    words: str
    baseline: float
    latest: float
    unit: str


def date_of(day: int) -> datetime.date:
    return EPOCH + datetime.timedelta(days=int(day))


def sentences(*parts: str | None) -> str:
    return " ".join(part if part.endswith(".") else f"{part}." for part in parts if part)


def cost(loss_pct: float, of: str = "power") -> str:
    return f"That costs {loss_pct:.1f} % of the {of}"


def of_device(kind: str, found: Breakdown, *, is_change: bool) -> Statement:
    """For the kinds that a comparison shows. A change is told as one, and else a difference."""
    change = found.changes[kind]
    if kind == POWER or math.isnan(change.before) or (kind == SHUNT and _is_misfit(found)):
        return _of_the_power(kind, found, is_change=is_change)
    if kind == SHUNT:
        return _of_the_shunt(change)
    name, unit = _QUANTITIES[kind]
    digits = 4 if kind == V_OC else 3
    before, now = (f"{level:#.{digits}g}".rstrip(".") for level in (change.before, change.now))
    size = f"{percent(change.size):.1f} %"
    if not is_change:
        whose = _AS_FOUND[change.reference]
        words = f"{name} is {size} below {whose}: {now} against {before} {unit}"
        if kind == SERIES:
            words = f"{name} is {now} Ω, against {whose} {before} Ω"
    elif kind == SERIES:
        is_known = change.before > 0.01 * change.now
        rise = f" by {100 * (change.now / change.before - 1):.0f} %" if is_known else ""
        against = _AGAINST_THE_PAST[change.reference]
        words = f"{name} has risen{rise}{against}, from {before} to {now} Ω"
    else:
        against = _AGAINST_THE_PAST[change.reference]
        words = f"{name} has fallen by {size}{against}, from {before} to {now} {unit}"
    return Statement(words, change.before, change.now, unit)


def of_site(kind: str, found: Breakdown) -> Statement:
    size, loss = found.changes.get(kind, found.changes[POWER]).size, found.loss_pct
    if kind == SERIES:
        words = f"Series resistance has risen by {100 * size:.0f} % on nearly all devices"
        return Statement(words, 100, 100 + 100 * size, "%")
    if kind == STEPS:
        return Statement("Nearly all devices have steps in their curves", 0, loss, "%")
    if kind == SHUNT:
        return Statement("Shunt conductance has risen on nearly all devices", 0, loss, "%")
    fall = loss if kind == POWER else float(percent(size))
    name = {CURRENT: "Isc", V_OC: "Voc", POWER: "Power"}[kind]
    against = " against the sensor," if kind == CURRENT else ""
    words = f"{name} has fallen by {fall:.1f} %{against} on most devices"
    return Statement(words, 100, 100 - fall, "%")


def _is_misfit(found: Breakdown) -> bool:
    """Whether the fitted shunt's cost is far from the measured loss, as with cracked cells."""
    size = found.changes[SHUNT].size
    too_large = found.loss > MEASURABLE and size > _MISFIT * found.loss
    return too_large or size <= max(found.loss, 0) / _MISFIT


def _of_the_shunt(change: Change) -> Statement:
    before, now = change.before, change.now
    words = f"Shunt conductance has risen from {1000 * before:.4g} to {1000 * now:.4g} mS"
    if now > before:
        words += f", as with a leak of {float(f'{1 / (now - before):.2g}'):,g} Ω"
    return Statement(words, before, now, "S")


def _of_the_power(kind: str, found: Breakdown, *, is_change: bool) -> Statement:
    fill_factor = found.changes[POWER]
    reference, name, loss = fill_factor.reference, "Power", found.loss_pct
    if found.loss < _NOTABLE_SHARE * fill_factor.size:  # a gain of Isc or Voc makes up for it
        name, loss = "The fill factor", float(percent(fill_factor.size))
    if is_change:
        words = f"{name} has fallen by {loss:.1f} %{_AGAINST_THE_PAST[reference]}"
    else:
        words = f"{name} is {loss:.1f} % below {_AS_FOUND[reference]}"
    factors = {
        "Isc": found.parts[CURRENT],
        "Voc": found.parts[V_OC],
        "Imp/Isc": found.i_mp_share,
        "Vmp/Voc": fill_factor.size - found.i_mp_share,
    }
    least = _NOTABLE_SHARE * found.loss
    notable = {name: size for name, size in factors.items() if size > least > 0}
    if notable:
        lower = (f"{name} is {percent(size):.1f} % lower" for name, size in notable.items())
        words += f". As swept, {' and '.join(lower)}"
    if kind == SHUNT:
        words += ". The curve slopes before its knee, as with shunts or uneven cells"
    elif {"Imp/Isc", "Vmp/Voc"} <= notable.keys():
        words += ". The knee is rounder"
    return Statement(words, 100, 100 - loss, "%")
