"""Accuracy and speed of the stepped fit, on measured sweeps and beside PVMismatch.

    python -m benchmarks.steps [--data DIR] [--sweeps N]

Times are CPU time.
"""

from functools import partial

import numpy as np
import polars as pl

from benchmarks import measured_data
from benchmarks.fit_speed import medians
from pvextract import fit_curves
from pvextract.extract.steps.stepped_fits import fit_steps
from pvextract.settings import Settings
from tests.extract.clean.curves import extracted
from tests.extract.fit import references
from tests.extract.steps import shaded_devices


def measured(sweeps: pl.DataFrame) -> None:
    judged = extracted(*references.arrays(sweeps.filter(pl.col("poa_global") > 200)))
    stepped = judged.filter(reason="stepped")
    points = stepped.select("voltage", "current")
    print(f"cwru-outdoor: {stepped.height} stepped sweeps above 200 W/m²")
    for name, rmse in (
        ("stepped", stepped["stepped_rmse"]),
        ("one diode", fit_curves(points)["rmse"]),
    ):
        median, worst = np.percentile(100 * (rmse / stepped["i_sc"]).fill_null(np.inf), [50, 90])
        print(f"  {name}: RMSE {median:.2f} % of Isc in the median, {worst:.2f} % at the 90th")

    points = pl.concat([points] * 5, rechunk=True)
    smooth = judged.filter(status="accepted").select("voltage", "current")
    seconds = medians(
        partial(fit_steps, points, Settings().fit),
        partial(fit_curves, points, threads=1),
        partial(fit_curves, smooth, threads=1),
    )
    ours, same, usual = 1e6 * np.divide(seconds, [points.height, points.height, smooth.height])
    print(
        f"  {ours:.0f} µs a sweep: {ours / same:.1f} times a one-diode fit of the same sweeps, "
        f"and {ours / usual:.1f} times one of a smooth sweep"
    )


def simulated(count: int) -> None:
    kinds = {
        "one cell to six modules shaded": (shaded_devices.random_shade, count),
        "half-cut cells": (shaded_devices.half_cut_cells, count // 4),
        "strings in parallel": (shaded_devices.parallel_strings, count // 4),
    }
    for name, (make, sweeps) in kinds.items():
        errors = np.abs(shaded_devices.loss_errors(make, sweeps))
        print(
            f"PVMismatch, {name}: {np.mean(errors < 2):.0%} of {sweeps} losses within 2 points, "
            f"{np.mean(errors < 1):.0%} within 1, the worst {errors.max():.1f} off"
        )


def main() -> None:
    parser = measured_data.parser(__doc__)
    parser.add_argument("--sweeps", type=int, default=200, help="how many to simulate")
    arguments = parser.parse_args()
    measured(references.outdoor_sweeps(arguments.data, "cwru-outdoor"))
    simulated(arguments.sweeps)


if __name__ == "__main__":
    main()
