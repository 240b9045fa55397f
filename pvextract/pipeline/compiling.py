"""Shorten the first run on a machine by compiling on two cores."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import polars as pl

from pvextract.assess import warm_up as assessing
from pvextract.cores import usable_cores
from pvextract.extract import warm_up as extracting
from pvextract.extract.steps import stepped_currents
from pvextract.frames import POINTS
from pvextract.pipeline import inbox
from pvextract.pipeline.processes import local_processes
from pvextract.progress import announce_compiling
from pvextract.settings import Settings
from pvextract.settings.fitting import Fitting
from pvextract.workspace import Workspace


def warm_up(workspace: Workspace, settings: Settings) -> None:
    """Compile ahead of a run, unless that will probably fit nothing on this machine."""
    if not settings.run.dask_scheduler and inbox.may_have_files(workspace, settings):
        with compiling_on_two_cores(settings):
            extracting.compile_kernels(settings)


@contextmanager
def compiling_on_two_cores(settings: Settings) -> Iterator[None]:
    """If the block has to compile, a second process compiles what the run will need last.

    It takes a process, since numba compiles in Python. The code comes back through numba's cache
    on disk, so if that process fails, the run only has more to compile itself.
    """
    with ExitStack() as stack:

        def start_second_process() -> None:
            if (settings.run.threads or usable_cores()) > 1:
                stack.enter_context(local_processes(1)).start(_compile_last_kernels, settings.fit)

        with announce_compiling(then=start_second_process):
            yield


def _compile_last_kernels(fitting: Fitting) -> None:
    voltage = np.linspace(0, 1, 40)
    sweep = pl.DataFrame({"voltage": [voltage], "current": [1 - voltage**20]}).cast(POINTS)
    stepped_currents(sweep, fitting)
    assessing.compile_kernels()
