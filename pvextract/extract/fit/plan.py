"""Choose and compile the code that a fit needs, and no more."""

from functools import lru_cache

import numba
import numpy as np

from pvextract.compiled import address_of
from pvextract.extract.fit.batch import Plan
from pvextract.extract.fit.points import Points
from pvextract.extract.fit.polish import Polisher, descend
from pvextract.extract.fit.projection import SearchPlan, one_diode_cost, two_diode_cost
from pvextract.extract.fit.residuals import new_linearisation
from pvextract.extract.fit.second_diode import add_second_diode
from pvextract.extract.fit.variables import Box
from pvextract.optimisers import load
from pvextract.optimisers.search import objective_address, optimiser

# Evaluations for the short and the long search with one diode, and for the search with two. A
# search need only find the basin of the optimum. An algorithm with no QUICK options keeps its
# published population, and needs many more.
_QUICK_BUDGETS = (48, 240, 540)
_FULL_BUDGETS = (2000, 4000, 5000)


@lru_cache(maxsize=64)
def make_plan(model: str, algorithm: str, objective: str, seed: int) -> Plan:
    """Threads may race here: numba compiles under its own lock, and all get the same code."""
    empty = np.empty(0)
    points, box = Points(empty, empty), Box(empty, empty)
    examples = (points, empty, box, False, 0, new_linearisation(0, 0))
    polisher = Polisher(address_of(descend, *map(numba.typeof, examples)), objective == "implicit")

    quick = getattr(load(algorithm), "QUICK", None)
    searcher, cost = optimiser(algorithm, quick), objective_address(one_diode_cost)
    short, long, two_diodes = (
        SearchPlan(searcher, cost, budget, (3 * seed + index) % 2**63)
        for index, budget in enumerate(_FULL_BUDGETS if quick is None else _QUICK_BUDGETS)
    )
    if model == "single":
        return Plan(polisher, (short, long), two_diodes, 0)
    two_diodes = two_diodes._replace(objective=objective_address(two_diode_cost))
    types = map(numba.typeof, (two_diodes, polisher, points, box, empty, 0.0))
    return Plan(polisher, (short, long), two_diodes, address_of(add_second_diode, *types))
