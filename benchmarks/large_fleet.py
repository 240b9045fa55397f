"""Time, memory and disk for a large fleet of inverter scans, beside a tenth of it.

python -m benchmarks.large_fleet --data DIR [--strings 100000] [--months 24]
"""

import datetime
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import measured_data
from benchmarks.runs import measure_run
from pvextract.workspace import Workspace

FIRST_SCAN = datetime.datetime(2023, 1, 15, 12)
INVERTERS_PER_SITE = 20
SCATTER = 0.002  # of each copy's voltage and current, so that no two sweeps are the same


def measured_scans(data: Path) -> pl.DataFrame:
    """A row per sweep with current, and the number of its scan among its inverter's."""
    points = pl.read_parquet(data / "inverter-scans" / "scans.parquet")
    sweep = ["Serial_Number", "PV_Input", "Test_Time"]
    scan = pl.col("Test_Time").rank("dense").over("Serial_Number")
    return (
        points.unique([*sweep, "data_point"], maintain_order=True)
        .group_by(sweep, maintain_order=True)
        .agg(voltage="Voltage_V", current="Current_A")
        .filter(pl.col("current").list.max() > 0)
        .with_columns(scan=scan - 1)
        .with_columns(scans=pl.col("scan").max().over("Serial_Number") + 1)
    )


def write_month(inbox: Path, scans: pl.DataFrame, copies: int, month: int) -> None:
    """Each inverter, under many names, goes through its measured scans again and again."""
    sweeps = scans.filter(pl.col("scan") == month % pl.col("scans"))
    known = scans["Serial_Number"].unique().sort().to_list()
    sweeps = sweeps.join(pl.DataFrame({"copy": range(copies)}), how="cross")
    number = (
        pl.col("copy") * len(known) + pl.col("Serial_Number").cast(pl.Enum(known)).to_physical()
    )
    gains = np.random.default_rng(month).normal(1, SCATTER, (2, sweeps.height))
    sweeps.select(
        site=pl.format("site-{}", number // INVERTERS_PER_SITE),
        inverter=pl.format("INV{}", number),
        string="PV_Input",
        timestamp=pl.lit(FIRST_SCAN).dt.offset_by(f"{month}mo"),
        voltage=(pl.col("voltage") * pl.Series(gains[0])).list.eval(pl.element().round(1)),
        current=(pl.col("current") * pl.Series(gains[1])).list.eval(pl.element().round(2)),
    ).write_parquet(inbox / f"{month:02}.parquet")


def measure(scans: pl.DataFrame, strings: int, months: int) -> None:
    measured_strings = scans.n_unique(["Serial_Number", "PV_Input"])
    copies = max(round(strings / measured_strings), 1)
    print(f"{copies * measured_strings:,} strings")
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace.create(Path(folder)).root
        for label, added in (("The history", range(months - 1)), ("One more scan", [months - 1])):
            for month in added:
                write_month(workspace / "inbox", scans, copies, month)
            run = measure_run(workspace)
            print(f"  {label}: {run.seconds:.0f} s, peak memory {run.peak_gb:.2f} GB")
            print(run.by_stage())
        for name in ("fleet.duckdb", "published", "reports"):
            files = [workspace / name, *(workspace / name).rglob("*")]
            print(f"  {name}: {sum(file.stat().st_size for file in files) / 1e9:.2f} GB")


def main() -> None:
    parser = measured_data.parser(__doc__)
    parser.add_argument("--strings", type=int, default=100_000)
    parser.add_argument("--months", type=int, default=24)
    options = parser.parse_args()
    scans = measured_scans(options.data)
    for strings in (options.strings // 10, options.strings):
        measure(scans, strings, options.months)


if __name__ == "__main__":
    main()
