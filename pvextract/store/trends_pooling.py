"""The sweeps of the days that wait to be assessed, and what is measured from them."""

from collections.abc import Sequence

import polars as pl

from pvextract.store import results
from pvextract.store.database import Database
from pvextract.store.raw_sweeps import SET_ASIDE_REASONS

_MONTH = "date_trunc('month', day)::DATE"
# With the span of days, DuckDB skips the rest of the history unread.
_OF_CHOSEN_MONTHS = f"""AS own SEMI JOIN chosen
    ON own.device_id = chosen.device_id AND {_MONTH} = chosen.month WHERE day BETWEEN ? AND ?"""
# A sweep that is set aside, or that came after its device's last day, is evidence of nothing.
_EVIDENCE = f"""(SELECT sweeps.*, site FROM sweeps JOIN devices USING (device_id)
    WHERE coalesce(reason, '') NOT IN {SET_ASIDE_REASONS} AND coalesce(day <= retired, true))"""
_COUNT_AND_IDS = "count(*) AS n_sweeps, min(sweep_id) AS first_id, max(sweep_id) AS last_id"
_AMONG_IDS = "sweep_id BETWEEN ? AND ?"
_CURVE = """device_id, measured_at, day, poa_global, temp_cell, reason, i_sc, v_oc, i_mp, p_mp,
    mismatch_loss_pct, unsteady_light"""


def pending_months(db: Database, sweeps_per_chunk: int) -> list[pl.DataFrame]:
    """The device_id and month of all waiting days, in chunks of a bounded number of sweeps."""
    span = db.rows(f"SELECT min({_MONTH}), last_day(max(day)) FROM pending_days")[0]
    months = db.frame(
        f"""FROM (SELECT DISTINCT device_id, {_MONTH} AS month FROM pending_days)
            LEFT JOIN (SELECT device_id, {_MONTH} AS month, {_COUNT_AND_IDS} FROM sweeps
                       WHERE day BETWEEN ? AND ? GROUP BY ALL) USING (device_id, month)""",
        span,
    )
    return _chunks(months, sweeps_per_chunk)


def _chunks(waiting: pl.DataFrame, sweeps_per_chunk: int) -> list[pl.DataFrame]:
    """In the order of storage, so that a backfill is read once, be it by time or by device."""
    chunk = pl.col("n_sweeps").fill_null(0).cum_sum() // sweeps_per_chunk
    in_order = waiting.sort("first_id", pl.exclude("first_id"))
    return in_order.with_columns(chunk=chunk).partition_by("chunk", include_key=False)


def _id_span(chunk: pl.DataFrame) -> list:
    return [chunk["first_id"].min(), chunk["last_id"].max()]


def _span(months: pl.DataFrame) -> list:
    return [months["month"].min(), months["month"].dt.month_end().max()]


def sweeps_and_fits(
    db: Database, months: pl.DataFrame, fit_columns: Sequence[str]
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The rows of `sweeps`, `parameters` and `steps`."""
    selects = (
        f"""SELECT sweep_id, {_CURVE}, irradiance_bin, temperature_bin, status, straight_to_v_oc,
                   irradiance_mismatch AS stored_mismatch FROM {_EVIDENCE}""",
        f"SELECT sweep_id, model, {', '.join(fit_columns)} FROM parameters",
        "SELECT sweep_id, current_share, weak_cell_share FROM steps",
    )
    bounds = _span(months) + _id_span(months)
    sweeps, fits, steps = (
        db.frame(f"{select} {_OF_CHOSEN_MONTHS} AND {_AMONG_IDS}", bounds, chosen=months)
        for select in selects
    )
    return sweeps, fits, steps


def save_months(
    db: Database,
    months: pl.DataFrame,
    sweeps: pl.DataFrame,
    summaries: pl.DataFrame,
    bins: pl.DataFrame,
) -> None:
    """Replace the months' bins and flags, and the summaries of their waiting days.

    The days stay queued until all is assessed. To do this twice does no harm.
    """
    span = _span(months)
    waiting = db.frame(
        f"SELECT DISTINCT device_id, day FROM pending_days {_OF_CHOSEN_MONTHS}", span, chosen=months
    )
    summaries = summaries.join(waiting, on=["device_id", "day"], how="semi")
    flags = sweeps.filter(pl.col("irradiance_mismatch").ne_missing(pl.col("stored_mismatch")))
    with db.transaction():
        if flags.height:
            db.execute(
                """UPDATE sweeps SET irradiance_mismatch = flags.irradiance_mismatch FROM flags
                   WHERE sweeps.sweep_id = flags.sweep_id AND day BETWEEN ? AND ?""",
                results.span(flags["day"]),
                flags=flags.select("sweep_id", "irradiance_mismatch"),
            )
            db.mark_changed("sweeps", flags["day"].unique())
        for table, column, keys, rows in (
            ("day_summaries", "day", waiting, summaries),
            ("binned_parameters", "month", months, bins),
        ):
            db.execute(
                f"""DELETE FROM {table} AS old USING keys
                    WHERE old.device_id = keys.device_id AND old.{column} = keys.{column}
                      AND old.{column} BETWEEN ? AND ?""",
                span,
                keys=keys,
            )
            db.insert(table, rows.sort(column, "device_id", maintain_order=True))
        db.mark_changed("binned_parameters", months["month"].unique())


def pending_site_days(db: Database, sweeps_per_chunk: int) -> list[pl.DataFrame]:
    """The site and day of all waiting days, in chunks of a bounded number of sweeps.

    A device that has moved or gone changes the peers at its earlier site too.
    """
    span = db.rows("SELECT min(day), max(day) FROM pending_days")[0]
    site_days = db.frame(
        f"""WITH waiting AS (
               SELECT site, day FROM pending_days JOIN devices USING (device_id)
               UNION SELECT site, day FROM peer_ratios SEMI JOIN pending_days USING (device_id, day)
                     WHERE day BETWEEN $1 AND $2),
           counts AS (
               SELECT site, day, {_COUNT_AND_IDS} FROM sweeps JOIN devices USING (device_id)
               WHERE day BETWEEN $1 AND $2 GROUP BY ALL)
           SELECT waiting.*, n_sweeps, first_id, last_id FROM waiting LEFT JOIN counts
             ON waiting.day = counts.day AND waiting.site IS NOT DISTINCT FROM counts.site""",
        span,
    )
    return _chunks(site_days, sweeps_per_chunk)


_OF_CHOSEN_SITES = """own.day = chosen.day AND own.site IS NOT DISTINCT FROM chosen.site"""


def sweeps_of_sites(db: Database, site_days: pl.DataFrame) -> pl.DataFrame:
    return db.frame(
        f"""SELECT {_CURVE}, resistance_series_near_v_oc FROM {_EVIDENCE} AS own
            SEMI JOIN chosen ON {_OF_CHOSEN_SITES}
            WHERE day BETWEEN ? AND ? AND {_AMONG_IDS} AND p_mp > 0""",
        results.span(site_days["day"]) + _id_span(site_days),
        chosen=site_days,
    )


def save_ratios(db: Database, site_days: pl.DataFrame, ratios: pl.DataFrame) -> None:
    """Replace the `peer_ratios` of these sites' days. To do this twice does no harm."""
    with db.transaction():
        db.execute(
            f"""DELETE FROM peer_ratios AS own USING chosen
                WHERE {_OF_CHOSEN_SITES} AND own.day BETWEEN ? AND ?""",
            results.span(site_days["day"]),
            chosen=site_days,
        )
        db.insert("peer_ratios", ratios.sort("day", "device_id"))
        db.mark_changed("peer_ratios", site_days["day"].unique())
