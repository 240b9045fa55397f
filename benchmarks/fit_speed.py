"""Speed of fitting, beside pvlib's `fit_sandia_simple` and SciPy's `differential_evolution`.

    python -m benchmarks.fit_speed [--data DIR]

Times are CPU time, except for threads and commands, which need an idle machine.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numba
import numpy as np
import polars as pl
from pvlib.ivtools.sde import fit_sandia_simple
from scipy.optimize import differential_evolution

from benchmarks import measured_data
from pvextract import fit_curve, fit_curves
from pvextract.compiled import Ragged, Vector, in_place
from pvextract.extract.fit.batch import Plan
from pvextract.extract.fit.first_diode import MAX_STEPS, SEARCH_POINTS
from pvextract.extract.fit.fitter import Fitter
from pvextract.extract.fit.one_diode_residuals import linearise_one_diode
from pvextract.extract.fit.plan import make_plan
from pvextract.extract.fit.points import Points, measure_scale, ordered_points, rescale, thinned
from pvextract.extract.fit.polish import polish
from pvextract.extract.fit.projection import one_diode_cost, one_diode_start, pack, search
from pvextract.extract.fit.residuals import new_linearisation
from pvextract.extract.fit.room import clear, new_room, new_vector
from pvextract.extract.fit.variables import scaled_box
from pvextract.extract.point_lists import as_ragged
from tests.extract.fit import references

ROUNDS = 7
TWO_DIODE_SWEEPS = 3


def medians(*jobs: Callable[[], object], clock: Callable[[], float] = time.process_time) -> list:
    """Seconds for each job. They take turns, so that a change in the load slows all alike."""
    seconds = np.empty((ROUNDS + 1, len(jobs)))
    for turn, index in np.ndindex(seconds.shape):
        started = clock()
        jobs[index]()
        seconds[turn, index] = clock() - started
    return np.median(seconds[1:], axis=0).tolist()


def one_by_one(fit: Callable, curves: list[tuple[np.ndarray, np.ndarray]]) -> None:
    with warnings.catch_warnings(action="ignore"):
        for voltage, current in curves:
            with suppress(RuntimeError, TypeError, ValueError):
                fit(voltage, current)


def one_diode(title: str, sweeps: pl.DataFrame) -> None:
    curves = references.arrays(sweeps)
    ours, singly, peer = medians(
        partial(fit_curves, sweeps, threads=1),
        partial(one_by_one, fit_curve, curves),
        partial(one_by_one, fit_sandia_simple, curves),
    )
    one, two = medians(
        *(partial(fit_curves, sweeps, threads=count) for count in (1, 2)), clock=time.perf_counter
    )
    print(
        f"{title}, {len(sweeps):,} sweeps: {1e6 * ours / len(sweeps):.1f} µs a sweep, "
        f"{peer / ours:.1f} times as fast as fit_sandia_simple "
        f"({1e6 * peer / len(sweeps):.0f} µs); two threads give {one / two:.2f} times one\n"
        f"  fit_curve, one after another: {1e6 * singly / len(sweeps):.1f} µs, "
        f"{peer / singly:.1f} times as fast"
    )


@in_place
def _first_stages(
    plan: Plan,
    voltage: Ragged,
    current: Ragged,
    bounds: tuple[Vector, Vector],
    room: Vector,
    stages: int,
) -> None:
    """The path of `fit_batch`, cut short after the points, the short search, or the polish."""
    for k in range(voltage.starts.size):
        clear(room)
        variables = new_vector(room, 5)
        start, end = voltage.starts[k], voltage.stops[k]
        points = ordered_points(voltage.values[start:end], current.values[start:end], room)
        scale = measure_scale(points)
        rescale(points, scale)
        box = scaled_box(*bounds, scale, room)
        data = pack(thinned(points, SEARCH_POINTS, room), variables[:0], box, room)
        if stages > 1:
            knee = one_diode_start(data, search(plan.one_diode[0], data, 2, room), variables)
            if stages > 2 and knee:
                polish(plan.polisher, points, variables, box, MAX_STEPS, room)


def where_the_time_goes(sweeps: pl.DataFrame) -> None:
    """Each share is the time that a stage adds to those before it."""
    fitter, unknown = Fitter("single", "deam", "current", None, 0), np.full(len(sweeps), np.nan)
    lists = [as_ragged(sweeps[name]) for name in ("voltage", "current")]
    plan = make_plan("single", "deam", "current", 0)
    bounds, room = (np.zeros(5), np.full(5, np.inf)), new_room(lists[0].longest())
    up_to = partial(_first_stages, plan, *lists, bounds, room)
    stages = {
        "ordering and scaling": partial(up_to, 1),
        "search": partial(up_to, 2),
        "polish": partial(up_to, 3),
        "second searches, errors and key points": partial(fitter.fit, *lists, unknown),
        "frames": partial(fit_curves, sweeps, threads=1),
    }
    seconds = medians(*stages.values())
    shares = zip(stages, np.diff(seconds, prepend=0) / seconds[-1], strict=True)
    print("  " + ", ".join(f"{name} {share:.0%}" for name, share in shares))


def two_diodes(title: str, sweeps: pl.DataFrame) -> None:
    """Both minimise the implicit residual within the same bounds, the peer with its defaults."""
    seconds, ratios = np.zeros(2), []
    for voltage, current in references.arrays(sweeps.sample(TWO_DIODE_SWEEPS, seed=0)):
        volt, ampere = voltage.max(), current.max()
        diode = {"saturation_current": (1e-20, 1e-2), "nNsVth": (volt / 40, volt / 8)}
        bounds = {
            "photocurrent": (0.9 * ampere, 1.1 * ampere),
            "resistance_series": (0, 0.3 * volt / ampere),
            "conductance_shunt": (0, 0.2 * ampere / volt),
            **diode,
            **{f"{name}_2": ends for name, ends in diode.items()},
        }

        def rmse(x: np.ndarray, v: np.ndarray = voltage, i: np.ndarray = current) -> np.ndarray:
            light, series, shunt, log_first, first, log_second, second = x[..., None]
            vd = v + i * series
            diodes = np.exp(log_first) * np.expm1(vd / first)
            diodes += np.exp(log_second) * np.expm1(vd / second)
            return np.sqrt(np.mean((light - diodes - shunt * vd - i) ** 2, axis=-1))

        box = [np.log(ends) if "saturation" in name else ends for name, ends in bounds.items()]
        started = time.process_time()
        peer = differential_evolution(rmse, box, vectorized=True, updating="deferred", rng=0)
        seconds[1] += time.process_time() - started
        options = {"model": "double", "objective": "implicit", "bounds": bounds}
        ours = partial(fit_curve, voltage, current, **options)
        seconds[0] += medians(ours)[0]
        ratios.append(ours().rmse / peer.fun)
    ours_each, peer_each = seconds / TWO_DIODE_SWEEPS
    some = sweeps.gather_every(20)
    usual = medians(partial(fit_curves, some, model="double", threads=1))[0] / len(some)
    print(
        f"{title}, two diodes: {1e3 * ours_each:.2f} ms, {peer_each / ours_each:.0f} times as fast "
        f"as SciPy ({peer_each:.2f} s), at {min(ratios):.4f} to {max(ratios):.4f} times its RMSE; "
        f"with our defaults {1e3 * usual:.2f} ms"
    )


def vector_instructions() -> None:
    """Cached code cannot be inspected, so the hot loops are compiled once more."""
    empty = np.empty(0)
    loops = {
        "search": (one_diode_cost, empty, empty),
        "polish": (
            linearise_one_diode,
            Points(empty, empty),
            empty,
            False,
            new_linearisation(0, 0, new_room(0)),
        ),
    }
    for name, (function, *arguments) in loops.items():
        fresh = numba.jit(**function.targetoptions)(function.py_func)
        fresh.compile(tuple(map(numba.typeof, arguments)))
        [assembly] = fresh.inspect_asm().values()
        packed = re.findall(r"^\s*(v?f?(?:n?madd|mul)\w*pd\s.*|fmla\s.*\.2d)$", assembly, re.M)
        example = " ".join(packed[len(packed) // 2].split()) if packed else "none"
        print(f"Hot loop of the {name}: {len(packed)} vector multiplications, as in {example}")


def command() -> None:
    with tempfile.TemporaryDirectory() as cache:
        run = partial(
            subprocess.run,
            [sys.executable, "-m", "pvextract", "fit", "rtc-france"],
            env=os.environ | {"NUMBA_CACHE_DIR": cache},
            stdout=subprocess.DEVNULL,
            check=True,
        )
        for title in ("compiling", "cached", "cached"):
            wall, cpu = time.perf_counter(), sum(os.times()[2:4])
            run()
            wall, cpu = time.perf_counter() - wall, sum(os.times()[2:4]) - cpu
            print(f"pvextract fit rtc-france, {title}: {wall:.1f} s ({cpu:.1f} s of CPU)")


def main() -> None:
    parser = measured_data.parser(__doc__)
    parser.add_argument("--no-command", action="store_true", help="skip the cold compile")
    arguments = parser.parse_args()
    for name in references.OUTDOOR_SETS:
        sweeps = references.outdoor_sweeps(arguments.data, name)
        bright = sweeps.filter(pl.col("poa_global") > 200)
        one_diode(name, sweeps)
        one_diode(f"{name} above 200 W/m²", bright)
        where_the_time_goes(bright)
        two_diodes(name, bright)
    one_diode(
        "inverter-scans", references.inverter_scans(arguments.data).select("voltage", "current")
    )
    vector_instructions()
    if not arguments.no_command:
        command()


if __name__ == "__main__":
    main()
