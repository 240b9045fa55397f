"""Store sensor logs. A reading that returns corrected replaces the earlier one.

One that is merely gone from its log stays, since loggers restart their files.
"""

import datetime
from typing import NamedTuple

import polars as pl

from pvextract.store import queue, sensors
from pvextract.store.database import Database

_WHOSE = ["path", "sensor", "device_id", "site"]
_VALUES = ["poa_global", "temp_module", "temp_cell"]
_READING = [*_WHOSE, "measured_at", *_VALUES]
_LARGEST_SHIFT = datetime.timedelta(days=366)  # as when day and month change places

# Another time zone moves stamps by quarters of an hour, and swapping day and month by four weeks
# or more. A shift between the two only shows that the weather of one day was like another's.
_QUARTER_HOUR = datetime.timedelta(minutes=15)
_NO_CLOCK_SHIFT = (datetime.timedelta(hours=20), datetime.timedelta(days=26))
_LEAST_SHARE_SHIFTED = 0.002  # one day of a year's log may have a shift of its own


class Saved(NamedTuple):
    n_replaced: int
    lacking: list[str]  # the logs that no longer hold all their stored readings


def save(
    db: Database, readings: pl.DataFrame, loaded: pl.DataFrame, reach: datetime.timedelta
) -> Saved:
    """Store what the logs hold now, and queue the sweeps near any reading that changed.

    `loaded` is from `files.compare_with_last_loads`.
    """
    new = readings.select(_READING).unique(maintain_order=True)
    may_have_moved = pl.col("new_clock") | pl.col("reinterpreted")
    margin = pl.when(may_have_moved).then(pl.lit(_LARGEST_SHIFT)).otherwise(pl.duration(days=0))
    spans = (
        new.group_by("path")
        .agg(earliest=pl.min("measured_at"), latest=pl.max("measured_at"))
        .join(loaded, on="path")
        .with_columns(pl.col("earliest") - margin, pl.col("latest") + margin)
    )
    old = sensors.stored_from(db, spans.select("path", "earliest", "latest"))
    added, returned = _without(new, old), _matching(old, new, _READING)
    missing = _without(old.filter(~pl.col("replaced")), new).join(loaded, on="path")
    stale = _stale(db, returned, missing, loaded)
    returned = returned.join(stale, on="row_id", how="anti")
    revived = returned.filter("replaced")
    fresh = pl.concat([added, revived.select(_READING)])
    replaced = _corrected(missing, fresh, new)
    left = missing.join(replaced, on="row_id", how="anti")

    sensors.replace(db, replaced)
    doubted = returned.filter(pl.col("replaced") | pl.col("earlier_clock"))
    sensors.mark(db, doubted, earlier_clock=False)
    sensors.mark(db, left.filter("new_clock", ~pl.col("earlier_clock")), earlier_clock=True)
    db.insert("sensor_readings", added)
    changed = pl.concat([fresh.select("measured_at"), replaced.select("measured_at")]).unique()
    if changed.height:
        queue.add_sweeps_near(db, changed, reach)

    held = _without(new, stale).group_by("path").len("n_rows")
    read_before = held.join(loaded.filter(pl.col("last_run_id") > 0), on="path", how="semi")
    counts = sensors.count_in_use(db, read_before).join(read_before, on="path")
    lacking = counts.filter(pl.col("n_stored") > pl.col("n_rows"))["path"].to_list()
    return Saved(replaced.height, lacking)


def _without(readings: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    return readings.join(others, _READING, "anti", nulls_equal=True, maintain_order="left")


def _matching(readings: pl.DataFrame, others: pl.DataFrame, on: list[str]) -> pl.DataFrame:
    return readings.join(others, on, "semi", nulls_equal=True, maintain_order="left")


def _stale(
    db: Database, returned: pl.DataFrame, missing: pl.DataFrame, loaded: pl.DataFrame
) -> pl.DataFrame:
    """Copies of readings that were corrected in another log. Reading them again undoes nothing."""
    back = _matching(returned.filter("replaced"), loaded.filter(~pl.col("new_clock")), ["path"])
    back = back.join(missing, on=["path", "measured_at"], how="anti")
    return sensors.superseded(db, back) if back.height else back


def _corrected(missing: pl.DataFrame, fresh: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """The missing readings that have returned with other values, names or times."""
    on_this_clock = missing.filter(~pl.col("new_clock"), ~pl.col("earlier_clock"))
    to_move = missing.filter("new_clock", ~pl.col("reinterpreted"))
    moved = to_move.join(_shifts(to_move, new), on="path").with_columns(
        pl.col("measured_at") + pl.col("shift")
    )
    return pl.concat(
        [
            missing.filter("reinterpreted"),
            _matching(on_this_clock, fresh, [*_WHOSE, "measured_at"]),
            _matching(missing, fresh, ["path", "measured_at", *_VALUES]),
            _matching(missing, _matching(moved, new, _READING), ["row_id"]),
        ]
    ).unique("row_id")


def _shifts(missing: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """For each `path`, every `shift` by which the stamps of its log have moved.

    A reading is recognised by its values together with those of the next, where no other in the
    log has the same.
    """

    def landmarks(readings: pl.DataFrame) -> pl.DataFrame:
        values = pl.struct(_VALUES).hash()
        return readings.sort("measured_at").select(
            *_WHOSE, "measured_at", this=values, next=values.shift(-1).over(_WHOSE)
        )

    key = [*_WHOSE, "this", "next"]
    now = landmarks(_matching(new, missing, ["path"])).unique(key, keep="none")
    before = landmarks(missing).unique(key, keep="last")
    shift, size = pl.col("shift"), pl.col("shift").abs()
    return (
        now.join(before, on=key, nulls_equal=True, suffix="_before")
        .group_by("path", shift=pl.col("measured_at") - pl.col("measured_at_before"))
        .len()
        .filter(
            pl.col("len") >= _LEAST_SHARE_SHIFTED * pl.sum("len").over("path"),
            shift.dt.total_seconds() % _QUARTER_HOUR.seconds == 0,
            ~size.is_between(*_NO_CLOCK_SHIFT),
        )
        .select("path", "shift")
    )
