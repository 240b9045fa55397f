"""Daystar Multi-Tracer XML: `IV_Curves` with a `Curve` for each sweep."""

import re
from collections.abc import Iterator
from itertools import chain
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

import numpy as np

from pvextract.errors import ReadError
from pvextract.read import limits
from pvextract.read.context import Context, quoted
from pvextract.read.documents import Document
from pvextract.read.exports import Export, Sweep, parse_points
from pvextract.read.numbers import to_number
from pvextract.settings.units import conversion

NAME = "Daystar Multi-Tracer XML"

_OWN_VALUES = {"tracer_i_sc": "Isc", "tracer_v_oc": "Voc", "tracer_p_mp": "PeakPower"}
_SENSORS = {
    "poa_global": ("Irradiances/Irrad", "converted_value"),
    "temp_module": ("Temperatures/Temperature", "value"),
}
_ORIGINS = {
    "device_id": "ModuleID",
    "timestamp": "Date_Time",
    "voltage": "Points/Point/Volts, in V",
    "current": "Points/Point/Amps, in A",
    "poa_global": "Irradiances/Irrad, in W/m²",
    "temp_module": "Temperatures/Temperature",
    **_OWN_VALUES,
}
_NOT_THE_MODULE = re.compile(r"amb|\bair|_air|ref|ghi|horiz|dhi|dni|albedo|rear", re.I)
_POINT = re.compile(r"<Volts>([-+.\deE]+)</Volts>\s*<Amps>([-+.\deE]+)</Amps>", re.ASCII)
_TAGS_PER_POINT = 6
_PIECE = 1 << 15


def recognises(document: Document) -> bool:
    start = document.start.lstrip()
    return start.startswith("<") and ("<iv_curves" in start or "<curve>" in start)


def _without_plain_points(text: str) -> tuple[str, dict[str, np.ndarray]]:
    """The text with a key in place of each list of points in the usual form, and those lists.

    Points are nine tenths of a file, and a pattern reads them several times faster than a parser.
    """
    head, *rests = text.split("<Points>")
    pieces, lists = [head], {}
    for key, rest in enumerate(rests):
        block, end, after = rest.rpartition("</Points>")
        pairs = _POINT.findall(block)
        try:
            if not end or block.count("<") != _TAGS_PER_POINT * len(pairs):
                raise ValueError
            lists[str(key)] = np.array(list(map(float, chain.from_iterable(pairs))))
            pieces.append(f'<Points key="{key}"/>{after}')
        except ValueError:
            pieces.append(f"<Points>{rest}")
    return "".join(pieces), lists


def _curves(text: str) -> Iterator[Element]:
    """Each complete `Curve`. With no document type there can be no entity to expand."""
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise ReadError("XML with a DOCTYPE or entities is not read; export the file again")
    text = text.replace("xmlns=", "namespace=", 1)  # so that the tags keep their plain names
    parser: XMLPullParser = XMLPullParser(("start", "end"))
    depth = 0
    for at in range(0, len(text), _PIECE):
        parser.feed(text[at : at + _PIECE])
        for event, element in parser.read_events():  # type: ignore[misc]
            if event == "start":
                depth += 1
                if depth > limits.NESTING:
                    raise ReadError(f"its XML is nested over the limit of {limits.NESTING} levels")
            else:
                depth -= 1
                if isinstance(element, Element) and element.tag == "Curve":
                    yield element
                    element.clear()
    parser.close()


def _sensor(curve: Element, field: str, context: Context) -> float | None:
    """The first of the curve's sensors that is not described as being elsewhere."""
    path, key = _SENSORS[field]
    sensors = [
        s for s in curve.findall(path) if not _NOT_THE_MODULE.search(s.get("description", ""))
    ]
    if not sensors:
        return None
    if len(sensors) > 1:
        name = quoted(sensors[0].get("description", ""))
        context.note(f"of {len(sensors)} sensors for {field}, the first ({name}) was taken")
    return to_number(sensors[0].get(key), field, conversion(field, sensors[0].get("units", "")))


def _stamp(curve: Element) -> str | None:
    element = curve.find("Date_Time")
    if element is None:
        return None
    return (element.text or "").strip() or f"{element.get('date', '')} {element.get('time', '')}"


def _points(
    curve: Element, number: int, lists: dict[str, np.ndarray], context: Context
) -> tuple[np.ndarray, np.ndarray]:
    element = curve.find("Points")
    if element is not None and (plain := lists.get(element.get("key", ""))) is not None:
        return plain[::2], plain[1::2]
    points = curve.findall("Points/Point")
    volts, amps = ([point.findtext(tag) for point in points] for tag in ("Volts", "Amps"))
    return parse_points(volts, amps, [number] * len(points), context)


def _sweep(curve: Element, number: int, lists: dict[str, np.ndarray], context: Context) -> Sweep:
    numbers = {field: to_number(curve.findtext(tag), field) for field, tag in _OWN_VALUES.items()}
    numbers |= {field: _sensor(curve, field, context) for field in _SENSORS}
    return Sweep(
        number,
        *_points(curve, number, lists, context),
        device_id=curve.findtext("ModuleID", "").strip() or curve.findtext("Name"),
        timestamp=_stamp(curve),
        numbers=numbers,
    )


def read(document: Document, context: Context) -> Export:
    assert document.text
    context.row_word = "curve"
    sweeps = []
    text, lists = _without_plain_points(document.text.whole.lstrip())
    try:
        for number, curve in enumerate(_curves(text), 1):
            if curve.findtext("Normalized", "").strip().lower() == "true":
                context.lose("left out, as it is normalised; export the measured curve", [number])
            else:
                sweeps.append(_sweep(curve, number, lists, context))
    except ParseError as error:
        cause = str(error).partition(":")[0]  # less its line, which counts none of the points
        context.lose(
            f"the XML is incomplete or damaged ({cause}); it is read again when it changes"
        )
    return Export(sweeps, _ORIGINS, own_order="mdy")
