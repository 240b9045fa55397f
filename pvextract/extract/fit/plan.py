"""Choose and compile the code that a fit needs, and no more."""

from functools import lru_cache
from typing import Any

import numba
import numpy as np

from pvextract.compiled import address_of
from pvextract.extract.fit.batch import Plan
from pvextract.extract.fit.one_diode_residuals import linearise_one_diode, write_derivatives
from pvextract.extract.fit.points import Points
from pvextract.extract.fit.polish import Polisher, descend
from pvextract.extract.fit.projection import SearchPlan, one_diode_cost, two_diode_cost
from pvextract.extract.fit.residuals import Linearisation, linearise_current, linearise_implicit
from pvextract.extract.fit.second_diode import add_second_diode
from pvextract.extract.fit.uncertainty import sandwich
from pvextract.extract.fit.variables import Box
from pvextract.optimisers import load
from pvextract.optimisers.search import objective_address, optimiser

# Evaluations for the short and the long search with one diode, and for the search with two. A
# search need only find the basin of the optimum.
_QUICK_BUDGETS = (24, 216, 540)
_FULL_BUDGETS = (2000, 4000, 5000)

_TOLERANCE = 1e-10
_FIRST_DAMPING = 1e-9  # the start is good, so the first steps are all but Gauss-Newton's

# Values of the types that the compiled functions are called with.
_VECTOR = np.empty(0)
_POINTS, _BOX = Points(_VECTOR, _VECTOR), Box(_VECTOR, _VECTOR)
_MODEL = Linearisation(np.empty((0, 0)), _VECTOR, np.empty((0, 0)))


def make_polisher(
    linearise: Any, tolerance: float = _TOLERANCE, first_damping: float = _FIRST_DAMPING
) -> Polisher:
    implicit = linearise is linearise_implicit
    unlinked = Polisher(0, 0, tolerance, implicit, first_damping)
    return unlinked._replace(
        descend=_address(descend, unlinked, _POINTS, _VECTOR, _BOX, 0, _MODEL, _MODEL.rows),
        linearise=_address(linearise, _POINTS, _VECTOR, False, _MODEL),
    )


def _address(function: Any, *examples: Any) -> int:
    return address_of(function, *map(numba.typeof, examples))


def search_plans(
    algorithm: str,
    cost: Any,
    seed: int,
    quick_budgets: tuple[int, ...],
    full_budgets: tuple[int, ...],
) -> tuple[SearchPlan, ...]:
    """A search for each budget. An algorithm with no QUICK options keeps its published population,
    and needs many more evaluations."""
    quick = getattr(load(algorithm), "QUICK", None)
    searcher, objective = optimiser(algorithm, quick), objective_address(cost)
    return tuple(
        SearchPlan(searcher, objective, budget, (3 * seed + index) % 2**63)
        for index, budget in enumerate(full_budgets if quick is None else quick_budgets)
    )


@lru_cache(maxsize=64)
def make_plan(model: str, algorithm: str, objective: str, seed: int) -> Plan:
    """Threads may race here: numba compiles under its own lock, and all get the same code."""
    implicit = objective == "implicit"
    polisher = make_polisher(linearise_implicit if implicit else linearise_one_diode)
    short, long, two_diodes = search_plans(
        algorithm, one_diode_cost, seed, _QUICK_BUDGETS, _FULL_BUDGETS
    )
    rows = _address(write_derivatives, _POINTS, _VECTOR, _MODEL)
    errors = _address(sandwich, _MODEL, _BOX, 0.0, False, _VECTOR, (_MODEL.rows,) * 3)
    if model == "single":
        return Plan(polisher, polisher, (short, long), two_diodes, rows, errors, 0)
    general = polisher if implicit else make_polisher(linearise_current)
    two_diodes = two_diodes._replace(objective=objective_address(two_diode_cost))
    adder = _address(add_second_diode, two_diodes, general, _POINTS, _BOX, _VECTOR, 0.0, _VECTOR)
    return Plan(polisher, general, (short, long), two_diodes, rows, errors, adder)
