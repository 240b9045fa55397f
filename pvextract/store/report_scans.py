"""The sweeps that the report and the figures show.

A scan is what the devices of a `scan_group` measured on one day.
"""

import datetime
from collections.abc import Iterator

import polars as pl

from pvextract.store.database import Database
from pvextract.store.raw_sweeps import SET_ASIDE_REASONS
from pvextract.store.results import AMONG_CHOSEN, span

_SWEEPS_AT_ONCE = 8000
_IDS_AT_ONCE = 80_000  # the points of the sweeps in between pass through DuckDB's cache too
NOT_SET_ASIDE = f"coalesce(reason NOT IN {SET_ASIDE_REASONS}, true)"


def on_days(days: pl.Series) -> str:
    """A condition with which DuckDB skips the other days unread.

    A range would not do: one device that was retired years ago would stretch it over all of them.
    """
    dates = ", ".join(f"DATE '{day}'" for day in days.drop_nulls().unique())
    return f"day IN ({dates})" if dates else "false"


def last_days(db: Database, devices: pl.DataFrame, count: int) -> pl.DataFrame:
    """The scans, by group and day, that are among the last `count` of any of their devices."""
    return db.frame(
        f"""SELECT scan_group, unnest(list_distinct(flatten(list(days)))) AS day
            FROM (SELECT device_id, max(day, {count:d}) AS days FROM day_summaries GROUP BY ALL)
            JOIN chosen USING (device_id) GROUP BY scan_group""",
        chosen=devices.select("device_id", "scan_group"),
    )


def days_with_sweeps(db: Database, devices: pl.DataFrame) -> list[datetime.date]:
    rows = db.rows(
        "SELECT DISTINCT day FROM day_summaries SEMI JOIN chosen USING (device_id) ORDER BY day",
        chosen=devices.select("device_id"),
    )
    return [day for (day,) in rows]


def scan_keys(db: Database, devices: pl.DataFrame, days: pl.Series) -> pl.DataFrame:
    """A row per scan on these days, with a `key` that changes with any new or refitted sweep.

    It also changes with the `key` of a device that has a sweep in it. The ids alone would not do:
    a database that is made anew gives them out again.
    """
    return db.frame(
        f"""SELECT scan_group, day, count(*) AS n_rows,
                   bit_xor(hash(hash(sweep_id, run_id, measured_at, p_mp, key))) AS key
            FROM sweeps JOIN chosen USING (device_id)
            WHERE {on_days(days)} AND {NOT_SET_ASIDE} GROUP BY ALL""",
        chosen=devices.select("device_id", "scan_group", "key"),
    )


def candidates(db: Database, members: pl.DataFrame) -> pl.DataFrame:
    """All sweeps of these devices on these days, with what it takes to choose among them."""
    return db.frame(
        f"""SELECT sweep_id, device_id, day, scan_group, measured_at, reason, i_sc, p_mp,
                   unsteady_light, irradiance_mismatch
            FROM sweeps JOIN members USING (device_id, day)
            WHERE {on_days(members["day"])} AND {NOT_SET_ASIDE}""",
        members=members,
    )


def results(db: Database, sweep_ids: pl.Series) -> pl.DataFrame:
    """These sweeps with their conditions, key points and fit, in the order of their ids."""
    return db.frame(
        f"""WITH fits AS (
                SELECT sweep_id, model, photocurrent, saturation_current, resistance_series,
                       conductance_shunt, nNsVth, saturation_current_2, nNsVth_2, ideality,
                       ideality_2, resistance_shunt, rmse, unresolved, hint
                FROM parameters WHERE {AMONG_CHOSEN}
                QUALIFY model = max(model) OVER (PARTITION BY sweep_id))  -- single, of both
            SELECT sweep_id, device_id, day, path, reason, poa_global, temp_cell,
                   strftime(timezone(timezone, measured_at), '%H:%M') AS local_time,
                   p_mp, i_sc, v_oc, i_mp, v_mp, fill_factor, n_steps, mismatch_loss_pct,
                   stepped_resistance_series, stepped_rmse, resistance_series_near_v_oc,
                   straight_to_v_oc, fits.* EXCLUDE (sweep_id)
            FROM (FROM sweeps WHERE {AMONG_CHOSEN})
            JOIN devices USING (device_id) LEFT JOIN fits USING (sweep_id)
            ORDER BY sweep_id""",
        2 * span(sweep_ids),
        chosen=sweep_ids.to_frame(),
    )


def steps(db: Database, sweep_ids: pl.Series) -> pl.DataFrame:
    """A row per stepped one of these sweeps, with lists of its weak groups' shares."""
    return db.frame(
        f"""SELECT sweep_id,
                   list(round(voltage_share, 3) ORDER BY current_share DESC) AS voltage_shares,
                   list(round(current_share, 3) ORDER BY current_share DESC) AS current_shares
            FROM steps WHERE {AMONG_CHOSEN} GROUP BY sweep_id""",
        span(sweep_ids),
        chosen=sweep_ids.to_frame(),
    )


def with_points(db: Database, sweeps: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """These sweeps, some at a time, with their points as they were read."""
    for some in _stored_together(sweeps):
        db.make_room()
        points = db.frame(
            f"SELECT sweep_id, voltage, current FROM raw_sweeps WHERE {AMONG_CHOSEN}",
            span(some["sweep_id"]),
            chosen=some.select("sweep_id"),
        )
        # A join would copy the points.
        rows = some[some["sweep_id"].search_sorted(points["sweep_id"])]
        yield rows.hstack(points.drop("sweep_id"))


def _stored_together(sweeps: pl.DataFrame) -> Iterator[pl.DataFrame]:
    stretch = pl.col("sweep_id") // _IDS_AT_ONCE
    for _, nearby in sweeps.sort("sweep_id").group_by(stretch, maintain_order=True):
        yield from nearby.iter_slices(_SWEEPS_AT_ONCE)
