"""Fit the waiting batches in parallel: in threads here, or on a Dask cluster."""

import gc
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from pvextract.cores import usable_cores
from pvextract.errors import PvextractError, UsageError
from pvextract.pipeline import batches
from pvextract.pipeline.batches import Batch, Results
from pvextract.pipeline.run import Run
from pvextract.progress import announce_compiling, progress
from pvextract.settings.operations import Running

from . import server
from .steps import step

_SECONDS_TO_WAIT_FOR_A_WORKER = 300
_BATCHES_PER_COLLECTION = 4


def _fit(batch: Batch) -> Results:
    return batch.fit()


class _Workers(NamedTuple):
    runner: TaskRunner
    capacity: int  # batches at once
    fit: Callable[[Batch], Results] = _fit


def fit_waiting(run: Run) -> None:
    """Only this thread touches the database, and it stores the batches in their order."""
    total = batches.count_waiting(run)
    if not total:
        return
    with (
        _workers(run.settings.run) as workers,
        progress(f"Fitting {total:,} sweeps", total) as advance,
        announce_compiling(),
    ):
        task = step("fit-batch", workers.fit)
        in_flight: deque[PrefectFuture[Results]] = deque()
        for number, batch in enumerate(batches.waiting_batches(run, workers.capacity), 1):
            in_flight.append(workers.runner.submit(task, {"batch": batch}))
            # One more than the workers keeps them busy, and bounds the memory.
            if len(in_flight) > workers.capacity:
                advance(batches.save(run, in_flight.popleft().result()))
            if number % _BATCHES_PER_COLLECTION == 0:
                gc.collect()  # a finished task holds on to its batch, in a cycle of references
        while in_flight:
            advance(batches.save(run, in_flight.popleft().result()))


@contextmanager
def _workers(settings: Running) -> Iterator[_Workers]:
    if not settings.dask_scheduler:
        threads = settings.threads or usable_cores()
        with ThreadPoolTaskRunner[Any](max_workers=threads) as runner:
            yield _Workers(runner, threads)
        return

    with _dask_runner(settings.dask_scheduler) as cluster:
        threads = sum(cluster.client.nthreads().values())
        if not server.is_temporary():
            yield _Workers(cluster, threads)
            return

        # A task must reach Prefect's server, so it stays here and sends only its work away.
        def fit_on_cluster(batch: Batch) -> Results:
            results: Results = cluster.client.submit(Batch.fit, batch, pure=False).result()
            return results

        with ThreadPoolTaskRunner[Any](max_workers=threads + 1) as runner:
            yield _Workers(runner, threads, fit_on_cluster)


@contextmanager
def _dask_runner(address: str) -> Iterator[Any]:
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise UsageError(
            "fleet.toml names a dask_scheduler, which needs pvextract's `dask` extra: "
            'pip install ".[dask]" in its folder.'
        ) from None
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Sending large graph")  # a batch is meant to be large
        try:
            runner = stack.enter_context(DaskTaskRunner(address=address))
            runner.client.wait_for_workers(1, timeout=_SECONDS_TO_WAIT_FOR_A_WORKER)
        except OSError as error:
            raise PvextractError(
                f"No Dask worker could be reached through {address} ({error}). Start the cluster, "
                "or remove dask_scheduler from fleet.toml. The sweeps wait for the next run."
            ) from None
        yield runner
