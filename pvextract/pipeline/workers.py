"""Spread work over threads here, or over a Dask cluster. Workers never open the database."""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar
from uuid import uuid4

from pvextract.cores import usable_cores
from pvextract.errors import PvextractError, UsageError
from pvextract.settings.operations import Running

Item = TypeVar("Item")
Result = TypeVar("Result")

_SECONDS_FOR_A_FIRST_WORKER = 300  # a cluster that scales on demand has machines to start
_SECONDS_FOR_A_LOST_WORKER = 60
_SECONDS_BETWEEN_CHECKS = 1.0
_ADVICE = (
    "Start the cluster, or remove dask_scheduler from fleet.toml. The work waits for the next run."
)
_SCHEDULER_LOST = f"The connection to the Dask scheduler was lost. {_ADVICE}"


@dataclass(frozen=True)
class Workers:
    capacity: int  # items that can be worked on at once
    # Starts `function(item)`, and returns a function that waits for its result.
    start: Callable[[Callable[[Any], Any], Any], Callable[[], Any]]

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """The results, in order. The calling thread draws each item when a worker needs it.

        For a cluster, the function, the items and the results must be fit for pickling.
        """
        started: deque[Callable[[], Result]] = deque()
        for item in items:
            started.append(self.start(function, item))
            # One more than the workers keeps them busy, and bounds the memory.
            if len(started) > self.capacity:
                yield started.popleft()()
        while started:
            yield started.popleft()()


def open_workers(
    settings: Running, *, most_threads: int | None = None
) -> AbstractContextManager[Workers]:
    """The cluster that the settings name, or else threads."""
    if settings.dask_scheduler:
        return _cluster_workers(settings.dask_scheduler)
    return local_threads(settings, most_threads=most_threads)


@contextmanager
def local_threads(
    settings: Running, *, most_threads: int | None = None, prepare: Callable[[], None] | None = None
) -> Iterator[Workers]:
    count = settings.threads or usable_cores()
    count = min(count, most_threads or count)
    with ThreadPoolExecutor(count, initializer=prepare) as pool:
        yield Workers(count, lambda function, item: pool.submit(function, item).result)


@contextmanager
def _cluster_workers(address: str) -> Iterator[Workers]:
    with _connect(address) as client:

        def start(function: Callable[[Any], Any], item: Any) -> Callable[[], Any]:
            name = getattr(function, "func", function).__name__.strip("_")  # for its dashboard
            try:
                future = client.submit(_Call(function, item), key=f"{name}-{uuid4().hex}")
            except Exception:
                _wait_for_a_worker(client, _SECONDS_FOR_A_LOST_WORKER)  # which names the cause
                raise
            return lambda: _wait_for_result(client, future)

        yield Workers(sum(client.nthreads().values()), start)


@dataclass(frozen=True)
class _Call:
    """Keeps Dask from searching an item that is a tuple or a list for tasks."""

    function: Callable[[Any], Any]
    item: Any

    def __call__(self) -> Any:
        return self.function(self.item)


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    """A client of a Dask cluster that has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise UsageError(
            "fleet.toml names a dask_scheduler, which needs pvextract's `dask` extra: "
            'pip install ".[dask]" in its folder.'
        ) from None
    try:
        client = Client(address, set_as_default=False)
    except OSError:
        raise PvextractError(f"The Dask scheduler {address} does not answer. {_ADVICE}") from None
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # a batch is meant to be large
        _wait_for_a_worker(client, _SECONDS_FOR_A_FIRST_WORKER)
        yield client


def _wait_for_result(client: Any, future: Any) -> Any:
    """Dask itself would wait for ever once its last worker is gone."""
    while True:
        try:
            return future.result(timeout=_SECONDS_BETWEEN_CHECKS)
        except TimeoutError:
            if future.done():
                return future.result()
        except CancelledError:
            raise PvextractError(_SCHEDULER_LOST) from None
        _wait_for_a_worker(client, _SECONDS_FOR_A_LOST_WORKER)


def _wait_for_a_worker(client: Any, seconds: float) -> None:
    try:
        client.wait_for_workers(1, timeout=seconds)
    except TimeoutError:
        raise PvextractError(f"The Dask cluster had no worker for {seconds} s. {_ADVICE}") from None
    except (OSError, RuntimeError, AttributeError):  # the last two from a client that has closed
        raise PvextractError(_SCHEDULER_LOST) from None
