"""Why a curve may have no fit. The name, in lower case, is the `reason` of its row."""

from enum import IntEnum


class Failure(IntEnum):
    NONE = 0
    UNEQUAL_LENGTHS = 1
    TOO_SHORT = 2
    DARK = 3
    NO_KNEE = 4
    OUT_OF_BOUNDS = 5
    NO_FIT = 6


EXPLANATIONS = {
    Failure.UNEQUAL_LENGTHS: "voltage and current differ in length; give one of each per point",
    Failure.TOO_SHORT: (
        "it has too few points; one diode needs 6 finite points at different voltages, and two "
        "diodes need 8"
    ),
    Failure.DARK: (
        "no point has both a positive voltage and a positive current; if the device was lit, "
        "check their signs"
    ),
    Failure.NO_KNEE: (
        "its current does not bend down with voltage as a diode's does; check the sign of the "
        "current, and that the sweep goes past the maximum power point"
    ),
    Failure.OUT_OF_BOUNDS: (
        "the bounds allow no diode that could hold its voltage; check cells_in_series, and that "
        "the bounds are for the whole device"
    ),
    Failure.NO_FIT: "no finite parameters describe it; check its units, and any bounds",
}
