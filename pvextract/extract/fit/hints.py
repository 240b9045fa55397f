"""What an implausible ideality most likely means.

Crystalline silicon has about 1 to 1.5, and thin films up to about 2.5. An ideality is nNsVth over
the cell count and the thermal voltage, so a wrong count multiplies it.
"""

import math
from bisect import bisect_right

import numpy as np
from numpy.typing import NDArray

from pvextract.compiled import Vector

# Each hint holds from its ideality up to the next one's.
_BY_IDEALITY = (
    (
        0.0,
        "ideality far below 1: cells_in_series is too high, as when strings in parallel or "
        "shingles are counted, or the voltage is not in V",
    ),
    (
        0.4,
        "ideality well below 1: half-cut cells may be counted twice (a module of 120 has 60 in "
        "series), or a bypass diode may be shorted",
    ),
    (0.75, None),
    (
        2.6,
        "ideality well above 2: cells_in_series may be too low; or the cells are multi-junction, "
        "mismatched or shaded",
    ),
    (
        6.0,
        "ideality far above 2: cells_in_series is too low, as when it is one module's and the "
        "device is a string, or the voltage is not in V",
    ),
)
_UNBOUNDED = "ideality not bounded: that needs cells_in_series and temp_cell"
_NOT_A_JUNCTION = (
    "one of the two idealities is no junction's: that diode stands in for mismatch or noise; "
    "bound the ideality, for example from 1 to 2"
)

HINTS = (*(hint for _, hint in _BY_IDEALITY), _NOT_A_JUNCTION, _UNBOUNDED)
_EDGES = [edge for edge, _ in _BY_IDEALITY]
_NONE = HINTS.index(None)


def hint_codes(
    overall: Vector, first: Vector, second: Vector, unbounded: NDArray[np.bool_]
) -> NDArray[np.intp]:
    """Indices into HINTS, from the ideality of a fit with one diode, and the two of one with two.

    `unbounded` marks fits whose bound on the ideality was not applied.
    """
    codes = np.searchsorted(_EDGES, overall, side="right") - 1
    codes[np.isnan(overall)] = _NONE
    odd = (np.minimum(first, second) < _EDGES[_NONE]) | (np.maximum(first, second) > _EDGES[-1])
    codes[odd & (codes == _NONE)] = HINTS.index(_NOT_A_JUNCTION)
    codes[unbounded] = HINTS.index(_UNBOUNDED)
    return codes


def hint_of(overall: float, first: float, second: float, unbounded: bool) -> str | None:
    """As `hint_codes`, for one fit: on single numbers NumPy would take as long as the fit."""
    if unbounded:
        return _UNBOUNDED
    hint = None if math.isnan(overall) else HINTS[bisect_right(_EDGES, overall) - 1]
    if hint or math.isnan(second):
        return hint
    odd = min(first, second) < _EDGES[_NONE] or max(first, second) > _EDGES[-1]
    return _NOT_A_JUNCTION if odd else None
