"""Tell what a column heading or a label means, and the unit that it states."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from pvextract.settings.sources import CONDITION_FIELDS, POINT_FIELDS
from pvextract.settings.units import QUANTITIES, Unit, conversion

# For each field: names that leave no doubt, then names that count only if there is no better one.
_NAMES = {
    "device_id": (
        "device devicename moduleid modulename panelid dut dutid modulid",
        "module modul modulo panel sampleid samplename moduleno modulenumber moduleserial modid "
        "panelno deviceno asset assetid",
    ),
    "site": ("siteid sitename plantid plantname stationname", "plant station anlage planta"),
    "inverter": (
        "inverterid invertername inverterno inverternumber invertersn inverterserial inv invid "
        "inverterserialnumber wechselrichter wr inversor onduleur",
        "",
    ),
    "serial": ("serialnumber serialno sn esn seriennummer", ""),
    "combiner": ("combinerid combinerbox combinerno combinername cb scb", ""),
    "mppt": ("mpptid mpptno mpptnumber", ""),
    "string": (
        "stringid stringname",
        "stringno stringnumber strang pvstring pvinput input inputid inputno dcinput pv",
    ),
    "channel": ("channelid channelno ch kanal", ""),
    "timestamp": (
        "datetime dateandtime measuredat tmst zeitstempel datumzeit datumuhrzeit fechahora "
        "fechayhora dateheure horodatage dataora unixtime epoch testdatetime localdatetime",
        "ts starttime sweeptime stamp",
    ),
    "date": ("datum fecha testdate", "day"),
    "time": ("zeit uhrzeit hora heure ora testtime timeofday localtime", ""),
    "timezone": ("tz", ""),
    "sweep": (
        "sweepid sweepno sweepnumber sweepindex curve curveid curveno curvenumber trace traceid "
        "scan scanid measurementid testid testno testnumber",
        "",
    ),
    "voltage": (
        "v u volt volts voltages spannung tension tensione tensao voltaje vpv upv vmeas umeas",
        "vm vraw uraw vmod umod vdc udc vout vload",
    ),
    "current": (
        "i amp amps ampere amperes currents strom courant corriente corrente intensidad ipv imeas",
        "a im curr iraw imod idc iout iload",
    ),
    "poa_global": (
        "poa gpoa epoa poairradiance irradiancepoa planeofarrayirradiance planeofarray gti gtilt "
        "inplaneirradiance planeirradiance globaltiltedirradiance gi gmod",
        "irradiance irr irrad g e ee geff effectiveirradiance solarirradiance einstrahlung "
        "bestrahlungsstarke irradiancia irradiacion irraggiamento eclairement radiation "
        "solarradiation pyranometer",
    ),
    "temp_module": (
        "tmod tmodule tm modtemp tempmod moduletemp moduletemperature temperaturemodule tbom "
        "tback tempback backtemp backofmoduletemperature backsheettemperature paneltemp tpanel "
        "paneltemperature modt tpv modultemperatur tmodul temperaturamodulo temperaturadelmodulo "
        "modulet tempmodulo backofmoduletemp backsheettemp modulebacktemp modulebacktemperature "
        "modulesurfacetemperature",
        "temp temperature temperatur temperatura",
    ),
    "temp_cell": (
        "tcell tc celltemp celltemperature temperaturecell zelltemperatur temperaturacelda",
        "",
    ),
    "tracer_i_sc": ("isc shortcircuitcurrent", "ishort"),
    "tracer_v_oc": ("voc uoc opencircuitvoltage", "vopen"),
    "tracer_p_mp": ("pmp pmpp pmax maxpower maximumpower peakpower", ""),
}
NATIVE, CLEAR, VAGUE = range(3)
_MEANINGS = {
    name: (field, rank)
    for field, (clear, vague) in _NAMES.items()
    for rank, words in enumerate((field.replace("_", ""), clear, vague))
    for name in words.split()
}
# Words that add nothing, as in "Measured voltage" and "amps_curve".
_FILLERS = frozenset(
    {"raw", "meas", "measured", "measurement", "curve", "data", "value", "values", "list", "array"}
    | {"points", "iv", "pv", "dc", "avg", "mean", "in", "of"}
)
_OWNERS = frozenset({"module", "string", "panel", "cell"})
_BRACKETS = re.compile(r"(.*?)[(\[{]([^()\[\]{}]*)[)\]}][\s:]*", re.S)


class Meaning(NamedTuple):
    field: str
    rank: int
    unit: Unit | None = None
    remark: str = ""  # what stands in brackets and is no unit of the field, or "utc"


def _words(text: str) -> list[str]:
    text = unicodedata.normalize("NFKD", text.replace("º", "°")).replace("μ", "u")
    text = "".join(char for char in text if not unicodedata.combining(char))
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold())


def squashed(heading: str) -> str:
    """The heading without case, spaces or punctuation, for comparing."""
    return "".join(_words(heading))


def _look_up(words: list[str]) -> tuple[str, int] | None:
    if found := _MEANINGS.get("".join(words)):
        return found
    words = [word for word in words if word not in _FILLERS]
    if found := _MEANINGS.get("".join(words)):
        return found[0], max(found[1], CLEAR)
    found = _MEANINGS.get("".join(word for word in words if word not in _OWNERS))
    if found and found[0] in POINT_FIELDS:
        return found[0], VAGUE
    # "Tmod 1" and "V1", but not "G1" or "A1".
    numbered = re.fullmatch(r"([uvi]|[a-z]{3,})\d", "".join(words))
    found = _MEANINGS.get(numbered[1]) if numbered else None
    is_measured = found and found[0] in (*POINT_FIELDS, *CONDITION_FIELDS)
    return (found[0], max(found[1], CLEAR)) if found and is_measured else None


def _with_unit(words: list[str], unit: str) -> Meaning | None:
    if words == ["t"] and conversion("temp_module", unit):
        words = ["temperature"]
    if not (found := _look_up(words)):
        return None
    known = conversion(found[0], unit) if found[0] in QUANTITIES else None
    return Meaning(*found, known, "" if known else unit.strip().casefold())


@lru_cache(maxsize=4096)
def meaning(heading: str) -> Meaning | None:
    """What `U [V]`, `Current (mA)`, `Tmod °F` or `poa_w_m2` stands for."""
    if len(heading) > 100:
        return None
    if match := _BRACKETS.fullmatch(unicodedata.normalize("NFKC", heading)):
        remark = "" if match[2].strip().casefold() in _FILLERS else match[2]
        return _with_unit(_words(match[1]), remark)
    words = _words(heading)
    for split in range(len(words) - 1, 0, -1):
        found = _with_unit(words[:split], "".join(words[split:]))
        if found and (found.unit or found.remark == "utc") and _look_up(words) is None:
            return found
    plain = _look_up(words)
    return Meaning(*plain) if plain else None


def stated_unit(heading: str, field: str) -> Unit | None:
    """The unit at the end of any heading, if the field can have it."""
    if match := _BRACKETS.fullmatch(unicodedata.normalize("NFKC", heading)):
        return conversion(field, match[2])
    words = _words(heading)
    endings = ("".join(words[split:]) for split in range(1, len(words)))
    return next(filter(None, (conversion(field, ending) for ending in endings)), None)
