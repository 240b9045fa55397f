"""From a datasheet to parameters in volts and amperes, by the chosen method."""

import math
from numbers import Integral
from typing import Any

from pvextract.datasheet import pareto, roots
from pvextract.datasheet.equations import LEAST_THERMAL, Problem, Unknowns, residuals
from pvextract.datasheet.result import PARAMETERS, REFERENCE_CELSIUS, DatasheetFit, key_points
from pvextract.datasheet.sheet import Datasheet, make_datasheet
from pvextract.errors import FitError, UsageError
from pvextract.physics.constants import thermal_voltage
from pvextract.physics.typical import TYPICAL_ALPHA, TYPICAL_BETA
from pvextract.settings.coefficients import unit_notes
from pvextract.settings.devices import ModuleType

METHODS = ("brent", "newton", "nsga-ii", "pso")

MOST_IDEALITY = 2.0  # of one junction: recombination in its depletion region
LEAST_IDEALITY = 2 / 3  # Auger recombination
VOLTS_A_JUNCTION = 0.8  # tells tandem and triple cells from single ones by their Voc
# In units of Isc and Voc.
NEGLIGIBLE_CONDUCTANCE = 1e-9
POINT_TOLERANCE = 1e-3
FIFTH_TOLERANCE = 1e-4


def fit_datasheet(
    cec_name: str | None = None,
    *,
    i_sc: float | None = None,
    v_oc: float | None = None,
    i_mp: float | None = None,
    v_mp: float | None = None,
    cells_in_series: int | None = None,
    alpha_sc: float | None = None,
    beta_voc: float | None = None,
    method: str = "brent",
    seed: int = 0,
) -> DatasheetFit:
    """Find a module's five single-diode parameters from its datasheet, with no starting values.

    Parameters
    ----------
    cec_name : str, optional
        A module of pvlib's CEC table, in place of the five values below. Case, spaces and
        punctuation do not matter.
    i_sc, v_oc, i_mp, v_mp : float
        At 1000 W/m² and 25 °C, in A and V.
    cells_in_series : int
        Half-cut cells count once: 60 for a module of 120.
    alpha_sc, beta_voc : float, optional
        Temperature coefficients of Isc and Voc, in A/K and V/K. Only predictions use them.
        Where they are not known, typical values stand in and `notes` says so.
    method : str
        `brent`, which always converges, or one of the paper's: `newton`, `nsga-ii`, `pso`.
    seed : int
        For `nsga-ii` and `pso`.

    Returns
    -------
    DatasheetFit
        The parameters of one module at STC. Its `to_pvlib()` goes into pvlib's ModelChain.

    Raises
    ------
    ValueError
        For an unknown name or an impossible datasheet.
    FitError
        If a method other than the default finds no physical parameters.

    Notes
    -----
    The five equations say that the single-diode curve passes through (0, Isc), (Voc, 0) and
    (Vmp, Imp), that dP/dV = 0 at the last, and that dI/dV = -1/Rsh at the first [1]_.

    References
    ----------
    .. [1] Rawat, Thakur and Jadli, "Solar PV parameter estimation using multi-objective
       optimisation", 2019.

    Examples
    --------
    >>> import pvextract
    >>> fit = pvextract.fit_datasheet(i_sc=8.88, v_oc=38, i_mp=8.32, v_mp=30.9, cells_in_series=60)
    >>> round(fit.p_mp, 1)
    257.1
    """
    sheet = make_datasheet(
        cec_name,
        i_sc=i_sc,
        v_oc=v_oc,
        i_mp=i_mp,
        v_mp=v_mp,
        cells_in_series=cells_in_series,
        alpha_sc=alpha_sc,
        beta_voc=beta_voc,
    )
    if not isinstance(seed, Integral):
        raise UsageError(f"seed must be a whole number, not {seed!r}")
    problem = scaled_problem(sheet)
    solutions = _solve(problem, method, seed)
    parameters = _in_units(sheet, solutions[0])
    points = key_points({name: parameters[name] for name in PARAMETERS})
    fifth_met = bool(abs(residuals(problem, solutions[0])[4]) < FIFTH_TOLERANCE)
    front = _describe_front(sheet, problem, solutions) if method == "nsga-ii" else ()
    return DatasheetFit(
        method=method,
        **parameters,
        cells_in_series=int(sheet.cells_in_series),
        **points,
        arpe=100 * abs(points["p_mp"] / (sheet.i_mp * sheet.v_mp) - 1),
        alpha_sc=TYPICAL_ALPHA * sheet.i_sc if sheet.alpha_sc is None else sheet.alpha_sc,
        beta_voc=TYPICAL_BETA * sheet.v_oc if sheet.beta_voc is None else sheet.beta_voc,
        fifth_equation_met=fifth_met,
        notes=(
            *_notes(sheet, problem, parameters["ideality"], fifth_met),
            *unit_notes(sheet.i_sc, sheet.v_oc, alpha_sc, beta_voc),
        ),
        pareto_front=front,
    )


def nameplate(module_type: ModuleType) -> dict[str, Any]:
    """What a module type of fleet.toml says of one module, by the names of `frames.DEVICES`.

    What the type does not give is None.
    """
    known = module_type.model_dump()
    if module_type.cec_name is not None or module_type.i_sc is not None:
        sheet = make_datasheet(**known)
        known |= vars(sheet) | _in_units(sheet, roots.solve_brent(scaled_problem(sheet)))
        known["p_mp"] = sheet.i_mp * sheet.v_mp
    rated = ("i_sc", "v_oc", "p_mp", "photocurrent", "saturation_current", "resistance_series")
    return {key: known[key] for key in ("cells_in_series", "alpha_sc", "beta_voc")} | {
        f"nameplate_{key}": known.get(key) for key in (*rated, "conductance_shunt", "nNsVth")
    }


def scaled_problem(sheet: Datasheet) -> Problem:
    """The datasheet in units of Isc and Voc, if a physical curve can pass through it."""
    junctions = max(1, round(sheet.v_oc / sheet.cells_in_series / VOLTS_A_JUNCTION))
    most_thermal = MOST_IDEALITY * junctions * _ideal_thermal(sheet) / sheet.v_oc
    problem = Problem(sheet.i_mp / sheet.i_sc, sheet.v_mp / sheet.v_oc, min(most_thermal, 1.0))
    if roots.fifth_residual(LEAST_THERMAL, problem) <= 0:
        raise UsageError(
            f"impossible datasheet: no diode turns so sharp a corner as Imp/Isc = "
            f"{problem.i_mp:.4g} with Vmp/Voc = {problem.v_mp:.4g}; check the four values"
        )
    return problem


def _ideal_thermal(sheet: Datasheet) -> float:
    """nNsVth at an ideality of 1, in volts."""
    return sheet.cells_in_series * thermal_voltage(REFERENCE_CELSIUS)


def _solve(problem: Problem, method: str, seed: int) -> list[Unknowns]:
    """The method's physical solutions, its choice first."""
    match method:
        case "brent":
            found = [roots.solve_brent(problem)]
        case "newton":
            found = [roots.solve_newton(problem)]
        case "nsga-ii":
            found = pareto.pareto_front(problem, int(seed) % 2**64)
        case "pso":
            from pvextract.datasheet.swarm import solve_swarm  # the only method that needs numba

            found = [solve_swarm(problem, seed)]
        case _:
            raise UsageError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    found = [one for one in found if one.conductance > -NEGLIGIBLE_CONDUCTANCE and one.diode > 0]
    if not found or max(map(abs, residuals(problem, found[0])[:4])) > POINT_TOLERANCE:
        raise FitError(f"{method} found no curve through this datasheet; use the default method")
    return found


def _in_units(sheet: Datasheet, scaled: Unknowns) -> dict[str, Any]:
    ohms = sheet.v_oc / sheet.i_sc
    conductance = scaled.conductance / ohms if scaled.conductance > NEGLIGIBLE_CONDUCTANCE else 0
    values = {
        "photocurrent": scaled.photocurrent * sheet.i_sc,
        "saturation_current": scaled.diode * math.exp(-1 / scaled.thermal) * sheet.i_sc,
        "resistance_series": scaled.series * ohms,
        "resistance_shunt": 1 / conductance if conductance else math.inf,
        "conductance_shunt": conductance,
        "nNsVth": scaled.thermal * sheet.v_oc,
        "ideality": scaled.thermal * sheet.v_oc / _ideal_thermal(sheet),
    }
    return {name: float(value) for name, value in values.items()}


def _describe_front(
    sheet: Datasheet, problem: Problem, front: list[Unknowns]
) -> tuple[dict[str, float], ...]:
    described = []
    for member in front:
        *_, fourth, fifth = map(float, residuals(problem, member))
        described.append(
            _in_units(sheet, member) | {"fourth_residual": fourth, "fifth_residual": fifth}
        )
    return tuple(described)


def _notes(sheet: Datasheet, problem: Problem, ideality: float, fifth_met: bool) -> tuple[str, ...]:
    notes = []
    if not fifth_met and roots.fifth_residual(problem.most_thermal, problem) > 0:
        notes.append(
            "The fifth equation (a slope of -1/Rsh at short circuit) cannot be met with an "
            f"ideality of at most {MOST_IDEALITY:g} a junction. The curve still passes through "
            "the datasheet's points."
        )
    elif not fifth_met:
        notes.append("The search stopped short of the fifth equation; the default method meets it.")
    if ideality < LEAST_IDEALITY:
        notes.append(
            f"An ideality of {ideality:.2f} is too low for a real junction. Check the cell count "
            "(half-cut cells count once) and Imp."
        )
    for name, share, unit in (
        ("alpha_sc", TYPICAL_ALPHA, "Isc"),
        ("beta_voc", TYPICAL_BETA, "Voc"),
    ):
        if getattr(sheet, name) is None:
            notes.append(f"No {name} was given: predictions assume {share:.3%} of {unit} a kelvin.")
    return tuple(notes)
