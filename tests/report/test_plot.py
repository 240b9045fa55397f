"""The `plot` command."""

import datetime
import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

from pvextract.cli.app import build_app
from pvextract.errors import UsageError
from pvextract.store.database import Database
from tests.report.scanned import CONNECTOR, OPEN, SHADED, SITE, inverter_of
from tests.support import native_sweeps, run_steps, select


@pytest.fixture
def plot(scanned_fleet, tmp_path, monkeypatch):
    """Runs the command, and gives the figure that it saved."""
    figures, save = [], Figure.savefig

    def keep_and_save(figure, *arguments, **options):
        figures.append(figure)
        save(figure, *arguments, **options | {"dpi": 30})  # fewer pixels are quicker

    def run(*options, file="plot.png", folder=scanned_fleet):
        arguments = ["plot", *options, "--output", tmp_path / file, "--dir", folder]
        done = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return figures[-1]

    monkeypatch.setattr(Figure, "savefig", keep_and_save)
    return run


def power(line):
    return np.max(line.get_xdata() * line.get_ydata())


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize(
    ("device", "file", "signature"),
    [(CONNECTOR, "a.png", b"\x89PNG"), (SHADED, "a.svg", b"<?xml"), (OPEN, "a.pdf", b"%PDF")],
)
def test_any_sweep_in_each_format(scanned_fleet, plot, tmp_path, device, file, signature):
    ((sweep_id, p_mp),) = select(
        scanned_fleet,
        f"SELECT sweep_id, p_mp FROM sweeps WHERE device_id = '{device}' ORDER BY day DESC LIMIT 1",
    )
    axes = plot("--sweep", sweep_id, file=file).axes[0]
    assert (tmp_path / file).read_bytes().startswith(signature)
    assert axes.get_title().startswith(device)
    assert power(axes.lines[0]) == pytest.approx(p_mp or 0, rel=0.01, abs=5)


def test_a_scan_marks_the_odd_curve(scanned_fleet, plot):
    stored = select(
        scanned_fleet, f"SELECT day, p_mp FROM sweeps WHERE device_id = '{CONNECTOR}' ORDER BY day"
    )
    last = plot("--scan", inverter_of(CONNECTOR))
    first = plot("--scan", CONNECTOR, "--day", stored[0][0])
    for figure, (day, p_mp) in ((first, stored[0]), (last, stored[-1])):
        assert legend(figure) == [f"Now at fault: {CONNECTOR}\nseries resistance", "7 others"]
        assert str(day) in figure.get_suptitle()
        assert power(figure.axes[0].lines[0]) == pytest.approx(p_mp, rel=0.01)
    assert len(plot("--scan", SITE).axes[0].lines) > 3 * 8  # of all four inverters


def test_inverters_of_one_name_at_two_sites_are_not_drawn_as_one(scanned_fleet, plot, tmp_path):
    folder = shutil.copytree(scanned_fleet, tmp_path / "fleet")
    with Database.open(folder / "fleet.duckdb") as db:
        db.execute("UPDATE devices SET inverter = 'North'")
    with pytest.raises(UsageError, match="2 sites have an inverter 'North'"):
        plot("--scan", "North", folder=folder)


def test_a_device_over_time(scanned_fleet, plot):
    stored = select(
        scanned_fleet, f"SELECT day, p_mp FROM sweeps WHERE device_id = '{SHADED}' ORDER BY day"
    )[1:]
    figure = plot("--device", SHADED, "--from", stored[0][0])
    assert [label[:10] for label in legend(figure)] == [str(day) for day, _ in stored]
    measured, shapes = figure.axes
    assert list(map(power, measured.lines)) == pytest.approx([p for _, p in stored], rel=0.01)
    assert power(shapes.lines[-1]) < 0.8 * power(shapes.lines[0])


def test_a_long_history_is_thinned_and_a_name_is_no_formula(workspace, plot):
    name = r"$\nonsense{$"
    sweeps = native_sweeps(40, device=name, minutes=24 * 60)
    sweeps.write_parquet(workspace / "inbox" / "sweeps.parquet")
    run_steps(workspace)
    figure = plot("--device", name, folder=workspace)
    days = [datetime.date.fromisoformat(label[:10]) for label in legend(figure)]
    assert len(days) == 10
    assert (days[-1] - days[0]).days > 32
    assert days[-1] == select(workspace, "SELECT max(day) FROM sweeps")[0][0]
    assert figure.get_suptitle() == name


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ([], "one of --sweep"),
        (["--sweep", "1", "--scan", "a"], "one of --sweep"),
        (["--sweep", "1", "--day", "2024-01-01"], "--day goes with --scan"),
        (["--sweep", "999999"], "no sweep 999999"),
        (["--device", SHADED + "x"], f"Did you mean '{SHADED}'"),
        (["--device", SHADED, "--to", "2020-01-01"], "They are from 2024-03"),
        (["--scan", "INV"], "Did you mean 'INV"),
        (["--scan", SITE, "--day", "2020-01-01"], "nearest day with some is 2024-03"),
    ],
)
def test_it_says_what_is_wrong(plot, options, advice):
    with pytest.raises(UsageError, match=advice):
        plot(*options)
