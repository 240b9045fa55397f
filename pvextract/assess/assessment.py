"""Chain the steps for a batch of devices, and join the batches into the fleet's tables."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from pvextract.assess.compare.history import bridge
from pvextract.assess.detect.sensors import days_misread
from pvextract.assess.detect.swaps import find_swaps
from pvextract.assess.explain import health
from pvextract.assess.explain.alerts import findings_table
from pvextract.assess.explain.repairs import Remarks, check_repairs
from pvextract.assess.explain.words import EPOCH
from pvextract.assess.judgement import Judgement
from pvextract.assess.kinds import IRRADIANCE_SENSOR, TEMPERATURE_SENSOR
from pvextract.assess.periods import Periods, Work
from pvextract.assess.trend.daily import Daily
from pvextract.assess.trend.losses import losses
from pvextract.assess.trend.peers import with_peers
from pvextract.assess.trend.rates import degradation
from pvextract.assess.trend.site_steps import find_site_steps
from pvextract.settings.devices import Repair
from pvextract.settings.trends import Alerts, Trends

_SAME_SWAP_DAYS = 7  # a swap that is found this near to recorded work is that work


@dataclass(frozen=True)
class Batch:
    """All that a worker needs. `device` is a row number of `devices`, a batch of `deal_devices`."""

    devices: pl.DataFrame  # with `first_pending`, the first day whose summary is new
    days: pl.DataFrame  # `day_summaries`, in order of `device` and day
    ratios: pl.DataFrame  # `peer_ratios`, with `device`
    stored_baselines: pl.DataFrame  # device_id, valid_from, valid_to and learned_until
    calendar: pl.DataFrame  # each `day` of the fleet, and whether it had sweeps `in_daylight`
    repairs: Sequence[Repair]
    trends: Trends
    limits: Alerts


class Tables(NamedTuple):
    """What a batch adds to the tables that have few rows for a device."""

    baselines: pl.DataFrame
    degradation: pl.DataFrame
    losses: pl.DataFrame
    health: pl.DataFrame
    findings: pl.DataFrame


class Assessed(NamedTuple):
    tables: Tables
    since: pl.DataFrame  # by device_id, the day from which `daily_parameters` has changed
    daily_parameters: pl.DataFrame  # from those days on


def assess_batch(batch: Batch) -> Assessed:
    """A pure function of the batch."""
    fleet_days = batch.calendar["day"].cast(pl.Int64).to_numpy()
    work = _recorded_work(batch.repairs, batch.devices, fleet_days[-1])
    with np.errstate(all="ignore"):  # NaN stands for what is missing
        judgement, remarks = _judge(batch, work, int(fleet_days[-1]))
        references, periods = judgement.references, judgement.periods
        reporting = fleet_days[batch.calendar["in_daylight"].to_numpy()]
        findings = findings_table(judgement.findings(remarks, reporting))
        now = health.device_health(references, judgement.conditions, judgement.signals, findings)
        daily = Daily(references.fitted)
        baselines = daily.baselines(references.peers.usual)
        tables = Tables(baselines, *_trends(judgement, daily, work, batch.trends), now, findings)

        tables = _own_rows(tables, batch.devices)
        since = _first_changed_days(batch, tables.baselines)
        by_device = batch.devices.join(since, on="device_id", how="left", maintain_order="left")
        changed = periods.day >= by_device["since"].cast(pl.Int64).to_numpy()[periods.device]
        return Assessed(tables, since, daily.table(changed))


def _judge(batch: Batch, work: list[Work], today: int) -> tuple[Judgement, Remarks]:
    """Judge with baselines that run on through the repairs, to see which of those have helped.

    Then judge again if there are new baselines to start: after those, and after unrecorded swaps.
    """
    ratios = batch.ratios.select(
        pl.exclude("device_id", "site", "peers", "resistance_series"),
        own_resistance_series="resistance_series",
        of_inverter=pl.col("peers") == "inverter",
    )
    days = batch.days.join(ratios, on=["device", "day"], how="left", maintain_order="left")

    def judged(cuts: list[Work]) -> Judgement:
        periods = Periods(days, batch.devices, cuts, today, batch.trends)
        return Judgement(periods, work, batch.limits)

    swaps = [one for one in work if one.kind == "swap"]
    first = judged(swaps)
    sites = dict(batch.devices.select("device_id", "site").iter_rows())
    done, remarks = check_repairs((w for w in work if w.kind == "repair"), first.faults, sites)
    near = range(-_SAME_SWAP_DAYS, _SAME_SWAP_DAYS + 1)
    recorded = {(one.device_id, one.day + shift) for one in work for shift in near}
    found = list(find_swaps(first.references, batch.limits))
    found = [swap for swap in found if (swap.device_id, swap.day) not in recorded]
    if not done + found:
        return first, remarks
    del first
    return judged(found + done + swaps), remarks


def _trends(
    judgement: Judgement, daily: Daily, work: list[Work], settings: Trends
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of `degradation` and of `losses`, free of the sensors' faults and changes."""
    references = judgement.references
    misread = {
        name: days_misread(references, judgement.sensor_faults, kind)
        for name, kind in (("irradiance", IRRADIANCE_SENSOR), ("temperature", TEMPERATURE_SENSOR))
    }
    found = list(find_site_steps(references))
    past = references.history.judged
    current = past.current.value.copy()
    for step, is_gain in found:
        if is_gain:  # a loss that a whole site shares may be real
            bridge(current, *references.periods.row_on(step.device_id, step.day))
    past = past._replace(current=past.current._replace(value=current))
    steps = [w for w in work if w.kind in ("sensor", "tracer")] + [step for step, _ in found]
    return (
        degradation(daily, references.peers.change, misread, steps, settings),
        losses(references, daily, past, misread["irradiance"] | misread["temperature"]),
    )


def _recorded_work(repairs: Iterable[Repair], devices: pl.DataFrame, today: int) -> list[Work]:
    """For each device, what was done to it or to its site up to today, in order of days."""
    members, names = defaultdict(list), set(devices["device_id"])
    for device_id, site in devices.select("device_id", "site").iter_rows():
        members[site].append(device_id)
    work = []
    for repair in sorted(repairs, key=lambda repair: repair.date):
        of_site, day = repair.device_id is None, (repair.date - EPOCH).days
        concerned = (
            (members[repair.site] if repair.site else names)
            if of_site
            else names & {repair.device_id}
        )
        if day <= today:
            work += [
                Work(name, day, repair.kind, repair.note or None, of_site) for name in concerned
            ]
    return work


def _own_rows(tables: Tables, devices: pl.DataFrame) -> Tables:
    """Leave out a reference group that belongs to another batch, and its site's findings."""
    borrowed = devices.filter("is_borrowed")
    tables = Tables(
        *(t.join(borrowed, "device_id", how="anti", maintain_order="left") for t in tables)
    )
    if borrowed.is_empty():
        return tables
    of_their_site = pl.col("device_id").is_null() & pl.col("site").eq_missing(borrowed["site"][0])
    return tables._replace(findings=tables.findings.remove(of_their_site))


def _first_changed_days(batch: Batch, baselines: pl.DataFrame) -> pl.DataFrame:
    """By device_id, the day `since` which `daily_parameters` may differ from what is stored.

    That is its first waiting day, unless a period or what was learned for it is new.
    """
    waiting, until = pl.col("first_pending"), pl.col("learned_until")
    is_new = until.ne_missing(pl.col("learned_until_stored")) | (waiting <= until)
    is_new |= pl.col("valid_to").ne_missing(pl.col("valid_to_stored"))
    return (
        baselines.join(
            batch.stored_baselines, ["device_id", "valid_from"], "left", suffix="_stored"
        )
        .join(batch.devices.select("device_id", waiting), on="device_id")
        .group_by("device_id")
        .agg(since=pl.min_horizontal(waiting, pl.when(is_new).then("valid_from")).min())
        .drop_nulls()
    )


def fleet_tables(
    parts: list[Tables], devices: pl.DataFrame, today: datetime.date | None
) -> dict[str, pl.DataFrame]:
    """The tables by name, from all batches. `findings` are the alerts before they have ids."""
    in_service = devices.remove(pl.col("retired") < today) if today else devices
    if not parts:
        return {"health": health.without_sweeps(in_service), "findings": findings_table([])}
    joined = Tables(*(pl.concat(frames) for frames in zip(*parts, strict=True)))
    unswept = health.without_sweeps(in_service.join(joined.health, "device_id", how="anti"))
    judged = joined.health.join(in_service, "device_id", how="semi")
    rates = joined.degradation.sort("device_id", maintain_order=True)
    return {
        "baselines": joined.baselines.sort("device_id", "valid_from"),
        "degradation": with_peers(rates, devices, "rate", "indicator"),
        "losses": with_peers(joined.losses.sort("device_id"), devices, "power_loss_pct"),
        "health": health.worst_first(pl.concat([judged, unswept])),
        "findings": joined.findings,
    }
