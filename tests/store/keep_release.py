"""Keep a small simulated workspace of this schema version, for later releases to upgrade.

python -m tests.store.keep_release
"""

import datetime
import tarfile
import tempfile
from pathlib import Path

import polars as pl

from pvextract.pipeline.order import Runner, run_workspace
from pvextract.pipeline.run import writable
from pvextract.simulate import Fault, Fleet, write_workspace
from pvextract.store.migrations import migrations
from pvextract.store.trends import acknowledge
from pvextract.workspace import Workspace
from tests.support import as_csv, native_sweeps

RELEASES = Path(__file__).parent / "releases"


def fill(folder):
    """Something in every table that users query."""
    start = datetime.date(2024, 5, 1)
    fleet = Fleet(devices=5, days=45, start=start, sweeps_per_day=4, points=30, seed=2)
    fault = Fault("series_resistance", fleet.device_ids[0], fleet.day(30), 0.8)
    write_workspace(folder, fleet.with_faults(fault))
    (folder / "inbox" / "weather.csv").write_text("timestamp,poa_global\n2024-05-01 12:00,800\n")
    workspace = Workspace.at(folder)
    shaded = native_sweeps(1, device=fleet.device_ids[1], start=datetime.datetime(2024, 5, 2, 12))
    for share in (0.5, 0.6):  # a stepped sweep, which is then corrected
        steps = pl.element().clip(upper_bound=share * pl.element().max())
        beyond_step = pl.when(pl.int_range(pl.len()) > 24).then(steps).otherwise(pl.element())
        sweep = shaded.with_columns(pl.col("current").list.eval(beyond_step))
        (folder / "inbox" / "shaded.csv").write_text(as_csv(sweep))
        run_workspace(workspace, Runner(couriers={"prefect": lambda news: None}))
    with writable(workspace) as db:
        assert acknowledge(db, db.value("SELECT alert_id FROM alerts"), "Monday")


def main():
    RELEASES.mkdir(exist_ok=True)
    archive = RELEASES / f"schema-{max(migrations())}.tar.xz"
    with tempfile.TemporaryDirectory() as folder, tarfile.open(archive, "x:xz") as tar:
        fill(Path(folder))
        for file in sorted(Path(folder).glob("*.*")):
            if not file.name.startswith("."):
                tar.add(file, file.name)


if __name__ == "__main__":
    main()
