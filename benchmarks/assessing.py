"""Take sweeps to trends and alerts in memory, by the product's own steps but with no files."""

from collections.abc import Iterable

import polars as pl

from pvextract.frames import RAW_SWEEPS, SENSOR_READINGS
from pvextract.pipeline.assess import assess
from pvextract.pipeline.batches import Batch, Results
from pvextract.pipeline.devices import describe
from pvextract.settings import Settings
from pvextract.simulate import Fleet, fleet_settings, sweep_frames
from pvextract.store.database import Database
from pvextract.store.migrations import migrate
from pvextract.store.results import save_results


def fit(frames: Iterable[pl.DataFrame], settings: Settings) -> Results:
    """Clean and fit frames of the native layout. Days are those of UTC."""
    results, count = [], 0
    for frame in frames:
        raw = pl.concat(
            [pl.DataFrame(schema=RAW_SWEEPS), frame.rename({"timestamp": "measured_at"})],
            how="diagonal",
        ).with_columns(
            sweep_id=pl.int_range(pl.len()) + count,
            day=pl.col("measured_at").dt.date(),
            path=pl.lit("memory"),
        )
        devices = describe(settings, raw["device_id"].unique()).select(
            "device_id",
            "site",
            "nameplate_i_sc",
            pl.col("cells_in_series") * pl.col("modules_in_series"),
        )
        raw = raw.join(devices, on="device_id", maintain_order="left")
        results.append(Batch(raw, pl.DataFrame(schema=SENSOR_READINGS), settings).fit())
        count += raw.height
    judged, parameters = zip(*results, strict=True)
    return pl.concat(judged), pl.concat(parameters)


def new_database(settings: Settings, device_ids: Iterable[str]) -> Database:
    db = Database.in_memory()
    migrate(db)
    db.insert("devices", describe(settings, device_ids))
    return db


def add(db: Database, settings: Settings, fitted: Results, *chosen: pl.Expr) -> Database:
    """Store the chosen sweeps, and assess them."""
    judged, parameters = fitted
    save_results(db, 1, judged.filter(True, *chosen), parameters)
    assess(db, settings)
    return db


def assessed(fitted: Results, settings: Settings) -> Database:
    return add(new_database(settings, fitted[0]["device_id"].unique()), settings, fitted)


def simulated(fleet: Fleet) -> Database:
    settings = fleet_settings(fleet)
    return assessed(fit(sweep_frames(fleet), settings), settings)
