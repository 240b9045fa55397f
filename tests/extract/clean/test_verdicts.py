"""Faulty devices are accepted; faulty sweeps are rejected, each with its reason."""

import numpy as np
import polars as pl
import pvlib
import pytest

from pvextract.simulate import Fault, Fleet, sweep_frames
from tests.extract.clean.curves import DEVICES, MODULE, extracted, one, shaded, sweep, with_noise

V, I = sweep()  # noqa: E741
RNG = np.random.default_rng(0)


def dimmed(suns):
    return (MODULE[0] * suns, *MODULE[1:3], MODULE[3] / suns, MODULE[4])


@pytest.mark.parametrize("device", DEVICES.values(), ids=DEVICES)
def test_any_device_is_accepted_with_any_number_of_points(device):
    sizes = [10, 15, 30, 200, 20_000]
    exact = [sweep(device, n, spacing=s) for n in sizes for s in ("voltage", "curve")]
    rows = extracted(*exact)
    assert rows["n_points"].to_list() == [len(v) for v, _ in exact]
    assert rows["resistance_series"].to_numpy() == pytest.approx(device[2], rel=1e-3)
    noisy = [
        with_noise(curve, share, seed, of_voltage=share / 4)
        for seed, curve in enumerate(exact)
        for share in (0.001, 0.003)
    ]
    assert extracted(*noisy)["reason"].to_list() == [None] * len(noisy)


def test_noise_is_not_taken_for_a_step():
    curves = [with_noise(sweep(points=200), 0.01, seed, of_voltage=0.002) for seed in range(300)]
    assert extracted(*curves)["reason"].count() <= 3


def two_knees():
    """One dim cell that breaks down before its bypass diode conducts: a kink, but no dent."""
    return V, np.minimum(I, np.interp(V, [0, 15, 40], [9, 9, 6]))


def by_turns(first, second):
    return np.stack([first, second], axis=2).reshape(2, -1)


def clipped_at(device, amperes):
    v, i = sweep(device)
    return v, np.minimum(i, amperes)


SPOILT = {
    "empty": ("invalid", ([], [])),
    "no numbers": ("invalid", (V, I * np.nan)),
    "unequal lengths": ("invalid", (V, I[1:])),
    "one point": ("too_short", ([1.0], [2.0])),
    "nine points": ("too_short", sweep(points=9)),
    "all zero": ("no_current", (0 * V, 0 * I)),
    "noise alone": ("dark", (V, RNG.normal(0, 0.002, 100))),
    "a diode in the dark": ("dark", (V, pvlib.pvsystem.i_from_v(V, 0, *MODULE[1:]))),
    "a resistor": ("dark", (V, V / 5)),
    "dawn": ("dark", with_noise(sweep(dimmed(0.01)), 0.01)),
    "scatter": ("noisy", with_noise((V, I), 0.05)),
    "random numbers": ("noisy", (RNG.uniform(0, 40, 100), RNG.uniform(2, 9, 100))),
    "two sweeps in a row": ("mixed", np.hstack([(V, I), sweep(dimmed(0.97))])),
    "two sweeps by turns": ("poor_fit", by_turns((V, I), (1.04 * V, I))),
    "current that drops out": ("truncated", ([0.05] * 9 + [*V[10:]], [0] * 9 + [*(20 / V[10:])])),
    "a range that ends near the knee": ("clipped", (V, np.minimum(I, 8.45))),
    "a range that cuts a shunt's slope": ("clipped", clipped_at(DEVICES["low shunt"], 7)),
    "beyond the range": ("clipped", (V, np.minimum(I, 7))),
    "held at a limit": ("poor_fit", with_noise((V, np.minimum(I, 7.5)), 0.001)),
    "ends early": ("truncated", with_noise(sweep(stop=0.4), 0.001)),
    "ends at the knee": ("truncated", sweep(stop=0.85)),
    "starts late": ("truncated", sweep(start=0.5)),
    "lacks the knee": ("truncated", (np.r_[V[:50], V[-3:]], np.r_[I[:50], I[-3:]])),
    "a straight line": ("no_knee", with_noise((V, 9 - 9 * V / V[-1]), 0.001)),
    "two knees": ("stepped", two_knees()),
}


@pytest.mark.parametrize(("reason", "curve"), SPOILT.values(), ids=SPOILT)
def test_a_spoilt_sweep_gets_its_reason(reason, curve):
    row = one(curve)
    assert (row["status"], row["reason"], row["rmse"]) == ("rejected", reason, None)


def test_a_sweep_that_was_repeated_is_not_mixed():
    twice = np.hstack([with_noise((V, I), 0.002, seed) for seed in (1, 2)])
    assert one(twice)["status"] == "accepted"


@pytest.mark.parametrize(("amperes", "reason"), [(0.015, None), (0.05, "dark")])
def test_a_small_device_is_told_from_dawn_by_the_tracers_noise(amperes, reason):
    v, i = with_noise((V / 7, I / 9 * amperes), 0.007)
    assert one((v, i))["reason"] == reason


@pytest.mark.parametrize(("groups", "points"), [(3, 30), (3, 100), (3, 2000), (24, 200)])
def test_shade_on_a_module_or_on_one_module_of_a_string(groups, points):
    curves = [with_noise(shaded(s, points, groups), 0.002) for s in (0.2, 0.3, 0.4, 0.6, 0.8)]
    assert extracted(*curves)["reason"].to_list() == ["stepped"] * 5


def test_simulated_shade_is_stepped_and_simulated_resistance_faults_are_not():
    fleet = Fleet(devices=3, days=40, seed=3)
    faults = [("shading", 0.3), ("series_resistance", 3.0), ("shunt_resistance", 0.2)]
    fleet = fleet.with_faults(
        *(Fault(k, d, fleet.start, s) for (k, s), d in zip(faults, fleet.device_ids, strict=True))
    )
    sweeps = pl.concat(sweep_frames(fleet)).filter(pl.col("poa_global") > 300)
    rows = extracted(*sweeps.select("voltage", "current").rows(), device=sweeps["device_id"])
    in_shade = pl.col("device") == fleet.device_ids[0]
    assert rows.filter(in_shade)["reason"].eq_missing("stepped").mean() > 0.98
    assert rows.filter(~in_shade)["reason"].is_null().mean() > 0.94  # 3 % are shaded by chance


@pytest.mark.parametrize(
    ("suns", "known", "reason"),
    [
        (0.03, {"poa_global": 30.0}, "dark"),
        (0.06, {"poa_global": 60.0}, None),
        (0.03, {"nameplate_i_sc": 9.0}, "dark"),
        (0.03, {}, None),  # it may be a small module in full sun
        (0.8, {"poa_global": 0.0}, None),  # the sensor is dead
        (0.3, {"poa_global": 30.0, "nameplate_i_sc": 9.0}, None),
        (0.03, {"poa_global": 0.0, "nameplate_i_sc": 9.0}, "dark"),
    ],
)
def test_dark_by_what_is_known_of_the_light(suns, known, reason):
    assert one(sweep(dimmed(suns)), **known)["reason"] == reason


@pytest.mark.parametrize(
    ("curve", "limits"),
    [
        (sweep(points=9), {"min_points": 8}),
        (with_noise((V, I), 0.04), {"max_noise_pct": 8}),
        (shaded(0.1), {"max_step_pct": 20, "max_misfit_pct": 10}),
        (sweep(dimmed(0.03)), {"min_irradiance": 20}),
    ],
)
def test_the_limits_are_settings(curve, limits):
    light = 1000 * curve[1].max() / 9
    assert one(curve, poa_global=light)["status"] == "rejected"
    assert one(curve, poa_global=light, settings={"clean": limits})["status"] == "accepted"


def test_bins_are_named_by_their_lower_edge():
    known = {"poa_global": [199.9, 200, 1900, None], "temp_cell": [-0.1, 25, np.nan, 60]}
    rows = extracted(*[(V, I)] * 4, **known)
    assert rows["irradiance_bin"].to_list() == [100, 200, 1200, None]
    assert rows["temperature_bin"].to_list() == [-10, 20, None, 60]
    rows = extracted(*[(V, I)] * 4, **known, settings={"bins": {"irradiance": [200, 750]}})
    assert rows["irradiance_bin"].to_list() == [None, 200, 750, None]


def test_the_tracers_own_values_are_compared():
    power = (V * I).max()
    theirs = [power * 1.01, -power, power * 1.03, 0, None]
    rows = extracted(*[(V, I)] * 5, tracer_p_mp=theirs)
    assert rows["tracer_mismatch"].to_list() == [False, False, True, None, None]
    assert set(rows["status"]) == {"accepted"}


def test_light_that_grows_during_a_sweep_is_flagged():
    brightening = (V, I * np.linspace(1, 1.04, 100))
    rows = extracted((V, I), (V, I), brightening, unsteady_light=[None, True, False])
    assert rows["unsteady_light"].to_list() == [None, True, True]


def test_stray_points_at_zero_current_give_no_v_oc():
    v, i = sweep(stop=0.9)
    v[:8], i[:8] = np.linspace(0, 0.1, 8), np.linspace(0, 0.01, 8)
    row = one((v, i))
    assert row["v_mp"] > 25
    assert row["v_oc"] is None
