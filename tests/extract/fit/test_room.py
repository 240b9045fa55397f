import numpy as np
import pytest

from pvextract import fit_curve
from pvextract.extract.fit.room import clear, new_matrix, new_room, new_vector


def test_arrays_do_not_overlap_until_the_room_is_cleared():
    room = new_room(100)
    first, second = new_vector(room, 13), new_matrix(room, 3, 7)
    assert (first.shape, second.shape) == ((13,), (3, 7))
    assert not np.shares_memory(first, second)
    clear(room)
    assert np.shares_memory(first, new_vector(room, 1))


def test_a_room_that_is_too_small_raises():
    room = new_room(0)
    with pytest.raises(MemoryError):
        new_vector(room, room.size)


@pytest.mark.parametrize("size", [12, 512, 513, 30_000])
def test_the_longest_way_through_a_fit_has_room(size):
    """A step sends the fit through its second search, and then on to the second diode."""
    voltage = np.linspace(0, 1, size)
    current = np.maximum(0.5 - 0.5 * np.exp(20 * (voltage - 1)), 1 - np.exp(20 * (voltage - 0.6)))
    assert fit_curve(voltage, current, model="double").rmse < 0.15
