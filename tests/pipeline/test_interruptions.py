import itertools

import numpy as np
import pytest

from pvextract.pipeline import batches, loads
from pvextract.store.database import Database
from tests.support import results, run_steps


class PowerCut(BaseException):
    pass


@pytest.mark.parametrize("seed", range(2))
def test_runs_cut_at_any_statement_add_up_to_an_undisturbed_one(
    new_fleet, faulty_fleet, monkeypatch, seed
):
    monkeypatch.setattr(loads, "POINTS_PER_LOAD", 1)
    monkeypatch.setattr(batches, "_MOST_POINTS", 50_000)
    execute, rng = Database.execute, np.random.default_rng(seed)

    def execute_until_cut(*arguments, **frames):
        execute(*arguments, **frames)
        if next(countdown) == 0:
            raise PowerCut

    monkeypatch.setattr(Database, "execute", execute_until_cut)
    for cuts in itertools.count():
        # Later runs get further, so that the last stages are cut too, and one run finishes.
        countdown = itertools.count(rng.integers(4, 25 + 6 * cuts), -1)
        try:
            run_steps(new_fleet)
            break
        except PowerCut:
            continue
    assert cuts >= 5
    assert results(new_fleet) == faulty_fleet.results
    assert results(new_fleet, published=True).items() <= faulty_fleet.results.items()
