"""Simulated field scenarios: does each fault get one alert, in time and at its true cost?

python -m benchmarks.scenarios [NAME ...] [--seeds 0 1] [--explain] [--keep DIR]

A NAME may be a pattern, such as 'weekly-*'. tests/scenarios/field.py has the scenarios.
"""

import argparse
from fnmatch import fnmatch
from functools import partial

from benchmarks.workspaces import add_keep_option, assessed
from pvextract.simulate import write_workspace
from tests.scenarios.field import Scenario, scenarios
from tests.scenarios.scoring import shortcomings
from tests.scenarios.verdicts import table


def is_right(name: str, scenario: Scenario, given: argparse.Namespace) -> bool:
    fleet = scenario.fleet
    with assessed(name, partial(write_workspace, fleet=fleet), given.keep) as (folder, _):
        wrong = shortcomings(scenario, folder)
        alerts, health = table(folder, "alerts"), table(folder, "health").remove(status="ok")
    print(f"{name:22} seed {fleet.seed}: {'; '.join(wrong) or 'right'}", flush=True)
    if given.explain:
        for fault in fleet.faults[:1]:
            print(f"    planted in {fault.description}")
        for row in alerts.sort("detected_on").head(8).iter_rows(named=True):
            print(
                f"    {row['device_id'] or row['site']} [{row['severity']} {row['kind']}, "
                f"{row['detected_on']} to {row['resolved_on'] or 'now'}] {row['message']}"
            )
        said = alerts["message"].to_list()
        for row in health.remove(health["message"].is_in(said)).head(3).iter_rows(named=True):
            print(f"    {row['device_id']} [health {row['status']}] {row['message']}")
    return not wrong


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", default=["*"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--explain", action="store_true", help="print the alerts")
    add_keep_option(parser)
    given = parser.parse_args()
    known = list(scenarios(0))
    names = [name for name in known if any(fnmatch(name, wanted) for wanted in given.names)]
    if not names:
        parser.error(f"no such scenario; there are {', '.join(known)}")
    right = [is_right(name, scenarios(seed)[name], given) for name in names for seed in given.seeds]
    print(f"{sum(right)} of {len(right)} right")


if __name__ == "__main__":
    main()
