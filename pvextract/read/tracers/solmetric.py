"""CSV exports of the Solmetric (now Fluke) PVA tracers: key-value rows, then one sweep."""

import re

from pvextract.read.context import Context
from pvextract.read.documents import Document
from pvextract.read.exports import Export, Sweep, split_export
from pvextract.read.headings import squashed
from pvextract.read.numbers import decimal_mark, is_missing, to_number
from pvextract.read.rows import cell

NAME = "Solmetric PVA CSV"

# A row of the tracer's own results has the measurement and then the model's prediction.
_NUMBERS = {
    "poa_global": "Irradiance (W/m^2)",
    "temp_module": "Temperature Thermocouple 1 (Deg C)",
    "tracer_i_sc": "Isc",
    "tracer_v_oc": "Voc",
    "tracer_p_mp": "Pmax",
}
_STAND_INS = {
    "poa_global": "Irradiance used in model (W/m^2)",
    "temp_module": "Temperature Thermocouple 2 (Deg C)",
    "temp_cell": "Cell Temperature used in model (Deg C)",
}
_ORIGINS = {
    "device_id": "Array Location",
    "timestamp": "Measurement Date and Measurement Time",
    "voltage": "VOLTS, in V",
    "current": "AMPS, in A",
    **_NUMBERS,
}
_SIGNS = re.compile(
    r'^[",;\t ]*(measurement date|array location|module mfr'
    r"|iv measurements|measurements(?=\W+model))",
    re.M,
)


def recognises(document: Document) -> bool:
    signs = set(_SIGNS.findall(document.start))
    return len(signs) > 2 or (len(signs) == 2 and "volts" in document.start)


def read(document: Document, context: Context) -> Export:
    assert document.text
    rows, voltage, current = split_export(document.text.whole, "volts", "amps", context)

    values = {squashed(cells[0]): cells[1:] for _, cells in reversed(rows)}
    decimal = decimal_mark(cell(cells, 0) for cells in values.values())

    def text(key: str) -> str:
        found = cell(values.get(squashed(key), []), 0)
        return "" if is_missing(found) else found

    numbers = {f: to_number(text(key), f, decimal=decimal) for f, key in _NUMBERS.items()}
    origins = dict(_ORIGINS)
    for field, key in _STAND_INS.items():
        is_needed = numbers["temp_module" if field == "temp_cell" else field] is None
        if is_needed and (value := to_number(text(key), field, decimal=decimal)) is not None:
            numbers[field], origins[field] = value, key
            if "model" in key:
                context.note(f"no sensor gave {field}, so the software's {key!r} was taken")

    # Its commas are unquoted. A column that was added to the file has a cell beside the date too.
    parts, added = values.get("arraylocation", []), values.get("measurementdate", [])[1:]
    if any(added):
        parts = parts[: max(len(parts) - len(added), 1)]
    location = ",".join(filter(None, parts))
    sweep = Sweep(
        1,
        voltage,
        current,
        device_id=None if is_missing(location) else location,
        timestamp=f"{text('Measurement Date')} {text('Measurement Time')}".strip(),
        numbers=numbers,
    )
    return Export([sweep], origins, own_order="mdy")
