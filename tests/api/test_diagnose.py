"""`read_sweeps`, `diagnose` and the drawing of their results."""

import numpy as np
import pandas as pd
import polars as pl
import pvlib
import pytest
from matplotlib.figure import Figure
from polars.testing import assert_frame_equal

import pvextract
from pvextract import PvextractError, diagnose, fit_curves, plot_sweeps, read_sweeps
from pvextract.datasheet.result import PARAMETERS
from pvextract.errors import UsageError
from tests.api.planted import module_sweeps, shaded_sweep
from tests.support import as_csv

VERDICT = ["status", "reason", "resistance_series", "p_mp"]


@pytest.fixture(scope="module")
def sweeps():
    """Three smooth sweeps, a shaded one and a dark one."""
    rows = module_sweeps(count=5).to_dicts()
    rows[3] |= shaded_sweep() | {"poa_global": 1000.0}
    rows[4] |= {"poa_global": 0.0, "current": np.random.default_rng(0).normal(0, 1e-3, 40).tolist()}
    return pl.DataFrame(rows)


def test_a_folder_is_read_with_its_options_and_a_bad_file_is_a_warning(tmp_path):
    for name in "ab":
        text = as_csv(module_sweeps(name, count=2)).replace("voltage,current", "x1,x2")
        (tmp_path / f"{name}.csv").write_text(text)
    (tmp_path / "c.parquet").write_bytes(b"PAR1 cut short")
    options = {"columns": {"voltage": "x1", "current": "x2"}, "units": {"current": "mA"}}
    with pytest.warns(UserWarning, match="c.parquet") as caught:
        found = read_sweeps(tmp_path, timezone="Europe/Berlin", **options)
    assert {warning.filename for warning in caught} == {__file__}
    assert found.select("sweep", "device_id").rows() == [(1, "a"), (2, "a"), (3, "b"), (4, "b")]
    assert found["file"][-1] == str(tmp_path / "b.csv")
    assert found["measured_at"][0].hour == 11
    assert found["current"][0][0] == pytest.approx(module_sweeps(count=2)["current"][0][0] / 1000)
    assert read_sweeps(tmp_path.glob("*.csv"), **options).height == 4


@pytest.mark.parametrize(
    ("path", "options", "words"),
    [
        ("nowhere.csv", {}, "no such file"),
        ([], {}, "must name a file"),
        (3, {}, "must name a file"),
        (__file__, {"timezone": "Berlin"}, "Europe/Berlin"),
    ],
)
def test_what_cannot_be_read_is_explained(path, options, words):
    with pytest.raises(PvextractError, match=words):
        read_sweeps(path, **options)


def test_dark_and_stepped_sweeps_are_told_from_smooth_ones(sweeps):
    found = diagnose(sweeps)
    assert found["reason"].to_list() == [None, None, None, "stepped", "dark"]
    assert found["resistance_series"][:3].to_list() == pytest.approx([0.3] * 3, rel=0.02)
    assert found["n_steps"].to_list() == [0, 0, 0, 1, None]
    assert found["steps"][3].to_list() == [
        pytest.approx({"voltage_share": 1 / 3, "current_share": 0.6}, abs=0.04)
    ]
    assert diagnose(sweeps, clean=False)["status"][3] == "accepted"


def test_the_cell_count_is_an_argument_or_a_column(sweeps):
    by_argument = diagnose(sweeps, cells_in_series=60)
    assert by_argument["ideality"][0] == pytest.approx(1.6 / 60 / 0.025693, rel=0.01)
    assert_frame_equal(diagnose(sweeps.with_columns(cells_in_series=60.0)), by_argument)


def test_the_cell_temperature_comes_from_the_modules(sweeps):
    backs = sweeps.with_columns(temp_module=40, poa_global=1000).drop("temp_cell")
    assert diagnose(backs)["temp_cell"][0] == pytest.approx(43)


def test_the_cleaned_points_lack_a_spike_that_the_given_ones_have(sweeps):
    row = sweeps.row(0, named=True)
    row["current"][10] = 20.0
    [found] = diagnose(pl.DataFrame([row]), points=True).to_dicts()
    assert found["raw_current"] == row["current"]
    assert len(found["current"]) >= 38 and max(found["current"]) < 10


def test_many_sweeps_and_both_models_keep_their_order(sweeps):
    many = sweeps[np.arange(4200) % 5].with_row_index()
    assert_frame_equal(diagnose(many).drop("index"), diagnose(sweeps)[np.arange(4200) % 5])
    both = diagnose(sweeps.with_row_index().to_pandas(), model="both")
    assert both["index"].tolist() == both.index.tolist() == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]
    assert both["model"].tolist() == ["single", "double"] * 5


@pytest.mark.parametrize(
    "arrange",
    [
        lambda points: points,
        lambda points: points.sort("voltage", maintain_order=True),
        lambda points: points.with_columns(curve=pl.col("timestamp").rle_id()).drop("timestamp"),
        lambda points: points.drop("timestamp"),  # only the conditions differ
        lambda points: points.with_columns(point=pl.int_range(pl.len()).over("timestamp")),
        lambda points: points.with_columns(
            sweep=pl.col("timestamp").rle_id(),
            timestamp=pl.col("timestamp") + pl.duration(milliseconds=pl.int_range(pl.len())),
        ),
        lambda points: points.with_columns(meter_range=(pl.col("voltage") > 20).cast(int)),
        lambda points: points.with_columns(string=pl.col("timestamp").rle_id(), timestamp=0),
        lambda points: points.to_pandas().set_index("timestamp"),
    ],
)
def test_a_row_for_each_point_gives_the_same(sweeps, arrange):
    found = pl.DataFrame(diagnose(arrange(sweeps.explode("voltage", "current")))[VERDICT])
    assert_frame_equal(found, diagnose(sweeps)[VERDICT])


def test_points_with_no_labels_are_one_sweep_and_pandas_explode_is_understood(sweeps):
    expected = diagnose(sweeps.head(3))["p_mp"].to_list()
    points = sweeps.head(3).to_pandas()[["voltage", "current"]].explode(["voltage", "current"])
    assert diagnose(points)["p_mp"].tolist() == expected
    assert diagnose(points.loc[0].reset_index(drop=True))["p_mp"].tolist() == expected[:1]


def test_a_time_for_each_point_needs_by(sweeps):
    points = sweeps.head(1).explode("voltage", "current")
    points = points.with_columns(timestamp=pl.int_range(pl.len()))
    with pytest.raises(UsageError, match="by="):
        diagnose(points)
    assert diagnose(points, by="device_id")["status"].to_list() == ["accepted"]


@pytest.mark.parametrize("function", [diagnose, fit_curves])
def test_pandas_keeps_its_index_and_its_own_columns(sweeps, function):
    given = sweeps.to_pandas().set_index("timestamp")
    given[7] = [1, "mixed", None, 2.5, {}]
    given["voltage"] = [np.array(given["voltage"].iloc[0]).astype(int), *given["voltage"][1:]]
    before, found = given.copy(), function(given)
    pd.testing.assert_series_equal(found[7], given[7])
    pd.testing.assert_frame_equal(given, before)
    assert found["resistance_series"].iloc[1] == function(sweeps)["resistance_series"][1]


@pytest.mark.parametrize(
    "results",
    [
        diagnose,
        lambda frame, **options: diagnose(frame.to_pandas(), **options),
        lambda frame, **options: fit_curves(frame.to_pandas(), **options),
    ],
)
def test_frames_with_no_shunt_go_straight_into_pvlib(sweeps, results):
    found = results(sweeps.head(3), bounds={"conductance_shunt": 0})
    assert list(found["resistance_shunt"]) == [np.inf] * 3
    p_mp = pvlib.pvsystem.singlediode(*(found[name] for name in PARAMETERS))["p_mp"]
    assert list(p_mp) == pytest.approx(list(found["model_p_mp"]))


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda frame: "sweeps.csv", {}, "read_sweeps"),
        (lambda frame: frame.drop("current"), {}, "no column 'current'"),
        (lambda frame: frame.with_columns(temp_cell=pl.lit("warm")), {}, "must hold numbers"),
        (lambda frame: frame, {"temp_cell": 298}, "temp_cell must be"),
        (lambda frame: frame, {"bounds": {"ideality": (1, 2)}}, "needs cells_in_series"),
        (lambda frame: frame, {"objective": "power"}, "unknown objective"),
        (lambda frame: frame, {"by": "device_id"}, "row for each point"),
    ],
)
def test_a_wrong_call_is_explained(sweeps, change, options, words):
    with pytest.raises(UsageError, match=words):
        diagnose(change(sweeps), **options)


def test_each_fit_is_drawn_through_its_points(sweeps):
    ax = Figure().subplots()
    assert plot_sweeps(diagnose(sweeps.to_pandas(), points=True), ax) is ax
    lines = {line.get_label().split("\n")[0]: line.get_xydata().T for line in ax.lines}
    for row, label in ((0, "sweep 1, single diode"), (3, "sweep 4, 1 step")):
        voltage, current = sweeps.select("voltage", "current").row(row)
        assert np.abs(np.interp(voltage, *lines[label]) - current).mean() < 0.03
    assert "sweep 5: dark" in lines
    with pytest.raises(UsageError, match="points=True"):
        plot_sweeps(diagnose(sweeps))


def test_of_many_sweeps_eight_are_drawn_and_those_with_a_fit_first(sweeps):
    many = sweeps[np.arange(20) % 5]
    as_read, diagnosed = (
        [text.get_text() for text in plot_sweeps(frame).get_legend().texts if "sweep" in str(text)]
        for frame in (many, diagnose(many, points=True))
    )
    assert len(as_read) == len(diagnosed) == 8
    assert all("RMSE" in label for label in diagnosed) and "1 step" in "".join(diagnosed)


def test_results_draw_their_curve_and_print_their_values(sweeps):
    fit = pvextract.fit_curve(sweeps["voltage"][0], sweeps["current"][0])
    sheet = pvextract.fit_datasheet("Canadian Solar Inc. CS5P-220M")
    model = pvextract.fit_reference_model(module_sweeps(count=30))
    for result, p_mp in ((fit, fit.model_p_mp), (sheet, sheet.p_mp), (model, model.p_mp)):
        curve, peak = result.plot(color="red").lines
        assert curve.get_color() == "red"
        assert peak.get_xydata().prod() == pytest.approx(p_mp, rel=1e-3)
        [line] = (line.split() for line in str(result).splitlines() if "p_mp " in line)
        assert (float(line[1]), line[-1]) == (pytest.approx(p_mp, rel=1e-4), "W")
