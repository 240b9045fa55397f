"""Read files on all cores, or on a cluster. The loads and their order are the same either way."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain
from typing import NamedTuple

from pvextract.pipeline import inbox
from pvextract.pipeline.inbox import InboxFile
from pvextract.pipeline.loads import FileReader, Load
from pvextract.pipeline.processes import local_processes
from pvextract.pipeline.workers import Workers, local_threads, open_workers
from pvextract.settings import Settings

_FILES_PER_GROUP = 200
_BYTES_PER_GROUP = 4_000_000
_MOST_THREADS = 8  # each holds `_POINTS_AHEAD` in memory
_POINTS_AHEAD = 4_000_000
# A small file takes its time in Python, of which threads run only one at a time. Processes
# take a second to start, which pays from about this many files on.
_SMALL_FILE_BYTES = 200_000
_SMALL_FILES_FOR_PROCESSES = 2_500
_MOST_BYTES_ON_A_CLUSTER = 20_000_000  # a worker sends back all that a file holds at once


class _Group(NamedTuple):
    files: list[InboxFile]
    size_bytes: int

    @property
    def has_small_files(self) -> bool:
        return self.size_bytes <= _SMALL_FILE_BYTES * len(self.files)


def read_all(files: list[InboxFile], reader: FileReader, settings: Settings) -> Iterator[Load]:
    groups, is_remote = list(_groups(files)), inbox.is_remote(settings)
    n_small = sum(len(group.files) for group in groups if group.has_small_files)
    with ExitStack() as stack:
        threads = stack.enter_context(local_threads(settings.run, most_threads=_MOST_THREADS))
        cluster = processes = None
        if is_remote and settings.run.dask_scheduler:
            cluster = stack.enter_context(open_workers(settings.run))
        elif n_small >= _SMALL_FILES_FOR_PROCESSES and threads.capacity > 1:
            processes = stack.enter_context(local_processes(threads.capacity))

        def start(_: object, group: _Group) -> Callable[[], Iterable[Load]]:
            if cluster and group.size_bytes <= _MOST_BYTES_ON_A_CLUSTER:
                return cluster.start(partial(_read_whole, reader), group.files)
            if processes and group.has_small_files:
                return processes.start(partial(_read_whole, reader), group.files)
            if group.has_small_files and not is_remote:  # threads would only wait for each other
                return partial(reader.loads, group.files)
            return threads.start(partial(_read_ahead, reader), group.files)

        in_order = Workers((cluster or threads).capacity, start)
        for loads in in_order.map(reader.loads, groups):
            yield from loads


def _groups(files: list[InboxFile]) -> Iterator[_Group]:
    held: list[InboxFile] = []
    size = 0
    for file in files:
        if held and (
            len(held) == _FILES_PER_GROUP or size + (file.size_bytes or 0) > _BYTES_PER_GROUP
        ):
            yield _Group(held, size)
            held, size = [], 0
        held.append(file)
        size += file.size_bytes or 0
    if held:
        yield _Group(held, size)


def _read_whole(reader: FileReader, files: list[InboxFile]) -> list[Load]:
    return list(reader.loads(files))


def _read_ahead(reader: FileReader, files: list[InboxFile]) -> Iterator[Load]:
    """Read as much as may wait in memory. The rest is read when it is asked for."""
    loads, ahead, points = reader.loads(files), [], 0
    for load in loads:
        ahead.append(load)
        if (points := points + load.points) >= _POINTS_AHEAD:
            break
    return chain(ahead, loads)
