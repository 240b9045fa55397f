"""What each use of numba's private parts in `pvextract.compiled` gains.

    python -m benchmarks.compiler

Each line is a new process that compiles the one-diode fit, with one of them undone. Times are CPU
time.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np
import polars as pl

from pvextract import compiled

CURVES = 5000


def count_references() -> None:
    compiled.in_place = compiled.compiled


def compile_for_each_constant() -> None:
    compiled.unliteral = lambda argument: argument


VARIANTS: dict[str, Callable[[], None]] = {
    "as it is": lambda: None,
    "with reference counts in every function": count_references,
    "compiled anew for each constant argument": compile_for_each_constant,
}


def seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def measure(variant: str) -> None:
    VARIANTS[variant]()
    from pvextract.extract.fit import fit_curves  # only now, as the variant must come first

    voltage = np.tile(np.linspace(0, 1, 100), (CURVES, 1))
    current = np.random.default_rng(0).normal(1 - np.exp(20 * (voltage - 1)), 0.001)
    curves = pl.DataFrame({"voltage": voltage, "current": current})
    first = seconds(lambda: fit_curves(curves[:1]))
    each = min(seconds(lambda: fit_curves(curves, threads=1)) for _ in range(7)) / CURVES
    # Without addresses, the whole fit would be compiled again for each algorithm.
    other = seconds(lambda: fit_curves(curves[:1], algorithm="de"))
    print(f"first fit {first:.1f} s, then {1e6 * each:.1f} µs; another algorithm {other:.1f} s")


def run(title: str, variant: str, cache: str) -> None:
    print(f"{title}: ", end="", flush=True)
    command = [sys.executable, "-m", "benchmarks.compiler", variant]
    subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)


def main() -> None:
    for variant in VARIANTS:
        with tempfile.TemporaryDirectory() as cache:
            run(variant, variant, cache)
            if variant == "as it is":
                run("from the cache", variant, cache)


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
