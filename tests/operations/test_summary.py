"""What a run, `status` and `health` show first."""

import json

import duckdb
import polars as pl
import pytest
from typer.testing import CliRunner

from pvextract.cli.app import build_app
from pvextract.pipeline.order import run_workspace
from pvextract.pipeline.run import open_run
from pvextract.pipeline.summary import summarise
from pvextract.settings import Settings
from pvextract.store import runs
from pvextract.workspace import Workspace
from tests.support import NOON, add_settings, as_csv, native_sweeps, run_steps, select

pytestmark = pytest.mark.usefixtures("no_report")

# In no useful order. Strings 0 to 11 are at fault, and the higher the number, the worse.
THOUSAND_STRINGS = """
    INSERT INTO health BY NAME
    SELECT 'S' || n AS device_id, ['north', 'south'][n % 2 + 1] AS site, DATE '2025-06-01' AS day,
           CASE WHEN n < 12 THEN 'fault' WHEN n < 15 THEN 'suspect' WHEN n < 900 THEN 'ok'
                ELSE 'unknown' END AS status,
           if(n < 15, 'series_resistance', NULL) AS kind, if(n < 15, n + 5.04, 0) AS power_loss_pct,
           'peers' AS reference,
           if(n < 15, repeat('Look at plug ' || n || '. ', 20), 'Dim.') AS message
    FROM range(1000) AS numbers (n) ORDER BY hash(n)"""


def invoke(folder, *arguments):
    return CliRunner().invoke(build_app(), [*arguments, "--dir", str(folder)])


def labelled(summary, label):
    return [line[10:] for line in summary.text.split("\n") if line[:10].strip() == label]


@pytest.fixture(scope="module")
def large_fleet(tmp_path_factory):
    workspace = Workspace.create(tmp_path_factory.mktemp("large"))
    with open_run(workspace, Settings()) as run:
        run.db.execute(THOUSAND_STRINGS)
        runs.finish(run.db, run.run_id)
        return workspace.root, summarise(run, [])


def test_the_summary_and_status_lead_with_the_worst_devices(large_fleet):
    folder, summary = large_fleet
    lines = summary.text.split("\n")
    assert lines[1:3] == [
        "Devices   12 at fault, 3 suspect, 100 unknown, 885 ok",
        "Fault     S11 (south): series_resistance, 16.0 % of power lost",
    ]
    assert "Not listed here: 2 at fault, 3 suspect." in lines[12] and len(lines) < 20
    rows = json.loads(invoke(folder, "status", "--format", "json").stdout)
    assert [(row["topic"], row["item"]) for row in rows[1:3]] == [
        ("fault", "S11"),
        ("fault", "S10"),
    ]


def test_health_gives_every_device_worst_first(large_fleet):
    rows = json.loads(invoke(large_fleet[0], "health", "--format", "json").stdout)
    statuses = [("fault", 12), ("suspect", 3), ("unknown", 100), ("ok", 885)]
    assert [row["status"] for row in rows] == [name for name, n in statuses for _ in range(n)]
    assert [row["device_id"] for row in rows[:2]] == ["S11", "S10"]
    north = invoke(large_fleet[0], "health", "--site", "north", "--format", "csv").stdout
    assert pl.read_csv(north.encode())["site"].to_list() == ["north"] * 500
    assert "Did you mean 'north'" in str(
        invoke(large_fleet[0], "health", "--site", "nord").exception
    )
    elsewhere = invoke(large_fleet[0], "health", "--site", "north", "--device", "S11")
    assert "No device in service at 'north'" in str(elsewhere.exception)


def test_health_fits_a_terminal_however_large_the_fleet(large_fleet):
    lines = invoke(large_fleet[0], "health").stdout.splitlines()
    assert len(lines) < 120 and max(map(len, lines)) <= 100
    assert lines[2].split()[:5] == ["S11", "south", "fault", "series_resistance", "16.0"]
    assert lines[3].startswith("    Look at plug 11.")
    assert "Not shown: 75 unknown, 885 ok." in lines[-3]
    assert "    Each of these 25: Dim." in lines
    whole = invoke(large_fleet[0], "health", "--all").stdout.splitlines()
    assert sum(line.startswith("S") for line in whole) == 1000


def test_status_answers_on_the_results_of_an_earlier_release(workspace):
    with open_run(Workspace.at(workspace), Settings()):
        pass
    with duckdb.connect(workspace / "fleet.duckdb") as database:
        database.execute("DROP TABLE health")
    assert "completed" in invoke(workspace, "status").stdout
    assert "pvextract run" in str(invoke(workspace, "health").exception)


def test_a_first_run_on_nothing_says_where_the_files_belong(workspace):
    (note,) = labelled(run_workspace(Workspace.at(workspace)), "Note")
    assert f"{workspace / 'inbox'} is empty" in note


def test_a_first_run_on_a_sites_folder_is_readable(workspace):
    inbox = workspace / "inbox"
    for number in range(30):
        (inbox / f"cut-{number}.parquet").write_bytes(b"PAR1" + bytes(number + 9))
    (inbox / "roof").mkdir()
    for day in (3, 4):
        nameless = native_sweeps(1, start=NOON.replace(day=day)).drop("device_id")
        (inbox / "roof" / f"{day}.csv").write_text(as_csv(nameless))
        log = f"timestamp,A (W/m2),B (W/m2)\n2024-06-0{day} 12:00,800,700\n"
        (inbox / f"weather-2024060{day}.csv").write_text(log)
    (inbox / "mast.csv").write_text("timestamp,GHI (W/m2)\n2024-06-03 12:00,800\n")
    (workspace / "devices.csv").write_text("device_id,Remarks\na,new")
    add_settings(workspace, 'devices_file = "devices.csv"')

    summary = run_workspace(Workspace.at(workspace))
    (failed,), (sensors, unused), (guess,) = (
        labelled(summary, x) for x in ("Not read", "Sensors", "Check")
    )
    assert failed.startswith("cut-0.parquet and 29 more: it is damaged")
    assert sensors.startswith("weather-20240603.csv and 1 more: a sensor log")
    assert unused.startswith("mast.csv") and "not plane-of-array" in unused
    assert "`pvextract health` says what is lacking" in summary.text
    assert "says why a file was ignored" in summary.text
    assert summary.text.index("    [sensors.") < summary.text.index("Not read")
    assert guess.startswith("roof/3.csv and 1 more") and "names no device" in guess
    assert "'Remarks'" in labelled(summary, "Note")[0]


def test_a_sensor_that_disagrees_all_day_names_the_device(workspace):
    datasheet = "i_sc = 9\nv_oc = 39\ni_mp = 8.4\nv_mp = 31.5\ncells_in_series = 60"
    add_settings(workspace, f"[module_types.m]\n{datasheet}")
    for seed, (name, share) in enumerate({"right": 1.0, "wrong": 0.5}.items()):
        add_settings(workspace, f"[devices.{name}]\nmodule_type = 'm'")
        sweeps = native_sweeps(12, device=name, seed=seed)
        sweeps = sweeps.with_columns(pl.col("poa_global") * share)
        sweeps.write_parquet(workspace / "inbox" / f"{name}.parquet")
    (note,) = labelled(run_workspace(Workspace.at(workspace)), "Note")
    assert "with the Isc of 'wrong'." in note


def test_the_summary_suggests_the_column_that_follows_isc_and_its_advice_works(workspace):
    sweeps = native_sweeps(30)
    sweeps.drop("poa_global").write_parquet(workspace / "inbox" / "a.parquet")
    columns = {"A (W/m2)": pl.col("poa_global").reverse(), "B (W/m2)": "poa_global"}
    sweeps.select("timestamp", **columns).write_csv(workspace / "inbox" / "weather.csv")
    summary = run_workspace(Workspace.at(workspace))
    assert "followed best by 'B (W/m2)'" in labelled(summary, "Sensors")[0]
    add_settings(workspace, "\n".join(x for x in labelled(summary, "") if x.startswith("    ")))
    run_steps(workspace)
    joined = select(workspace, "SELECT poa_global FROM sweeps ORDER BY measured_at")
    assert [value for (value,) in joined] == pytest.approx(sweeps["poa_global"].to_list())
