"""Do the fits reach the optimum and the truth, and do their intervals cover it?

    python -m benchmarks.fit_accuracy [--data DIR] [--sweeps N] [--all-algorithms]

SciPy takes a tenth of a second a sweep, so by default it sees a sample; `--sweeps 0` takes all.
"""

from pathlib import Path

import numpy as np
import polars as pl
from pvlib.pvsystem import v_from_i

from benchmarks import measured_data
from pvextract import fit_curve, fit_curves
from pvextract.extract.clean.verdicts import judge
from pvextract.optimisers import ALGORITHMS
from pvextract.settings import Settings
from tests.extract.fit import references

SEEDS = 30
COPIES = 4000
DEVICES = {
    "60-cell module": (9.0, 1e-9, 0.3, 600.0, 1.7),
    "thin-film module": (1.2, 2e-6, 6.0, 1500.0, 6.5),
    "1500 V string": (30.0, 2e-10, 3.0, 4000.0, 58.0),
}


def best_known(data: Path, algorithms: tuple[str, ...]) -> None:
    print(f"Best known RMSE: seeds of {SEEDS} within 1e-5, and the worst relative distance")
    for curve, options, rmse in references.BEST_KNOWN:
        points = references.literature_curve(data, curve)
        runs = [
            [fit_curve(*points, **options, algorithm=name, seed=seed).rmse for seed in range(SEEDS)]
            for name in algorithms
        ]
        distance = np.abs(np.array(runs) / rmse - 1)
        counts = zip(algorithms, (distance < 1e-5).sum(axis=1), strict=True)
        print(
            f"  {curve}, {options.get('model', 'single')}, {options['objective']}: "
            f"{', '.join(f'{name} {count}' for name, count in counts)}; {distance.max():.0e}"
        )


def outdoor(data: Path, name: str, count: int) -> None:
    sweeps = references.outdoor_sweeps(data, name)
    for objective in ("current", "implicit"):
        one, two = (fit_curves(sweeps, model=m, objective=objective) for m in ("single", "double"))
        worse = (two["rmse"].fill_null(np.inf) > one["rmse"]).sum()
        print(f"{name}, {objective}: two diodes are worse than one on {worse} of {len(sweeps):,}")
    if name == "cwru-outdoor":
        smooth = judge(sweeps, Settings())["reason"].ne_missing("stepped")
        sweeps = sweeps.filter(smooth, pl.col("poa_global") > 200)
    if 0 < count < len(sweeps):
        sweeps = sweeps.sample(count, seed=0)
    peer = np.array([references.least_squares_rmse(*pair) for pair in references.arrays(sweeps)])
    ratio = fit_curves(sweeps)["rmse"].fill_null(np.inf).to_numpy() / peer
    print(
        f"{name}: {(ratio < 1.001).sum():,} of {len(sweeps):,} within 0.1 % of SciPy's least "
        f"RMSE; ours over SciPy's is {ratio.min():.6f} to {ratio.max():.6f}"
    )


def ivcurves(data: Path) -> None:
    for case in ("1", "2"):
        curves, truth = references.ivcurves_case(data, case)
        found = fit_curves(curves).select(references.PVLIB_PARAMETERS).to_numpy()
        print(f"ivcurves {case}: largest relative error {np.abs(found / truth - 1).max():.0e}")
    for case, board in references.IVCURVES_BOARD.items():
        curves, truth = references.ivcurves_case(data, case)
        score = references.ivcurves_score(curves, truth)
        covered = references.coverage(fit_curves(curves), "resistance_series", truth[0, 2])
        print(
            f"ivcurves {case}: score {score:.3g} for one fit to all "
            f"points (board: {board}); single curves' intervals of Rs cover {covered:.0%}"
        )


def coverage() -> None:
    print(f"95 % intervals of Rs that cover the truth, of {COPIES:,} simulated curves each")
    for device, truth in DEVICES.items():
        v_oc = v_from_i(0, *truth)
        for points, of_voltage in ((30, 0), (100, 0), (500, 0), (30, 5e-4), (100, 5e-4)):
            voltage = np.linspace(0, v_oc, points)
            noise = 1e-3 * truth[0], of_voltage * v_oc
            copies = references.noisy_copies(truth, voltage, COPIES, *noise)
            current, implicit = (
                references.coverage(
                    fit_curves(copies, objective=name), "resistance_series", truth[2]
                )
                for name in ("current", "implicit")
            )
            print(
                f"  {device}, {points} points, noise 0.1 % in I and {of_voltage:.2%} in V: "
                f"{current:.1%} (implicit {implicit:.1%})"
            )


def main() -> None:
    parser = measured_data.parser(__doc__)
    parser.add_argument("--sweeps", type=int, default=200)
    parser.add_argument("--all-algorithms", action="store_true")
    arguments = parser.parse_args()
    best_known(arguments.data, ALGORITHMS if arguments.all_algorithms else ("deam", "de", "deim"))
    ivcurves(arguments.data)
    coverage()
    for name in references.OUTDOOR_SETS:
        outdoor(arguments.data, name, arguments.sweeps)


if __name__ == "__main__":
    main()
