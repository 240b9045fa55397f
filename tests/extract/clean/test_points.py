"""Sweeps as tracers take them give the device's own parameters."""

import numpy as np
import pvlib
import pytest

from pvextract.literature import CURVES, bundled_curve
from tests.extract.clean.curves import DEVICES, MODULE, extracted, one, sweep, truth, with_noise

V, I = with_noise(sweep(), 0.0005, of_voltage=0.0001)  # noqa: E741
RESULTS = ["i_sc", "v_oc", "p_mp", "n_points", "resistance_series", "nNsVth"]


def assert_is_the_module(row):
    assert row["reason"] is None
    assert row["resistance_series"] == pytest.approx(MODULE[2], rel=0.03)
    assert row["p_mp"] == pytest.approx(truth()["p_mp"], rel=0.002)
    assert row["i_sc"] == pytest.approx(truth()["i_sc"], rel=0.002)


@pytest.mark.parametrize("name", CURVES)
def test_the_literature_curves_keep_every_point(name):
    curve = bundled_curve(name)
    row = one((curve.voltage, curve.current))
    assert row["status"] == "accepted"
    assert (row["voltage"], row["current"]) == (list(curve.voltage), list(curve.current))


def test_order_signs_and_fillers_change_nothing():
    order = np.random.default_rng(0).permutation(len(V))
    rows = extracted(
        (V, I),
        (V[::-1], I[::-1]),
        (V[order], I[order]),
        (V, -I),
        (-V, I),
        (-V, -I),
        ([np.nan, *V, 3.0, None, 5.0], [1.0, *I, np.inf, 2.0, 9.9e37]),
        ([*V, *[0.0] * 60], [*I, *[0.0] * 60]),
        ([*V, *[-9999.0] * 150], [*I, *[-9999.0] * 150]),
    )
    assert rows.select(RESULTS).n_unique() == 1
    assert_is_the_module(rows.row(0, named=True))


def test_up_and_back_down():
    back_v, back_i = with_noise(sweep(), 0.0005, seed=1)
    row = one((np.r_[V, back_v[::-1] + 0.03], np.r_[I, back_i[::-1] * 1.001]))
    assert_is_the_module(row)
    assert row["n_points"] == 200


def test_ends_that_software_added_are_dropped():
    v, i = with_noise(sweep(start=0.05, stop=0.999), 0.0005)
    row = one((np.r_[0, v, v[-1]], np.r_[i[0], i, 0]))
    assert (row["voltage"], row["current"]) == (list(v), list(i))


@pytest.mark.parametrize("floor", [-np.inf, -1, 0])
def test_far_beyond_v_oc(floor):
    v, i = sweep(points=150, stop=1.4)
    row = one(with_noise((v, np.maximum(i, floor)), 0.0005))
    assert_is_the_module(row)
    assert row["v_oc"] == pytest.approx(truth()["v_oc"], rel=0.002)
    assert min(row["current"]) > -4.5


def test_bypass_diodes_that_conduct_below_zero_volts():
    v, i = sweep(points=200, start=-0.05)
    assert_is_the_module(one(with_noise((v, i + np.exp(-(v + 1.6) / 0.2)), 0.0002)))


def test_a_gap_after_i_sc():
    kept = (V > 15) | (np.arange(len(V)) == 0)
    row = one((V[kept], I[kept]))
    assert_is_the_module(row)
    assert row["n_points"] == kept.sum()


def test_current_that_is_clipped_near_i_sc_only():
    device = DEVICES["low shunt"]
    v, i = sweep(device)
    row = one((v, np.minimum(i, i[12] - 0.01)))
    assert row["voltage"] == list(v[13:])
    assert row["i_sc"] == pytest.approx(truth(device)["i_sc"], rel=1e-3)


@pytest.mark.parametrize("decimals", [1, 2, 3])
def test_rounded_current_is_not_taken_for_clipped(decimals):
    v, i = sweep(points=200)
    row = one((v.round(2), i.round(decimals)))
    assert row["status"] == "accepted"
    assert row["n_points"] > 190


@pytest.mark.parametrize("size", [-0.9, -0.2, 0.2, 50])
@pytest.mark.parametrize("spacing", ["voltage", "curve"])
def test_a_spike_anywhere_is_dropped_and_nothing_else(size, spacing):
    v, i = with_noise(sweep(spacing=spacing), 0.0005)
    # A last point that lies too low cannot be told from a steep curve.
    places = range(len(v) - (size < 0))
    rows = extracted(*((v, i + 9 * size * (np.arange(len(v)) == k)) for k in places))
    for k, row in zip(places, rows.iter_rows(named=True), strict=True):
        assert row["voltage"] == list(np.delete(v, k)), k
        assert_is_the_module(row)


@pytest.mark.parametrize("spikes", [{30: 1, 31: 1}, {30: 1, 32: -1}, {30: -1, 32: 2, 34: -1}])
def test_spikes_that_hide_one_another(spikes):
    i = I.copy()
    i[list(spikes)] += list(spikes.values())
    assert one((V, i))["voltage"] == list(np.delete(V, list(spikes)))


@pytest.mark.parametrize("wild", [0.0, 120.0, -9999.0])
def test_a_wild_voltage(wild):
    assert_is_the_module(one((np.where(np.arange(len(V)) == 90, wild, V), I)))


@pytest.mark.parametrize("device", DEVICES.values(), ids=DEVICES)
def test_key_points_are_the_models(device):
    rows = extracted(*(sweep(device, 60, spacing=s) for s in ("voltage", "curve", "capacitor")))
    for name, tolerance in {
        "i_sc": 1e-3,
        "v_oc": 1e-3,
        "p_mp": 1e-3,
        "v_mp": 5e-3,
        "i_mp": 5e-3,
    }.items():
        assert rows[name].to_numpy() == pytest.approx(truth(device)[name], rel=tolerance)


def test_key_points_of_a_noisy_sweep_agree_with_pvlib():
    v, i = with_noise(sweep(points=300, spacing="curve"), 0.001)
    row, theirs = one((v, i)), pvlib.ivtools.utils.astm_e1036(v, i)
    for name in ("i_sc", "v_oc", "p_mp"):
        assert row[name] == pytest.approx(theirs[name.replace("_", "")], rel=0.002)


def test_v_oc_is_extrapolated_only_so_far():
    near, far = extracted(sweep(stop=0.985), sweep(stop=0.93)).iter_rows(named=True)
    assert near["v_oc"] == pytest.approx(truth()["v_oc"], rel=0.002)
    assert (far["status"], far["v_oc"]) == ("accepted", None)
