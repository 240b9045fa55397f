import csv
import io
import json

import numpy as np
import pvlib
import pytest
from typer.testing import CliRunner

from pvextract.cli.app import build_app
from pvextract.compare.entrants import parse_entrants
from pvextract.compare.ranges import published_ranges
from pvextract.compare.statistics import error_statistics
from pvextract.compare.study import Study, usual_evaluations
from pvextract.errors import UsageError
from pvextract.literature import Curve, bundled_curve
from pvextract.optimisers import ALGORITHMS, de
from pvextract.physics.constants import thermal_voltage
from tests.support import native_sweeps

FIVE = ("photocurrent", "saturation_current", "resistance_series", "resistance_shunt", "nNsVth")
QUICK = ("--algorithm", "de", "--seeds", 2, "--evaluations", 20_000)


def compare(*arguments):
    done = CliRunner().invoke(
        build_app(), ["compare", *map(str, arguments)], catch_exceptions=False
    )
    assert done.exit_code == 0, done.output
    return done


def rows_of(*arguments):
    return json.loads(compare(*arguments, "--format", "json").stdout)


def reaches(curve, algorithm, model, figure, bounds=None):
    """Whether one of 30 seeds does, as published and at the usual budget."""
    entrants, budget = parse_entrants([algorithm]), usual_evaluations([curve])
    for seed in range(30):
        study = Study(entrants, model, "implicit", range(seed, seed + 1), budget, bounds or {})
        if float(f"{study.contest(curve, lambda _: None).runs[algorithm][0].rmse:.4e}") <= figure:
            return True
    return False


@pytest.mark.parametrize(
    ("curve", "algorithm", "model", "figure"),
    [
        *(("rtc-france", a, "single", 9.8602e-4) for a in ("de", "deam", "deim", "efo", "hfaps")),
        *(("rtc-france", a, "double", 9.825e-4) for a in ("de", "hfaps")),
        ("pwp201", "hfaps", "single", 2.4251e-3),
    ],
)
def test_the_papers_figures_are_reached(curve, algorithm, model, figure):
    assert reaches(bundled_curve(curve), algorithm, model, figure)


def test_hfaps_reaches_its_figure_on_stm6(real_data):
    points = np.loadtxt(real_data / "literature" / "stm6-40-36.csv", delimiter=",", skiprows=1)
    curve = Curve("stm6", *points.T, 36, 51)
    assert reaches(curve, "hfaps", "single", 1.97e-3, published_ranges("pwp201"))


def test_the_best_run_has_the_papers_parameters_and_errors():
    default, row = rows_of("rtc-france", *QUICK)
    assert (default["algorithm"], default["evaluations"], row["evaluations"]) == (
        "default",
        None,
        20_000,
    )
    # Yurtkuran and Küçükoğlu, Tables 2 and 3; Beigi and Maroosi, Table 4.
    assert [row[name] for name in (*FIVE[:4], "ideality", "ae_max")] == pytest.approx(
        [0.760776, 0.323022e-6, 0.036377, 53.718646, 1.481184, 0.002507], rel=3e-4
    )
    assert row["mae_pct"] == pytest.approx(0.75, abs=0.015)
    assert row["success_rate"] == default["success_rate"] == 1
    assert row["d_i"] is row["std"] is None


def test_the_current_objective_is_pvlibs_current():
    row = rows_of("pwp201", *QUICK, "--objective", "current")[1]
    curve, values = bundled_curve("pwp201"), [row[name] for name in FIVE]
    error = pvlib.pvsystem.i_from_v(curve.voltage, *values) - curve.current
    assert row["rmse_best"] == pytest.approx(np.sqrt(np.mean(error**2)))
    assert row["iae"] == pytest.approx(np.abs(error).sum())
    p_mp = pvlib.pvsystem.singlediode(*values)["p_mp"]
    assert row["arpe"] == pytest.approx(100 * abs(p_mp / (12.4929 * 0.9255) - 1))


def test_the_statistics_of_a_small_example():
    curve = Curve("", np.array([0.0, 1.0, 2.0]), np.array([4.0, 2.0, 0.0]), None, None)
    assert error_statistics(curve, np.array([4.4, 1.9, 0.3]), 2.1) == pytest.approx(
        {"ae_max": 0.4, "mae": 0.8 / 3, "iae": 0.8, "mae_pct": 7.5, "iae_pct": 15, "mbe": 0.2}
        | {"r_squared": 1 - 0.26 / 8, "arpe": 5}
    )


def test_the_figures_over_seeds_are_those_of_the_single_runs():
    short = ("rtc-france", "--algorithm", "de", "--evaluations", 300)
    runs = [rows_of(*short, "--seeds", 1, "--seed", seed)[1]["rmse_best"] for seed in range(3)]
    row = rows_of(*short, "--seeds", 3)[1]
    assert [row[f"rmse_{name}"] for name in ("best", "mean", "worst", "std")] == pytest.approx(
        [min(runs), np.mean(runs), max(runs), np.std(runs, ddof=1)]
    )
    assert row["success_rate"] == 0


def test_a_files_sweeps_are_sampled_and_set_against_each_other(tmp_path):
    file, plot = tmp_path / "$a$.parquet", tmp_path / "plot.svg"
    native_sweeps(10).write_parquet(file)
    done = compare(file, *QUICK, "--curves", 3, "--plot", plot, "--format", "csv")
    rows = [row for row in csv.DictReader(io.StringIO(done.stdout)) if row["algorithm"] == "de"]
    assert len(rows) == 3 and "3 of its 10 sweeps" in done.stderr
    bests = np.array([float(row["rmse_best"]) for row in rows])
    assert [float(row["d_i"]) for row in rows] == pytest.approx(bests - bests.mean())
    assert float(rows[0]["std"]) == pytest.approx(bests.std(ddof=1))
    assert [float(row["resistance_series"]) for row in rows] == pytest.approx([0.3] * 3, rel=0.03)
    assert all(row["curve"] in plot.read_text() for row in rows)


def test_a_folder_is_sampled_as_one_file_is(tmp_path):
    for number, part in enumerate(native_sweeps(4).iter_slices(2)):
        part.write_parquet(tmp_path / f"{number}.parquet")
    rows = [row for row in rows_of(tmp_path, *QUICK, "--curves", 4) if row["algorithm"] == "de"]
    assert [row["resistance_series"] for row in rows] == pytest.approx([0.3] * 4, rel=0.03)


def test_bounds_hold_for_the_default_too():
    bounds = ("--bound", "ideality=1,1.3", "--bound", "conductance_shunt=0.02")
    for row in rows_of("rtc-france", *QUICK, *bounds):
        assert row["nNsVth"] == pytest.approx(1.3 * thermal_voltage(33))
        assert row["resistance_shunt"] == pytest.approx(50)


def test_with_the_polish_a_weak_algorithm_succeeds_and_the_table_says_so():
    table = compare("rtc-france", "--algorithm", "wsa", "--seeds", 2, "--polish").stdout
    assert table.splitlines()[4].split()[:4] == ["wsa", *["9.86022e-04"] * 3]


def test_entrants_are_named_with_their_settings():
    assert tuple(entrant.label for entrant in parse_entrants([])) == ALGORITHMS
    first, second = parse_entrants(["PSO, de:strategy=rand:crossover-rate=0.5", "pso"])
    assert (first.algorithm, first.options) == ("pso", None)
    assert second.options == de.Options(strategy=de.Strategy.RAND, crossover_rate=0.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rtc"], "no such file"),
        (["pwp201", "--algorithm", "hfasp"], "did you mean 'hfaps'"),
        (["pwp201", "--algorithm", "de:scal=1"], "did you mean 'scale'"),
        (["pwp201", "--algorithm", "de:crossover_rate=2"], "from 0 to 1"),
        (["pwp201", "--algorithm", "de:population=nan"], "whole number"),
        (["pwp201", "--bound", "ideality"], "write it like"),
        (["pwp201", "--bound", "resistance_shunt=1,inf"], "finite range"),
        (["pwp201", "--plot", "plot.txt"], "must end in"),
        (["pwp201", "--plot", "nowhere/plot.png"], "folder that exists"),
        (["pwp201", "--polish", "--evaluations", "500"], "--polish"),
    ],
)
def test_a_wrong_call_is_explained(arguments, message):
    with pytest.raises(UsageError, match=message):
        compare(*arguments)
