"""What the trend and alert stage costs: for a backfill, and for one more night on a long history.

python -m benchmarks.assess [--devices 1000]

A few devices are simulated and fitted, and their results are copied to make up the fleet.
"""

import argparse
import tempfile
import threading
import time
from pathlib import Path

import polars as pl
import psutil

from pvextract.pipeline.assess import assess
from pvextract.pipeline.batches import Results
from pvextract.pipeline.devices import describe
from pvextract.settings import Settings
from pvextract.simulate import Fleet, fleet_settings, sweep_frames
from pvextract.store import results
from pvextract.store.database import Database
from pvextract.store.migrations import migrate
from tests.assess.databases import assessed, fit

ORIGINALS = 20
HISTORIES = ((30, 4), (125, 8), (1095, 4))  # days, and sweeps a day


def store_copies(db: Database, fitted: Results, copies: int, chosen: pl.Expr) -> None:
    """Week by week, as a real history lies in the tables."""
    judged = fitted[0].filter(chosen).sort("day")
    number = pl.DataFrame({"copy": range(copies)})
    new_id = pl.col("sweep_id") * copies + pl.col("copy")
    for _, part in judged.group_by(pl.col("day").dt.truncate("1w"), maintain_order=True):
        fits = [f.join(part, "sweep_id", "semi").join(number, how="cross") for f in fitted[1:]]
        part = part.join(number, how="cross")
        part = part.with_columns(new_id, device_id=pl.format("{}-{}", "device_id", "copy"))
        results.save_results(db, 1, part, *(f.with_columns(new_id).drop("copy") for f in fits))


def timed_assess(db: Database, settings: Settings) -> str:
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.02):
            sizes.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    wall, cpu = time.perf_counter(), time.process_time()
    assess(db, settings)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    done.set()
    watcher.join()
    return f"{wall:.1f} s ({cpu:.1f} s of CPU), {(max(sizes) - sizes[0]) / 1e6:+.0f} MB"


def measure(days: int, per_day: int, copies: int, folder: Path) -> None:
    fleet = Fleet(devices=ORIGINALS, sites=2, days=days + 1, sweeps_per_day=per_day, points=40)
    settings = fleet_settings(fleet)
    fitted = fit(sweep_frames(fleet), settings)
    assessed((fitted[0].head(5000), *fitted[1:]), settings)  # loads the compiled code
    listed = {f"{name}-{k}": d for name, d in settings.devices.items() for k in range(copies)}
    settings = settings.model_copy(update={"devices": listed})
    with Database.open(folder / f"{days}.duckdb") as db:
        migrate(db)
        db.limit_memory(settings.run.database_memory_mb, folder / "spill")
        db.insert("devices", describe(settings, listed))
        store_copies(db, fitted, copies, pl.col("day") < fleet.last_day)
        count, backfill = db.value("SELECT count(*) FROM sweeps"), timed_assess(db, settings)
        store_copies(db, fitted, copies, pl.col("day") == fleet.last_day)
        print(f"{days} days, {count:,} sweeps: {backfill}; a night {timed_assess(db, settings)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=1000)
    copies = max(parser.parse_args().devices // ORIGINALS, 1)
    with tempfile.TemporaryDirectory() as folder:
        for days, per_day in HISTORIES:
            measure(days, per_day, copies, Path(folder))


if __name__ == "__main__":
    main()
