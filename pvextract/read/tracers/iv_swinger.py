"""IV Swinger 2: a CSV of points named after its time, with the sensors in a file beside it."""

import re
from statistics import fmean

from pvextract.errors import StrayFileError
from pvextract.read.context import Context
from pvextract.read.documents import Document
from pvextract.read.exports import Export, Sweep, split_export
from pvextract.read.numbers import to_number
from pvextract.read.text import decode

NAME = "IV Swinger 2"

_ORIGINS = {
    "timestamp": "the name of the file",
    "voltage": "Volts, in V",
    "current": "Amps, in A",
    "poa_global": "Irradiance in run_info",
    "temp_module": "the sensors in run_info",
}
_HEADING = re.compile(r"\W*volts\W+amps\W+watts\W+ohms\W*?(\n|$)")
_STAMP = re.compile(r"(?<!\d)(\d\d)(\d\d)(\d\d)_(\d\d)_(\d\d)_(\d\d)(?!\d)")
_OTHER_FILES = re.compile(
    r"((run|sensor)_info|(unfiltered_)?adc_pairs|plt_iv_swinger2?)_\d{6}_|iv_swinger2?_pv_model",
    re.I,
)
_IRRADIANCE = re.compile(r"irradiance: *([-\d.,]+) *w/m", re.I)
_TEMPERATURE = re.compile(r"temperature at sensor #\d+ is +([-\d.,]+) +degrees celsius", re.I)
_DISCONNECTED = -127  # what a DS18B20 sensor then reads


def companions(name: str) -> list[str]:
    stamp = _STAMP.search(name)
    if not stamp or _OTHER_FILES.match(name):
        return []
    return [f"run_info_{stamp[0]}.txt", f"sensor_info_{stamp[0]}.txt"]  # the latter of old versions


def recognises(document: Document) -> bool:
    is_so_named = (
        _STAMP.search(document.name)
        and "volts" in document.start
        and "swinger" in document.name.lower()
    )
    return bool(is_so_named or _OTHER_FILES.match(document.name) or _HEADING.match(document.start))


def _run_info(document: Document) -> str:
    return decode(next(filter(None, map(document.beside, companions(document.name))), b""))


def read(document: Document, context: Context) -> Export:
    if _OTHER_FILES.match(document.name):
        raise StrayFileError("a file that IV Swinger 2 writes beside the curve")
    assert document.text
    _, voltage, current = split_export(document.text.whole, "volts", "amps", context)
    stamp = _STAMP.search(document.name)
    info = _run_info(document)
    irradiance = _IRRADIANCE.search(info)
    readings = (to_number(text, "temp_module") for text in _TEMPERATURE.findall(info))
    temperatures = [value for value in readings if value is not None and value != _DISCONNECTED]
    if len(temperatures) > 1:
        context.note(f"the mean of {len(temperatures)} temperature sensors was taken")
    sweep = Sweep(
        2,
        voltage,
        current,
        timestamp=stamp.expand(r"20\1-\2-\3 \4:\5:\6") if stamp else None,
        numbers={
            "poa_global": to_number(irradiance[1], "poa_global") if irradiance else None,
            "temp_module": fmean(temperatures) if temperatures else None,
        },
    )
    return Export([sweep], _ORIGINS)
