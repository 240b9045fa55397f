"""`Fleet`: a workspace from Python."""

import subprocess
import sys
import tarfile
from pathlib import Path

import nbformat
import polars as pl
import pytest
from nbclient import NotebookClient
from polars.testing import assert_frame_equal

import pvextract
from pvextract import Fleet, PvextractError, diagnose, read_sweeps
from pvextract.errors import BusyError, UsageError
from tests.api.planted import PLANTED, module_sweeps, predict, shaded_sweep
from tests.store.keep_release import RELEASES
from tests.support import add_settings

# A real run, which waits in its first step until its standard input is closed.
PAUSED_RUN = """
import sys
from pvextract.pipeline.order import Runner, run_workspace
from pvextract.workspace import Workspace

def step(name, work):
    print("working", flush=True)
    sys.stdin.read()
    return work()

run_workspace(Workspace.at(sys.argv[1]), Runner(step=step))
"""


def test_a_jupyter_kernel_runs_queries_prints_and_draws(fleet_folder):
    module_sweeps("roof-2", count=3).write_parquet(fleet_folder / "inbox" / "new.parquet")
    cells = [
        f"import sys; sys.path.insert(0, {str(Path(pvextract.__file__).parents[1])!r})",
        "import pvextract; fleet = pvextract.Fleet(); fleet.run()",
        "fleet.query('SELECT count(*) FROM parameters').item()",
        "model = fleet.fit_reference_model('roof-1'); model",
        "model.plot()",
    ]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    NotebookClient(notebook, resources={"metadata": {"path": str(fleet_folder)}}).execute()
    summary, count, model, figure = (
        [output.data for output in cell.outputs if "data" in output][-1]
        for cell in notebook.cells[1:]
    )
    assert "Run 2 completed" in summary["text/plain"] and count["text/plain"] == "123"
    assert model["text/plain"].startswith("De Soto model") and "image/png" in figure
    assert (fleet_folder / "reports" / "index.html").is_file()


@pytest.mark.filterwarnings("error::UserWarning")
def test_queries_take_sql_names_and_parameters_and_change_nothing(examples):
    fleet = Fleet(examples / "fleet")
    assert fleet.query("devices")["device_id"].to_list() == ["roof-1"]
    count = "SELECT count(*) FROM sweeps WHERE device_id = $name AND sweep_id <= $last"
    assert fleet.query(count, name="roof-1", last=7).item() == 7
    assert fleet.query(count, name="x' OR true --", last=7).item() == 0
    with pytest.raises(UsageError, match="only read"):
        fleet.query("DELETE FROM sweeps")


def test_a_stored_sweep_is_what_diagnose_gives(fleet_folder):
    sweeps = module_sweeps("roof-2", count=2).to_dicts()
    file = fleet_folder / "inbox" / "new.parquet"
    pl.DataFrame([sweeps[0], sweeps[1] | shaded_sweep()]).write_parquet(file)
    add_settings(fleet_folder, "[devices.roof-2]\ncells_in_series = 20\nmodules_in_series = 3")
    fleet = Fleet(fleet_folder)
    fleet.run()
    expected = diagnose(read_sweeps(file), cells_in_series=60, points=True)
    shared = ["status", "n_steps", "steps", "ideality", "p_mp", "current", "raw_voltage"]
    for row, sweep_id in enumerate((121, 122)):
        assert_frame_equal(fleet.sweep(sweep_id)[shared], expected[row][shared], check_dtypes=False)
    with pytest.raises(UsageError, match="no sweep 123"):
        fleet.sweep(123)


def test_a_reference_model_takes_both_ends_of_its_period(examples):
    fleet = Fleet(examples / "fleet")
    model = fleet.fit_reference_model("roof-1", "pvsyst", start="2024-04-01", end="2024-04-30")
    assert (model.n_sweeps, model.to_pvlib()["cells_in_series"]) == (30, 60)
    planted = predict("desoto", PLANTED["desoto"], 1000, 25)["p_mp"]
    assert model.p_mp == pytest.approx(planted, rel=0.005)
    with pytest.raises(UsageError, match="start must be a day"):
        fleet.fit_reference_model("roof-1", start="April")


def test_during_another_processs_run_the_published_copy_is_read(fleet_folder):
    module_sweeps("roof-2", count=3).write_parquet(fleet_folder / "inbox" / "new.parquet")
    fleet, count = Fleet(fleet_folder), "SELECT count(*) FROM sweeps"
    before = fleet.fit_reference_model("roof-1")
    start = [sys.executable, "-c", PAUSED_RUN, fleet_folder]
    with subprocess.Popen(start, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        assert run.stdout.readline() == "working\n"
        assert fleet.query(count).item() == 120
        assert fleet.fit_reference_model("roof-1") == before
        with pytest.raises(PvextractError, match="Try later"):
            fleet.sweep(1)
        with pytest.raises(BusyError):
            fleet.run()
        run.communicate(timeout=300)
    assert (run.returncode, fleet.query(count).item()) == (0, 123)


def test_a_sweep_of_the_released_schema_is_read_before_any_run(tmp_path):
    with tarfile.open(RELEASES / "schema-3.tar.xz") as tar:
        tar.extractall(tmp_path, filter="data")
    fleet = Fleet(tmp_path)
    sweep_id, rmse = fleet.query("SELECT sweep_id, rmse FROM parameters LIMIT 1").row(0)
    assert fleet.sweep(sweep_id)["rmse"].item() == rmse
    assert pvextract.plot_sweeps(fleet.sweep(sweep_id)).lines


def test_a_folder_that_is_no_workspace_is_left_alone(tmp_path):
    with pytest.raises(UsageError, match="create=True"):
        Fleet(tmp_path)
    assert not list(tmp_path.iterdir())
