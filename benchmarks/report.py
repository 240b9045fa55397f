"""How long the report takes to write and to open, on two months of history and on years of it.

python -m benchmarks.report [--devices 1000] [--days 1095] [--scans]

A small simulated fleet goes through the pipeline, and its tables are copied under new
names until the fleet has the size asked for. The history ends on the last night of a quarter,
when there is most to rewrite. One device in twenty falls silent early, as some do in any fleet.
"""

import argparse
import datetime
import multiprocessing
import re
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import sync_playwright

from pvextract.pipeline.report import write_report
from pvextract.pipeline.run import writable
from pvextract.settings import load_settings
from pvextract.simulate import Fault, Fleet, write_sweeps, write_workspace
from pvextract.store.database import Database, literal
from pvextract.workspace import Workspace
from tests.report.browsing import launch, wait_for_page
from tests.support import run_steps

LAST_NIGHT = datetime.date(2025, 6, 30)
DAYS_DRAWN = 20  # of each device, with some to spare
SWEEP_TABLES = ("raw_sweeps", "sweeps", "parameters", "steps")
NAMES = {"device_id", "site", "inverter", "alert_id"}
OTHER_TABLES = ("devices", "day_summaries", "daily_parameters", "binned_parameters")
OTHER_TABLES += ("baselines", "losses", "degradation", "alerts", "health", "peer_ratios")


def multiply(db: Database, original: Path, copies: int) -> None:
    """Bring the large fleet up to date with the small one."""
    db.execute(f"ATTACH {literal(original / 'fleet.duckdb')} AS small (READ_ONLY)")
    db.execute("DELETE FROM runs; INSERT INTO runs FROM small.runs")

    def renamed(table: str) -> str:
        return ", ".join(
            f"copy || '-' || {name} AS {name}" for name in NAMES & {*db.columns(table)}
        )

    times = f"range({copies}) AS copies (copy)"
    for table in OTHER_TABLES:
        db.execute(f"TRUNCATE {table}")
        db.execute(
            f"""INSERT INTO {table}
                SELECT t.* REPLACE ({renamed(table)}) FROM small.{table} t, {times}"""
        )
    # The report draws only recent sweeps, and the points of the others would fill a disk.
    db.execute(
        f"""CREATE TEMP TABLE recent AS SELECT sweep_id FROM small.sweeps
            QUALIFY dense_rank() OVER (PARTITION BY device_id ORDER BY day DESC) <= {DAYS_DRAWN}"""
    )
    first = db.value("SELECT coalesce(max(sweep_id) // ? + 1, 0) FROM sweeps", [copies])
    step = 50_000 // copies + 1
    for start in range(first, db.value("SELECT max(sweep_id) + 1 FROM small.sweeps"), step):
        for table in SWEEP_TABLES:
            drawn = "AND sweep_id IN (FROM recent)" if table == "raw_sweeps" else ""
            db.execute(
                f"""INSERT INTO {table}
                    SELECT t.* REPLACE ({renamed(table)}, sweep_id * {copies} + copy AS sweep_id)
                    FROM small.{table} t, {times} WHERE t.sweep_id BETWEEN ? AND ? {drawn}""",
                [start, start + step - 1],
            )
    db.execute("DETACH small")


def timed(what: str, work: Callable[[], object]) -> None:
    started = time.perf_counter()
    work()
    print(f"    {time.perf_counter() - started:6.2f} s  {what}")


def write(workspace: Workspace, what: str) -> float:
    """In a process of its own, so that the peak memory is the report's."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        wall, cpu, peak_gb = pool.apply(measure_writing, [workspace])
    print(f"    {wall:6.2f} s  {what} ({cpu:.2f} s of CPU, peak memory {peak_gb:.2f} GB)")
    return wall


def measure_writing(workspace: Workspace) -> tuple[float, float, float]:
    settings = load_settings(workspace.settings_file)
    with writable(workspace) as db:
        db.limit_memory(settings.run.database_memory_mb, workspace.root / ".spill")
        wall, cpu = time.perf_counter(), time.process_time()
        write_report(db, settings, workspace.reports)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak_kb = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return wall, cpu, int(peak_kb) / 1e6


def open_pages(index: Path) -> None:
    with sync_playwright() as playwright:
        page = launch(playwright).new_page()
        timed("fleet page", lambda: (page.goto(index.as_uri()), wait_for_page(page)))
        for what, within in (("site page", "#sites"), ("device page", "#devices")):
            link = page.locator(f"{within} a").first
            if link.count():  # a fleet of one site has no list of sites
                timed(what, lambda link=link: (link.click(), wait_for_page(page)))


def cost_of_a_night(fleet: Fleet, devices: int) -> float:
    """The night brings the fleet's last day of sweeps."""
    copies = max(devices // fleet.devices, 1)
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small"), Workspace.create(Path(folder, "large"))
        night = fleet.last_day - datetime.timedelta(days=fleet.every_days - 1)
        sweeps = write_workspace(small, fleet, last_day=night - datetime.timedelta(days=1))
        print(
            f"{copies * fleet.devices:,} devices, {fleet.days:,} days, {copies * sweeps:,} sweeps"
        )
        for what in ("first writing", "writing after one more night"):
            run_steps(small)
            with writable(large) as db:
                multiply(db, small, copies)
            seconds = write(large, what)
            write_sweeps(small / "inbox", fleet, night)
        write(large, "writing with nothing new")
        size = sum(file.stat().st_size for file in large.reports.rglob("*"))
        print(f"    {size / 1e6:6.0f} MB on disk")
        if shutil.which("chromium"):
            open_pages(large.reports / "index.html")
    return seconds


def simulated(days: int, scans: bool) -> Fleet:
    start = LAST_NIGHT - datetime.timedelta(days=days - 1)
    if scans:
        fleet = Fleet(
            devices=200,
            strings_per_inverter=10,
            days=days,
            start=start,
            every_days=30,
            sweeps_per_day=1,
            points=64,
        )
    else:
        fleet = Fleet(devices=20, sites=2, days=days, start=start, sweeps_per_day=4)
    return fleet.with_faults(
        Fault("series_resistance", fleet.device_ids[2], fleet.day(days // 2), 0.5),
        *(Fault("silent", name, fleet.day(days // 10)) for name in fleet.device_ids[::20]),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=1000)
    parser.add_argument("--days", type=int, default=3 * 365)
    parser.add_argument("--scans", action="store_true", help="monthly scans, not daily sweeps")
    asked = parser.parse_args()
    short, long = (
        cost_of_a_night(simulated(days, asked.scans), asked.devices) for days in (60, asked.days)
    )
    print(f"One more night on {asked.days:,} days against 60: {long / short:.2f} x")


if __name__ == "__main__":
    main()
