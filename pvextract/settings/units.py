"""The units that a file may use, and their conversion to V, A, W, W/m², °C and cm²."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


class Unit(NamedTuple):
    """A value in this unit becomes (value - zero) · times / per.

    Dividing by 1000 rounds correctly, where multiplying by 0.001 would not.
    """

    name: str
    times: float = 1
    per: float = 1
    zero: float = 0
    per_area: bool = False  # a density: it becomes A/cm² or W/cm²


_UNITS = {
    "voltage": (Unit("V"), Unit("mV", per=1e3), Unit("kV", times=1e3)),
    "current": (
        *(Unit("A"), Unit("mA", per=1e3), Unit("µA", per=1e6), Unit("nA", per=1e9)),
        Unit("A/cm²", per_area=True),
        Unit("mA/cm²", per=1e3, per_area=True),
        Unit("µA/cm²", per=1e6, per_area=True),
        Unit("A/m²", per=1e4, per_area=True),
    ),
    "area": (Unit("cm²"), Unit("mm²", per=100), Unit("m²", times=1e4)),
    "power": (
        *(Unit("W"), Unit("mW", per=1e3), Unit("kW", times=1e3)),
        Unit("mW/cm²", per=1e3, per_area=True),
        Unit("W/m²", per=1e4, per_area=True),
    ),
    "irradiance": (
        Unit("W/m²"),
        Unit("kW/m²", times=1e3),
        Unit("mW/cm²", times=10),
        Unit("suns", times=1e3),
    ),
    "temperature": (Unit("°C"), Unit("°F", times=5, per=9, zero=32), Unit("K", zero=273.15)),
}
QUANTITIES = {
    "voltage": "voltage",
    "current": "current",
    "poa_global": "irradiance",
    "temp_module": "temperature",
    "temp_cell": "temperature",
    "tracer_i_sc": "current",
    "tracer_v_oc": "voltage",
    "tracer_p_mp": "power",
    "area": "area",
}
_SPELLINGS = {
    **dict.fromkeys(("volt", "volts", "vdc", "voltdc"), "v"),
    **dict.fromkeys(("amp", "amps", "ampere", "amperes", "adc", "ampdc"), "a"),
    **dict.fromkeys(("watt", "watts", "wp"), "w"),
    **dict.fromkeys(("celsius", "oc"), "c"),
    **dict.fromkeys(("wm", "wperm2", "wattsm2", "wqm"), "wm2"),
    "sqcm": "cm2",
    "millivolts": "mv",
    "milliamps": "ma",
    "fahrenheit": "f",
    "kelvin": "k",
    "sun": "suns",
}


@lru_cache(maxsize=4096)
def _key(unit: str) -> str:
    """One spelling for `W/m²`, `w.m-2` and `W/m^2`, or for `°C` and `Deg C`."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold().replace("μ", "u")
    text = re.sub(r"^deg(rees?)?|[^a-z0-9%]", "", text.strip())
    return _SPELLINGS.get(text, text)


_BY_KEY = {kind: {_key(unit.name): unit for unit in units} for kind, units in _UNITS.items()}


def conversion(field: str, unit: str) -> Unit | None:
    """The unit that a text names, if it is one that the field can have."""
    return _BY_KEY[QUANTITIES[field]].get(_key(unit))


def is_unit(text: str) -> bool:
    return any(_key(text) in units for units in _BY_KEY.values())


def native_unit(field: str) -> Unit:
    return _UNITS[QUANTITIES[field]][0]


def unit_names(field: str) -> str:
    return ", ".join(unit.name for unit in _UNITS[QUANTITIES[field]])
