"""What is caught of small steps and drifts of the resistances, in a simulated fleet.

python -m benchmarks.alerts [--seed 1000] [--devices 240]
"""

import argparse

from tests.assess.drifts import DAYS_TO_CATCH, faulty_fleet, outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--devices", type=int, default=240)
    given = parser.parse_args()

    table, others = outcomes(faulty_fleet(given.devices, given.seed + 1))
    for (kind, ramp), rows in sorted(table.group_by("kind", "ramp_days")):
        if ramp:
            values, target = rows["reached"], "below twice the threshold"
            caught = (values < 2).sum()
        else:
            values, target = rows["delay"], f"within {DAYS_TO_CATCH} days"
            caught = (values <= DAYS_TO_CATCH).sum()
        print(
            f"{kind} {f'drift over {ramp} days' if ramp else 'step'}: {caught} of {rows.height} "
            f"caught {target}; median {values.median():.3g}, worst {values.max():.3g}"
        )
    print(f"Other alerts there: {dict(others['kind'].value_counts().rows())}")


if __name__ == "__main__":
    main()
