"""Sweeps fitted in memory, and a database that is assessed as they are added to it."""

import polars as pl

from pvextract.extract.clean import add_conditions
from pvextract.extract.extraction import extract
from pvextract.frames import RAW_SWEEPS, SENSOR_READINGS
from pvextract.pipeline.assess import assess
from pvextract.pipeline.devices import describe
from pvextract.simulate import fleet_settings, sweep_frames
from pvextract.store.database import Database
from pvextract.store.migrations import migrate
from pvextract.store.results import save_results


def fit(frames, settings):
    """`sweeps`, `parameters` and `steps`, of frames in the native layout. Days are those of UTC."""
    frames = [frame.rename({"timestamp": "measured_at"}) for frame in frames]
    raw = pl.concat([RAW_SWEEPS.to_frame(), *frames], how="diagonal").drop("site", "inverter")
    devices = describe(settings, raw["device_id"].unique()).select(
        "device_id",
        "site",
        "nameplate_i_sc",
        pl.col("cells_in_series") * pl.col("modules_in_series"),
    )
    raw = raw.join(devices, on="device_id", maintain_order="left").with_columns(
        sweep_id=pl.int_range(pl.len()), day=pl.col("measured_at").dt.date(), path=pl.lit("memory")
    )
    found = extract(add_conditions(raw, SENSOR_READINGS.to_frame(), settings), settings)
    return found.sweeps.drop("voltage", "current"), found.parameters, found.steps


def new_database(settings, device_ids):
    db = Database.in_memory()
    migrate(db)
    db.insert("devices", describe(settings, device_ids))
    return db


def add(db, settings, fitted, *chosen):
    """Store the chosen sweeps, and assess them."""
    sweeps, *fits = fitted
    save_results(db, 1, sweeps.filter(True, *chosen), *fits)
    assess(db, settings)
    return db


def assessed(fitted, settings, device_ids=None):
    names = device_ids or fitted[0]["device_id"].unique()
    return add(new_database(settings, names), settings, fitted)


def simulated(fleet):
    settings = fleet_settings(fleet)
    return assessed(fit(sweep_frames(fleet), settings), settings)
