"""Fit each batch as a Prefect task, in a thread here or on a Dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from prefect.task_runners import ThreadPoolTaskRunner

from pvextract.pipeline.workers import Workers, open_workers
from pvextract.settings.operations import Running

from .steps import step


@contextmanager
def fitting_tasks(settings: Running) -> Iterator[Workers]:
    """A task stays in this process and hands its batch to a worker, which so needs no Prefect."""
    with (
        open_workers(settings) as workers,
        ThreadPoolTaskRunner[Any](max_workers=workers.capacity + 1) as runner,
    ):

        def start(function: Callable[[Any], Any], batch: Any) -> Callable[[], Any]:
            # Prefect keeps a finished task, and what it returned, until Python collects cycles.
            # So the task only borrows its batch and its results.
            held = {"batch": batch}

            def fit() -> None:
                held["results"] = workers.start(function, held["batch"])()
                del held["batch"]

            future = runner.submit(step("fit-batch", fit), {})

            def results() -> Any:
                future.result()
                return held.pop("results")

            return results

        yield Workers(workers.capacity, start)
