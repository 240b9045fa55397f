"""Simulated field scenarios, each with what an operator should be told of it."""

import datetime
from dataclasses import dataclass, replace

from pvextract.simulate import Fault, Fleet, RecordedWork

MODULE, STRING, SITE = "site1-module02", "site1-string04", "site1"
SCANNED = "INV1/PV3"
RS, V_OC, CURRENT, STEPS = "series_resistance", "v_oc", "photocurrent", "stepped_curve"
UNEVEN = ("shunt_resistance", "power", STEPS)
SENSORS = ("irradiance_sensor", "temperature_sensor")


@dataclass(frozen=True)
class Scenario:
    """A fleet, and the outcome that is right for it. No other alert may ever be raised.

    With `kinds`, the target of the fleet's first fault has exactly one alert, of such a kind and
    still open. It is priced at the true loss, and raised `within` so many days with a bright sweep
    and the fault. Up to `at_most` more alerts of `tolerated` kinds may be raised on devices with a
    fault. They must resolve if `passing`, and may not be critical if `minor`.
    With `rates`, the rates of degradation must be those of the truth.
    """

    fleet: Fleet
    kinds: tuple[str, ...] = ()
    within: int | None = None
    tolerated: tuple[str, ...] = ()
    at_most: int = 1
    passing: bool = False
    minor: bool = False
    rates: bool = False


def scenarios(seed):
    """By name. The seed also decides the season."""
    start = datetime.date(2022, 1, 1) + datetime.timedelta(days=(40 + 97 * seed) % 365)
    daily = Fleet(devices=8, days=120, start=start, sweeps_per_day=6, seed=seed)
    return {
        **_damage(daily),
        **_coming_and_going(daily),
        **_cadences(replace(daily, sweeps_per_day=1, min_irradiance=500)),
        **_inverter_scans(replace(daily, sweeps_per_day=1)),
        **_changes_on_site(daily),
        **_long_records(replace(daily, devices=6, days=820, sweeps_per_day=4)),
    }


def planted(fleet, kind, target, size=1.0, day=70, **timing):
    return fleet.with_faults(Fault(kind, target, fleet.day(day), size, **timing))


def _damage(daily):
    slow = replace(daily, days=330, sweeps_per_day=4)
    wide = replace(daily, strings=1, strings_in_parallel=2)
    alone = replace(daily, devices=1)
    crack = (STEPS, "power")
    return {
        "healthy": Scenario(daily),
        "connector": Scenario(planted(daily, RS, STRING, 0.7), (RS,), within=7),
        "diode": Scenario(planted(daily, "bypass_diode", MODULE), (V_OC,), within=5),
        "pid": Scenario(planted(slow, "uneven_shunts", STRING, 0.1, 60, ramp_days=250), UNEVEN),
        "pid-site": Scenario(planted(slow, "uneven_shunts", SITE, 0.1, 60, ramp_days=250), UNEVEN),
        "crack-8": Scenario(
            planted(daily, "cracked_cell", MODULE, 0.08), tolerated=UNEVEN, minor=True
        ),
        "crack-15": Scenario(planted(daily, "cracked_cell", MODULE, 0.15), crack, within=7),
        "crack-30": Scenario(planted(daily, "cracked_cell", MODULE, 0.3), crack, within=7),
        "crack-alone": Scenario(planted(alone, "cracked_cell", "site1-module01", 0.3), crack, 7),
        "vegetation": Scenario(planted(daily, "vegetation", MODULE, 0.7, 40, ramp_days=60), crack),
        "vegetation-string": Scenario(
            planted(daily, "vegetation", STRING, 0.32, 40, ramp_days=60), crack
        ),
        "lost-string": Scenario(planted(wide, "lost_string", STRING), (CURRENT,), within=5),
        "bottom-dirt": Scenario(
            planted(daily, "edge_soiling", MODULE, 0.15), (CURRENT, *crack), within=7
        ),
        "open-string": Scenario(planted(daily, "open_circuit", STRING), ("open_circuit",), 3),
    }


def _coming_and_going(daily):
    longer = replace(daily, days=180)
    hourly = replace(daily, sweeps_per_day=10)
    in_vain = replace(daily, recorded_work=(RecordedWork(STRING, daily.day(85)),))
    return {
        "connector-some-days": Scenario(planted(longer, RS, STRING, 1, share_of_days=0.4), (RS,)),
        "connector-fortnights": Scenario(
            planted(longer, RS, STRING, 1, 40, share_of_days=0.5, cycle_days=28), (RS,)
        ),
        "morning-shade": Scenario(planted(hourly, "shading", MODULE, 0.7, hours=(7, 11)), (STEPS,)),
        "noon-shade": Scenario(planted(hourly, "shading", STRING, 0.7, hours=(11, 14)), (STEPS,)),
        "repair": Scenario(
            planted(daily, RS, STRING, 0.7, 50, end=daily.day(85), recorded=True),
            tolerated=(RS,),
            passing=True,
        ),
        "repair-in-vain": Scenario(planted(in_vain, RS, STRING, 0.7, 50), (RS,)),
    }


def _cadences(visited):
    """Each fault comes a few days before a visit."""
    weekly = replace(visited, every_days=7, days=280)
    monthly = replace(visited, every_days=30, days=530)
    yearly = replace(visited, every_days=365, days=3 * 365 + 30, devices=16)
    in_turn = replace(weekly, in_turn=True)
    found = {}
    for name, fleet, day, within in (
        ("weekly", weekly, 208, 2),
        ("monthly", monthly, 410, 2),
        ("yearly", yearly, 1000, 1),
    ):
        found |= {
            f"{name}-healthy": Scenario(fleet),
            f"{name}-connector": Scenario(planted(fleet, RS, STRING, 0.7, day), (RS,), within),
            f"{name}-current": Scenario(
                planted(fleet, CURRENT, MODULE, 0.08, day), (CURRENT,), within
            ),
            f"{name}-crack": Scenario(
                planted(fleet, "cracked_cell", MODULE, 0.3, day), (STEPS, "power"), within
            ),
        }
    return found | {
        "weekly-silent": Scenario(planted(weekly, "silent", MODULE, day=208), ("silent",)),
        "in-turn-healthy": Scenario(in_turn),
        "in-turn-connector": Scenario(planted(in_turn, RS, STRING, 0.7, 208), (RS,), within=2),
    }


def _inverter_scans(fleet):
    scans = replace(fleet, devices=16, strings_per_inverter=8, every_days=21, days=300)
    return {
        "scans-healthy": Scenario(scans),
        **{
            f"scans-{name}": Scenario(planted(scans, kind, SCANNED, size, 165), kinds, within=2)
            for name, kind, size, kinds in (
                ("connector", RS, 0.7, (RS,)),
                ("diodes", "bypass_diode", 2, (V_OC,)),
                ("plants", "vegetation", 0.4, (STEPS, "power")),
                ("crack", "cracked_cell", 0.5, (STEPS, "power")),
                ("pid", "uneven_shunts", 0.1, UNEVEN),
                ("open", "open_circuit", 1, ("open_circuit",)),
            )
        },
    }


def _changes_on_site(daily):
    longer = replace(daily, days=180)
    winter = replace(daily, start=datetime.date(2022, 11, 1))
    of_device = (CURRENT, V_OC, RS, "power")
    # The first 40 begin earlier than the others, and are retired before the site's fault.
    large = replace(daily, devices=100, days=90, sweeps_per_day=3)
    large = planted(large, RS, SITE, 0.8, 65).with_faults(
        *(Fault("retired", name, large.day(40)) for name in large.device_ids[:40]),
        *(Fault("silent", name, large.start, end=large.day(15)) for name in large.device_ids[40:]),
    )
    return {
        "snow": Scenario(
            planted(winter, "snow", SITE, 0.9, end=winter.day(84)),
            tolerated=(CURRENT, STEPS, "power"),
            passing=True,
        ),
        "better-module": Scenario(
            planted(longer, "module_swap", MODULE, 0.08), tolerated=of_device, passing=True
        ),
        "weaker-module": Scenario(
            planted(longer, "module_swap", MODULE, -0.08), tolerated=of_device
        ),
        "swapped-channels": Scenario(
            planted(longer, "swapped_channels", "site1-module03"), tolerated=of_device, at_most=2
        ),
        "retired": Scenario(large, (RS,), within=7),
    }


def _long_records(years):
    replaced = planted(years, "irradiance_sensor", SITE, -0.06, 400)
    recorded = replace(replaced, recorded_work=(RecordedWork(SITE, years.day(400), "sensor"),))
    return {
        "rates-healthy": Scenario(years, rates=True),
        "sensor-replaced": Scenario(replaced, tolerated=SENSORS[:1], rates=True),
        "sensor-recorded": Scenario(recorded, rates=True),
        "thermocouple": Scenario(
            planted(years, "loose_thermocouple", MODULE, 0.7, 400), SENSORS[1:], rates=True
        ),
    }
