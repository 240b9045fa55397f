"""What the report's device pages show, besides their sweeps."""

import datetime

import polars as pl

from pvextract.store.database import Database
from pvextract.store.raw_sweeps import SET_ASIDE_REASONS
from pvextract.store.report_fleet import INDICATORS

RECENT_DAYS = 14
BINNED_MONTHS = 3

_RATIOS = """p_mp_ratio, i_sc_ratio, v_oc_ratio, fill_factor_ratio, n_peers,
    resistance_series - peer_resistance_series AS series_peers_ohms"""
# The tables of a device's history, and the columns that its page draws.
_HISTORY = {
    "daily_parameters": "n_sweeps, " + ", ".join(f"{i}_ref, {i}_ref_stderr" for i in INDICATORS),
    "peer_ratios": _RATIOS,
}


def history_keys(db: Database, devices: pl.DataFrame) -> pl.DataFrame:
    """A row per chunk and quarter, with a `key` that changes whenever its days do."""
    hashes = " UNION ALL ".join(
        f"""SELECT device_id, day, hash(*COLUMNS(*)) AS key
            FROM (SELECT device_id, day, {columns} FROM {table})"""
        for table, columns in _HISTORY.items()
    )
    return db.frame(
        f"""SELECT chunk, date_trunc('quarter', day)::DATE AS quarter, count(*) AS n_rows,
                   sum(key)::VARCHAR AS key
            FROM ({hashes}) JOIN chosen USING (device_id) GROUP BY ALL ORDER BY quarter, chunk""",
        chosen=devices.select("device_id", "chunk"),
    )


def history(db: Database, devices: pl.DataFrame, quarter: datetime.date) -> dict[str, pl.DataFrame]:
    """One quarter of these devices' days, by table."""
    return {
        table: db.frame(
            f"""SELECT chunk, device_id, day, {columns} FROM {table} JOIN chosen USING (device_id)
                WHERE day >= $1 AND day < ($1 + INTERVAL 3 MONTH)::DATE""",
            [quarter],
            chosen=devices.select("device_id", "chunk"),
        )
        for table, columns in _HISTORY.items()
    }


def peer_ratios(db: Database, devices: pl.DataFrame) -> pl.DataFrame:
    """Each device's ratios to its peers on its `day`."""
    return db.frame(
        f"""SELECT device_id, peers, {_RATIOS}
            FROM peer_ratios SEMI JOIN chosen USING (device_id, day) WHERE day >= ?""",
        [devices["day"].min()],
        chosen=devices.select("device_id", "day"),
    )


def baselines(db: Database) -> pl.DataFrame:
    return db.frame("FROM baselines ORDER BY device_id, valid_from")


def losses(db: Database) -> pl.DataFrame:
    return db.frame(
        """SELECT device_id, last_day, reference, out_of_date, power_loss_pct,
                  photocurrent_loss_pct, series_loss_pct, shunt_loss_pct, recombination_loss_pct,
                  mismatch_loss_pct
           FROM losses WHERE power_loss_pct IS NOT NULL ORDER BY device_id"""
    )


def degradation(db: Database) -> pl.DataFrame:
    """The rates that there are, and what the rate of power lacks."""
    return db.frame(
        """SELECT device_id, indicator, rate, ci_low, ci_high, method, missing, span_years,
                  relative_rate, relative_ci_low, relative_ci_high
           FROM degradation WHERE coalesce(rate, relative_rate) IS NOT NULL OR indicator = 'p_mp'
           ORDER BY device_id, indicator"""
    )


def resolved_alerts(db: Database) -> pl.DataFrame:
    return db.frame(
        """FROM alerts WHERE state = 'resolved' AND device_id IS NOT NULL
           ORDER BY onset DESC, alert_id"""
    )


def bins(db: Database, devices: pl.DataFrame) -> pl.DataFrame:
    """The bins of each device's last months, with the weighted means of their monthly medians."""
    means = ", ".join(
        f"weighted_avg({name}, n_sweeps)::FLOAT AS {name}"
        for name in ("resistance_series", "conductance_shunt", "p_mp")
    )
    return db.frame(
        f"""SELECT device_id, irradiance_bin, temperature_bin, sum(n_sweeps)::INTEGER AS n_sweeps,
                   {means}
            FROM binned_parameters JOIN measured USING (device_id)
            WHERE month > (last_day - INTERVAL {BINNED_MONTHS} MONTH)::DATE
              AND irradiance_bin IS NOT NULL AND temperature_bin IS NOT NULL
            GROUP BY ALL ORDER BY ALL""",
        measured=devices.select("device_id", "last_day"),
    )


def recent_reasons(db: Database, devices: pl.DataFrame) -> pl.DataFrame:
    """Each device's recent sweeps, counted by `reason` (null if accepted).

    The example of a reason is the sweep with the highest current on its last day.
    """
    return db.frame(
        f"""SELECT device_id, reason, count(*) AS n_sweeps,
                   arg_max(sweep_id, (day, coalesce(i_sc, 0), sweep_id)) AS sweep_id
            FROM sweeps JOIN measured USING (device_id)
            WHERE day > last_day - {RECENT_DAYS} AND day > $earliest::DATE - {RECENT_DAYS}
              AND NOT list_contains($set_aside, coalesce(reason, ''))
            GROUP BY ALL ORDER BY n_sweeps DESC, reason, device_id""",
        # The earliest day lets DuckDB skip the history unread.
        {"earliest": devices["last_day"].min(), "set_aside": list(SET_ASIDE_REASONS)},
        measured=devices.select("device_id", "last_day"),
    )
