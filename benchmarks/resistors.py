"""Add a resistor to a real module's sweeps from each of many days, and see what is reported.

python -m benchmarks.resistors --data DIR
"""

import argparse
from pathlib import Path

from tests.assess.databases import assessed
from tests.assess.resistors import SERIES, SHUNT, Module

RESISTORS = {SERIES: (0.05, 0.04, 0.03, 0.025, 0.02), SHUNT: (200, 250, 300, 350, 400)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="holds cwru-outdoor/")
    module = Module(parser.parse_args().data)
    untouched = assessed(module.untouched, module.settings).rows("SELECT kind FROM alerts")
    print(f"Untouched: {len(untouched)} alerts {untouched or ''}")
    print(f"{len(module.starts)} start days, from {module.starts[0]} to {module.starts[-1]}")
    print("kind                  Ω  caught  all targets  slowest  onset error  size error  wrong")
    for kind, resistors in RESISTORS.items():
        for ohms in resistors:
            trials = module.trials(kind, ohms, module.starts)
            caught = [trial for trial in trials if trial.detected_on_day is not None]
            print(
                f"{kind:17} {ohms:5g}  {len(caught):6}  {sum(t.passed for t in trials):11}  "
                f"{max((t.detected_on_day for t in caught), default=0):7}  "
                f"{max((abs(t.onset_error) for t in caught), default=0):11}  "
                f"{max((abs(t.size_error) for t in caught), default=0):10.0%}  "
                f"{sum(other != kind for t in trials for other in t.kinds):5}"
            )


if __name__ == "__main__":
    main()
