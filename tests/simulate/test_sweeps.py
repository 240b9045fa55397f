from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.optimize import least_squares

from pvextract.simulate import Fault, Fleet, sweep_frames, tracer, true_days

FLEET = Fleet(devices=8, sites=2, days=130, sweeps_per_day=3, points=120, seed=4)
DEVICE = FLEET.device_ids[0]
ONSET = FLEET.day(100)
DAY = pl.col("timestamp").dt.date()


def drawn(fleet, *days):
    return pl.concat(sweep_frames(fleet, *days)).sort("device_id", "timestamp")


def key_points(frame):
    return frame.with_columns(
        i_sc=pl.col("current").list.head(5).list.median(),
        v_oc=pl.col("voltage").list.last(),
        p_mp=(pl.col("voltage") * pl.col("current")).list.max(),
    )


def against_healthy_twin(fault):
    """The device's bright sweeps since the onset, beside those that it would have given."""
    faulty, healthy = (key_points(drawn(fleet)) for fleet in (FLEET.with_faults(fault), FLEET))
    return faulty.join(healthy, on=["device_id", "timestamp"], suffix="_twin").filter(
        pl.col("device_id") == DEVICE, DAY >= ONSET, pl.col("poa_global_twin") > 700
    )


def ratio(pairs, name):
    return (pairs[name] / pairs[f"{name}_twin"]).median()


def fitted(voltage, current):
    """Rs, nNsVth, the conductance and the relative RMSE, by SciPy."""
    voltage, current = np.array(voltage), np.array(current)

    def solve(guess):
        junction = voltage + current * guess[0]
        terms = np.c_[np.ones_like(junction), -np.exp((junction - 40) / guess[1]), -junction]
        linear = np.linalg.lstsq(terms, current)[0]
        slope = 1 - guess[0] * linear[1] * terms[:, 1] / guess[1]
        return (terms @ linear - current) / slope, linear[2]

    best = least_squares(lambda guess: solve(guess)[0], [0.3, 1.6], bounds=([0, 1], [2, 3])).x
    residual, conductance = solve(best)
    return *best, conductance, residual.std() / current[0]


def test_layout_is_native():
    frame = drawn(FLEET)
    assert frame.columns == [
        "device_id", "timestamp", "voltage", "current", "poa_global", "temp_module",
    ]  # fmt: skip
    assert set(frame["device_id"]) == set(FLEET.device_ids)
    assert frame.select("device_id", "timestamp").is_unique().all()
    assert frame.select(DAY.min(), last=DAY.max()).row(0) == (FLEET.start, FLEET.last_day)
    assert np.isfinite(np.stack(frame["current"].to_numpy())).all()
    assert 0.9 < frame.height / (8 * 130 * 3) < 0.995  # there are gaps


def test_the_seed_decides():
    assert_frame_equal(drawn(FLEET), drawn(FLEET))
    assert drawn(FLEET)["poa_global"][0] != drawn(replace(FLEET, seed=5))["poa_global"][0]


def test_cuts_by_day_add_up_to_the_whole():
    cuts = [(None, FLEET.day(17)), (FLEET.day(18), FLEET.day(95)), (FLEET.day(96), None)]
    parts = pl.concat(drawn(FLEET, *cut) for cut in cuts)
    assert_frame_equal(parts.sort("device_id", "timestamp"), drawn(FLEET))
    assert not list(sweep_frames(FLEET, FLEET.day(130)))


def test_more_days_keep_the_earlier_ones():
    assert_frame_equal(drawn(replace(FLEET, days=500), None, FLEET.last_day), drawn(FLEET))


def test_frames_are_bounded(monkeypatch):
    monkeypatch.setattr(tracer, "CHUNK_POINTS", 2000)
    frames = list(sweep_frames(replace(FLEET, days=6)))
    assert max(frame.height for frame in frames) * FLEET.points <= 2000
    assert set(pl.concat(frames)["device_id"]) == set(FLEET.device_ids)


def test_years_differ():
    frame = drawn(Fleet(devices=1, days=730, sweeps_per_day=1, points=10))
    years = frame.group_by(day=DAY.dt.ordinal_day()).agg(spread=pl.col("poa_global").std())
    assert years["spread"].median() > 50


def test_a_fault_touches_only_its_device_and_days():
    end = FLEET.day(110)
    faulty = drawn(FLEET.with_faults(Fault("photocurrent", DEVICE, ONSET, 0.1, end=end)))
    inside = (pl.col("device_id") == DEVICE) & DAY.is_between(ONSET, end, closed="left")
    healthy = drawn(FLEET)
    assert_frame_equal(faulty.filter(~inside), healthy.filter(~inside))
    assert (faulty.filter(inside)["current"] != healthy.filter(inside)["current"]).all()


@pytest.mark.parametrize(
    ("kind", "size", "name", "expected"),
    [
        ("photocurrent", 0.08, "i_sc", 0.92),
        ("bypass_diode", 1, "v_oc", 2 / 3),
        ("bypass_diode", 2, "p_mp", 1 / 3),
        ("irradiance_sensor", -0.1, "poa_global", 0.9),
        ("irradiance_sensor", -0.1, "p_mp", 1),
        ("shading", 0.7, "i_sc", 1),
    ],
)
def test_fault_sizes_show_in_the_key_points(kind, size, name, expected):
    pairs = against_healthy_twin(Fault(kind, DEVICE, ONSET, size))
    assert ratio(pairs, name) == pytest.approx(expected, abs=0.003)


def test_deep_shade_costs_the_third_that_is_bypassed():
    pairs = against_healthy_twin(Fault("shading", DEVICE, ONSET, 0.7))
    assert 0.63 < ratio(pairs, "p_mp") < 2 / 3


def test_shade_returns_at_its_hours():
    pairs = against_healthy_twin(Fault("shading", DEVICE, ONSET, 0.7, hours=(7, 13)))
    in_shade = pl.col("timestamp").dt.hour() - 5 < 13
    assert ratio(pairs.filter(in_shade), "p_mp") == pytest.approx(0.65, abs=0.01)
    assert ratio(pairs.filter(~in_shade), "p_mp") == 1


@pytest.mark.parametrize(
    ("kind", "size"),
    [("cracked_cell", 0.3), ("uneven_shunts", 0.1), ("edge_soiling", 0.2), ("module_swap", -0.1)],
)
def test_bright_sweeps_lose_what_the_truth_says(kind, size):
    fault = Fault(kind, DEVICE, ONSET, size)
    truth = true_days(FLEET.with_faults(fault)).filter(device_id=DEVICE, day=ONSET)
    measured = 100 * (1 - ratio(against_healthy_twin(fault), "p_mp"))
    assert measured > 8
    assert measured == pytest.approx(truth["power_loss_pct"].item(), abs=1.5)


def test_one_of_two_strings_gives_half_the_current_at_the_same_voltage():
    fleet = replace(FLEET, strings=1, strings_in_parallel=2, days=4)
    whole = key_points(drawn(fleet))
    half = key_points(drawn(fleet.with_faults(Fault("lost_string", "site1", fleet.start))))
    pairs = half.join(whole, on=["device_id", "timestamp"], suffix="_twin")
    pairs = pairs.filter(pl.col("device_id").str.starts_with("site1"))
    assert ratio(pairs, "i_sc") == pytest.approx(0.5, abs=0.002)
    assert ratio(pairs, "v_oc") == pytest.approx(1, abs=0.002)
    single = key_points(drawn(replace(fleet, strings_in_parallel=1)))
    assert whole["p_mp"].sum() == pytest.approx(2 * single["p_mp"].sum(), rel=0.002)


def test_swapped_channels_carry_each_others_sweeps():
    other = FLEET.device_ids[2]
    swapped = drawn(FLEET.with_faults(Fault("swapped_channels", DEVICE, ONSET)))
    renamed = pl.col("device_id").replace({DEVICE: other, other: DEVICE})
    expected = drawn(FLEET).with_columns(pl.when(DAY >= ONSET).then(renamed).otherwise("device_id"))
    assert_frame_equal(swapped, expected.sort("device_id", "timestamp"))


def test_a_loose_thermocouple_errs_most_in_full_sun():
    pairs = against_healthy_twin(Fault("loose_thermocouple", DEVICE, ONSET, 0.7))
    error = pairs["temp_module"] - pairs["temp_module_twin"]
    assert -22 < error.median() < -10
    assert np.corrcoef(error, pairs["poa_global"])[0, 1] < -0.3
    assert ratio(pairs, "p_mp") == 1


@pytest.mark.parametrize("in_turn", [False, True])
def test_a_weekly_device_is_swept_once_a_week(in_turn):
    fleet = replace(FLEET, sites=1, every_days=7, in_turn=in_turn, days=133)
    visits = drawn(fleet).select("device_id", day=(DAY - fleet.start).dt.total_days()).unique()
    usual = visits.group_by("device_id").agg(weekday=(pl.col("day") % 7).mode().first(), n=pl.len())
    assert usual["n"].is_between(17, 20).all()
    assert usual["weekday"].n_unique() == (7 if in_turn else 1)


def test_a_campaign_waits_for_a_bright_day():
    fleet = replace(FLEET, every_days=30, days=360, min_irradiance=700)
    brightest = drawn(fleet).group_by("device_id", DAY).agg(pl.col("poa_global").max())
    assert 8 * 11 < brightest.height <= 8 * 12
    assert brightest["poa_global"].quantile(0.1) > 660


def test_a_site_fault_reaches_its_devices():
    pairs = against_healthy_twin(Fault("temperature_sensor", "site1", ONSET, 8))
    assert (pairs["temp_module"] - pairs["temp_module_twin"]).to_numpy() == pytest.approx(8, 0.01)


def test_a_silent_site_sends_nothing():
    frame = drawn(FLEET.with_faults(Fault("silent", "site2", ONSET)), ONSET)
    assert set(frame["device_id"]) == set(FLEET.device_ids[::2])


@pytest.mark.parametrize(
    ("kind", "size", "name", "place"),
    [
        ("series_resistance", 0.3, "resistance_series_ref", 0),
        ("shunt_resistance", 0.03, "conductance_shunt_ref", 2),
    ],
)
def test_scipy_finds_the_planted_resistor(kind, size, name, place):
    fault = Fault(kind, DEVICE, ONSET, size)
    added = (true_days(FLEET.with_faults(fault))[name] - true_days(FLEET)[name]).max()
    found = [
        fitted(row["voltage"], row["current"])[place]
        - fitted(row["voltage_twin"], row["current_twin"])[place]
        for row in against_healthy_twin(fault).iter_rows(named=True)
    ]
    assert np.median(found) == pytest.approx(added, rel=0.03)


def test_a_healthy_module_varies_like_the_real_one():
    fleet = Fleet(devices=1, days=700, sweeps_per_day=5, points=120, seed=1)
    frame = drawn(fleet).filter(pl.col("poa_global") > 600, pl.col("current").list.last() < 0.1)
    series, nNsVth, _, rmse = np.array(
        [fitted(*row) for row in frame["voltage", "current"].rows()]
    ).T
    good = rmse < 0.002
    assert 0.9 < good.mean() < 0.99  # some are shaded or spoilt
    frame = frame.filter(good)
    terms = np.c_[np.ones(frame.height), frame["temp_module"] - 22, frame["poa_global"] / 1000 - 1]
    values = np.c_[series[good], nNsVth[good]]
    laws = np.linalg.lstsq(terms, values)[0]
    assert laws[0, 0] == pytest.approx(true_days(fleet)["resistance_series_ref"].mean(), rel=0.03)
    assert 0.0005 < laws[1, 0] < 0.0016  # Ω/K
    assert laws[2, 1] > 0  # the ideality climbs with the irradiance

    relative = values / (terms @ laws) - 1
    days = (
        frame.select(day=DAY, series=relative[:, 0], ideality=relative[:, 1])
        .group_by("day")
        .median()
        .sort("day")
        .upsample("day", every="1d")
    )
    assert 0.025 < days["series"].std() < 0.05
    assert 0.3 < days.select(pl.corr("series", pl.col("series").shift())).item() < 0.7
    assert days.select(pl.corr("series", "ideality")).item() < -0.85
