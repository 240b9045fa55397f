"""What the report's fleet page shows."""

from typing import Any

import polars as pl

from pvextract.store.database import Database

_FILES_SHOWN = 200
INDICATORS = ("p_mp", "photocurrent", "v_oc", "resistance_series", "conductance_shunt")


def devices(db: Database) -> pl.DataFrame:
    """A row per device, with its verdict. Its `day` is that of the verdict, or else its last."""
    return db.frame(
        """WITH measured AS (
               SELECT device_id, min(day) AS first_day, max(day) AS last_day
               FROM day_summaries GROUP BY device_id)
           SELECT devices.* EXCLUDE (extraction_key, assessment_key, described),
                  first_day, last_day, coalesce(day, last_day) AS day,
                  coalesce(status, if(retired IS NULL, 'unknown', 'retired')) AS status,
                  kind, power_loss_pct, reference, message
           FROM devices LEFT JOIN measured USING (device_id) LEFT JOIN health USING (device_id)"""
    )


def rates(db: Database) -> pl.DataFrame:
    """A row per device that has a rate, with a column per indicator."""
    columns = ", ".join(f"max(rate) FILTER (indicator = '{i}') AS {i}_rate" for i in INDICATORS)
    return db.frame(
        f"""SELECT device_id, {columns}
            FROM degradation WHERE rate IS NOT NULL GROUP BY device_id"""
    )


def unresolved_alerts(db: Database) -> pl.DataFrame:
    """In the order of `pvextract alerts`, with the loss in watts at STC."""
    return db.frame(
        """WITH power AS (
               SELECT device_id, site, p_mp_ref
               FROM baselines JOIN devices USING (device_id) WHERE valid_to IS NULL),
           site_power AS (SELECT site, sum(p_mp_ref) AS p_mp_ref FROM power GROUP BY site)
           SELECT alerts.*,
                  power_loss_pct / 100 * coalesce(power.p_mp_ref, site_power.p_mp_ref) AS lost_watts
           FROM alerts
           LEFT JOIN power USING (device_id)
           LEFT JOIN site_power
               ON alerts.device_id IS NULL AND alerts.site IS NOT DISTINCT FROM site_power.site
           WHERE state != 'resolved'
           ORDER BY state = 'acknowledged', power_loss_pct DESC NULLS LAST, alert_id"""
    )


def resolved_site_alerts(db: Database) -> pl.DataFrame:
    """They explain a dip in the history of each device of their site."""
    return db.frame("FROM alerts WHERE device_id IS NULL AND state = 'resolved' ORDER BY onset")


def last_run(db: Database, *, with_sweeps: bool = False) -> dict[str, Any] | None:
    runs = db.frame(
        """SELECT * EXCLUDE (settings, flow_run_id) FROM runs
           WHERE NOT ? OR n_accepted + n_rejected > 0 ORDER BY run_id DESC LIMIT 1""",
        [with_sweeps],
    )
    return runs.row(0, named=True) if runs.height else None


def accepted(db: Database, run_id: int) -> dict[str, int]:
    """How many sweeps a run accepted, and how many of them lack something or carry a flag."""
    return db.frame(
        """SELECT count(*) AS total,
                  count(*) FILTER (poa_global IS NULL) AS no_irradiance,
                  count(*) FILTER (temp_cell IS NULL) AS no_temperature,
                  count(*) FILTER (unsteady_light) AS unsteady_light,
                  count(*) FILTER (irradiance_mismatch) AS irradiance_mismatch,
                  count(*) FILTER (tracer_mismatch) AS tracer_mismatch
           FROM sweeps WHERE run_id = ? AND status = 'accepted'""",
        [run_id],
    ).row(0, named=True)


def files(db: Database, status: str) -> pl.DataFrame:
    """The latest files with this status and a reason or remark. `total` counts them all."""
    return db.frame(
        f"""SELECT path, reason, count(*) OVER () AS total FROM files
            WHERE status = ? AND reason IS NOT NULL
            ORDER BY run_id DESC, path LIMIT {_FILES_SHOWN}""",
        [status],
    )
