import itertools

import numpy as np
import pytest

from pvextract.pipeline import batches
from pvextract.pipeline.ingest import loads
from tests.pipeline.histories import History, PowerCut, power_cut_after
from tests.support import results, run_steps, select


def test_runs_cut_at_any_statement_add_up_to_an_undisturbed_one(
    new_fleet, faulty_fleet, monkeypatch
):
    monkeypatch.setattr(loads, "POINTS_PER_LOAD", 1)
    monkeypatch.setattr(batches, "_MOST_POINTS", 50_000)
    rng = np.random.default_rng(0)
    for cuts in itertools.count():
        try:
            # Later runs get further, so that the last stages are cut too, and one run finishes.
            with power_cut_after(rng.integers(4, 30 + 10 * cuts)):
                run_steps(new_fleet)
            break
        except PowerCut:
            continue
    assert cuts >= 5
    assert results(new_fleet) == faulty_fleet.results
    assert results(new_fleet, published=True).items() <= faulty_fleet.results.items()


@pytest.mark.parametrize("seed", range(2))
def test_a_random_history_loses_nothing_and_tells_the_truth(tmp_path, seed):
    History(tmp_path, seed).play(steps=5)
    assert select(tmp_path, "FROM notifications WHERE change = 'new'")
