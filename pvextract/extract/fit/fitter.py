"""Between the interface and the compiled fit: checked options in, named results out."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from numbers import Integral
from operator import itemgetter
from typing import Any, NamedTuple

import numba
import numpy as np
import polars as pl
from numpy.typing import NDArray

from pvextract.compiled import Vector
from pvextract.errors import FitError, UsageError
from pvextract.extract.fit.batch import OUTPUTS, Ragged, fit_batch
from pvextract.extract.fit.bounds import circuit_bounds, for_model, needs_thermal_voltage
from pvextract.extract.fit.failures import EXPLANATIONS, Failure
from pvextract.extract.fit.hints import HINTS, hint_codes, hint_of
from pvextract.extract.fit.plan import make_plan
from pvextract.extract.fit.result import FIT_COLUMNS, Fit, new_fit
from pvextract.extract.fit.room import new_room
from pvextract.extract.point_lists import as_ragged
from pvextract.frames import POINTS
from pvextract.optimisers import ALGORITHMS
from pvextract.physics.constants import thermal_voltage
from pvextract.physics.diode import Circuit
from pvextract.settings.fitting import MODELS, OBJECTIVES, check_bounds, check_choice

_IN_FIT_ORDER = itemgetter(*FIT_COLUMNS)
_ZERO = np.zeros(1, np.int64)
_LEAST_SHARE = 32  # curves: fewer would take less time than starting a thread
_STATUSES = tuple("rejected" if failure else "accepted" for failure in Failure)
_REASONS = tuple(failure.name.lower() if failure else None for failure in Failure)
_FLAGS = tuple(
    ",".join(name for bit, name in enumerate(Circuit._fields) if bits >> bit & 1) or None
    for bits in range(1 << len(Circuit._fields))
)


class _Words(NamedTuple):
    """A column of text, as indices into a few choices."""

    choices: Sequence[str | None]
    codes: NDArray[np.intp]


class Fitter:
    def __init__(self, model: str, algorithm: str, objective: str, bounds: Any, seed: Any) -> None:
        self.model = check_choice("model", model, MODELS)
        self.algorithm = check_choice("algorithm", algorithm, ALGORITHMS)
        self.objective = check_choice("objective", objective, OBJECTIVES)
        self.bounds = for_model(check_bounds(bounds), model)
        if not isinstance(seed, Integral):
            raise UsageError(f"seed must be a whole number, not {seed!r}")
        self.seed: int = int(seed)
        self._bounds_ideality = needs_thermal_voltage(self.bounds)
        self._bounds_of_any_curve = circuit_bounds(self.bounds, model, np.array([np.nan]))

    def require_conditions(self, given: bool) -> None:
        """Refuse a bound on the ideality if the cell count or the temperature is not given."""
        if self._bounds_ideality and not given:
            raise UsageError(
                "a bound on the ideality needs cells_in_series and temp_cell; "
                "give both, or bound nNsVth"
            )

    def fit(self, voltage: Ragged, current: Ragged, NsVth: Vector, threads: int = 1) -> Vector:
        """A row for each of OUTPUTS, and a column for each curve. This releases the GIL."""
        plan = make_plan(self.model, self.algorithm, self.objective, self.seed)
        lowest, highest = circuit_bounds(self.bounds, self.model, NsVth)
        out = np.empty((len(NsVth), len(OUTPUTS)))
        batch = (plan, voltage, current, lowest, highest, out, np.zeros(1, np.int64))
        longest = voltage.longest()
        with ThreadPoolExecutor(threads) as pool:
            count = min(threads - 1, len(out) // _LEAST_SHARE)
            helpers = [pool.submit(fit_batch, *batch, new_room(longest)) for _ in range(count)]
            fit_batch(*batch, new_room(longest))
        for helper in helpers:
            helper.result()
        return out.T

    def frame(self, out: Vector, NsVth: Vector) -> pl.DataFrame:
        """What `fit` gave, as `status`, `reason` and the fields of `Fit`."""
        numbers = dict(zip(OUTPUTS, out, strict=True))
        failure, at_bound, unresolved = (
            numbers.pop(name).astype(np.intp) for name in ("failure", "at_bound", "unresolved")
        )
        shunt = numbers["conductance_shunt"]
        derived = {
            "resistance_shunt": 1 / np.where(shunt > 0, shunt, np.nan),
            "ideality": numbers["nNsVth"] / NsVth,
            "ideality_2": numbers["nNsVth_2"] / NsVth,
        }
        for name in derived.keys() & self.bounds.keys():
            derived[name] = derived[name].clip(*self.bounds[name])  # undoes rounding, no more
        unbounded = np.isnan(NsVth) & (failure == 0) & self._bounds_ideality
        second = np.where(numbers["saturation_current_2"] > 0, derived["ideality_2"], np.nan)
        overall = numbers.pop("nNsVth_of_one_diode") / NsVth
        hints = hint_codes(overall, derived["ideality"], second, unbounded)
        same = np.zeros_like(failure)
        columns = {
            "status": _Words(_STATUSES, failure),
            "reason": _Words(_REASONS, failure),
            "model": _Words((self.model,), same),
            "algorithm": _Words((self.algorithm,), same),
            "objective": _Words((self.objective,), same),
            **numbers,
            **derived,
            "at_bound": _Words(_FLAGS, at_bound),
            "unresolved": _Words(_FLAGS, unresolved),
            "hint": _Words(HINTS, hints),
        }
        names = ("status", "reason", *FIT_COLUMNS)
        return pl.DataFrame([_series(name, columns[name]) for name in names])

    def fit_one(self, voltage: Vector, current: Vector, NsVth: float) -> Fit:
        """What `fit` and `frame` give for one curve, to the last bit, but on plain floats.

        Their many calls of NumPy would take several times as long as the fit itself.
        """
        bounds = self._bounds_of_any_curve
        if self._bounds_ideality:
            bounds = circuit_bounds(self.bounds, self.model, np.array([NsVth]))
        out = np.empty((1, len(OUTPUTS)))
        taken, room = np.zeros(1, np.int64), new_room(voltage.size)
        self._kernel(_one_list(voltage), _one_list(current), *bounds, out, taken, room)
        row: dict[str, Any] = dict(zip(OUTPUTS, out[0].tolist(), strict=True))
        if row["failure"]:
            raise FitError(f"cannot fit the curve: {EXPLANATIONS[Failure(int(row['failure']))]}")
        shunt = row["conductance_shunt"]
        derived = {
            "resistance_shunt": 1 / shunt if shunt > 0 else math.inf,
            "ideality": row["nNsVth"] / NsVth,
            "ideality_2": row["nNsVth_2"] / NsVth,
        }
        for name in derived.keys() & self.bounds.keys():
            low, high = self.bounds[name]
            derived[name] = min(max(derived[name], low), high)
        second = derived["ideality_2"] if row["saturation_current_2"] > 0 else math.nan
        unbounded = self._bounds_ideality and math.isnan(NsVth)
        row.update(
            derived,
            model=self.model,
            algorithm=self.algorithm,
            objective=self.objective,
            at_bound=_FLAGS[int(row["at_bound"])],
            unresolved=_FLAGS[int(row["unresolved"])],
            hint=hint_of(
                row["nNsVth_of_one_diode"] / NsVth, derived["ideality"], second, unbounded
            ),
        )
        return new_fit([None if value != value else value for value in _IN_FIT_ORDER(row)])

    @cached_property
    def _kernel(self) -> Callable[..., None]:
        """`fit_batch` with its plan, but without numba's look-up of the arguments' types.

        That look-up takes a third as long as a fit. Nothing checks the types in its place.
        """
        plan = make_plan(self.model, self.algorithm, self.objective, self.seed)
        if numba.config.DISABLE_JIT:
            return partial(fit_batch, plan)
        points, table = as_ragged(pl.Series(dtype=POINTS)), np.empty((0, 0))
        examples = (plan, points, points, table, table, table, np.zeros(1, np.int64), new_room(0))
        dispatcher: Any = fit_batch
        return partial(dispatcher.compile(tuple(map(numba.typeof, examples))), plan)


def series_thermal_voltage(cells_in_series: Vector, temp_cell: Vector) -> Vector:
    """Cells in series times kT/q (V); NaN where either is missing or impossible."""
    product = cells_in_series * thermal_voltage(temp_cell)
    return np.where((cells_in_series >= 1) & (product > 0) & (product < np.inf), product, np.nan)


def _one_list(values: Vector) -> Ragged:
    return Ragged(
        np.ascontiguousarray(values, np.float64), _ZERO, np.array((values.size,), np.int64)
    )


def _series(name: str, column: Vector | _Words) -> pl.Series:
    if isinstance(column, _Words):
        return pl.Series(name, column.choices, pl.String)[pl.Series(column.codes.astype(np.uint32))]
    return pl.Series(name, column, nan_to_null=True)
