"""The alerts of simulated fleets with no planted fault, at mixed cadences.

python -m benchmarks.healthy_fleet [--device-years 1000] [--seed 0] [--keep DIR]

Each is false, except one for Isc in a dry spell: the simulated soiling can reach 15 %. Those are
told by the simulator's own soiling, and counted apart.
"""

import argparse
from dataclasses import replace
from functools import partial

import polars as pl

from benchmarks.workspaces import add_keep_option, assessed
from pvextract.simulate import Fleet, write_workspace
from pvextract.simulate.history import device_history
from pvextract.simulate.weather import site_weather
from tests.scenarios.verdicts import table

YEARS = 3
HEAVY_SOILING = 0.07  # of the irradiance; ageing and the sensor add a point or two to it
VISITED = {"sweeps_per_day": 1, "min_irradiance": 500}
# Each cadence's share of the fleet, its devices at one site, and how they are swept.
CADENCES = {
    "all day": (0.2, 6, {"sweeps_per_day": 6}),
    "all day, alone": (0.03, 1, {"sweeps_per_day": 6}),
    "all day, no sensors": (0.05, 6, {"sweeps_per_day": 4, "sensors": False}),
    "once a day": (0.1, 8, {"sweeps_per_day": 1}),
    "weekly, in any weather": (0.12, 8, {"sweeps_per_day": 1, "every_days": 7}),
    "weekly, in turn": (0.1, 8, VISITED | {"every_days": 7, "in_turn": True}),
    "monthly": (0.15, 10, VISITED | {"every_days": 30}),
    "yearly, by an inspector": (0.1, 16, VISITED | {"every_days": 365}),
    "inverter scans": (
        0.15,
        16,
        {"sweeps_per_day": 1, "every_days": 21, "strings_per_inverter": 8},
    ),
}


def is_soiled(fleet: Fleet, alert: dict) -> bool:
    """Whether the alert is of Isc, and dirt truly took that much on the day of its detection."""
    if not alert["kind"].endswith("photocurrent"):
        return False
    members = fleet.members_of(alert["device_id"] or alert["site"])
    share = pl.Series(device_history(fleet, members, 1).traits["soiling"]).median()
    soiling = site_weather(fleet, members[0].site_number, fleet.days).soiling
    return share * soiling[(alert["detected_on"] - fleet.start).days] >= HEAVY_SOILING


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device-years", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    add_keep_option(parser)
    given = parser.parse_args()
    years, verdicts = 0, []
    for number, (name, (share, per_site, cadence)) in enumerate(CADENCES.items()):
        sites = max(round(share * given.device_years / YEARS / per_site), 1)
        fleet = Fleet(devices=sites * per_site, sites=sites, days=365 * YEARS + 20, **cadence)
        fleet = replace(fleet, seed=given.seed * len(CADENCES) + number)
        with assessed("healthy", partial(write_workspace, fleet=fleet), given.keep) as (folder, _):
            alerts, health = table(folder, "alerts"), table(folder, "health")
        statuses = dict(health["status"].value_counts(sort=True).rows())
        print(f"{name}: {fleet.devices * YEARS} device-years, {alerts.height} alerts, {statuses}")
        for row in alerts.iter_rows(named=True):
            verdicts.append("soiling" if is_soiled(fleet, row) else "false")
            subject = row["device_id"] or row["site"]
            print(f"    {verdicts[-1]}: {subject} [{row['kind']}] {row['message']}")
        years += fleet.devices * YEARS
    print(
        f"{verdicts.count('false')} false alerts in {years} healthy device-years, "
        f"and {verdicts.count('soiling')} for true soiling"
    )


if __name__ == "__main__":
    main()
