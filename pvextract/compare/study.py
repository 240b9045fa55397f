"""Run each entrant on each curve from many seeds."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pvextract.compare.entrants import DEFAULT, Entrant
from pvextract.compare.objectives import current_rmse, implicit_rmse
from pvextract.compare.ranges import SEARCHED, as_searched, published_ranges, ranges_around
from pvextract.compiled import Vector
from pvextract.cores import usable_cores
from pvextract.errors import FitError
from pvextract.extract.fit import fit_curve
from pvextract.literature import Curve
from pvextract.optimisers.search import objective_address, optimiser, run
from pvextract.settings.fitting import Range

# The longest run of the papers (Tamrakar and Gupta's) and the shortest (Muhsen et al.'s).
_MOST_EVALUATIONS, _LEAST_EVALUATIONS = 500_000, 25_000
_POINTS_OF_A_PAPER = 26
_OBJECTIVES = {"implicit": implicit_rmse, "current": current_rmse}


class Run(NamedTuple):
    x: Vector  # the parameters, in the order of SEARCHED
    rmse: float
    seconds: float  # of the processor
    history: Vector | None  # the best RMSE at each of the study's checkpoints


class Contest(NamedTuple):
    """All runs on one curve: for each entrant's label, one a seed."""

    curve: Curve
    runs: dict[str, list[Run]]


def usual_evaluations(curves: Sequence[Curve]) -> int:
    """The papers' longest run on a curve like theirs; with more points, one that takes as long."""
    points = sum(curve.voltage.size for curve in curves)
    fitting = round(_MOST_EVALUATIONS * _POINTS_OF_A_PAPER // max(points, 1), -3)
    return min(max(fitting, _LEAST_EVALUATIONS), _MOST_EVALUATIONS)


@dataclass(frozen=True)
class Study:
    entrants: Sequence[Entrant]
    model: str
    objective: str
    seeds: range
    evaluations: int
    bounds: dict[str, Range]  # the user's, which replace the usual ranges
    polish: bool = False  # run each entrant as `fit` would, and not as published

    @property
    def checkpoints(self) -> np.ndarray:
        """The counts of evaluations at which a run's progress is kept."""
        return np.unique(np.geomspace(1, self.evaluations, 300).round().astype(int))

    def ranges(self, curve: Curve) -> dict[str, Range]:
        if curve.bundled:
            usual = published_ranges(curve.name)
        else:
            usual = ranges_around(fit_curve(curve.voltage, curve.current, objective=self.objective))
        ranges = usual | as_searched(self.bounds, curve, self.model)
        return {name: ranges[name] for name in SEARCHED[self.model]}

    def contest(self, curve: Curve, advance: Callable[[int], None]) -> Contest:
        """Run the entrants and the default on all cores. `advance` is told of each run."""
        try:
            return Contest(curve, self._runs(curve, advance))
        except FitError as error:
            raise FitError(f"{curve.name}: {error}") from None

    def _runs(self, curve: Curve, advance: Callable[[int], None]) -> dict[str, list[Run]]:
        ranges = self.ranges(curve)
        runners = {DEFAULT: self._as_in_fit(curve, ranges)}
        for entrant in self.entrants:
            runners[entrant.label] = (
                self._as_in_fit(curve, ranges, algorithm=entrant.algorithm)
                if self.polish
                else self._as_published(curve, ranges, entrant)
            )
        runs: dict[str, list[Run]] = {label: [] for label in runners}
        with ThreadPoolExecutor(usable_cores()) as pool:
            for label, runner in runners.items():
                for outcome in pool.map(runner, self.seeds):
                    runs[label].append(outcome)
                    advance(1)
        return runs

    def _as_published(
        self, curve: Curve, ranges: dict[str, Range], entrant: Entrant
    ) -> Callable[[int], Run]:
        cost, kept = _OBJECTIVES[self.objective], self.checkpoints - 1
        data = np.concatenate([curve.voltage, curve.current])
        search = partial(run, entrant.algorithm, cost, data, *zip(*ranges.values(), strict=True))
        # Compiled here, so that it is not timed.
        optimiser(entrant.algorithm)
        objective_address(cost)

        def runner(seed: int) -> Run:
            started = time.thread_time()
            found = search(budget=self.evaluations, seed=seed, options=entrant.options)
            return Run(found.x, found.cost, time.thread_time() - started, found.history[kept])

        return runner

    def _as_in_fit(
        self, curve: Curve, ranges: dict[str, Range], **algorithm: str
    ) -> Callable[[int], Run]:
        options: dict = {"model": self.model, "objective": self.objective, **algorithm}

        def runner(seed: int) -> Run:
            started = time.thread_time()
            fit = fit_curve(curve.voltage, curve.current, bounds=ranges, seed=seed, **options)
            seconds = time.thread_time() - started
            return Run(np.array([getattr(fit, name) for name in ranges]), fit.rmse, seconds, None)

        runner(0)  # compiles
        return runner
