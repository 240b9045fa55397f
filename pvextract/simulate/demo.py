"""The fleets of `pvextract demo`."""

import datetime

from pvextract.simulate.faults import Fault
from pvextract.simulate.fleet import Fleet


def demo_fleet() -> Fleet:
    """Twelve devices on two sites, for long enough to give year-on-year rates.

    A series and a shunt fault are open at the end, and an earlier one has been repaired. Each
    fault's `description` says so in plain words.
    """
    fleet = Fleet(
        devices=12,
        sites=2,
        days=820,
        start=datetime.date(2023, 4, 3),
        sweeps_per_day=4,
        points=60,
        strings=0.34,
    )
    return fleet.with_faults(
        Fault("series_resistance", "site1-string03", fleet.day(745), 0.45),
        Fault("shunt_resistance", "site2-module02", fleet.day(600), 0.05, ramp_days=200),
        Fault(
            "series_resistance",
            "site1-module04",
            fleet.day(380),
            0.3,
            end=fleet.day(440),
            recorded=True,
        ),
    )


def demo_scans() -> Fleet:
    """A third site, whose two inverters scan their strings every three weeks, with no sensors.

    It ends on the same day as `demo_fleet`, with a cracked cell and a bad connector.
    """
    days = 270
    fleet = Fleet(
        devices=16,
        strings_per_inverter=8,
        modules_per_string=10,
        days=days,
        start=demo_fleet().last_day - datetime.timedelta(days=days - 1),
        every_days=21,
        min_irradiance=600,
        sweeps_per_day=1,
        points=128,
        seed=1,
    )
    return fleet.with_faults(
        Fault("cracked_cell", "INV1/PV3", fleet.day(160), 0.45),
        Fault("series_resistance", "INV2/PV6", fleet.day(180), 0.9),
    )
