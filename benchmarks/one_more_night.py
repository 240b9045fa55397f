"""What one more night costs on three years of history, against one month.

python -m benchmarks.one_more_night [--devices 10000]

One simulated site is repeated to make up the fleet. Its history has a sweep a day, since a night
reads only a summary of each earlier day, and the nights that are timed have four.
"""

import argparse
import datetime
import shutil
import statistics
import tempfile
from dataclasses import replace
from pathlib import Path

import polars as pl

from benchmarks.runs import measure_run
from pvextract.simulate import Fleet, sweep_frames, write_workspace

NIGHTS = 3
FIRST_NIGHT = datetime.date(2025, 6, 10)  # of both histories, so that the timed nights are alike
DEVICES_PER_SITE = 100
SWEEPS_PER_DAY = 4


def simulated_site(days: int) -> Fleet:
    start = FIRST_NIGHT - datetime.timedelta(days=days)
    size = {"devices": DEVICES_PER_SITE, "sweeps_per_day": SWEEPS_PER_DAY, "points": 40}
    return Fleet(start=start, days=days + NIGHTS, **size)


def repeated(rows: pl.DataFrame, sites: range) -> pl.DataFrame:
    copies = pl.DataFrame({"copy": [f"site{number}" for number in sites]}).join(rows, how="cross")
    return copies.with_columns(site="copy", device_id=pl.format("{}-{}", "copy", "device_id")).drop(
        "copy"
    )


def write_history(workspace: Path, site: Fleet, sites: int) -> int:
    """Returns the number of sweeps."""
    write_workspace(workspace, replace(site, days=1))  # for its settings
    shutil.rmtree(workspace / "inbox")
    (workspace / "inbox").mkdir()
    devices = workspace / "devices.csv"
    repeated(pl.read_csv(devices), range(sites)).write_csv(devices)
    sweeps = pl.concat(sweep_frames(site, None, FIRST_NIGHT - datetime.timedelta(days=1)))
    daily = sweeps.sort("timestamp", "device_id").filter(
        pl.int_range(pl.len()).over("device_id") % SWEEPS_PER_DAY == 1
    )
    for (month,), rows in daily.group_by(pl.col("timestamp").dt.strftime("%Y-%m")):
        repeated(rows, range(sites)).write_parquet(workspace / "inbox" / f"{month}.parquet")
    return daily.height * sites


def write_night(workspace: Path, site: Fleet, sites: int, night: int) -> None:
    day = FIRST_NIGHT + datetime.timedelta(days=night)
    sweeps = pl.concat(sweep_frames(site, day, day))
    repeated(sweeps, range(sites)).write_parquet(workspace / "inbox" / f"{day}.parquet")


def cost_of_a_night(sites: int, days: int) -> float:
    site, nights = simulated_site(days), []
    with tempfile.TemporaryDirectory() as folder:
        workspace = Path(folder)
        sweeps = write_history(workspace, site, sites)
        run = measure_run(workspace)
        print(f"{days} days, {sweeps:,} sweeps: {run.seconds:.0f} s, {run.peak_gb:.2f} GB")
        for night in range(NIGHTS):
            write_night(workspace, site, sites, night)
            nights.append(measure_run(workspace))
    cost = statistics.median(night.seconds_beyond_prefect for night in nights)
    peak_gb = max(night.peak_gb for night in nights)
    print(f"  One more night: {cost:.1f} s beyond Prefect's start, {peak_gb:.2f} GB")
    print(nights[-1].by_stage())
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=10_000)
    sites = max(parser.parse_args().devices // DEVICES_PER_SITE, 1)
    month, years = cost_of_a_night(sites, 30), cost_of_a_night(sites, 3 * 365)
    print(f"Three years against one month: {years / month:.2f} x")


if __name__ == "__main__":
    main()
