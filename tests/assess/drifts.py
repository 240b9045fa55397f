"""Simulated fleets with a small step or drift of a resistance on each device."""

import datetime

import numpy as np
import polars as pl

from pvextract.settings.trends import Alerts
from pvextract.simulate import Fault, Fleet, true_faults
from tests.assess.databases import simulated

SERIES, SHUNT = "series_resistance", "shunt_resistance"
THRESHOLDS = {SERIES: Alerts().series_resistance_pct / 100, SHUNT: Alerts().shunt_power_pct / 100}
DAYS_TO_CATCH = 30
# Each kind's size in thresholds, and the days that it takes to get there.
PLANTS = [(2, 0), (2, 0), (2, 0), (3, 90), (3, 300)]


def healthy_fleet(devices: int, seed: int, devices_per_site: int = 5, **more: int) -> Fleet:
    sites = max(devices // devices_per_site, 1)
    return Fleet(devices=devices, sites=sites, days=1096, seed=seed, **more)


def faulty_fleet(devices: int, seed: int, days: int = 420) -> Fleet:
    """Every device gets one fault, on a day of its own."""
    start = datetime.date(2022, 10, 1)
    fleet = Fleet(devices=devices, sites=max(devices // 10, 1), days=days, start=start, seed=seed)
    random, faults = np.random.default_rng(seed), []
    for member in fleet.members:
        plant, kind = divmod(member.number // fleet.sites % (2 * len(PLANTS)), 2)
        kind, (size, ramp) = (SERIES, SHUNT)[kind], PLANTS[plant]
        onset = fleet.day(int(random.integers(21, days - ramp - DAYS_TO_CATCH)))
        faults.append(Fault(kind, member.device_id, onset, size * THRESHOLDS[kind], ramp))
    return fleet.with_faults(*faults)


def outcomes(fleet: Fleet) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each planted fault with its `delay` and the thresholds `reached`; and all other alerts."""
    alerts = simulated(fleet).frame("FROM alerts ORDER BY detected_on")
    planted = true_faults(fleet).select("kind", "size", "ramp_days", device_id="target", at="onset")
    found = alerts.join(planted, on=["device_id", "kind"]).filter(
        pl.col("detected_on") >= pl.col("at")
    )
    found = found.sort("detected_on").unique("device_id", keep="first")
    delay = (pl.col("detected_on") - pl.col("at")).dt.total_days()
    grown = ((delay + 1) / pl.col("ramp_days")).clip(upper_bound=1) * pl.col("size")
    table = planted.join(found.select("device_id", "detected_on"), on="device_id", how="left")
    return (
        table.with_columns(delay=delay, reached=grown / pl.col("kind").replace_strict(THRESHOLDS)),
        alerts.join(found, on="alert_id", how="anti"),
    )
