"""Set the published copy against the database."""

import duckdb


def differences(folder):
    """The published tables whose rows are not those of the database."""
    with duckdb.connect() as connection:
        for name, file in (("fleet", "fleet.duckdb"), ("published", "published/fleet.duckdb")):
            connection.execute(f"ATTACH '{folder / file}' AS {name} (READ_ONLY)")
        public = """SELECT table_name FROM duckdb_tables() WHERE comment NOT LIKE 'Internal%'
                    AND table_name NOT IN ('raw_sweeps', 'sensor_readings')"""

        def rows(table):
            return repr(connection.execute(f"FROM {table} ORDER BY ALL").fetchall())

        tables = [table for (table,) in connection.execute(public).fetchall()]
        assert {"sweeps", "steps", "health"} <= set(tables)
        return [table for table in tables if rows(f"fleet.{table}") != rows(f"published.{table}")]
