"""A DuckDB connection that takes and gives polars frames."""

from __future__ import annotations

import datetime
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import duckdb

from pvextract.errors import BusyError, PvextractError

if TYPE_CHECKING:
    import polars as pl

Parameters = Sequence[Any] | Mapping[str, Any] | None

# Files stay readable by DuckDB clients from this version on, whichever version writes them.
STORAGE_VERSION = "v1.4.0"
# Appending rewrites a table's last row group, which at DuckDB's default size would hold 400 MB
# of raw points. Small groups halve the time of a backfill and keep a night's write short.
_ROWS_PER_GROUP = 8192
_WRITE_OPTIONS = f"STORAGE_VERSION '{STORAGE_VERSION}', ROW_GROUP_SIZE {_ROWS_PER_GROUP}"
# Merging part-filled row groups writes them anew, and needs as much spare disk as they take.
_MERGES_PER_CHECKPOINT = 2
_ROWS_PER_CHUNK = 2048  # DuckDB's own vector size
_EMPTY_CACHE_MB = 32  # room for what DuckDB holds between statements
_IF_DAMAGED = (
    "\nThe file is damaged. Move it away, and restore a backup or run again to rebuild it from "
    "the inbox (see docs/corrections.md)."
)
_OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


def literal(text: str | Path) -> str:
    """An SQL string, for the few statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


class Database:
    """Frames given as keyword arguments are tables of that name for the one statement."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self._memory_mb: int | None = None
        self.execute("SET TimeZone = 'UTC'")
        with suppress(duckdb.InvalidInputException):  # Jupyter without ipywidgets has no bar
            self.execute("SET enable_progress_bar = false")

    @classmethod
    def open(cls, path: Path, *, read_only: bool = False, wait_seconds: float = 0) -> Self:
        """Open a file as it is, waiting for a while if another process holds it."""
        mode = "READ_ONLY" if read_only else _WRITE_OPTIONS
        db = cls.in_memory()
        db.execute(f"SET max_vacuum_tasks = {_MERGES_PER_CHECKPOINT}")
        deadline = time.monotonic() + wait_seconds
        while True:
            try:
                db.execute(f"ATTACH {literal(path)} AS fleet ({mode}); USE fleet; DETACH memory")
                return db
            except duckdb.Error as error:
                if _has_foreign_log(error) and _set_log_aside(path):
                    continue
                if not _is_locked(error):
                    advice = _IF_DAMAGED if _is_damaged(error) else ""
                    raise PvextractError(f"{path} cannot be opened: {error}{advice}") from None
                if time.monotonic() >= deadline:
                    raise BusyError(
                        f"{path} is open in another program. Close that, and connect it to "
                        "published/fleet.duckdb instead, which never blocks a run."
                    ) from None
                time.sleep(0.2)

    @classmethod
    def in_memory(cls) -> Self:
        return cls(duckdb.connect(config=dict(_OFFLINE)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()

    def limit_memory(self, megabytes: int, spill_folder: Path) -> None:
        """Without a limit DuckDB would keep all that it reads, up to most of the memory."""
        self._memory_mb = megabytes
        self.execute(f"SET memory_limit = '{megabytes:d}MB'")
        self.execute(f"SET temp_directory = {literal(spill_folder)}")

    def make_room(self) -> None:
        """Empty DuckDB's cache once it is half full.

        At its limit DuckDB keeps handing the process's free memory back to the system. To get that
        anew, page by page, takes longer than to read the raw points. The limit is low for a
        moment, so no other thread may be using the database.
        """
        if self._memory_mb is None:
            return
        cached = "SELECT sum(memory_usage_bytes) FROM duckdb_memory() WHERE tag = 'BASE_TABLE'"
        if self.value(cached) / 1e6 < self._memory_mb / 2:
            return
        with self.connection.cursor() as aside:  # a refusal must not end an open transaction
            try:
                # What is in use stays, as does what cannot be spilled to disk.
                with suppress(duckdb.OutOfMemoryException, duckdb.IOException):
                    aside.execute(f"SET memory_limit = '{_EMPTY_CACHE_MB}MB'")
            finally:
                aside.execute(f"SET memory_limit = '{self._memory_mb:d}MB'")

    @contextmanager
    def compacting_later(self) -> Iterator[None]:
        """Each insert leaves a part-filled row group, and merging those at every checkpoint would
        write a backfill twice. A few merges at the close keep up with nightly runs."""
        self.execute("SET max_vacuum_tasks = 0")
        yield
        self.execute(f"SET max_vacuum_tasks = {_MERGES_PER_CHECKPOINT}")

    @contextmanager
    def storing_measurements(self) -> Iterator[None]:
        """Measured values seldom repeat, and the search for runs of them only slows a write."""
        self.execute("SET disabled_compression_methods = 'rle'")
        try:
            yield
        finally:
            with suppress(duckdb.Error):  # after a fatal error, whose cause this would hide
                self.execute("RESET disabled_compression_methods")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self.connection.begin()
        try:
            yield
        except BaseException:
            # After a fatal error the rollback fails too, and would hide the cause.
            with suppress(duckdb.Error):
                self.connection.rollback()
            raise
        self.connection.commit()
        self.make_room()  # between transactions, little is in use

    def _registered(self, frames: Mapping[str, pl.DataFrame]) -> AbstractContextManager[None]:
        return self._registered_arrow({name: _as_arrow(frame) for name, frame in frames.items()})

    @contextmanager
    def _registered_arrow(self, tables: Mapping[str, Any]) -> Iterator[None]:
        for name, table in tables.items():
            self.connection.register(name, table)
        try:
            yield
        finally:
            for name in tables:
                with suppress(duckdb.Error):
                    self.connection.unregister(name)

    def execute(self, sql: str, parameters: Parameters = None, **frames: pl.DataFrame) -> None:
        with self._registered(frames):
            self.connection.execute(sql, parameters).fetchall()

    def frame(
        self, sql: str, parameters: Parameters = None, **frames: pl.DataFrame
    ) -> pl.DataFrame:
        """The result of a SELECT."""
        import polars as pl  # not at the top: `query` does without it

        with self._registered(frames):
            return pl.DataFrame(self.connection.sql(sql, params=parameters).to_arrow_table())

    def frame_in_pieces(self, sql: str) -> pl.DataFrame:
        """As `frame`, for long lists: they stay in DuckDB's chunks, since to join those takes as
        long as to read them. Parameters would cost one more copy."""
        import polars as pl

        table = self.connection.sql(sql).to_arrow_table(_ROWS_PER_CHUNK)
        return cast(pl.DataFrame, pl.from_arrow(table, rechunk=False))

    def rows(self, sql: str, parameters: Parameters = None, **frames: pl.DataFrame) -> list[Any]:
        with self._registered(frames):
            return self.connection.execute(sql, parameters).fetchall()

    def value(self, sql: str, parameters: Parameters = None, **frames: pl.DataFrame) -> Any:
        rows = self.rows(sql, parameters, **frames)
        return rows[0][0] if rows else None

    def columns(self, table: str) -> list[str]:
        return self.connection.table(table).columns

    def insert(self, table: str, frame: pl.DataFrame) -> None:
        """Append by column name; the table's other columns get their defaults."""
        import pyarrow as pa

        if frame.is_empty():
            return
        # As a stream, which can be closed: DuckDB holds on to a table until the transaction ends.
        with (
            pa.RecordBatchReader.from_stream(_as_arrow(frame)) as rows,
            self._registered_arrow({"new_rows": rows}),
        ):
            self.execute(f"INSERT INTO {table} BY NAME SELECT * FROM new_rows")

    def mark_changed(self, table: str, days: Iterable[datetime.date]) -> None:
        """Note that rows with these values of `day` (or `month`) need publishing again."""
        mondays = sorted({day - datetime.timedelta(days=day.weekday()) for day in days})
        if mondays:
            self.execute("INSERT INTO unpublished_weeks SELECT ?, unnest(?)", [table, mondays])


def _as_arrow(frame: pl.DataFrame) -> Any:
    """polars' own `to_arrow` copies all columns unless they are chunked alike."""
    if len(set(frame.n_chunks("all"))) <= 1:
        return frame.to_arrow()
    import pyarrow as pa

    return pa.table(
        {s.name: pa.chunked_array([chunk.to_arrow() for chunk in s.get_chunks()]) for s in frame}
    )


def _is_locked(error: duckdb.Error) -> bool:
    signs = ("set lock on file", "being used by another process", "already attached")
    return any(sign in str(error) for sign in signs)


def _is_damaged(error: duckdb.Error) -> bool:
    signs = ("not a valid DuckDB database", "Corrupt database", "Could not read enough bytes")
    return any(sign in str(error) for sign in signs)


def _has_foreign_log(error: duckdb.Error) -> bool:
    signs = ("WAL checkpoint iteration does not match", "WAL does not match database file")
    return any(sign in str(error) for sign in signs)


def _set_log_aside(path: Path) -> bool:
    """A run that was killed leaves its log, which does not fit a backup that is then restored."""
    log = path.with_name(f"{path.name}.wal")
    aside = log.with_name(f"{log.name}.unused-{time.strftime('%Y%m%d-%H%M%S')}")
    try:
        log.replace(aside)
    except OSError:
        return False
    print(
        f"{log} belongs to another copy of the database, as after a backup is restored. "
        f"It was renamed to {aside.name}, and can be deleted.",
        file=sys.stderr,
    )
    return True
