import numpy as np
import pvlib
import pytest

from pvextract.simulate.diode import Diode, smooth_curves

# A module in full sun, a dim one, and a string.
DIODE = Diode(
    photocurrent=np.array([9.0, 0.4, 8.0]),
    saturation_current=np.array([2e-10, 1e-11, 5e-9]),
    resistance_series=np.array([0.3, 0.25, 4.0]),
    conductance_shunt=np.array([1e-3, 1e-4, 2e-4]),
    nNsVth=np.array([1.55, 1.45, 21.0]),
)


def test_smooth_curves_are_pvlibs():
    voltage, current = smooth_curves(DIODE, 50)
    expected = pvlib.pvsystem.i_from_v(voltage.T, *DIODE.for_pvlib()).T
    assert current == pytest.approx(expected, abs=1e-9)
    assert voltage[:, 0] == pytest.approx(0, abs=1e-5)
    assert current[:, -1] == pytest.approx(0, abs=1e-9)
