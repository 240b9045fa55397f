"""Store what is read in large transactions, each while the next is being read."""

from concurrent.futures import Executor, Future
from dataclasses import dataclass, field

import polars as pl

from pvextract.extract.clean import sensor_reach
from pvextract.pipeline import duplicates
from pvextract.pipeline.run import Run
from pvextract.store import files, raw_sweeps, sensors
from pvextract.store.files import FileRecord

# What one transaction stores: enough to spread its cost, little enough to keep memory flat.
_POINTS_PER_WRITE = 1_500_000
_FILES_PER_WRITE = 2_000


@dataclass
class _Load:
    sweeps: list[pl.DataFrame] = field(default_factory=list)
    readings: list[pl.DataFrame] = field(default_factory=list)
    records: list[FileRecord] = field(default_factory=list)
    points: int = 0


class Writer:
    """A file's record goes in with its last rows. Until `finish`, the database is the thread's."""

    def __init__(self, run: Run, thread: Executor) -> None:
        self._run, self._thread = run, thread
        self._load = _Load()
        self._writing: Future[None] | None = None

    def add_rows(self, rows: pl.DataFrame, path: str, new_settings: bool) -> None:
        if rows.is_empty():
            return
        load = self._load
        rows = rows.with_columns(path=pl.lit(path), new_settings=pl.lit(new_settings))
        (load.sweeps if "voltage" in rows.columns else load.readings).append(rows)
        load.points += int(rows.estimated_size()) // 16
        if load.points >= _POINTS_PER_WRITE:
            self._hand_over()

    def add_record(self, record: FileRecord) -> None:
        self._load.records.append(record)
        if len(self._load.records) >= _FILES_PER_WRITE:
            self._hand_over()

    def finish(self) -> None:
        self._hand_over().result()

    def _hand_over(self) -> Future[None]:
        if self._writing:
            self._writing.result()
        self._writing = self._thread.submit(_store, self._run, self._load)
        self._load = _Load()
        return self._writing


def _store(run: Run, load: _Load) -> None:
    with run.db.transaction():
        # Readings first: they need to queue only the sweeps that are already stored.
        if load.readings:
            sensors.save(run.db, pl.concat(load.readings), sensor_reach(run.settings))
        if load.sweeps:
            _store_sweeps(run, pl.concat(load.sweeps, rechunk=True))
        files.record(run.db, run.run_id, load.records)


def _store_sweeps(run: Run, new: pl.DataFrame) -> None:
    db = run.db
    if new["voltage"].has_nulls() or new["current"].has_nulls():
        new = new.with_columns(pl.col("voltage", "current").fill_null([]))
    current = pl.col("current").list
    new = new.with_columns(
        n_points=pl.col("voltage").list.len().cast(pl.Int32),
        shape_key=duplicates.shape_key(),
        has_current=~((current.min() == 0) & (current.max() == 0)).fill_null(False),
    )
    first_id = raw_sweeps.next_id(db)  # before any removal, so that no id is given twice
    stored = raw_sweeps.stored_at_the_same_time(db, new)
    reread, new = new.filter("new_settings"), new.drop("new_settings")
    if reread.height:
        unchanged = stored.join(reread, on=new.columns, how="semi", nulls_equal=True)
        outdated = raw_sweeps.earlier_readings_of(db, reread, run.run_id).join(
            unchanged, on="sweep_id", how="anti"
        )
        raw_sweeps.remove(db, outdated["sweep_id"])
        stored = stored.join(outdated, on="sweep_id", how="anti", maintain_order="left")
    new, superseded = duplicates.sort_out(new, stored)
    raw_sweeps.remove(db, superseded)
    raw_sweeps.add(db, run.run_id, new, first_id)
