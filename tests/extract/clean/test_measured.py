"""Verdicts and key points on other people's sweeps."""

import json

import numpy as np
import polars as pl
import pytest
from pvlib.ivtools.utils import astm_e1036

from pvextract import fit_curves
from pvextract.extract.clean import add_conditions
from pvextract.extract.extraction import extract
from pvextract.frames import SENSOR_READINGS
from pvextract.read import read_file
from pvextract.settings import Settings
from tests.extract.clean.curves import extracted

ACCEPTED = pl.col("status") == "accepted"


def judged(*paths):
    sweeps = pl.concat(frame for path in sorted(paths) for frame in read_file(path).sweeps)
    sweeps = add_conditions(sweeps, SENSOR_READINGS.to_frame(), Settings())
    sweeps = sweeps.with_row_index("sweep_id").with_columns(cells_in_series=None)
    return extract(sweeps, Settings()).sweeps


@pytest.fixture(scope="module")
def cwru(real_data):
    return judged(real_data / "cwru-outdoor" / "sweeps.parquet").filter(pl.col("poa_global") > 200)


def test_cwru_sweeps_are_split_where_one_diode_stops_fitting(cwru):
    fits = fit_curves(cwru.select("voltage", "current"), threads=1)
    misfit, accepted = fits["rmse"] / cwru["i_sc"], cwru["status"] == "accepted"
    assert accepted.sum() >= 2000
    assert misfit.filter(accepted).max() < 0.01
    assert misfit.filter(~accepted).min() > 0.004


@pytest.mark.filterwarnings("ignore::numpy.exceptions.RankWarning")
def test_cwru_key_points_agree_with_pvlib(cwru):
    some = cwru.filter(ACCEPTED).gather_every(10)
    theirs = [astm_e1036(*map(np.array, row)) for row in some["voltage", "current"].rows()]
    for name in ("v_oc", "p_mp"):
        expected = [points[name.replace("_", "")] for points in theirs]
        # Not all: pvlib's Voc runs wild where the last readings repeat one current.
        assert np.isclose(some[name], expected, rtol=0.003).mean() > 0.97


def test_sandia_sweeps_are_all_accepted_with_the_stored_key_points(real_data):
    theirs = pl.read_parquet(real_data / "sandia-outdoor" / "sweeps.parquet")
    ours = extracted(*theirs["voltage", "current"].rows())
    assert ours["reason"].count() == 0
    assert (ours["p_mp"] / theirs["i_mp"] / theirs["v_mp"] - 1).abs().max() < 0.002
    for name in ("i_sc", "v_oc"):
        assert (ours[name] / theirs[name] - 1).abs().quantile(0.99) < 0.004


def test_computed_and_published_curves_keep_every_point(real_data):
    curves = [
        np.array([curve["Voltages"], curve["Currents"]], dtype=float)
        for path in (real_data / "ivcurves").glob("case*.json")
        for curve in json.loads(path.read_text())["IV Curves"]
    ]
    for path in (real_data / "literature").glob("*.csv"):
        curves.append(np.loadtxt(path, delimiter=",", skiprows=1).T)
    rows = extracted(*curves)
    assert (rows.height, rows["reason"].count()) == (267, 0)
    assert rows["n_points"].to_list() == [curve.shape[1] for curve in curves]


@pytest.mark.parametrize(
    ("tracer", "verdicts"),
    [
        ("daystar-xml", {None: 26, "dark": 5, "stepped": 1}),
        ("esl-stand", {None: 2, "stepped": 5, "poor_fit": 1}),  # steps of 3 %, and rising light
        ("ht-agora", {None: 4}),
    ],
)
def test_power_is_the_tracers_own_and_dawn_is_dark(real_data, tracer, verdicts):
    sweeps = judged(*(real_data / "tracers" / tracer).iterdir())
    assert dict(sweeps["reason"].value_counts().rows()) == verdicts
    daylight = sweeps.filter(pl.col("tracer_i_sc") > 0.1)
    assert "dark" not in daylight["reason"]
    assert (daylight["p_mp"] / daylight["tracer_p_mp"] - 1).abs().max() < 0.01
    assert not daylight["tracer_mismatch"].any()


def test_the_shaded_packed_rows_and_no_others_are_stepped(real_data):
    reasons = judged(*(real_data / "tracers" / "packed-rows").iterdir())["reason"]
    # Model-labelled from plots: shade put on around noon, and long shadows in the afternoon.
    shaded = [49, 67, 68, 70, 72, 74, 109, 110, *range(112, 125), 128]
    dawn_and_dusk = [*range(16), 125, 126, 127, *range(131, 141)]
    assert (reasons == "stepped").arg_true().to_list() == shaded
    assert (reasons == "dark").arg_true().to_list() == dawn_and_dusk
    assert (reasons == "poor_fit").arg_true().to_list() == [129]  # ragged, with no knee to a step
    assert reasons.count() == len(shaded) + len(dawn_and_dusk) + 1
