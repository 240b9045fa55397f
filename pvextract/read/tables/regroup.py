"""Regroup the batches of a large table so that no sweep is spread over two.

A first pass over the keys finds the batch in which each sweep ends. The second hands on a chunk of
sweeps as soon as all have ended. Rows that must wait long, as in a shuffled file, wait on disk.
"""

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np
import polars as pl
import pyarrow as pa

from pvextract.errors import ReadError
from pvextract.read import limits
from pvextract.read.tables.keys import key_runs

WAITING_BYTES = 100 * limits.MB


def _runs(batch: pa.Table) -> pl.DataFrame:
    """The hash of the keys, and the size, of each run. Equal hashes only make sweeps wait."""
    starts, keys = key_runs(batch)
    hashes = pl.DataFrame(keys).hash_rows() if keys else pl.Series([0], dtype=pl.UInt64)
    return pl.DataFrame({"key": hashes, "size": np.diff(starts, append=len(batch))})


def _plan(key_batches: Iterable[pa.Table]) -> tuple[pl.DataFrame, np.ndarray]:
    """The chunk of each key, by key, and for each chunk a row by which it is complete."""

    def merged(parts: list[pl.DataFrame]) -> pl.DataFrame:
        groups = pl.concat(parts).group_by("key", maintain_order=True)
        return groups.agg(pl.col("size").sum(), pl.col("last").max())

    parts: list[pl.DataFrame] = []
    for batch in key_batches:
        parts.append(_runs(batch).with_columns(last=pl.lit(batch["row"][-1].as_py(), pl.Int64)))
        if sum(map(len, parts)) > 2 * len(parts[0]) + limits.CHUNK_ROWS:
            parts = [merged(parts)]
    sweeps = merged(parts)
    sizes = sweeps["size"].to_numpy()
    if sizes.max() > limits.UNDIVIDED_ROWS:
        raise ReadError(
            f"{sizes.max():,} rows share one device and time, and a sweep may have "
            f"{limits.SWEEP_POINTS:,} points; add a column that numbers the sweeps"
        )
    chunks = (np.cumsum(sizes) - sizes) // limits.CHUNK_ROWS
    ready = np.zeros(chunks[-1] + 1, np.int64)
    np.maximum.at(ready, chunks, sweeps["last"].to_numpy())
    return sweeps.select("key", chunk=chunks).sort("key"), np.maximum.accumulate(ready)


class _WaitingRoom:
    """The rows of each chunk so far: in memory up to a point, and then in a file."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._parts: dict[int, list[pa.Table | tuple[int, int]]] = defaultdict(list)
        self._bytes_held = 0

    def add(self, chunk: int, rows: pa.Table) -> None:
        if self._bytes_held < WAITING_BYTES:
            self._bytes_held += rows.nbytes
            self._parts[chunk].append(rows)
            return
        start = self._file.seek(0, 2)
        options = pa.ipc.IpcWriteOptions(compression="lz4")
        with pa.ipc.new_stream(self._file, rows.schema, options=options) as writer:
            writer.write_table(rows)
        self._parts[chunk].append((start, self._file.tell() - start))

    def take(self, chunk: int) -> list[pa.Table]:
        tables = []
        for part in self._parts.pop(chunk, []):
            if isinstance(part, tuple):
                self._file.seek(part[0])
                tables.append(pa.ipc.open_stream(self._file.read(part[1])).read_all())
            else:
                self._bytes_held -= part.nbytes
                tables.append(part)
        return tables


def _by_chunk(batch: pa.Table, plan: pl.DataFrame) -> Iterator[tuple[int, pa.Table]]:
    runs = _runs(batch)
    # A row whose keys are all empty is not in the plan, and may go with any chunk.
    places = np.searchsorted(plan["key"].to_numpy()[:-1], runs["key"].to_numpy())
    chunks = np.repeat(plan["chunk"].to_numpy()[places], runs["size"].to_numpy())
    in_order = bool((chunks[1:] >= chunks[:-1]).all())
    order = None if in_order else np.argsort(chunks, kind="stable")
    start = 0
    for chunk, size in enumerate(np.bincount(chunks)):
        if size:
            end = start + size
            yield chunk, batch[start:end] if order is None else batch.take(order[start:end])
            start = end


def regroup(batches: Iterable[pa.Table], key_batches: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """The rows of `batches` in chunks of whole sweeps, in the order in which the sweeps begin."""
    plan, ready = _plan(key_batches)
    done = 0
    with tempfile.TemporaryFile() as file:
        room = _WaitingRoom(file)
        for batch in batches:
            for chunk, rows in _by_chunk(batch, plan):
                room.add(max(chunk, done), rows)
            while done < len(ready) and ready[done] <= batch["row"][-1].as_py():
                if parts := room.take(done):
                    yield pa.concat_tables(parts)
                done += 1
        for chunk in range(done, len(ready) + 1):
            if parts := room.take(chunk):
                yield pa.concat_tables(parts)
