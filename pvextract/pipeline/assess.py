"""Bring health, alerts and trends up to date with the days that wait."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from pvextract.assess.assessment import Batch, assess_batch, fleet_tables
from pvextract.assess.batches import deal_devices
from pvextract.assess.explain.identity import name_alerts
from pvextract.assess.measure.bins import bin_parameters
from pvextract.assess.measure.days import FIT_COLUMNS, summarise_days, with_fits
from pvextract.assess.measure.peers import peer_ratios
from pvextract.assess.stc import with_coefficients
from pvextract.extract.clean import flag_irradiance_mismatch
from pvextract.pipeline.workers import local_threads, open_workers
from pvextract.settings import Settings
from pvextract.settings.trends import Trends
from pvextract.store import devices, trends, trends_pooling
from pvextract.store.database import Database

_SWEEPS_PER_CHUNK = 150_000
_MOST_THREADS = 4  # each holds a batch in memory


def assess(db: Database, settings: Settings) -> list[str]:
    """Measure the waiting days; then judge every device anew from its days. Returns notes.

    Every device, because each is a peer of others, and because silence is news too.
    """
    if not trends.needs_assessing(db):
        return []
    described = with_coefficients(devices.load(db))
    if trends.has_pending_days(db):
        _measure_waiting_days(db, described, settings)
    notes = _sensor_notes(db)
    fleet, calendar = trends.summarised_devices(db), trends.reporting_days(db)
    with db.transaction(), open_workers(settings.run, most_threads=_MOST_THREADS) as workers:
        trends.forget_vanished_devices(db, fleet)
        parts = []
        for assessed in workers.map(assess_batch, _batches(db, fleet, calendar, settings)):
            trends.replace_days(db, assessed.since, assessed.daily_parameters)
            parts.append(assessed.tables)
        today = calendar["day"][-1] if calendar.height else None
        tables = fleet_tables(parts, described, today)
        tables["alerts"], tables["episodes"] = name_alerts(
            tables.pop("findings"), trends.episodes(db), today, settings.aliases
        )
        trends.finish(db, tables)
    return notes


def _measure_waiting_days(db: Database, described: pl.DataFrame, settings: Settings) -> None:
    """Only this thread uses the database; others work on what it has read."""
    with local_threads(settings.run, most_threads=_MOST_THREADS) as workers:
        chunks = trends_pooling.pending_months(db, _SWEEPS_PER_CHUNK)
        read = (trends_pooling.sweeps_and_fits(db, months, FIT_COLUMNS) for months in chunks)
        summarised = workers.map(partial(_summarise, described, settings.trends), read)
        for months, frames in zip(chunks, summarised, strict=True):
            trends_pooling.save_months(db, months, *frames)

        chunks = trends_pooling.pending_site_days(db, _SWEEPS_PER_CHUNK)
        sweeps = (trends_pooling.sweeps_of_sites(db, site_days) for site_days in chunks)
        compared = workers.map(partial(peer_ratios, devices=described), sweeps)
        for site_days, ratios in zip(chunks, compared, strict=True):
            trends_pooling.save_ratios(db, site_days, ratios)


def _summarise(
    described: pl.DataFrame, settings: Trends, read: tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    sweeps = flag_irradiance_mismatch(with_fits(*read, described))
    return sweeps, summarise_days(sweeps, settings), bin_parameters(sweeps)


def _batches(
    db: Database, fleet: pl.DataFrame, calendar: pl.DataFrame, settings: Settings
) -> Iterator[Batch]:
    dealt = list(deal_devices(fleet)) if fleet.height else []
    stored = trends.stored_baselines(db)
    days, ratios = (trends.days_of(db, table, dealt) for table in ("day_summaries", "peer_ratios"))
    for batch, *frames in zip(dealt, days, ratios, strict=True):
        own = stored.join(batch, on="device_id", how="semi")
        given = calendar, settings.repairs, settings.trends, settings.alerts
        yield Batch(batch, frames[0], frames[1], own, *given)


def _sensor_notes(db: Database) -> list[str]:
    names = trends.devices_at_odds_with_their_sensor(db)
    if not names:
        return []
    others = len(names) - 1
    more = f" and {others:,} more device{'s' * (others > 1)}" if others else ""
    return [
        f"The irradiance disagreed all day with the Isc of {names[0]!r}{more}. Check that it is "
        "the right sensor, and the module type and strings_in_parallel in fleet.toml."
    ]
