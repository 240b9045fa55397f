"""Each paper's RMSE beside ours: every algorithm as published, over 30 seeds.

python -m benchmarks.papers [--data DIR]

Without measured data, STM6-40/36 and the outdoor sweeps are left out.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl

from pvextract.cli.fit_steps import conditioned_sweeps
from pvextract.compare.curves import choose_curves
from pvextract.compare.entrants import parse_entrants
from pvextract.compare.ranges import published_ranges
from pvextract.compare.statistics import summarise
from pvextract.compare.study import Study
from pvextract.literature import Curve, bundled_curve
from pvextract.physics.constants import thermal_voltage

TAMRAKAR = ("de", "ga", "pso")
YURTKURAN = ("efo", "em", "gsa", "wsa")
BEIGI = ("hfaps", "firefly", "pattern-search")
MUHSEN = ("deam", "deim", "pde", "iade", "rcr-ijade", "em")
# The best RMSE that each paper prints. Muhsen et al. did not use these curves.
RTC_SINGLE = {
    **dict(zip(TAMRAKAR, (9.8602e-4, 2.0e-3, 1.5e-3), strict=True)),
    **dict(zip(YURTKURAN, (9.860219e-4, 9.97288e-4, 2.166195e-3, 7.702232e-3), strict=True)),
    **dict(zip(BEIGI, (9.8602e-4, 1.0729e-3, 1.494e-2), strict=True)),
    **dict.fromkeys(MUHSEN[:-1]),
}
RTC_DOUBLE = {
    **dict(zip(TAMRAKAR, (9.8113e-4, 2.3e-3, 1.7e-3), strict=True)),
    **dict(zip(BEIGI, (9.8248e-4, 1.011e-3, 1.518e-2), strict=True)),
}
PWP201 = dict(zip(BEIGI, (2.4251e-3, 4.7961e-3, 1.18e-2), strict=True))
STM6 = {"hfaps": 1.97e-3, "firefly": 9.142e-3}


def curves_of(path: Path) -> list[Curve]:
    return choose_curves(str(path), pl.concat(conditioned_sweeps(str(path), {}, None)), 7, print)


def rows_of(
    curves: list[Curve], names: Iterable[str], model: str, evaluations: int, bounds: dict
) -> list[dict]:
    study = Study(parse_entrants(names), model, "implicit", range(30), evaluations, bounds)
    return summarise(study, [study.contest(curve, lambda _: None) for curve in curves])


def beside_paper(curve: Curve, model: str, published: dict, bounds: dict | None = None) -> None:
    print(f"\n{curve.name}, {model} diode, 500,000 evaluations")
    print("| Algorithm | Paper | Best | Mean | Successes | ms a run |")
    for row in rows_of([curve], published, model, 500_000, bounds or {}):
        figure = published.get(row["algorithm"])
        print(
            f"| `{row['algorithm']}` | {f'{figure:.4e}' if figure else ''} "
            f"| {row['rmse_best']:.4e} | {row['rmse_mean']:.4e} "
            f"| {30 * row['success_rate']:.0f} | {1e3 * row['seconds']:.1f} |",
            flush=True,
        )


def muhsen(curves: list[Curve]) -> None:
    """Their comparison, at their budget of 500 generations of 50, on other curves than theirs."""
    print(f"\n{', '.join(curve.name for curve in curves)}, 25,000 evaluations")
    print("| Algorithm | Best | Mean | STD | Successes |")
    rows = rows_of(curves, MUHSEN, "single", 25_000, {})
    for name in ("default", *MUHSEN):
        best, mean, std, success = (
            np.mean([row[key] or 0 for row in rows if row["algorithm"] == name])
            for key in ("rmse_best", "rmse_mean", "std", "success_rate")
        )
        print(f"| `{name}` | {best:.4e} | {mean:.4e} | {std:.3e} | {success:.0%} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of measured data")
    data = parser.parse_args().data
    cell, module = bundled_curve("rtc-france"), bundled_curve("pwp201")
    beside_paper(cell, "single", RTC_SINGLE)
    beside_paper(cell, "double", RTC_DOUBLE)
    beside_paper(module, "single", PWP201)
    muhsen([cell, module])
    if data:
        (stm6,) = curves_of(data / "literature" / "stm6-40-36.csv")
        thermal = {"nNsVth": (thermal_voltage(51), 100 * thermal_voltage(51))}
        beside_paper(stm6, "single", STM6, published_ranges("pwp201") | thermal)
        muhsen(curves_of(data / "cwru-outdoor" / "sweeps.parquet"))


if __name__ == "__main__":
    main()
