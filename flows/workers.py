"""Fit each batch as a Prefect task, in a thread here or on a Dask cluster."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from prefect.task_runners import ThreadPoolTaskRunner

from pvextract.pipeline.workers import Workers, open_workers
from pvextract.settings.operations import Running

from .steps import step

_BATCHES_PER_COLLECTION = 4


@contextmanager
def fitting_tasks(settings: Running) -> Iterator[Workers]:
    """A task stays in this process and hands its batch to a worker, which so needs no Prefect."""
    numbers = count(1)
    with (
        open_workers(settings) as workers,
        ThreadPoolTaskRunner[Any](max_workers=workers.capacity + 1) as runner,
    ):

        def start(function: Callable[[Any], Any], batch: Any) -> Callable[[], Any]:
            if next(numbers) % _BATCHES_PER_COLLECTION == 0:
                gc.collect()  # a finished task holds on to its batch, in a cycle of references
            task = step("fit-batch", lambda: workers.start(function, batch)())
            return runner.submit(task, {}).result

        yield Workers(workers.capacity, start)
