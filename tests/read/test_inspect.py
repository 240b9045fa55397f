import json
import shlex

from tests.read import samples
from tests.support import cli


def test_inspect_shows_how_a_run_reads_a_file(workspace):
    (workspace / "fleet.toml").write_text(
        '[sources.lab]\npath = "*.csv"\ntimezone = "Asia/Tokyo"\n'
    )
    file = workspace / "inbox" / "a.csv"
    text = samples.per_point().replace("Z,", ",").replace("current", "I (mA)")
    file.write_text(text.replace("1012.5", "bright", 1))
    done = cli("inspect", file, "--dir", workspace, "--format", "json")
    shown = {row["item"]: row["value"] for row in json.loads(done.stdout)}
    assert done.returncode == 0
    assert shown["format"] == "CSV, a row per point"
    assert shown["fleet.toml entry"] == "[sources.lab]"
    assert shown["current from"] == "column 'I (mA)', in mA"
    assert shown["time zone"] == "Asia/Tokyo"
    assert (shown["sweeps"], shown["devices"]) == ("3", "007, east")
    assert shown["measured_at"].startswith("2025-03-24 04:00:30 UTC to")
    assert "'bright' is not a number" in shown["problem"]


def test_inspect_explains_a_file_that_cannot_be_read(tmp_path):
    file = tmp_path / "a.csv"
    file.write_text(samples.per_point().replace("current", "x"))
    done = cli("inspect", file)
    assert done.returncode == 1
    assert "no current column" in done.stderr
    assert "Traceback" not in done.stderr


def shown(done):
    return {row["item"]: row["value"] for row in json.loads(done.stdout)}


def test_inspect_finds_the_workspace_of_a_file(workspace):
    (workspace / "fleet.toml").write_text('[sources.lab]\npath = "*.csv"\n')
    (file := workspace / "inbox" / "a.csv").write_text(samples.per_point())
    assert shown(cli("inspect", file, "--format", "json"))["fleet.toml entry"] == "[sources.lab]"


def test_the_flag_that_a_refusal_advises_works(tmp_path):
    rows = [(v, v / 2, i) for v, i in samples.pairs(samples.CURVES[0])]
    (file := tmp_path / "a.txt").write_text(samples.lines([("a 1/V", "b 2/V", "I"), *rows]))
    flags = shlex.split(cli("inspect", file).stderr.rpartition(" or ")[2])
    found = shown(cli("inspect", file, *flags, "--unit", "current=mA", "--format", "json"))
    assert found["voltage from"] == "column 'b 2/V', in V"
    assert found["current from"] == "column 'I', in mA"


def test_inspect_gives_a_row_to_each_file_of_a_folder(tmp_path):
    for name, text in {"a.csv": samples.per_point(), "b.csv": "x\n", "c.pdf": "%PDF"}.items():
        (tmp_path / name).write_text(text)
    done = cli("inspect", tmp_path, "--format", "json")
    rows = [(row["status"], row["sweeps"]) for row in json.loads(done.stdout)]
    assert (rows, done.returncode) == ([("loaded", 3), ("failed", 0), ("ignored", 0)], 1)
