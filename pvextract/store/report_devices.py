"""What the report's device pages show, besides their sweeps."""

import datetime

import polars as pl

from pvextract.store.database import Database
from pvextract.store.report_fleet import INDICATORS
from pvextract.store.report_scans import NOT_SET_ASIDE, on_days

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
    """A row per table, chunk and quarter, with a `key` that changes whenever its days do."""
    keys = (
        f"""SELECT '{table}' AS "table", chunk, date_trunc('quarter', day)::DATE AS quarter,
                   count(*) AS n_rows, bit_xor(key) AS key
            FROM (SELECT device_id, day, hash(hash(*COLUMNS(*))) AS key
                  FROM (SELECT device_id, day, {columns} FROM {table}))
            JOIN chosen USING (device_id) GROUP BY ALL"""
        for table, columns in _HISTORY.items()
    )
    return db.frame(
        f"""{" UNION ALL ".join(keys)} ORDER BY quarter, chunk, "table" """,
        chosen=devices.select("device_id", "chunk"),
    )


def history(
    db: Database, table: str, devices: pl.DataFrame, first: datetime.date, last: datetime.date
) -> pl.DataFrame:
    """The days of the quarters `first` to `last`, with each device's number `device`."""
    return db.frame(
        f"""SELECT device, day, {_HISTORY[table]} FROM {table} JOIN chosen USING (device_id)
            WHERE day >= ? AND day < (? + INTERVAL 3 MONTH)::DATE""",
        [first, last],
        chosen=devices.select("device_id", "device"),
    )


def peer_ratios(db: Database, devices: pl.DataFrame) -> pl.DataFrame:
    """Each device's ratios to its peers on its `day`."""
    return db.frame(
        f"""SELECT device_id, peers, {_RATIOS}
            FROM peer_ratios SEMI JOIN chosen USING (device_id, day)
            WHERE {on_days(devices["day"])}""",
        chosen=devices.select("device_id", "day"),
    )


def baselines(db: Database) -> pl.DataFrame:
    return db.frame("FROM baselines ORDER BY device_id, valid_from")


def losses(db: Database) -> pl.DataFrame:
    return db.frame(
        """SELECT device_id, last_day, reference, out_of_date, power_loss_pct,
                  photocurrent_loss_pct, series_loss_pct, shunt_loss_pct, recombination_loss_pct,
                  mismatch_loss_pct
           FROM losses WHERE power_loss_pct IS NOT NULL"""
    )


def degradation(db: Database) -> pl.DataFrame:
    """The rates that there are, and what the rate of power lacks."""
    return db.frame(
        """SELECT device_id, indicator, rate, ci_low, ci_high, method, missing, span_years,
                  relative_rate, relative_ci_low, relative_ci_high
           FROM degradation WHERE coalesce(rate, relative_rate) IS NOT NULL OR indicator = 'p_mp'
        """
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
    """The recent sweeps of each device that has several, counted by `reason` (null if accepted).

    The example of a reason is the sweep with the highest current on its last day.
    """
    last_days = devices["last_day"].unique()
    days = pl.concat(last_days.dt.offset_by(f"-{back}d") for back in range(RECENT_DAYS))
    return db.frame(
        f"""SELECT device_id, reason, count(*) AS n_sweeps,
                   arg_max(sweep_id, (day, coalesce(i_sc, 0), sweep_id)) AS sweep_id
            FROM sweeps JOIN measured USING (device_id)
            WHERE day > last_day - {RECENT_DAYS} AND {on_days(days)} AND {NOT_SET_ASIDE}
            GROUP BY device_id, reason QUALIFY sum(n_sweeps) OVER (PARTITION BY device_id) > 1
            ORDER BY n_sweeps DESC, reason, device_id""",
        measured=devices.select("device_id", "last_day"),
    )
