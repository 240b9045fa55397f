"""How reliably each method gives back a datasheet: Rawat's four, and pvlib's CEC table.

python -m benchmarks.datasheets [--sample N] [--method NAME]
"""

import argparse
import time
import warnings
from collections import Counter
from contextlib import suppress

import numpy as np
from pvlib.ivtools.sdm import fit_desoto

from pvextract import FitError, PvextractError, fit_datasheet
from pvextract.datasheet.result import PARAMETERS, key_points
from pvextract.datasheet.sheet import Datasheet, cec_table
from pvextract.datasheet.solving import METHODS
from tests.datasheet.rawat import POINTS, RAWAT

SAMPLES = {"brent": None, "newton": 2000, "pso": 500, "nsga-ii": 100, "fit_desoto": 500}


def desoto_points(sheet: Datasheet) -> dict[str, float]:
    with warnings.catch_warnings(action="ignore"), suppress(RuntimeError, ValueError):
        found, _ = fit_desoto(**vars(sheet))
        values = [found[key] for key in ("I_L_ref", "I_o_ref", "R_s", "R_sh_ref", "a_ref")]
        if min(values) >= 0:
            return key_points(dict(zip(PARAMETERS, values, strict=True)))
    raise FitError("no physical solution")


def study(method: str, sheets: list[Datasheet]) -> None:
    counts: Counter[str] = Counter()
    worst, started = 0.0, time.process_time()
    for sheet in sheets:
        with suppress(PvextractError):
            if method == "fit_desoto":
                found = desoto_points(sheet)
            else:
                found = vars(fit_datasheet(**vars(sheet), method=method))
            error = max(abs(found[key] / getattr(sheet, key) - 1) for key in POINTS)
            worst = max(worst, error)
            counts.update(solved=1, close=int(error < 1e-3))
            counts.update(fifth=int(found.get("fifth_equation_met", False)))
    print(
        f"{method:10} {counts['close']:,} of {len(sheets):,} within 0.1 % "
        f"({counts['close'] / len(sheets):.2%}); {len(sheets) - counts['solved']} refused; "
        f"worst error {worst:.1e}; fifth equation met by {counts['fifth']:,}; "
        f"{(time.process_time() - started) / len(sheets) * 1e3:.1f} ms each",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, help="modules for each method, not its usual number")
    parser.add_argument("--method", choices=SAMPLES, action="append")
    arguments = parser.parse_args()
    for name, (sheet, published) in RAWAT.items():
        ours = (f"{m} {fit_datasheet(**vars(sheet), method=m).arpe:.1e}" for m in METHODS)
        print(f"{name:10} ARPE in %: paper {published:.1e}, {', '.join(ours)}")
    table = list(cec_table().values())
    shuffled = [table[k] for k in np.random.default_rng(0).permutation(len(table))]
    for method in arguments.method or SAMPLES:
        study(method, shuffled[: arguments.sample or SAMPLES[method]])


if __name__ == "__main__":
    main()
