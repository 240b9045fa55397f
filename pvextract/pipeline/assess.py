"""Bring trends and alerts up to date with the days that wait."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import polars as pl

from pvextract.assess.assessment import Assessed, assess_batch, batches, fleet_tables
from pvextract.assess.trend.bins import bin_parameters
from pvextract.assess.trend.daily import Daily
from pvextract.assess.trend.pooling import summarise_days
from pvextract.assess.trend.reference import with_coefficients
from pvextract.cores import usable_cores
from pvextract.extract.clean import flag_irradiance_mismatch
from pvextract.settings import Settings
from pvextract.store import devices, trends, trends_pooling
from pvextract.store.database import Database

_SWEEPS_PER_CHUNK = 150_000
_MOST_THREADS = 4  # each holds a batch in memory


def assess(db: Database, settings: Settings) -> None:
    """Summarise the waiting days; then judge every device anew from its summaries.

    Every device, because each is a peer of others, and because silence is news too.
    """
    if not trends.has_pending_days(db):
        return
    _summarise_waiting_days(db, settings)
    fleet, learned = trends.summarised_devices(db), trends.learned_until(db)
    with db.transaction():
        trends.forget_vanished_devices(db, fleet)
        parts = []
        for daily, assessed in _assess_batches(db, list(batches(fleet)), settings):
            _save_days(db, daily, _first_changed_days(fleet, assessed.baselines, learned))
            parts.append(assessed)
        trends.finish(db, fleet_tables(parts, fleet, settings) if parts else {})


def _summarise_waiting_days(db: Database, settings: Settings) -> None:
    described = with_coefficients(devices.load(db))
    described = described.select("device_id", "nameplate_i_sc", "alpha", "beta")
    for months in trends_pooling.pending_months(db, _SWEEPS_PER_CHUNK):
        sweeps = trends_pooling.fitted_sweeps(db, months)
        sweeps = sweeps.join(described, "device_id", maintain_order="left")
        sweeps = flag_irradiance_mismatch(sweeps)
        summaries = summarise_days(sweeps, settings.trends)
        trends_pooling.save_months(db, months, sweeps, summaries, bin_parameters(sweeps))


def _assess_batches(
    db: Database, waiting: list[pl.DataFrame], settings: Settings
) -> Iterator[tuple[Daily, Assessed]]:
    """In order, a few at a time; only this thread uses the database."""
    if not waiting:
        return
    calendar = trends.reporting_days(db)
    threads = min(settings.run.threads or usable_cores(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[tuple[Daily, Assessed]]] = deque()
        for summaries, batch in zip(trends.summaries(db, waiting), waiting, strict=True):
            running.append(pool.submit(assess_batch, summaries, batch, calendar, settings))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def _first_changed_days(
    fleet: pl.DataFrame, baselines: pl.DataFrame, learned: pl.DataFrame
) -> pl.DataFrame:
    """By device_id, the day `since` which `daily_parameters` may differ from what is stored.

    That is its first waiting day, unless what was learned for a stretch is new.
    """
    waiting, until = pl.col("first_pending"), pl.col("learned_until")
    relearned = until.ne_missing(pl.col("learned_before")) | (waiting <= until)
    return (
        baselines.join(learned, on=["device_id", "valid_from"], how="left")
        .join(fleet.select("device_id", waiting), on="device_id")
        .group_by("device_id")
        .agg(since=pl.min_horizontal(waiting, pl.when(relearned).then("valid_from")).min())
        .drop_nulls()
    )


def _save_days(db: Database, daily: Daily, since: pl.DataFrame) -> None:
    stretches = daily.stretches
    by_device = stretches.devices.join(since, on="device_id", how="left", maintain_order="left")
    first = by_device["since"].cast(pl.Int64).to_numpy()
    trends.replace_days(db, since, daily.table(stretches.day >= first[stretches.device]))
