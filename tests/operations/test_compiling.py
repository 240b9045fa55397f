from contextlib import contextmanager

import numba
import pytest

from pvextract.pipeline import compiling
from pvextract.pipeline.workers import Workers
from pvextract.settings import Settings


@pytest.mark.parametrize(("threads", "functions", "processes"), [(2, 2, 1), (2, 0, 0), (1, 1, 0)])
def test_a_second_process_compiles_only_if_the_run_does(monkeypatch, threads, functions, processes):
    """That process hides its errors, so its work is done here."""
    jobs = []

    @contextmanager
    def recorder(count):
        yield Workers(count, lambda function, item: jobs.append((function, item)))

    monkeypatch.setattr(compiling, "local_processes", recorder)
    with compiling.compiling_on_two_cores(Settings(run={"threads": threads})):
        for _ in range(functions):
            numba.njit(lambda: 1)()
    assert len(jobs) == processes
    for function, item in jobs:
        function(item)
