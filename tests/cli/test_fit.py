"""`pvextract fit`. Most cases run in this process, to save the imports."""

import json
import subprocess
import sys
from importlib.resources import files

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

from pvextract import translate_curve
from pvextract.cli.app import build_app
from pvextract.errors import UsageError
from tests.api.planted import shaded_sweep
from tests.support import as_csv, cli, native_sweeps, run_steps, select

PAPERS_TWO_DIODES = (
    "--model double --cells-in-series 1 --temp-cell 33 "
    "--bound ideality=1,2 --bound saturation_current=,1e-6"
)


def fit(*arguments):
    return CliRunner().invoke(build_app(), ["fit", *map(str, arguments)], catch_exceptions=False)


def rows(*arguments):
    return pl.DataFrame(json.loads(fit(*arguments, "--format", "json").stdout))


@pytest.fixture
def file(workspace):
    """Three sweeps, of which the second stops short of the maximum power."""
    kept = pl.lit(pl.Series([40, 30, 40]))
    sweeps = native_sweeps(3).with_columns(
        pl.col("voltage", "current").list.head(kept), poa_global=800
    )
    path = workspace / "inbox" / "sweeps.csv"
    path.write_text(as_csv(sweeps))
    return path


@pytest.mark.parametrize("algorithm", ["de", "deam"])
@pytest.mark.parametrize(
    ("name", "flags", "rmse"),
    [
        ("rtc-france", "--objective implicit", 9.8602188e-4),
        ("rtc-france", "", 7.7300627e-4),
        ("rtc-france", f"{PAPERS_TWO_DIODES} --objective implicit", 9.8248485e-4),
        ("rtc-france", PAPERS_TWO_DIODES, 7.4193705e-4),
        ("pwp201", "--objective implicit", 2.4250749e-3),
        ("pwp201", "", 2.0529606e-3),
    ],
)
def test_bare_csv_files_reach_the_best_known_values(algorithm, name, flags, rmse):
    file = files("pvextract.data") / f"{name}.csv"
    [row] = rows(file, "--algorithm", algorithm, *flags.split()).to_dicts()
    assert (row["status"], row["algorithm"]) == ("accepted", algorithm)
    assert row["rmse"] == pytest.approx(rmse, rel=1e-5)


def test_a_bundled_curve_knows_its_cells_and_needs_no_slow_library():
    command = [sys.executable, "-X", "importtime", "-m", "pvextract", "fit", "pwp201"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    values = dict(line.split() for line in done.stdout.splitlines())
    assert float(values["ideality"]) == pytest.approx(1.322, abs=1e-3)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numba" in imported and not imported & {"pvlib", "prefect", "matplotlib"}


def test_rows_are_those_of_a_run(file, workspace):
    run_steps(workspace)
    found = rows(file)
    assert found["reason"].to_list() == [None, "truncated", None]
    stored = select(
        workspace, "SELECT resistance_series, rmse FROM parameters ORDER BY measured_at"
    )
    assert found.select("resistance_series", "rmse").drop_nulls().rows() == stored
    assert "1 truncated" in fit(file).stderr


def test_no_clean_both_models_chosen_sweeps_and_a_fixed_value(file):
    flags = ["--no-clean", "--model", "both", "--bound", "resistance_series=0.3"]
    found = rows(file, *flags, "--sweep", 2)
    assert found.select("sweep", "model", "status", "resistance_series").rows() == [
        (2, model, "accepted", 0.3) for model in ("single", "double")
    ]
    assert found.columns == rows(file).columns


def test_several_files_and_a_folder_are_numbered_through_and_take_a_sources_flags(tmp_path):
    (tmp_path / "more").mkdir()
    for name in ("a.csv", "more/b.csv", "more/c.csv"):
        (tmp_path / name).write_text(as_csv(native_sweeps(2)).replace("voltage,current", "x1,x2"))
    flags = ("--column", "voltage=x1", "--column", "current=x2", "--device-id", "roof")
    found = rows(tmp_path / "a.csv", tmp_path / "more", *flags, "--sweep", 2, "--sweep", 5)
    assert found.select("sweep", "file", "device_id", "status").rows() == [
        (2, str(tmp_path / "a.csv"), "roof", "accepted"),
        (5, str(tmp_path / "more" / "c.csv"), "roof", "accepted"),
    ]


def test_a_stepped_sweep_is_priced_and_its_fit_is_drawn(tmp_path):
    shaded, healthy = (pl.DataFrame(shaded_sweep(share)) for share in (0.6, 1))
    shaded.write_csv(tmp_path / "shaded.csv")
    [row] = rows(tmp_path / "shaded.csv", "--plot", tmp_path / "fit.svg").to_dicts()
    p_mp, unshaded = ((curve["voltage"] * curve["current"]).max() for curve in (shaded, healthy))
    assert (row["reason"], row["n_steps"]) == ("stepped", 1)
    assert row["mismatch_loss_pct"] == pytest.approx(100 * (1 - p_mp / unshaded), abs=2)
    assert row["fill_factor"] == pytest.approx(p_mp / 8.98 / shaded["voltage"].max(), rel=0.02)
    assert "sweep 1, 1 step" in (tmp_path / "fit.svg").read_text()


def test_a_wrong_cell_count_is_pointed_out(file):
    assert "half-cut" in fit(file, "--cells-in-series", 120).stderr


def test_the_translated_curve_takes_the_fitted_series_resistance(file):
    flags = (file, "--no-clean", "--sweep", 1, "--cells-in-series", 60, "--temp-cell", 45)
    expected = translate_curve(
        *native_sweeps(3).select("voltage", "current").row(0),
        poa_global=800,
        temp_cell=45,
        resistance_series=rows(*flags)["resistance_series"][0],
        cells_in_series=60,
        target_poa_global=700,
    )
    points = rows(*flags, "--translate", "--target-poa-global", 700)
    np.testing.assert_allclose(points.select("voltage", "current").to_numpy().T, expected)


def test_the_plot_shows_fits_and_rejections(file, tmp_path):
    plot = tmp_path / "fit.svg"
    fit(file, "--model", "both", "--translate", "--cells-in-series", 60, "--plot", plot)
    for words in (
        "sweep 3, double diode",
        "sweep 2: truncated",
        "translated",
        "Power (W)",
        "measured",
    ):
        assert words in plot.read_text()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--algorithm dream", "did you mean 'deam'"),
        ("--bound ideality", "write it like"),
        ("--bound ideality=1,2", "--cells-in-series"),
        ("--temp-cell 298", "--temp-cell"),
        ("--sweep 4", "its last is 3"),
        ("--plot fit.txt", "must end in"),
        ("--kappa 0.1", "needs --translate"),
        ("--translate", "needs --cells-in-series"),
    ],
)
def test_a_wrong_call_is_explained(file, flags, words):
    with pytest.raises(UsageError, match=words):
        fit(file, *flags.split())


def test_a_missing_file_gets_no_traceback():
    done = cli("fit", "nowhere.csv")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("Error: nowhere.csv: there is no such file")
