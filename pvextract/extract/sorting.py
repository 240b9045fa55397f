"""Put a sweep's points in order, for cleaning and for fitting."""

from pvextract.compiled import Vector, in_place

_GAPS = (44842, 19930, 8858, 3937, 1750, 701, 301, 132, 57, 23, 10, 4, 1)  # Ciura 2001, extended


@in_place
def sort_by_voltage(voltage: Vector, current: Vector) -> None:
    """In place. Equal voltages go by falling current, so the order in the file never matters."""
    last = voltage.size - 1
    if last > 0 and voltage[0] > voltage[last]:
        for k in range(voltage.size // 2):
            voltage[k], voltage[last - k] = voltage[last - k], voltage[k]
            current[k], current[last - k] = current[last - k], current[k]
    # A sweep is nearly in order already, and then one pass of insertion beats any general sort.
    if not _insertion_pass(voltage, current, 1, 8 * voltage.size):
        for gap in _GAPS:
            _insertion_pass(voltage, current, gap, voltage.size * voltage.size)


@in_place
def _insertion_pass(voltage: Vector, current: Vector, gap: int, max_moves: int) -> bool:
    """One pass of Shell's sort. False if it gave up, for needing too many moves."""
    for k in range(gap, voltage.size):
        v, i, place = voltage[k], current[k], k
        while place >= gap and (
            voltage[place - gap] > v or (voltage[place - gap] == v and current[place - gap] < i)
        ):
            voltage[place], current[place] = voltage[place - gap], current[place - gap]
            place -= gap
            max_moves -= 1
        voltage[place], current[place] = v, i
        if max_moves < 0:
            return False
    return True
