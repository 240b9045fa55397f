"""Store what is read in large transactions, each while the next is being read."""

from concurrent.futures import Executor, Future

import polars as pl

from pvextract.extract.clean import sensor_reach
from pvextract.pipeline.ingest import corrections, duplicates, loads, logs
from pvextract.pipeline.ingest.corrections import InboxState
from pvextract.pipeline.ingest.loads import Load
from pvextract.pipeline.run import Run
from pvextract.store import devices, files, raw_sweeps, replacements
from pvextract.store.files import FileRecord

_FILES_PER_WRITE = 2_000
# DuckDB stores a write's row groups side by side, and less than one goes through its log first.
_LOADS_PER_WRITE = 8
# To see what has left a file that is read again takes a pass over the whole history. So such
# files are closed together, once they have this many sweeps and readings.
_ROWS_PER_CLOSING = 500_000


class Writer:
    """Sweeps are stored as they come. A file is closed after its last one: its corrections, its
    readings and its record go in together. Until `finish`, the database is the thread's."""

    def __init__(self, run: Run, inbox: InboxState, thread: Executor) -> None:
        self._run, self._inbox, self._thread = run, inbox, thread
        self._load = Load()
        self._writing: Future[None] | None = None
        self._spans, self._next_id = devices.spans(run.db), raw_sweeps.next_id(run.db)
        # Of the files that are not yet closed:
        self._found = pl.DataFrame(schema=duplicates.FOUND)
        self._readings: list[pl.DataFrame] = []
        self._records: list[FileRecord] = []
        self._n_readings_replaced = 0

    def add(self, more: Load) -> None:
        load = self._load
        load.sweeps += more.sweeps
        load.readings += more.readings
        load.records += more.records
        load.points += more.points
        most_points = _LOADS_PER_WRITE * loads.POINTS_PER_LOAD
        if load.points >= most_points or len(load.records) >= _FILES_PER_WRITE:
            self._hand_over(is_last=False)

    def finish(self) -> list[str]:
        """Returns notes for the run's summary."""
        self._hand_over(is_last=True).result()
        count = self._n_readings_replaced
        readings = f"{count:,} sensor reading{'s' * (count > 1)}"
        return [f"Replaced {readings} that came back corrected."] if count else []

    def _hand_over(self, *, is_last: bool) -> Future[None]:
        if self._writing:
            self._writing.result()
        self._writing = self._thread.submit(self._store, self._load, is_last)
        self._load = Load()
        return self._writing

    def _store(self, load: Load, is_last: bool) -> None:
        self._readings += load.readings
        self._records += load.records
        with self._run.db.transaction():
            if load.sweeps:
                self._store_sweeps(pl.concat(load.sweeps))
            rows = self._found.height + sum(frame.height for frame in self._readings)
            are_new = not any(record.path in self._inbox.last_reads for record in self._records)
            if self._records and (is_last or are_new or rows >= _ROWS_PER_CLOSING):
                self._close_files()

    def _store_sweeps(self, new: pl.DataFrame) -> None:
        """Stored sweeps are fetched for comparison, so those that may have one go load by load."""
        while new.height:
            may_be_stored = self._within_spans(new)
            points = (new["n_points"].cast(pl.Int64) * may_be_stored).cum_sum()
            count = int((points < loads.POINTS_PER_LOAD).sum()) + 1
            self._store_part(new.head(count), may_be_stored.head(count))
            new = new.slice(count)

    def _store_part(self, new: pl.DataFrame, may_be_stored: pl.Series) -> None:
        db, run_id = self._run.db, self._run.run_id
        times = new[["device_id", "measured_at"]]
        stored = raw_sweeps.stored_at_the_same_time(db, times.filter(may_be_stored))
        outcome = duplicates.sort_out(new, stored, self._found, self._next_id)
        self._next_id += outcome.added.height
        raw_sweeps.complete(db, outcome.completed)
        raw_sweeps.add(db, run_id, outcome.added)
        replacements.replace(db, run_id, outcome.replaced)
        self._found = pl.concat([self._found, outcome.found])
        self._widen_spans(times)
        # Should the run be killed before they are closed, the next must read them in any case.
        files.expire(db, [path for path in new["path"].unique() if path in self._inbox.last_reads])

    def _within_spans(self, new: pl.DataFrame) -> pl.Series:
        """Whether each sweep may be stored already. Most are past their device's last one, and to
        look for those would take a backfill a pass over its history for each load."""
        times = new[["device_id", "measured_at"]]
        spans = times.join(self._spans, on="device_id", how="left", maintain_order="left")
        is_within = pl.col("measured_at").is_between("earliest", "latest")
        return spans.select(is_within.fill_null(False)).to_series()

    def _widen_spans(self, times: pl.DataFrame) -> None:
        instants = times.select("device_id", earliest="measured_at", latest="measured_at")
        self._spans = (
            pl.concat([self._spans, instants])
            .group_by("device_id")
            .agg(pl.min("earliest"), pl.max("latest"))
        )

    def _close_files(self) -> None:
        run, records = self._run, self._records
        loaded = files.compare_with_last_loads(run.db, records)
        found = self._found.join(loaded, on="path", how="semi", maintain_order="left")
        lacking = corrections.settle(run, self._inbox, loaded, found)
        if self._readings:
            reach = sensor_reach(run.settings)
            saved = logs.save(run.db, pl.concat(self._readings), loaded, reach)
            lacking += saved.lacking
            self._n_readings_replaced += saved.n_replaced
        files.record(run.db, run.run_id, records)
        files.record_loads(run.db, run.run_id, loaded, lacking)
        closed = pl.col("path").is_in([record.path for record in records])
        self._found, self._readings, self._records = self._found.filter(~closed), [], []
