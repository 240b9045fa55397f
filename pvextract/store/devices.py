"""The `devices` table, and the names under which devices appear in `raw_sweeps`."""

import polars as pl

from pvextract.store.database import Database

_STATED = "has_current, earliest, latest, site, site_stated_at, inverter, inverter_stated_at"


def load(db: Database) -> pl.DataFrame:
    return db.frame("SELECT * FROM devices")


def replace(db: Database, devices: pl.DataFrame) -> None:
    db.execute("DELETE FROM devices")
    db.insert("devices", devices)


def load_names(db: Database) -> pl.DataFrame:
    return db.frame("SELECT * FROM device_names ORDER BY name")


def replace_names(db: Database, names: pl.DataFrame) -> None:
    db.execute("DELETE FROM device_names")
    db.insert("device_names", names)


def name_on_two_inverters(db: Database) -> tuple[str, str, str] | None:
    """A name of waiting sweeps, and two inverters that had it in the same period."""
    found = db.rows(
        """WITH periods AS (
               SELECT device_id, inverter, min(measured_at) AS earliest, max(measured_at) AS latest
               FROM raw_sweeps WHERE inverter IS NOT NULL AND device_id IN (
                   SELECT device_id FROM raw_sweeps SEMI JOIN pending_sweeps USING (sweep_id)
                   WHERE inverter IS NOT NULL AND NOT contains(device_id, inverter))
                 AND sweep_id NOT IN (SELECT sweep_id FROM set_aside)
               GROUP BY ALL)
           SELECT device_id, one.inverter, other.inverter
           FROM periods AS one JOIN periods AS other USING (device_id)
           WHERE one.inverter < other.inverter
             AND one.earliest <= other.latest AND other.earliest <= one.latest
           ORDER BY ALL LIMIT 1"""
    )
    return found[0] if found else None


def spans(db: Database) -> pl.DataFrame:
    """For each `device_id` in `raw_sweeps`, the `earliest` and `latest` time of a sweep."""
    return db.frame(
        """SELECT device_id, min(earliest) AS earliest, max(latest) AS latest
           FROM (SELECT name AS device_id, earliest, latest FROM device_names
                 UNION ALL
                 SELECT device_id, measured_at, measured_at
                 FROM raw_sweeps SEMI JOIN pending_sweeps USING (sweep_id))
           GROUP BY device_id"""
    )


def stated_by_sweeps(db: Database, recount: pl.DataFrame) -> pl.DataFrame:
    """For each `name`: its span of time, whether it has current, its site and inverter.

    The waiting sweeps add to what is known. Only the names in `recount` have all theirs read.
    """
    # An excluded sweep still tells the site, or excluding a site would undo itself.
    is_wrong = "reason IN ('replaced', 'ignored', 'wrong_clock')"
    return db.frame(
        f"""WITH chosen AS (
                SELECT sweep_id FROM pending_sweeps
                UNION ALL
                SELECT sweep_id FROM raw_sweeps SEMI JOIN recount ON device_id = name
            ), statements AS (
                SELECT name, {_STATED} FROM device_names ANTI JOIN recount USING (name)
                UNION ALL
                SELECT device_id, has_current AND reason IS NULL, measured_at, measured_at,
                       if({is_wrong}, NULL, site), measured_at,
                       if({is_wrong}, NULL, inverter), measured_at
                FROM raw_sweeps SEMI JOIN chosen USING (sweep_id)
                LEFT JOIN set_aside USING (sweep_id)
            )
            SELECT name, bool_or(has_current) AS has_current,
                   min(earliest) AS earliest, max(latest) AS latest,
                   {_latest("site")}, {_latest("inverter")}
            FROM statements GROUP BY name ORDER BY name""",
        recount=recount,
    )


def _latest(column: str) -> str:
    stated = f"FILTER ({column} IS NOT NULL)"
    return f"""arg_max({column}, ({column}_stated_at, {column})) {stated} AS {column},
               max({column}_stated_at) {stated} AS {column}_stated_at"""
