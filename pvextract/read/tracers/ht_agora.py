"""Workbooks of HT Agorà, the software of HT Instruments' I-V tracers.

One sheet has a block of labels and values for each test, and `samples` has rows of points in the
same order. Labels are in the software's language, so they are told by units and symbols.
"""

import re
from itertools import pairwise

from pvextract.errors import ReadError
from pvextract.read.context import Context
from pvextract.read.dates import interpretations
from pvextract.read.documents import Document
from pvextract.read.exports import Export, Sweep, parse_points
from pvextract.read.headings import stated_unit
from pvextract.read.numbers import decimal_mark, is_missing, to_number
from pvextract.read.rows import Row

NAME = "HT Agorà workbook"

_OWN_VALUES = {"tracer_i_sc": "Isc@OPC", "tracer_v_oc": "Voc@OPC", "tracer_p_mp": "Pmax@OPC"}
_ORIGINS = {
    "device_id": "the markers",
    "timestamp": "date and time",
    "voltage": "VOpc, in V",
    "current": "IOpc, in A",
    "poa_global": "front irradiance",
    "temp_module": "temperature",
    **_OWN_VALUES,
}
_MARKER = re.compile(r"[^\d\[]+[123]")

_Pairs = list[tuple[str, str]]


def _point_rows(document: Document, label: str) -> list[Row]:
    """The rows that begin with a label, from the cell after it."""
    found = []
    for rows in document.sheets.values():
        for number, cells in rows:
            first = next(at for at, text in enumerate(cells) if text)
            if cells[first].lower() == label:
                found.append((number, cells[first + 1 :]))
    return found


def recognises(document: Document) -> bool:
    return bool(_point_rows(document, "vopc")) or any(map(_tests, document.sheets.values()))


def _tests(rows: list[Row]) -> list[_Pairs]:
    """For each test, every cell with the one to its right. A test ends with its power."""
    tests: list[_Pairs] = [[]]
    for _, cells in rows:
        tests[-1] += [(label, value) for label, value in pairwise(cells) if label]
        if any(text.lower().startswith("pmax@opc") for text in cells):
            tests.append([])
    return tests[:-1]


def _numbers(test: _Pairs) -> dict[str, float | None]:
    """The first value in W/m² is the front irradiance, and the first in degrees the module's."""
    decimal = decimal_mark(value for _, value in test)
    numbers: dict[str, float | None] = {}
    for label, value in test:
        fields = [f for f, name in _OWN_VALUES.items() if label.lower().startswith(name.lower())]
        if "%" not in label and label.endswith("]"):
            fields += [f for f in ("poa_global", "temp_module") if stated_unit(label, f)]
        for field in fields:
            numbers.setdefault(field, to_number(value, field, stated_unit(label, field), decimal))
    return numbers


def _sweep(test: _Pairs, volts: Row, amps: Row, context: Context) -> Sweep:
    points = [(v, i) for v, i in zip(volts[1], amps[1], strict=True) if v or i]
    voltage, current = [v for v, _ in points], [i for _, i in points]
    # A marker's value stands right of its label, so it may itself look like a label.
    labelled = [(label, value) for label, value in test if _MARKER.fullmatch(label)]
    values = {value for _, value in labelled}
    markers = [v for label, v in labelled if label not in values and not is_missing(v)]
    return Sweep(
        volts[0],
        *parse_points(voltage, current, [volts[0]] * len(points), context),
        device_id="/".join(markers),
        timestamp=next((v for _, v in test if ":" in v and interpretations(v)), None),
        numbers=_numbers(test),
    )


def read(document: Document, context: Context) -> Export:
    context.row_word = "row"
    volts, amps = _point_rows(document, "vopc"), _point_rows(document, "iopc")
    if not volts:
        raise ReadError("the workbook has no points; export it from HT Agorà with its samples")
    tests = max(map(_tests, document.sheets.values()), key=lambda found: sum(map(len, found)))
    if not len(tests) == len(volts) == len(amps):
        raise ReadError(
            f"it describes {len(tests)} tests but has {len(volts)} rows of voltages and "
            f"{len(amps)} of currents, so they cannot be paired; export it again"
        )
    sweeps = [_sweep(*parts, context) for parts in zip(tests, volts, amps, strict=True)]
    # Dates follow the computer's region, and only those with slashes are ever month first.
    has_slashes = any("/" in (sweep.timestamp or "") for sweep in sweeps)
    return Export(sweeps, _ORIGINS, usual_order=None if has_slashes else "dmy")
