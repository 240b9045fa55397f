"""From day summaries to the tables of trends and alerts, a bounded batch of devices at a time."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from pvextract.assess.alerts import current, curve, voltage
from pvextract.assess.alerts.finding import Finding
from pvextract.assess.alerts.silence import silences
from pvextract.assess.alerts.sites import Sites
from pvextract.assess.alerts.table import alerts_table
from pvextract.assess.trend.daily import Daily
from pvextract.assess.trend.history import History
from pvextract.assess.trend.losses import losses
from pvextract.assess.trend.peers import with_peers
from pvextract.assess.trend.rates import degradation
from pvextract.assess.trend.reference import with_coefficients
from pvextract.assess.trend.stretches import Stretches, repairs_frame
from pvextract.settings import Settings

DAYS_PER_BATCH = 200_000
PANEL = 40  # devices that speak for a site: enough for a median, and few enough for every batch
_WATCHES = (curve.series, curve.shunt, curve.steps, current.photocurrent, voltage.v_oc)


def batches(devices: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Deal out devices that have `n_days` and a `first_day`, site by site.

    Where a site is split, each part gets the site's panel too; those rows are not `wanted`.
    """
    # The oldest devices, so that newcomers do not change the past; of those, a fair draw.
    lots = pl.Series([zlib.crc32(name.encode()) for name in devices["device_id"]], dtype=pl.UInt32)
    devices = (
        with_coefficients(devices)
        .sort("site", "first_day", lots, "device_id")
        .with_columns(
            in_panel=pl.int_range(pl.len()).over("site") < PANEL,
            batch=(pl.col("n_days").cum_sum() - 1) // DAYS_PER_BATCH,
            wanted=True,
        )
        .with_columns(
            pl.when("in_panel").then(pl.col("batch").first().over("site")).otherwise("batch"),
        )
    )
    panels = devices.filter("in_panel").with_columns(wanted=False)
    for batch in devices.partition_by("batch"):
        if not batch["in_panel"][0]:
            batch = pl.concat([panels.filter(pl.col("site").eq_missing(batch["site"][0])), batch])
        yield batch


@dataclass(frozen=True)
class Assessed:
    """What a batch adds to the tables that have few rows for a device."""

    baselines: pl.DataFrame
    degradation: pl.DataFrame
    losses: pl.DataFrame
    findings: list[Finding]


def assess_batch(
    summaries: pl.DataFrame, devices: pl.DataFrame, calendar: pl.DataFrame, settings: Settings
) -> tuple[Daily, Assessed]:
    """`calendar` has each `day` of the fleet, and whether it had sweeps `in_daylight`."""
    days = calendar["day"].cast(pl.Int64).to_numpy()
    repairs = repairs_frame(settings.repairs, days[-1])
    with np.errstate(all="ignore"):  # NaN stands for what is missing
        stretches = Stretches(summaries, devices, repairs, settings.trends)
        history, sites = History(stretches, settings.alerts), Sites(stretches)
        daily = Daily(history)
        tables = daily.baselines(), degradation(daily, settings.trends), losses(daily)
        findings = [
            *(found for watch in _WATCHES for found in watch(history, sites, settings.alerts)),
            *silences(stretches, sites, days[calendar["in_daylight"].to_numpy()], settings.alerts),
        ]
    guests = devices.filter(~pl.col("wanted"))
    names, guest_sites = set(guests["device_id"]), set(guests["site"])
    baselines, rates, lost = (table.join(guests, on="device_id", how="anti") for table in tables)
    findings = [
        found
        for found in findings
        if (found.device_id not in names if found.device_id else found.site not in guest_sites)
    ]
    return daily, Assessed(baselines, rates, lost, findings)


def fleet_tables(
    parts: list[Assessed], devices: pl.DataFrame, settings: Settings
) -> dict[str, pl.DataFrame]:
    """The tables by name, from all batches."""
    rates = pl.concat(part.degradation for part in parts).sort("device_id", maintain_order=True)
    lost = pl.concat(part.losses for part in parts).sort("device_id")
    return {
        "baselines": pl.concat(part.baselines for part in parts).sort("device_id", "valid_from"),
        "degradation": with_peers(rates, devices, "rate", "indicator"),
        "losses": with_peers(lost, devices, "power_loss_pct"),
        "alerts": alerts_table((f for part in parts for f in part.findings), settings.alerts),
    }
