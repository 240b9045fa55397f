"""A million measured sweeps from Parquet to the report, beside the floor: decoding and bare fits.

python -m benchmarks.scale --data DIR [--devices 460]
"""

import tempfile
import time
from pathlib import Path

import polars as pl

from benchmarks import measured_data
from benchmarks.runs import measure_first_run
from pvextract import fit_curves
from pvextract.workspace import Workspace

DEVICES_PER_FILE = 10
DEVICES_PER_SITE = 115


def write_fleet(folder: Path, sweeps: pl.DataFrame, devices: int) -> Path:
    """The same sweeps under many devices' names."""
    workspace = Workspace.create(folder).root
    for first in range(0, devices, DEVICES_PER_FILE):
        numbers = range(first, min(first + DEVICES_PER_FILE, devices))
        copies = [sweeps.with_columns(device_id=pl.lit(f"m{number}")) for number in numbers]
        pl.concat(copies).write_parquet(workspace / "inbox" / f"{first:04}.parquet")
    listed = (f'[devices.m{n}]\nsite = "s{n // DEVICES_PER_SITE}"\n' for n in range(devices))
    (workspace / "fleet.toml").write_text("cells_in_series = 60\n".join([*listed, ""]))
    return workspace


def floor_seconds(inbox: Path) -> float:
    """Decode each file and fit its sweeps on all cores; nothing is cleaned or stored."""
    started = time.perf_counter()
    for file in sorted(inbox.iterdir()):
        fit_curves(pl.read_parquet(file).select("voltage", "current"))
    return time.perf_counter() - started


def main() -> None:
    parser = measured_data.parser(__doc__)
    parser.add_argument("--devices", type=int, default=460)
    options = parser.parse_args()
    sweeps = pl.read_parquet(options.data / "cwru-outdoor" / "sweeps.parquet")
    sweeps = sweeps.filter(pl.col("poa_global") > 200)
    count = sweeps.height * options.devices
    with tempfile.TemporaryDirectory() as folder:
        warm_up = write_fleet(Path(folder) / "warm-up", sweeps, 1)
        measure_first_run(warm_up)  # so that no compiling is timed
        floor_seconds(warm_up / "inbox")
        workspace = write_fleet(Path(folder) / "fleet", sweeps, options.devices)
        before = floor_seconds(workspace / "inbox")
        run, idle = measure_first_run(workspace)
        floor = (before + floor_seconds(workspace / "inbox")) / 2  # a machine's speed drifts
        stored = (workspace / "fleet.duckdb").stat().st_size
        published = sum(f.stat().st_size for f in (workspace / "published").rglob("*.parquet"))
    work = run.seconds - idle.seconds
    print(f"{count:,} sweeps: {run.seconds:.1f} s, less {idle.seconds:.1f} s with nothing new")
    print(run.by_stage())
    print(f"  {work:.1f} s is {work / floor:.2f} x the floor of {floor:.1f} s")
    print(f"  peak memory {run.peak_gb:.2f} GB")
    print(f"  {stored / count:,.0f} bytes a sweep, {published / count:.0f} published")


if __name__ == "__main__":
    main()
