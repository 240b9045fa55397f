"""Cut the waiting sweeps into batches that can be cleaned and fitted anywhere."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from pvextract.extract.clean import add_conditions, sensor_reach
from pvextract.extract.extraction import Extraction, extract
from pvextract.pipeline.run import Run
from pvextract.settings import Settings
from pvextract.store import queue, raw_sweeps, sensors
from pvextract.store.results import save_results

# A batch's task and statements cost as much as a few thousand fits, so batches are large. Each
# worker holds several copies of one, so with many workers they are smaller.
_FEWEST_POINTS, _MOST_POINTS = 100_000, 4_000_000
_POINTS_OF_ALL_WORKERS, _POINTS_OF_ANY_WORKER = 8_000_000, 1_600_000

Results = Extraction


@dataclass(frozen=True)
class Batch:
    """All that a worker needs: it opens no file and no database."""

    sweeps: pl.DataFrame
    points: pl.DataFrame
    readings: pl.DataFrame
    settings: Settings

    def fit(self) -> Results:
        """The rows of `sweeps`, `parameters` and `steps`."""
        with_conditions = add_conditions(self.sweeps, self.readings, self.settings)
        found = extract(with_conditions.hstack(self.points), self.settings)
        return found._replace(sweeps=found.sweeps.drop("voltage", "current"))


def count_waiting(run: Run) -> int:
    return queue.waiting_sweeps(run.db)[0]


def waiting_batches(run: Run, workers: int) -> Iterator[Batch]:
    """Loads each batch only when it is asked for."""
    _, n_points = queue.waiting_sweeps(run.db)
    room = max(_POINTS_OF_ALL_WORKERS // workers, _POINTS_OF_ANY_WORKER)
    size = min(max(n_points // workers + 1, _FEWEST_POINTS), room, _MOST_POINTS)
    given = run.settings
    needed = Settings(clean=given.clean, bins=given.bins, fit=given.fit, sensors=given.sensors)
    for first_id, last_id in queue.batch_ranges(run.db, size):
        sweeps, points = raw_sweeps.load_waiting(run.db, first_id, last_id)
        yield Batch(sweeps, points, sensors.load_near(run.db, sweeps, sensor_reach(given)), needed)


def save(run: Run, results: Results) -> int:
    """Store a batch's results. Returns the number of its sweeps."""
    save_results(run.db, run.run_id, *results)
    return results.sweeps.height
