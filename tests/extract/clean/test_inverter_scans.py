"""Sweeps as string inverters give them: smoothed plateaus, and interpolated ends."""

import numpy as np
import polars as pl
import pytest

from tests.extract.clean.curves import DEVICES, extracted, one, sweep, truth, with_noise
from tests.extract.fit.references import arrays, inverter_scans

STRING = DEVICES["1500 V string"]
V, I = sweep(STRING, 64)  # noqa: E741
NEAR_V_OC = "resistance_series_near_v_oc"


@pytest.fixture(scope="module")
def scans(real_data):
    scans = inverter_scans(real_data)
    return extracted(*arrays(scans), **scans.drop("voltage", "current").to_dict())


def test_a_level_plateau_is_accepted_with_the_shunt_unresolved():
    level = I[45]
    row = one((V, np.minimum(I, level).round(3)))
    assert (row["status"], row["level_plateau"]) == ("accepted", True)
    assert "conductance_shunt" in row["unresolved"]
    assert row["i_sc"] == pytest.approx(level, abs=0.001)
    assert row["p_mp"] == pytest.approx(truth(STRING)["p_mp"], rel=0.001)
    measured = one((V, I))
    assert (measured["level_plateau"], measured["unresolved"]) == (False, None)


def test_a_plateau_that_sags_is_neither_a_step_nor_a_shunt():
    row = one((V, I * (1 + 0.06 * np.clip(1 - V / 900, 0, None) ** 2)))
    assert (row["reason"], row["n_steps"]) == (None, 0)
    assert "conductance_shunt" in row["unresolved"]


def test_a_straight_line_to_v_oc_is_flagged_and_a_resistor_is_not():
    knee = np.argmax(0.9 * I[0] > I)
    line = np.linspace((V[knee], I[knee]), (1.1 * V[-1], 0), 12)
    row = one((np.r_[V[:knee], line[:, 0]], np.r_[I[:knee], line[:, 1]]))
    assert (row["straight_to_v_oc"], row[NEAR_V_OC]) == (True, None)

    resistors = [sweep((*STRING[:2], ohms, *STRING[3:]), 64) for ohms in (7, 20, 50)]
    rows = extracted(*(with_noise(c, 0.002, seed) for c in resistors for seed in range(30)))
    assert not rows["straight_to_v_oc"].any()
    assert rows[NEAR_V_OC][::30].to_list() == pytest.approx([7, 20, 50], abs=0.6)


def test_nearly_all_measured_scans_are_accepted_or_stepped(scans):
    assert scans.height == 5379
    assert scans["reason"].is_null().mean() > 0.95
    assert (scans["reason"] == "clipped").sum() in range(10, 54)  # some did meet a current limit
    assert scans["straight_to_v_oc"].sum() in range(25, 80)
    with_curve = scans.filter(pl.col("reason").ne_missing("clipped"))
    assert with_curve.select("i_sc", "v_oc", "p_mp", "fill_factor").null_count().row(0) == (0,) * 4


def test_the_resistance_near_v_oc_repeats_from_scan_to_scan(scans):
    per_volt = pl.col(NEAR_V_OC) / pl.col("v_oc")
    excess = (per_volt - per_volt.median().over("Serial_Number", "Test_Time")) * pl.col("v_oc")
    bright = scans.filter(pl.col("i_sc") > 5).with_columns(excess=excess)
    changes = bright.select(pl.col("excess").diff().over("Serial_Number", "PV_Input"))["excess"]
    assert 1.4826 * changes.abs().median() / np.sqrt(2) < 0.14


def test_a_resistor_added_to_a_measured_scan_shows_at_its_size(scans):
    some = scans.filter(pl.col("i_sc") > 5, status="accepted").drop_nulls(NEAR_V_OC)[::20]
    added = extracted(*((v - 3 * i, i) for v, i in arrays(some)))[NEAR_V_OC] - some[NEAR_V_OC]
    assert ((added - 3).abs().fill_null(np.inf) < 0.1).mean() > 0.97
