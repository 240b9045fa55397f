"""Read files on all cores, or on a cluster. The loads and their order are the same either way."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain

from pvextract.cores import give_way
from pvextract.pipeline import inbox
from pvextract.pipeline.inbox import InboxFile
from pvextract.pipeline.ingest.loads import FileReader, Load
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

_Group = list[InboxFile]
_Read = Callable[[_Group], Iterator[Load]]


def read_all(
    files: list[InboxFile], reader: FileReader, settings: Settings
) -> Generator[Load, None, None]:
    groups, is_remote = list(_groups(files)), inbox.is_remote(settings)
    n_small = sum(len(group) for group in groups if _has_small_files(group))
    with ExitStack() as stack:
        # Readers can work ahead, and so use the time that the one writer leaves.
        threads = stack.enter_context(
            local_threads(settings.run, most_threads=_MOST_THREADS, prepare=give_way)
        )
        cluster = processes = None
        if is_remote and settings.run.dask_scheduler:
            cluster = stack.enter_context(open_workers(settings.run))
        elif n_small >= _SMALL_FILES_FOR_PROCESSES and threads.capacity > 1:
            processes = stack.enter_context(local_processes(threads.capacity))

        def start(read: _Read, group: _Group) -> Callable[[], Iterable[Load]]:
            if cluster and _size(group) <= _MOST_BYTES_ON_A_CLUSTER:
                return cluster.start(partial(_read_whole, read), group)
            if processes and _has_small_files(group):
                return processes.start(partial(_read_whole, read), group)
            if _has_small_files(group) and not is_remote:  # threads would only wait for each other
                return partial(read, group)
            return threads.start(partial(_read_ahead, read), group)

        in_order = Workers((cluster or threads).capacity, start)
        for loads in in_order.map(reader.loads, groups):
            yield from loads


def _groups(files: list[InboxFile]) -> Iterator[_Group]:
    group: _Group = []
    size = 0
    for file in files:
        size += file.size_bytes or 0
        if group and (len(group) == _FILES_PER_GROUP or size > _BYTES_PER_GROUP):
            yield group
            group, size = [], file.size_bytes or 0
        group.append(file)
    if group:
        yield group


def _size(group: _Group) -> int:
    return sum(file.size_bytes or 0 for file in group)


def _has_small_files(group: _Group) -> bool:
    return _size(group) <= _SMALL_FILE_BYTES * len(group)


def _read_whole(read: _Read, files: _Group) -> list[Load]:
    return list(read(files))


def _read_ahead(read: _Read, files: _Group) -> Iterator[Load]:
    """Read as much as may wait in memory. The rest is read when it is asked for."""
    loads, ahead, points = read(files), [], 0
    for load in loads:
        ahead.append(load)
        if (points := points + load.points) >= _POINTS_AHEAD:
            break
    return chain(ahead, loads)
