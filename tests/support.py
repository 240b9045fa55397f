"""What many tests share: sweeps from pvlib, and ways to run the pipeline and the commands."""

import datetime
import json
import os
import socket
import subprocess
import sys
import time

import duckdb
import numpy as np
import polars as pl
import pvlib

from pvextract.pipeline import order
from pvextract.pipeline.run import open_run
from pvextract.settings import load_settings
from pvextract.workspace import Workspace

NOON = datetime.datetime(2024, 6, 3, 12)
RESULT_TABLES = [
    "raw_sweeps",
    "sweeps",
    "parameters",
    "binned_parameters",
    "daily_parameters",
    "degradation",
    "alerts",
    "files",
]


def native_sweeps(count, *, device="a", start=NOON, minutes=10, seed=0, points=40, series=0.3):
    """Simulated sweeps of a 60-cell module in the native layout, a row per sweep."""
    rng = np.random.default_rng(seed)
    light = rng.uniform(600, 1000, (count, 1))
    model = (9e-3 * light, 1e-9, series, 600, 1.7)
    voltage = np.linspace(0.01, 1, points) * pvlib.pvsystem.v_from_i(0, *model)
    current = pvlib.pvsystem.i_from_v(voltage, *model) + rng.normal(0, 0.002, voltage.shape)
    return pl.DataFrame(
        {
            "device_id": device,
            "timestamp": [start + datetime.timedelta(minutes=minutes * i) for i in range(count)],
            "poa_global": light[:, 0].round(1),
            "temp_cell": 25.0,
            "voltage": voltage.round(5).tolist(),
            "current": current.round(5).tolist(),
        }
    )


def as_csv(sweeps):
    """The same sweeps as text with a row per point."""
    offset = "%:z" if sweeps["timestamp"].dtype.time_zone else ""
    points = sweeps.explode("voltage", "current")
    return points.write_csv(datetime_format=f"%Y-%m-%d %H:%M:%S{offset}")


def run_steps(folder):
    """The nightly flow's steps up to the published tables, without the wait for Prefect."""
    workspace = Workspace.at(folder)
    with open_run(workspace, load_settings(workspace.settings_file)) as run:
        order.update_tables(run, order.Runner())


def select(folder, sql, *, published=False):
    """Rows from the workspace's database, as any DuckDB client gets them."""
    file = folder / ("published/fleet.duckdb" if published else "fleet.duckdb")
    with duckdb.connect(file, read_only=True) as connection:
        connection.execute("SET TimeZone = 'UTC'")
        return connection.execute(sql).fetchall()


def results(folder, *, published=False):
    """The result tables, without what depends on when and in which run the work was done."""
    kept = "COLUMNS(lambda name: name NOT IN ('run_id', 'modified_at', 'content_key'))"
    return {
        table: select(folder, f"SELECT {kept} FROM {table} ORDER BY ALL", published=published)
        for table in RESULT_TABLES
        if not (published and table == "raw_sweeps")
    }


def command(*arguments):
    return [sys.executable, "-m", "pvextract", *map(str, arguments)]


def cli(*arguments, env=None, cwd=None):
    environment = os.environ | (env or {})
    return subprocess.run(
        command(*arguments), capture_output=True, text=True, env=environment, cwd=cwd, timeout=400
    )


def query(folder, sql, *options):
    done = cli("query", sql, "--dir", folder, "--format", "json", *options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "the awaited condition never came about"
        time.sleep(0.05)
    return outcome


def add_settings(folder, text):
    with (folder / "fleet.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n{text}\n")
