import csv
import io
import json
import re
import subprocess
import sys

import polars as pl
import pytest
from typer.main import get_command
from typer.testing import CliRunner

from pvextract.cli.app import build_app
from pvextract.settings import Settings, load_settings
from tests.support import add_settings, cli, native_sweeps, query, run_steps, select


def test_init_makes_a_workspace_with_the_defaults_and_overwrites_nothing(tmp_path):
    assert cli("init", cwd=tmp_path).returncode == 0
    assert load_settings(tmp_path / "fleet.toml") == Settings()
    assert cli("status", cwd=tmp_path).returncode == 0
    (tmp_path / "fleet.toml").write_text("# mine")
    assert cli("init", "--dir", tmp_path).returncode == 0
    assert (tmp_path / "fleet.toml").read_text() == "# mine"


@pytest.mark.parametrize("arguments", [["--help"], ["query", "SELECT count(*) FROM sweeps"]])
def test_quick_commands_import_no_heavy_library(faulty_fleet, arguments):
    traced = [sys.executable, "-X", "importtime", "-m", "pvextract", *arguments]
    done = subprocess.run(traced, capture_output=True, text=True, cwd=faulty_fleet.done, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "pvlib", "prefect", "scipy", "pandas", "polars", "matplotlib"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["query", "SELECT resistance FROM parameters"], "resistance_series"),
        (["query", "swepes"], "did you mean 'sweeps'"),
        (["query", "SELECT $x"], "--param x=VALUE"),
        (["query", "SELECT 1", "--param", "x=1"], "no parameter 'x'"),
        (["export", "sweeps", "out.xlsx"], ".parquet or .csv"),
        (["export", "sweeps", "inbox/out.csv"], "not for exports"),
        (["alerts", "ack", "nothing"], "no open alert 'nothing'"),
        (["alerts", "test"], "[notify.channels]"),
        (["status", "--dir", "inbox"], "pvextract init"),
    ],
)
def test_a_wrong_call_exits_2_with_its_cause(done_fleet, arguments, cause):
    done = cli(*arguments, cwd=done_fleet)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr and "Traceback" not in done.stderr


def test_json_holds_plain_values_and_times_in_the_fleets_zone(workspace):
    (workspace / "fleet.toml").write_text('timezone = "Asia/Tokyo"')
    native_sweeps(1).write_parquet(workspace / "inbox" / "a.parquet")
    run_steps(workspace)
    sql = "SELECT measured_at, day, 'nan'::DOUBLE AS nan, 1.50 AS exact, $x AS x FROM sweeps"
    assert query(workspace, sql, "--param", "x=a'=b") == [
        {
            "measured_at": "2024-06-03T12:00:00+09:00",
            "day": "2024-06-03",
            "nan": None,
            "exact": 1.5,
            "x": "a'=b",
        }
    ]


def test_text_stays_text_in_csv_and_in_a_terminal(workspace, tmp_path):
    name = "=1+1\x1b[2J"
    native_sweeps(1, device=name).write_parquet(workspace / "inbox" / "a.parquet")
    run_steps(workspace)
    sql = "SELECT device_id, -1.5 AS number FROM sweeps"
    for file in ("out.csv", "out.parquet"):
        assert cli("export", sql, tmp_path / file, cwd=workspace).returncode == 0
    printed = cli("query", sql, "--format", "csv", cwd=workspace).stdout
    for text in (printed, (tmp_path / "out.csv").read_text()):
        assert list(csv.reader(io.StringIO(text))) == [
            ["device_id", "number"],
            [f"'{name}", "-1.5"],
        ]
    assert pl.read_parquet(tmp_path / "out.parquet")["device_id"].to_list() == [name]
    assert r"=1+1\x1b[2J" in cli("query", sql, cwd=workspace).stdout


def test_results_are_utf8_in_any_locale(faulty_fleet):
    narrow = {"PYTHONIOENCODING": "cp1252"}
    done = cli("query", "SELECT 'Ω' AS unit", "--format", "csv", env=narrow, cwd=faulty_fleet.done)
    assert done.stdout == "unit\nΩ\n"


def test_status_says_what_the_sweeps_lack(workspace):
    add_settings(workspace, "[devices.A]\ncells_in_series = 60")
    native_sweeps(4).drop("poa_global").write_parquet(workspace / "inbox" / "a.parquet")
    run_steps(workspace)
    rows = json.loads(cli("status", "--format", "json", cwd=workspace).stdout)
    counts = {row["item"]: row["count"] for row in rows}
    assert counts["accepted"] == counts["accepted without irradiance"] == 4
    assert counts["without a cell count"] == counts["listed, but without sweeps"] == 1
    assert "accepted without temperature" not in counts


def test_an_acknowledgement_shows_at_once_and_outlives_a_refit(done_fleet):
    run_steps(done_fleet)
    listed = json.loads(cli("alerts", "--format", "json", cwd=done_fleet).stdout)
    (alert_id,) = [alert["alert_id"] for alert in listed if alert["kind"] == "series_resistance"]
    assert alert_id in cli("alerts", cwd=done_fleet).stdout
    assert cli("alerts", "ack", alert_id, "--note", "Monday", "--dir", done_fleet).returncode == 0
    sql = "SELECT state, note FROM alerts WHERE kind = 'series_resistance'"
    assert select(done_fleet, sql, published=True) == [("acknowledged", "Monday")]
    assert "Note: Monday" in cli("alerts", cwd=done_fleet).stdout
    add_settings(done_fleet, '[fit]\nalgorithm = "de"')
    run_steps(done_fleet)
    assert select(done_fleet, sql) == [("acknowledged", "Monday")]


def test_alerts_can_be_narrowed_and_a_mistyped_name_does_not_pass_for_a_sound_one(faulty_fleet):
    def alerts(*flags):
        arguments = ["alerts", *flags, "--format", "json", "--dir", str(faulty_fleet.done)]
        done = CliRunner().invoke(build_app(), arguments)
        return json.loads(done.stdout), done.stderr

    (first, *_), _ = alerts()
    for flag, name in (("--device", first["device_id"]), ("--site", first["site"])):
        found, remark = alerts(flag, name)
        assert first in found and not remark
        found, remark = alerts(flag, f"{name}x")
        assert not found and f"Did you mean {name!r}?" in remark


def test_help_lists_every_command_with_a_whole_sentence():
    app = build_app()
    text = CliRunner().invoke(app, ["--help"]).stdout.partition("Options:")[2]
    assert set(re.findall(r"^  (\w[\w-]+)  ", text, re.M)) == set(get_command(app).commands)
    assert "..." not in text


def test_nothing_is_exported_to_where_a_run_would_read_it(done_fleet, tmp_path):
    for folder in (done_fleet / "drop", tmp_path / "elsewhere"):
        folder.mkdir()
    (done_fleet / "drop" / "link").symlink_to(tmp_path / "elsewhere")
    settings = 'inbox = "drop"\ndevices_file = "list.csv"\n[not finished'
    (done_fleet / "fleet.toml").write_text(settings)

    def export(name):
        arguments = ["export", "sweeps", str(done_fleet / name), "--dir", str(done_fleet)]
        return CliRunner().invoke(build_app(), arguments).exception

    for name in ("drop/out.csv", "drop/link/out.csv", "list.csv", "published/runs/out.parquet"):
        assert "not for exports" in str(export(name))
    assert export("drop/../out.csv") is None
