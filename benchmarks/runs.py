"""Time a whole `pvextract run`, as a user would start it."""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import psutil

PREFECT_START = "Starting Prefect's temporary server"


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_gb: float  # of the run and Prefect's server together
    stages: dict[str, float]

    @property
    def seconds_beyond_prefect(self) -> float:
        return self.seconds - self.stages[PREFECT_START]

    def by_stage(self) -> str:
        rest = self.seconds - sum(self.stages.values())
        stages = {**self.stages, "Imports and the rest": rest}
        return "\n".join(f"    {seconds:6.1f} s  {name}" for name, seconds in stages.items())


def measure_run(workspace: Path) -> Measured:
    with tempfile.TemporaryFile("w+") as log:
        started, peak = time.perf_counter(), 0
        command = [sys.executable, "-m", "pvextract", "run", "--dir", str(workspace)]
        run = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        processes, samples = [run], count()
        while run.poll() is None:
            with suppress(psutil.NoSuchProcess):
                if next(samples) % 10 == 0:  # each search takes milliseconds from the run
                    processes = [run, *run.children(True)]
                alive = (each for each in processes if each.is_running())
                peak = max(peak, sum(each.memory_info().rss for each in alive))
            time.sleep(0.1)
        seconds = time.perf_counter() - started
        log.seek(0)
        output = log.read()
    if run.returncode:
        raise SystemExit(output)
    stages = re.findall(r"^(.+): ([\d.]+) s$", output, re.MULTILINE)
    return Measured(seconds, peak / 1e9, {name: float(taken) for name, taken in stages})


def measure_first_run(workspace: Path) -> tuple[Measured, Measured]:
    """A run on an empty database, and the next, which finds nothing new."""
    (workspace / "fleet.duckdb").unlink(missing_ok=True)
    for folder in ("published", "reports"):
        shutil.rmtree(workspace / folder, ignore_errors=True)
    return measure_run(workspace), measure_run(workspace)
