"""Stepped sweeps against pvlib, PVMismatch and measurements."""

from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest

from pvextract.extract.extraction import extract
from pvextract.extract.steps import stepped_currents, stepped_curve, stepped_fits
from pvextract.physics.diode import Circuit, current_at
from pvextract.settings import Settings
from tests.extract.clean.curves import (
    DEVICES,
    MODULE,
    extracted,
    frame,
    one,
    shaded,
    sweep,
    truth,
    with_noise,
)
from tests.extract.fit.references import arrays, outdoor_sweeps
from tests.extract.steps import shaded_devices
from tests.extract.steps.shaded_devices import power, string_curve, traced
from tests.support import as_csv, run_steps, select

V, I = sweep()  # noqa: E741


@pytest.fixture(scope="module")
def cwru(real_data):
    bright = outdoor_sweeps(real_data, "cwru-outdoor").filter(pl.col("poa_global") > 200)
    return extracted(*arrays(bright)).filter(reason="stepped")


def median_rmse_pct(sweeps):
    return (100 * sweeps["stepped_rmse"] / sweeps["i_sc"]).fill_null(np.inf).median()


@pytest.mark.parametrize("name", ["module", "thin film", "high series resistance", "1500 V string"])
@pytest.mark.parametrize(("shade", "groups"), [(0.3, 3), (0.7, 3), (0.5, 10)])
def test_one_weak_group_is_sized_and_priced(name, shade, groups):
    device = DEVICES[name]
    curve = shaded(shade, 150, groups, device)
    sweeps, parameters, steps = extract(frame(with_noise(curve, 0.0005)), Settings())
    row, loss = sweeps.row(0, named=True), 1 - power(curve) / truth(device)["p_mp"]
    assert (row["status"], row["reason"], row["n_steps"]) == ("rejected", "stepped", 1)
    assert parameters.is_empty()
    assert row["mismatch_loss_pct"] == pytest.approx(100 * loss, abs=1.2)
    assert steps.row(0)[1:3] == pytest.approx((1 / groups, 1 - shade), abs=0.04)


@pytest.mark.parametrize(("cells", "low", "high"), [(1, 0, 0.25), (20, 0.8, 1)])
def test_one_weak_cell_is_told_from_a_broad_shadow(cells, low, high):
    suns = np.ones((1, 60))
    suns[0, :cells] = 0.5
    steps = extract(frame(traced(string_curve(suns), 200)), Settings()).steps
    assert low < steps["weak_cell_share"].item() <= high


def test_two_weak_groups_and_the_series_resistance():
    suns = np.repeat([[1, 0.7, 0.35]], 20, axis=1)
    sweeps, _, steps = extract(frame(traced(string_curve(suns), 200)), Settings())
    assert steps["current_share"].to_list() == pytest.approx([0.7, 0.35], abs=0.02)
    assert steps["voltage_share"].to_list() == pytest.approx([1 / 3, 1 / 3], abs=0.03)
    assert sweeps["resistance_series_near_v_oc"].item() is None  # the lowest step would feign it
    row = one(with_noise(shaded(0.4), 0.0005))
    assert row["stepped_resistance_series"] == pytest.approx(MODULE[2], rel=0.1)


@pytest.mark.parametrize(
    ("make", "count", "share"),
    [
        (shaded_devices.random_shade, 40, 0.9),
        (shaded_devices.half_cut_cells, 10, 0.8),
        (shaded_devices.parallel_strings, 10, 0.7),
    ],
)
def test_the_loss_is_that_of_pvmismatch(make, count, share):
    errors = np.abs(shaded_devices.loss_errors(make, count))
    assert np.mean(errors < 2) >= share
    assert errors.max() < 6


@pytest.mark.parametrize("shunt", [10, 40])
def test_thin_film_cells_in_breakdown_are_priced(shunt):
    shades = [(cells, sun) for cells in (4, 12) for sun in (0.2, 0.5, 0.8)]
    sweeps = [shaded_devices.thin_film(*shade, shunt=shunt) for shade in shades]
    rows = extracted(*sweeps)
    assert rows["reason"].to_list() == ["stepped"] * len(shades)
    losses = [sweep.loss_pct for sweep in sweeps]
    assert rows["mismatch_loss_pct"].to_list() == pytest.approx(losses, abs=3.5)


@pytest.mark.parametrize(("cells", "breakdown"), [(116, -2.5), (40, -8)])
def test_broad_shade_on_thin_film_shows_in_i_sc_and_is_no_step(cells, breakdown):
    row = one(shaded_devices.thin_film(cells, 0.5, breakdown))
    assert (row["reason"], row["n_steps"]) == (None, 0)
    assert row["i_sc"] == pytest.approx(0.6, rel=0.1)


@pytest.mark.parametrize(("shade", "n_steps"), [(0.015, 0), (0.03, 1), (0.05, 1)])
def test_steps_are_caught_from_three_per_cent(shade, n_steps):
    curves = [with_noise(shaded(shade, points), 0.001) for points in (50, 100, 200)]
    assert extracted(*curves)["n_steps"].to_list() == [n_steps] * 3


@pytest.mark.parametrize("change", [0.03, 0.06, 0.1])
def test_changing_light_is_no_step(change):
    x = V / V[-1]
    shapes = (x, np.tanh(20 * (x - 0.4)) / 2, -np.exp(-(((x - 0.4) / 0.1) ** 2)))
    rows = extracted(*(with_noise((V, I * (1 + change * shape)), 0.001) for shape in shapes))
    assert "stepped" not in rows["reason"]
    assert rows["unsteady_light"].to_list() == [True] * 3


@pytest.mark.parametrize("fit", [{}, {"bounds": {"resistance_series": 0}}])
def test_a_soft_knee_is_no_step_even_if_one_diode_fits_it_badly(fit):
    circuits = [Circuit(9, 2e-10, 0.5, 0.002, 1.6, second, 6) for second in (1e-4, 1e-3, 1e-2)]
    voltage = np.linspace(0, 40, 2000)
    curves = [traced((voltage, current_at(voltage, circuit))) for circuit in circuits]
    assert "stepped" not in extracted(*curves, settings={"fit": fit})["reason"]


def test_what_the_model_cannot_describe_is_left_untold():
    six_levels = traced(string_curve(np.outer(np.linspace(1, 0.1, 6), np.ones(60))), 200)
    cut_short = np.array(shaded(0.5))[:, :85]
    sweeps, _, steps = extract(frame(six_levels, cut_short), Settings())
    assert sweeps.select("reason", "n_steps", "mismatch_loss_pct").unique().rows() == [
        ("stepped", None, None)
    ]
    assert steps.is_empty()


def test_measured_steps_are_fitted_closely(cwru):
    assert cwru.height > 130
    assert median_rmse_pct(cwru) < 0.35
    unshaded = 0.25  # Ω
    bright = cwru.filter(pl.col("i_sc") > 4)["stepped_resistance_series"].drop_nulls()
    assert len(bright) > 12
    assert bright.is_between(0.8 * unshaded, 1.5 * unshaded).all()


def test_the_search_matters(cwru, monkeypatch):
    monkeypatch.setattr(stepped_fits, "_QUICK_BUDGETS", (1, 1, 1))
    monkeypatch.setattr(stepped_fits, "make_plan", stepped_fits.make_plan.__wrapped__)
    assert median_rmse_pct(extracted(*arrays(cwru))) > 0.35


def test_a_stored_fit_can_be_drawn_again():
    row = one(with_noise(shaded(0.5), 0.001))
    voltage, current = np.array(row["voltage"]), np.array(row["current"])
    drawn, none = stepped_currents(frame((voltage, current), ([], [])), Settings().fit)
    assert np.sqrt(np.mean((drawn.to_numpy() - current) ** 2)) == pytest.approx(row["stepped_rmse"])
    assert none is None
    fine = shaded(0.5, 500)
    assert stepped_curve(voltage, current, Settings().fit, fine[0]) == pytest.approx(
        fine[1], abs=0.1
    )


def test_a_run_stores_the_steps_and_replaces_them_with_the_verdict(workspace):
    times = [datetime(2024, 6, 1, 12, minute, tzinfo=UTC) for minute in (0, 10)]
    sweeps = frame(shaded(0.1), (V, I), device_id="a", timestamp=times)
    (workspace / "inbox" / "a.csv").write_text(as_csv(sweeps.drop("sweep_id", "cells_in_series")))
    run_steps(workspace)
    sql = """SELECT n_steps, round(voltage_share, 1), round(current_share, 1)
             FROM sweeps LEFT JOIN steps USING (sweep_id) ORDER BY sweep_id"""
    assert select(workspace, sql) == [(1, 0.3, 0.9), (0, None, None)]
    with (workspace / "fleet.toml").open("a") as settings:
        settings.write("[clean]\nmax_step_pct = 20\nmax_misfit_pct = 10\n")
    run_steps(workspace)
    assert select(workspace, sql) == [(0, None, None)] * 2
