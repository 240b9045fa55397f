"""Working memory for the fits of one thread.

A fit needs some twenty short arrays. To allocate them and count their references would take an
eighth of its time, so they are cut from one array, whose first value says how much is in use.
"""

import numpy as np

from pvextract.compiled import Vector, gives_view, inlined

# Numbers. A fit with two diodes, which needs most, takes up to 52 a point and 30,000 more.
_PER_POINT, _BESIDES = 64, 40_000
_CACHE_LINE = 8  # numbers


def new_room(most_points: int) -> Vector:
    room = np.empty(_PER_POINT * most_points + _BESIDES)
    clear(room)
    return room


@inlined
def clear(room: Vector) -> None:
    """Take back all the arrays, for the next curve."""
    room[0] = _CACHE_LINE


@gives_view
def new_vector(room: Vector, size: int) -> Vector:
    """As `np.empty(size)`."""
    start = int(room[0])
    if start + size > room.size:
        raise MemoryError("a fit needs more working memory than was set aside for it")
    room[0] = start + (size + _CACHE_LINE - 1) // _CACHE_LINE * _CACHE_LINE
    return room[start : start + size]


@gives_view
def new_matrix(room: Vector, rows: int, columns: int) -> Vector:
    """As `np.empty((rows, columns))`."""
    return new_vector(room, rows * columns).reshape((rows, columns))
