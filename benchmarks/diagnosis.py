"""What is said of measured sweeps with a fault added, and of one day of like modules.

python -m benchmarks.diagnosis --data DIR [TRIAL ...] [--half tuning] [--seeds 0 1] [--keep DIR]
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import polars as pl

from benchmarks.workspaces import add_keep_option, assessed
from tests.scenarios import measured
from tests.scenarios.like_modules import write_like_modules
from tests.scenarios.verdicts import misjudged_modules, open_alerts, table

SERIES = "series_resistance"
# The change to a string's voltage, the kind that it should raise, and the target.
LATE_FAULTS = {
    "2-ohm": (measured.series_resistor(2), SERIES, "at least 90 %"),
    "1-ohm": (measured.series_resistor(1), SERIES, "no target"),
    "module": (measured.lost_voltage(0.05), "v_oc", "at least 85 %"),
    "diode": (measured.lost_voltage(0.017), "v_oc", "no target"),
}


def share(words: str, hits: pl.Series, target: str) -> None:
    count = hits.sum()
    print(f"  {words}: {count} of {hits.len()}, {100 * count / hits.len():.1f} % ({target})")


def listed(given: argparse.Namespace, rows: pl.DataFrame) -> None:
    for row in rows.iter_rows(named=True) if given.explain else ():
        state = row.get("status") or row.get("severity")
        print(f"    {row['device_id']} [{state} {row['kind']}] {row['message']}")


def planted_fleets(
    given: argparse.Namespace, name: str, plant: Callable, voltage: pl.Expr
) -> Iterator[tuple[Path, list[str]]]:
    """For each seed, the workspace after a run and the strings that have the fault."""
    scans = measured.inverter_scans(given.data, given.half)
    for seed in given.seeds:
        points, faulty = plant(scans, voltage, seed)
        with assessed(name, partial(measured.write_inbox, sweeps=points), given.keep) as done:
            yield done[0], faulty


def first_scan(given: argparse.Namespace) -> None:
    fleets = planted_fleets(given, "first-scan", measured.in_one_scan, measured.series_resistor(3))
    health = pl.concat(
        table(folder, "health").with_columns(planted=pl.col("device_id").is_in(faulty))
        for folder, faulty in fleets
    ).with_columns(
        named=pl.col("status").is_in(["suspect", "fault"]) & pl.col("kind").eq_missing(SERIES)
    )
    planted, others = health.filter("planted"), health.filter(planted=False)
    share("3 Ω named", planted["named"], "at least 90 %")
    listed(given, planted.filter(named=False))
    share("others judged", others["status"] != "unknown", "at least 90 %")
    share("others named series_resistance", others["named"], "at most 3 %")
    share("others a fault", others["status"] == "fault", "at most 5 %")
    listed(given, others.filter(pl.col("named") | (pl.col("status") == "fault")))
    share("others suspect", others["status"] == "suspect", "no target")


def late_fault(name: str, given: argparse.Namespace) -> None:
    voltage, kind, target = LATE_FAULTS[name]
    parts = []
    for folder, faulty in planted_fleets(given, name, measured.in_last_scans, voltage):
        alerts = open_alerts(folder)
        parts.append(
            table(folder, "health")
            .filter(pl.col("device_id").is_in(faulty))
            .with_columns(
                caught=pl.col("device_id").is_in(alerts.filter(kind=kind)["device_id"].to_list()),
                wrong=pl.col("device_id").is_in(alerts.remove(kind=kind)["device_id"].to_list()),
            )
        )
    strings = pl.concat(parts)
    share(f"open {kind} alert", strings["caught"], target)
    share("open alert of another kind", strings["wrong"], "no target")
    listed(given, strings.filter(caught=False))


def untouched(given: argparse.Namespace) -> None:
    scans = measured.inverter_scans(given.data, given.half)
    with assessed("untouched", partial(measured.write_inbox, sweeps=scans), given.keep) as done:
        health, alerts, ever = (
            table(done[0], "health"),
            open_alerts(done[0]),
            table(done[0], "alerts"),
        )

    def strings_with(rows: pl.DataFrame, ending: str = "") -> pl.Series:
        chosen = rows.filter(pl.col("kind").str.ends_with(ending))
        return health["device_id"].is_in(chosen["device_id"].to_list())

    share("a resistance alert, open or resolved", strings_with(ever, "resistance"), "at most 3 %")
    share("any open alert", strings_with(alerts), "at most 12 %")
    print(f"  alerts about silence: {ever['kind'].str.ends_with('silent').sum()} (next to none)")
    print(f"  open alerts: {dict(alerts['kind'].value_counts(sort=True).rows())}")
    print(f"  health: {dict(health['status'].value_counts(sort=True).rows())}")
    listed(given, alerts)


def crack(given: argparse.Namespace) -> None:
    write = partial(measured.write_cracked_module, data=given.data)
    with assessed("crack", write, given.keep) as (folder, true_loss):
        alerts, losses = table(folder, "alerts"), table(folder, "losses")
    print(f"  true loss {true_loss:.1f} %; {alerts.height} alert(s) (one)")
    for alert in alerts.iter_rows(named=True):
        print(
            f"  {alert['kind']}, {alert['state']}, after "
            f"{(alert['detected_on'] - measured.CRACK_ONSET).days} days (at most 7), "
            f"priced at {alert['power_loss_pct'] or 0:.1f} % (within 2 points)"
        )
    print(f"  `losses` says {losses['power_loss_pct'].round(1).to_list()} % (within 3 points)")
    listed(given, alerts)


def like_modules(given: argparse.Namespace) -> None:
    for seed in given.seeds:
        for sensors, datasheet in ((True, True), (True, False), (False, False)):
            write = partial(write_like_modules, seed=seed, sensors=sensors, datasheet=datasheet)
            with assessed("like-modules", write, given.keep) as (folder, truth):
                wrong = misjudged_modules(folder, truth)
                faults = table(folder, "health").remove(status="ok")
            print(f"  seed {seed}, {sensors=}, {datasheet=}: {25 - len(wrong)} of 25 right (all)")
            for row in wrong:
                print(
                    f"    wrong: {row['device_id']} has {row['fault'] or 'no fault'} "
                    f"({row['loss']:.1f} %), and is {row['status']}, {row['kind']}, "
                    f"{row['power_loss_pct'] or 0:.1f} %"
                )
            listed(given, faults)


TRIALS = {
    "first-scan": first_scan,
    **{name: partial(late_fault, name) for name in LATE_FAULTS},
    "untouched": untouched,
    "crack": crack,
    "like-modules": like_modules,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", nargs="*", metavar="TRIAL", help=f"of {', '.join(TRIALS)}")
    parser.add_argument("--data", type=Path, required=True, help="holds the measured sets")
    parser.add_argument("--half", choices=["tuning", "held-out", "all"], default="tuning")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="each picks its strings")
    parser.add_argument("--explain", action="store_true", help="print the messages")
    add_keep_option(parser)
    given = parser.parse_args()
    if unknown := set(given.trials) - set(TRIALS):
        parser.error(f"no such trial: {', '.join(unknown)}")
    for name in given.trials or TRIALS:
        print(name, flush=True)
        TRIALS[name](given)


if __name__ == "__main__":
    main()
