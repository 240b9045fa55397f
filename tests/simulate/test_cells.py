import numpy as np
import pvlib
import pytest
from pvmismatch import PVcell, PVconstants, PVmodule, PVstring
from pvmismatch.pvmismatch_lib.pvmodule import standard_cellpos_pat

from pvextract.simulate.cells import CELL_FAULTS, exposure, mismatched_curves
from pvextract.simulate.diode import Diode

CONSTANTS = PVconstants(npts=1001)
SERIES, SHUNT, SATURATION, I_SC = 0.005, 15.0, 1e-10, 9.0  # of a cell
THERMAL_VOLTAGE = 0.025693


def device(modules):
    cells = 60 * modules
    values = I_SC * (1 + SERIES / SHUNT), SATURATION, SERIES * cells, 1 / (SHUNT * cells)
    return Diode(*np.array([*values, THERMAL_VOLTAGE * cells])[:, None])


def our_curve(faults, modules):
    sizes = {kind: np.array([faults.get(kind, 0.0)]) for kind in CELL_FAULTS}
    curves = mismatched_curves(device(modules), sizes, np.array([modules]), np.array([60]), 100)
    return curves[0][0], curves[1][0]


def pvmismatch_curve(faults, modules):
    suns, conductance = np.ones((modules, 3, 20)), np.full((modules, 3, 20), 1 / SHUNT)
    for kind, size in faults.items():
        if kind == "uneven_shunts":
            conductance += size * exposure(kind, modules, 60)
        else:
            suns *= 1 - size * exposure(kind, modules, 60)

    def cell(suns, conductance):
        # PVMismatch is given Isc, and works out the photocurrent from it.
        i_sc = I_SC * (1 + SERIES / SHUNT) / (1 + SERIES * conductance)
        one_diode = {"Isat1_T0": SATURATION, "Isat2_T0": 0, "aRBD": 1e-12, "VRBD": -30}
        return PVcell(
            SERIES, 1 / conductance, Isc0_T0=i_sc, Ee=suns, pvconst=CONSTANTS, **one_diode
        )

    by_module = np.stack([suns, conductance], axis=-1).reshape(modules, 60, 2)
    made = {tuple(pair): cell(*pair) for pair in np.unique(by_module.reshape(-1, 2), axis=0)}
    layout = standard_cellpos_pat(10, [2, 2, 2])
    string = PVstring(
        pvmods=[
            PVmodule(layout, [made[tuple(pair)] for pair in cells], CONSTANTS, Vbypass=-0.5)
            for cells in by_module
        ],
        pvconst=CONSTANTS,
    )
    order = np.argsort(string.Vstring)
    return string.Vstring[order], string.Istring[order]


@pytest.mark.parametrize("modules", [1, 8])
@pytest.mark.parametrize(
    "faults",
    [
        {"cracked_cell": 0.08},
        {"cracked_cell": 0.3},
        {"uneven_shunts": 6.0},
        {"shading": 0.6},
        {"vegetation": 0.5},
        {"edge_soiling": 0.2},
        {"snow": 0.7},
        {"uneven_shunts": 3.0, "shading": 0.3, "cracked_cell": 0.2},
    ],
    ids=str,
)
def test_curves_are_those_of_pvmismatch(faults, modules):
    voltage, current = our_curve(faults, modules)
    expected = np.interp(voltage, *pvmismatch_curve(faults, modules))
    assert current == pytest.approx(expected, abs=0.005 * I_SC)
    assert (voltage * current).max() == pytest.approx((voltage * expected).max(), rel=0.002)
    assert np.abs(current - np.interp(voltage, *our_curve({}, modules))).max() > 0.01 * I_SC


def test_like_cells_make_the_curve_of_one_diode():
    voltage, current = our_curve({}, modules=3)
    expected = pvlib.pvsystem.i_from_v(voltage, *device(3).for_pvlib())
    assert current == pytest.approx(expected, abs=5e-4 * I_SC)
    assert (voltage[0], current[-1]) == pytest.approx((0, 0), abs=1e-6)
