"""What an operator reads: the evidence for each kind of fault, and what to look for."""

import datetime
import math
from typing import NamedTuple

from pvextract.assess.compare.comparison import percent
from pvextract.assess.detect.signals import CURRENT, POWER, SERIES, SHUNT, V_OC
from pvextract.assess.explain.breakdown import Breakdown, Change

LOOK_FOR = {
    "series_resistance": "Check the connectors, the cables, the junction box and the solder "
    "bonds, and the tracer's own leads. A thermal image under load shows a hot joint.",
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
    "irradiance_sensor": "Clean and level the sensor, and check its wiring and calibration, and "
    "the module type and strings_in_parallel in fleet.toml. Record a change of sensor or modules "
    "under [[repairs]].",
    "temperature_sensor": "Check that the sensor still sticks to the module, and its wiring.",
}
_AGAINST_THE_PAST = {"history": "", "peers": " against its peers"}
_AS_FOUND = {"peers": "its peers'", "nameplate": "the nameplate's"}
_EPOCH = datetime.date(1970, 1, 1)


class Evidenced(NamedTuple):
    """A sentence without its full stop, and the two levels that it speaks of."""

    words: str
    baseline: float
    latest: float
    unit: str


def date_of(day: int) -> datetime.date:
    return _EPOCH + datetime.timedelta(days=int(day))


def sentences(*parts: str | None) -> str:
    return " ".join(part if part.endswith(".") else f"{part}." for part in parts if part)


def cost(loss_pct: float, of: str = "power") -> str:
    return f"That costs {loss_pct:.1f} % of the {of}"


def of_device(kind: str, found: Breakdown, *, is_change: bool) -> Evidenced:
    """For the kinds that a comparison shows. A change is told as one, and else a difference."""
    change = found.changes[kind]
    if kind == POWER or math.isnan(change.before) or (kind == SHUNT and change.size <= 0):
        return _of_the_power(kind, found, is_change=is_change)
    if kind == SHUNT:
        return _of_the_shunt(change)
    name, unit = {SERIES: ("Series resistance", "Ω"), CURRENT: ("Isc", "A"), V_OC: ("Voc", "V")}[
        kind
    ]
    digits = 4 if kind == V_OC else 3
    before, now = (f"{level:.{digits}g}" for level in (change.before, change.now))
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
    return Evidenced(words, change.before, change.now, unit)


def of_site(kind: str, found: Breakdown) -> Evidenced:
    size, loss = found.changes[kind].size, found.loss_pct
    if kind == SERIES:
        words = f"Series resistance has risen by {100 * size:.0f} % on nearly all devices"
        return Evidenced(words, 100, 100 + 100 * size, "%")
    if kind == SHUNT:
        return Evidenced("Shunt conductance has risen on nearly all devices", 0, loss, "%")
    fall = loss if kind == POWER else float(percent(size))
    name = {CURRENT: "Isc", V_OC: "Voc", POWER: "Power"}[kind]
    against = " against the sensor," * (kind == CURRENT)
    words = f"{name} has fallen by {fall:.1f} %{against} on most devices"
    return Evidenced(words, 100, 100 - fall, "%")


def _of_the_shunt(change: Change) -> Evidenced:
    before, now = change.before, change.now
    words = f"Shunt conductance has risen from {1000 * before:.4g} to {1000 * now:.4g} mS"
    if now > before:
        words += f", as with a leak of {float(f'{1 / (now - before):.2g}'):,g} Ω"
    return Evidenced(words, before, now, "S")


def _of_the_power(kind: str, found: Breakdown, *, is_change: bool) -> Evidenced:
    reference, loss = found.changes[POWER].reference, found.loss_pct
    if is_change:
        words = f"Power has fallen by {loss:.1f} %{_AGAINST_THE_PAST[reference]}"
    else:
        words = f"Power is {loss:.1f} % below {_AS_FOUND[reference]}"
    factors = {
        "Isc": found.parts[CURRENT],
        "Voc": found.parts[V_OC],
        "Imp/Isc": found.i_mp_share,
        "Vmp/Voc": found.changes[POWER].size - found.i_mp_share,
    }
    notable = {name: size for name, size in factors.items() if size > 0.15 * found.loss > 0}
    if notable:
        words += ": " + ", ".join(f"{n} by {percent(size):.1f} %" for n, size in notable.items())
    if kind == SHUNT:
        words += ". The curve slopes before its knee, as with shunts or uneven cells"
    elif {"Imp/Isc", "Vmp/Voc"} <= notable.keys():
        words += ". The knee is rounder"
    return Evidenced(words, 100, 100 - loss, "%")
