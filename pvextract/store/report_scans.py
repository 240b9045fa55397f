"""The sweeps that the report and the figures show.

`members` is a frame of the wanted devices and days, with each device's `scan_group` and `chunk`.
"""

import datetime
from collections.abc import Iterator

import polars as pl

from pvextract.store.database import Database
from pvextract.store.raw_sweeps import SET_ASIDE_REASONS
from pvextract.store.results import AMONG_CHOSEN, span

_POINTS_AT_ONCE = 4000  # sweeps
# The limits let DuckDB skip the rest of the history unread.
_OF_MEMBERS = """FROM sweeps JOIN members USING (device_id, day)
    WHERE day BETWEEN $first AND $last AND NOT list_contains($set_aside, coalesce(reason, ''))"""


def _limits(members: pl.DataFrame) -> dict[str, object]:
    days = members["day"]
    return {"first": days.min(), "last": days.max(), "set_aside": list(SET_ASIDE_REASONS)}


def last_days(db: Database, count: int) -> pl.DataFrame:
    """Each device's last days with sweeps."""
    return db.frame(
        f"""SELECT device_id, unnest(max(day, {count:d})) AS day
            FROM day_summaries GROUP BY device_id"""
    )


def days_with_sweeps(db: Database, devices: pl.DataFrame) -> list[datetime.date]:
    rows = db.rows(
        "SELECT DISTINCT day FROM day_summaries SEMI JOIN chosen USING (device_id) ORDER BY day",
        chosen=devices.select("device_id"),
    )
    return [day for (day,) in rows]


def scan_keys(db: Database, members: pl.DataFrame) -> pl.DataFrame:
    """A row per chunk and day, with a `key` that changes with any new or refitted sweep.

    It also changes with the `settings_key` of a member that has a sweep. The ids alone would not
    do: a database that is made anew gives them out again.
    """
    return db.frame(
        f"""SELECT chunk, day, count(*) AS n_rows,
                   sum(hash(sweep_id, run_id, device_id, scan_group, measured_at, p_mp,
                            settings_key))::VARCHAR AS key
            {_OF_MEMBERS} GROUP BY ALL ORDER BY day, chunk""",
        _limits(members),
        members=members,
    )


def candidates(db: Database, members: pl.DataFrame) -> pl.DataFrame:
    """All sweeps of the members, with what it takes to choose among them."""
    return db.frame(
        f"""SELECT sweep_id, device_id, day, scan_group, measured_at, reason, i_sc, p_mp,
                   unsteady_light, irradiance_mismatch
            {_OF_MEMBERS}""",
        _limits(members),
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
    for some in sweeps.sort("sweep_id").iter_slices(_POINTS_AT_ONCE):
        points = db.frame(
            f"SELECT sweep_id, voltage, current FROM raw_sweeps WHERE {AMONG_CHOSEN}",
            span(some["sweep_id"]),
            chosen=some.select("sweep_id"),
        )
        yield some.join(points, on="sweep_id", maintain_order="left")
