"""Read a workspace's public tables, and hold what they say against the truth."""

import duckdb

from tests.scenarios.like_modules import FITTING_KINDS


def table(folder, name):
    with duckdb.connect(folder / "fleet.duckdb", read_only=True) as connection:
        return connection.table(name).pl()


def open_alerts(folder):
    alerts = table(folder, "alerts")
    return alerts.filter(alerts["resolved_on"].is_null())


def is_priced(said, true, points):
    """Whether a loss (%) is within a quarter of the true one, or within so many points."""
    return said is not None and abs(said - true) <= max(0.25 * true, points)


def misjudged_modules(folder, truth):
    """The rows of `health` that are wrong for a day of like modules, with the truth."""

    def is_right(row):
        if row["fault"] is None:
            return row["status"] == "ok"
        return (
            row["status"] == "fault"
            and row["kind"] in FITTING_KINDS[row["fault"]]
            and is_priced(row["power_loss_pct"], row["loss"], points=2.5)
        )

    rows = truth.join(table(folder, "health"), on="device_id", how="left")
    return [row for row in rows.iter_rows(named=True) if not is_right(row)]
