"""However the sweeps arrive, and however the work is cut up, the tables are the same."""

import numpy as np
import polars as pl
import pytest

from pvextract.assess import batches
from pvextract.pipeline import assess
from pvextract.simulate import Fault, Fleet, fleet_settings, sweep_frames
from pvextract.store import trends
from pvextract.store.results import clear_results
from tests.assess.databases import add, assessed, fit, new_database

TABLES = ["sweeps", "binned_parameters", "daily_parameters", "baselines", "degradation"]
TABLES += ["losses", "alerts", "health", "peer_ratios"]
DAY = pl.col("day")

FLEET = Fleet(devices=8, sites=2, days=100, sweeps_per_day=5, points=40, seed=7)
FLEET = FLEET.with_faults(
    Fault(
        "series_resistance", "site1-module01", FLEET.day(18), 0.3, end=FLEET.day(33), recorded=True
    ),
    Fault("shunt_resistance", "site1-module02", FLEET.day(16), 0.03, end=FLEET.day(27)),
    Fault("photocurrent", "site1-module03", FLEET.day(22), 0.12),
    Fault("silent", "site1-string04", FLEET.day(20), end=FLEET.day(32)),
    Fault("irradiance_sensor", "site2", FLEET.day(21), -0.2),
    Fault("series_resistance", "site2-module01", FLEET.day(40), 0.4, ramp_days=50),
)
SETTINGS = fleet_settings(FLEET)


def tables(db):
    return {table: db.rows(f"FROM {table} ORDER BY ALL") for table in TABLES}


@pytest.fixture(scope="module")
def fitted():
    return fit(sweep_frames(FLEET), SETTINGS)


@pytest.fixture(scope="module")
def backfill(fitted):
    db = assessed(fitted, SETTINGS)
    assert db.value("SELECT count(*) FROM alerts") == len(FLEET.faults)
    return db


def test_night_by_night_each_alert_comes_on_the_day_that_a_backfill_names(fitted, backfill):
    history = "SELECT alert_id, kind, onset, detected_on, resolved_on FROM alerts ORDER BY ALL"
    db, final = new_database(SETTINGS, FLEET.device_ids), backfill.rows(history)
    # Every night on which something happens, and the one before it.
    events = {(day - FLEET.start).days for row in final for day in row[3:] if day}
    nights = sorted({0, 5, 50, 70, 98, 99} | events | {night - 1 for night in events})
    # The repair of day 33 counts from that day, but only once a bright day has confirmed it.
    nights = [night for night in nights if night not in range(33, 36)]
    for before, night in zip([-1, *nights], nights, strict=False):
        today = FLEET.day(night)
        add(db, SETTINGS, fitted, FLEET.day(before) < DAY, today >= DAY)
        assert db.rows(history) == [
            (*row[:4], row[4] if row[4] and row[4] <= today else None)
            for row in final
            if row[3] <= today
        ]
    assert tables(db) == tables(backfill)


def test_sweeps_may_come_in_any_order(fitted, backfill):
    db = new_database(SETTINGS, FLEET.device_ids)
    part = pl.lit(pl.Series(np.random.default_rng(0).integers(0, 3, fitted[0].height)))
    late = (FLEET.day(9) > DAY) | (FLEET.day(95) == DAY)
    for number in range(3):
        add(db, SETTINGS, fitted, part == number, ~late)
    add(db, SETTINGS, fitted, FLEET.day(9) > DAY)
    assert tables(add(db, SETTINGS, fitted, FLEET.day(95) == DAY)) == tables(backfill)


def test_removed_sweeps_leave_no_trace(fitted):
    db = assessed(fitted, SETTINGS)
    gone = (FLEET.day(80) < DAY) | (pl.col("device_id") == "site1-module02")
    clear_results(db, fitted[0].filter(gone)["sweep_id"])
    assess.assess(db, SETTINGS)
    assert tables(db) == tables(
        assessed((fitted[0].filter(~gone), *fitted[1:]), SETTINGS, FLEET.device_ids)
    )

    clear_results(db, fitted[0]["sweep_id"])
    assess.assess(db, SETTINGS)
    left = tables(db)
    assert {row[3] for row in left.pop("health")} == {"unknown"}
    assert not any(left.values())


def test_small_batches_change_nothing(fitted, monkeypatch):
    monkeypatch.setattr(batches, "REFERENCE_GROUP", 3)
    whole = tables(assessed(fitted, SETTINGS))
    monkeypatch.setattr(batches, "DAYS_PER_BATCH", 120)
    monkeypatch.setattr(assess, "_SWEEPS_PER_CHUNK", 1500)
    monkeypatch.setattr(trends, "_DAYS_PER_READ", 500)
    monkeypatch.setattr(trends, "_MOST_SCANS", 1)
    assert tables(assessed(fitted, SETTINGS)) == whole


@pytest.mark.parametrize("order", ["device_id", "measured_at", "p_mp"])
def test_the_order_of_storage_changes_nothing(fitted, backfill, monkeypatch, order):
    old = fitted[0].sort(order)["sweep_id"]
    renumbered = pl.col("sweep_id").replace_strict(old, old.sort())
    stored = [table.with_columns(renumbered).sort("sweep_id") for table in fitted]
    monkeypatch.setattr(assess, "_SWEEPS_PER_CHUNK", 1500)
    found, expected = tables(assessed(stored, SETTINGS)), tables(backfill)
    del found["sweeps"], expected["sweeps"]  # which have the ids
    assert found == expected


def test_a_failure_at_the_last_moment_loses_nothing(fitted, backfill, monkeypatch):
    db = add(new_database(SETTINGS, FLEET.device_ids), SETTINGS, fitted, FLEET.day(40) > DAY)
    with monkeypatch.context() as patch:
        patch.setattr(trends, "_apply_acknowledgements", lambda db: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            add(db, SETTINGS, fitted, FLEET.day(40) <= DAY)
    assess.assess(db, SETTINGS)
    assert tables(db) == tables(backfill)
    assert db.value("SELECT count(*) FROM pending_days") == 0


@pytest.mark.parametrize("reason", ["excluded", "wrong_clock"])
def test_sweeps_that_are_set_aside_count_for_nothing(fitted, backfill, reason):
    aside = (
        fitted[0]
        .filter(FLEET.day(3) > DAY)
        .with_columns(
            pl.col("sweep_id") + 10**6,
            pl.col("day", "measured_at").dt.offset_by("70y"),
            status=pl.lit("rejected"),
            reason=pl.lit(reason),
        )
    )
    found = tables(assessed((pl.concat([fitted[0], aside]), *fitted[1:]), SETTINGS))
    assert found | {"sweeps": []} == tables(backfill) | {"sweeps": []}


@pytest.mark.parametrize("seed", range(12))
def test_any_part_of_the_sweeps_gets_whole_verdicts(fitted, seed):
    random = np.random.default_rng(seed)
    sweeps, *fits = fitted
    days = sweeps["day"].unique().sort().sample(int(random.choice([1, 2, 5, 30])), seed=seed)
    sweeps = sweeps.filter(DAY.is_in(days.implode())).sample(
        fraction=random.uniform(0.1, 1), seed=seed
    )
    for column in ("poa_global", "temp_cell", "v_oc", "mismatch_loss_pct"):
        lacking = random.random(sweeps.height) < random.choice([0, 0, 0.5, 1])
        sweeps = sweeps.with_columns(pl.when(~pl.Series(lacking)).then(column))
    db = new_database(SETTINGS, FLEET.device_ids)
    if seed % 2:
        db.execute("UPDATE devices SET module_type = NULL, inverter = site")

    add(db, SETTINGS, (sweeps, *fits))
    health, alerts = db.frame("FROM health"), db.frame("FROM alerts")
    assert sorted(health["device_id"]) == sorted(FLEET.device_ids)
    for table in (health, alerts):
        assert not table["message"].str.contains(r"\b(nan|inf|None)\b|by -").fill_null(True).any()
        assert table["power_loss_pct"].is_finite().all()
    faults = alerts.filter(pl.col("kind") != "silent", state="open")["device_id"].drop_nulls()
    assert set(health.filter(status="fault")["device_id"]) == set(faults)
