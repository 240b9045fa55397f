"""Draw sweeps with their fits: on one axis, or as a figure with power and residuals too."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvextract.compiled import Vector
from pvextract.dataframes import POINT_COLUMNS, checked_frame, point_lists, polars_columns
from pvextract.display import CURVE_POINTS, iv_axes
from pvextract.errors import UsageError
from pvextract.extract.diagnosis import POINTS, RESULTS
from pvextract.extract.steps import stepped_curve
from pvextract.physics.diode import Circuit, current_at
from pvextract.settings.fitting import Fitting
from pvextract.text import printable

Row = dict[str, Any]
Panels = Sequence[Axes]  # for the current; and in a whole figure, for the power and the residuals

_MOST_SWEEPS = 8
_LINES = {"single": "-", "double": "--", "stepped": "-"}
_MARKERS = {"single": ".", "double": "+", "stepped": "x"}


def plot_sweeps(frame: Any, ax: Axes | None = None) -> Axes:
    """Draw the points of sweeps, with their fits and verdicts if they have been diagnosed.

    Parameters
    ----------
    frame : polars.DataFrame or pandas.DataFrame
        Rows of `read_sweeps`, `diagnose(..., points=True)` or `Fleet.sweep`. Of more than eight
        sweeps, eight are drawn: fitted ones, from the weakest current to the strongest.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import pvextract
    >>> sweeps = pvextract.diagnose(pvextract.read_sweeps("module.csv"), points=True)
    >>> ax = pvextract.plot_sweeps(sweeps.head(3))
    """
    rows = polars_columns(checked_frame(frame), ("sweep", "sweep_id", *RESULTS, *POINTS))
    if not set(POINT_COLUMNS) <= set(rows.columns):
        raise UsageError("the frame has no points to draw; diagnose(..., points=True) keeps them")
    rows = rows.with_columns(point_lists(rows, name) for name in POINT_COLUMNS)
    ax = iv_axes(ax)
    _draw_sweeps([ax], _numbered(rows), Fitting())
    _legend(ax)
    return ax


def plot_fits(
    rows: pl.DataFrame,
    translated: pl.DataFrame | None,
    name: str,
    path: Path,
    fitting: Fitting,
) -> None:
    """Save a figure of rows as `plot_sweeps` takes them. `translated` has a row for each point."""
    figure = Figure(figsize=(10, 9), layout="constrained")
    panels = figure.subplots(3, 1, sharex=True, height_ratios=(3, 2, 1.6))
    rows = _numbered(rows)
    colours = _draw_sweeps(panels, rows, fitting)
    for number, colour in colours.items():
        if translated is not None and (moved := translated.filter(sweep=number)).height:
            points = moved.sort("voltage").select("voltage", "current").to_numpy().T
            _draw(panels, points, ":", color=colour, label="translated")

    for axes, label in zip(
        panels, ("Current (A)", "Power (W)", "Model − measured (A)"), strict=True
    ):
        axes.set_ylabel(label)
        axes.axhline(0, color="grey", linewidth=0.6)
        axes.grid(alpha=0.3)
    panels[-1].set_xlabel("Voltage (V)")
    total = rows["sweep"].n_unique()
    share = f": {len(colours)} of {total:,} sweeps" if len(colours) < total else ""
    panels[0].set_title(printable(name) + share, parse_math=False)
    _legend(panels[0])
    if len(set(panels[2].get_legend_handles_labels()[1])) > 1:
        _legend(panels[2])
    figure.savefig(path, dpi=120)


def _numbered(rows: pl.DataFrame) -> pl.DataFrame:
    """With `sweep`, which is the same only in the two rows of a sweep fitted with both models."""
    both = "model" in rows and rows["model"].n_unique() > 1
    for name in ("sweep", "sweep_id"):
        if name in rows and not rows.select(name, *["model"] * both).is_duplicated().any():
            return rows.with_columns(sweep=name)
    place = pl.int_range(1, pl.len() + 1)
    return rows.with_columns(sweep=place.over("model") if both else place)


def _draw_sweeps(panels: Panels, rows: pl.DataFrame, fitting: Fitting) -> dict[Any, str]:
    """Returns the colour of each sweep that was drawn."""
    colours = {number: f"C{place}" for place, number in enumerate(_choose(rows))}
    for number, colour in colours.items():
        fits = rows.filter(pl.col("sweep").eq_missing(number)).to_dicts()
        accepted = [fit for fit in fits if fit.get("status") == "accepted"]
        first = (accepted or fits)[0]
        if not (accepted or first.get("n_steps")):
            label = f"sweep {number}" + (f": {first['reason']}" if first.get("reason") else "")
            _draw(panels, _as_read(first), ".", color=colour, label=label)
            continue
        _draw_points(panels, first, colour)
        for fit in accepted:
            _draw_diode_fit(panels, fit, colour)
        if not accepted:
            _draw_stepped_fit(panels, first, colour, fitting)
    return colours


def _legend(axes: Axes) -> None:
    """Beside the panel, with each label once."""
    handles, labels = axes.get_legend_handles_labels()
    if once := dict(zip(labels, handles, strict=True)):
        axes.legend(once.values(), once, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


def _choose(rows: pl.DataFrame) -> list[Any]:
    """All sweeps if they are few, else fitted ones from the weakest current to the strongest."""
    sweeps = rows.unique("sweep", keep="first", maintain_order=True)
    if sweeps.height > _MOST_SWEEPS:
        has_fit = pl.any_horizontal(False, pl.col("^(rmse|stepped_rmse)$").is_not_null())
        fitted = sweeps.filter(has_fit)
        sweeps = fitted if fitted.height else sweeps
        sweeps = sweeps.sort(pl.col("current").list.max())
        sweeps = sweeps[np.linspace(0, sweeps.height - 1, _MOST_SWEEPS).round().astype(int)]
    return sweeps["sweep"].unique().sort().to_list()


def _points(row: Row, prefix: str = "") -> Vector:
    """Voltages and currents, a row each, of the finite points."""
    pairs = zip(row[f"{prefix}voltage"] or (), row[f"{prefix}current"] or (), strict=False)
    points = np.array(list(pairs), dtype=float).reshape(-1, 2)
    return points[np.isfinite(points).all(axis=1)].T


def _as_read(row: Row) -> Vector:
    return _points(row, "raw_" if "raw_voltage" in row else "")


def _draw(panels: Panels, points: Any, style: str, **looks: Any) -> None:
    voltage, current = points
    for axes, values in zip(panels, (current, voltage * current), strict=False):
        axes.plot(voltage, values, style, **looks)


def _draw_points(panels: Panels, row: Row, colour: str) -> None:
    raw, kept = _as_read(row), _points(row)
    _draw(panels, kept, "o", color=colour, markersize=4.5, alpha=0.5, markeredgewidth=0)
    dropped = ~np.isin(np.abs(raw[0]) + 1j * np.abs(raw[1]), np.abs(kept[0]) + 1j * np.abs(kept[1]))
    if dropped.any():
        _draw(panels, raw[:, dropped], "x", color="grey", markersize=4, label="not fitted")


def _draw_diode_fit(panels: Panels, row: Row, colour: str) -> None:
    circuit = Circuit(**{name: row[name] for name in Circuit._fields if row[name] is not None})
    label = (
        f"sweep {row['sweep']}, {row['model']} diode\n"
        f"Rs {row['resistance_series']:.3g} Ω, RMSE {row['rmse']:.2g} A"
    )
    model = partial(current_at, circuit=circuit)
    _draw_model(panels, row, model, row["model"], color=colour, label=label)


def _draw_stepped_fit(panels: Panels, row: Row, colour: str, fitting: Fitting) -> None:
    voltage, current = _points(row)
    steps = "1 step" if row["n_steps"] == 1 else f"{row['n_steps']:.0f} steps"
    loss = row["mismatch_loss_pct"]
    label = f"sweep {row['sweep']}, {steps}\n" + ("" if loss is None else f"loss {loss:.1f} %, ")
    label += f"RMSE {row['stepped_rmse']:.2g} A"

    def model(grid: Vector) -> Vector:
        return stepped_curve(voltage, current, fitting, at=grid)

    _draw_model(panels, row, model, "stepped", color=colour, label=label)


def _draw_model(
    panels: Panels, row: Row, model: Callable[[Vector], Vector], kind: str, color: str, label: str
) -> None:
    voltage, current = _points(row)
    v_oc = row["model_v_oc"] or row.get("v_oc") or 0
    grid = np.linspace(min(voltage.min(), 0), max(voltage.max(), v_oc), CURVE_POINTS)
    fitted = model(grid)
    _draw(panels, (grid, fitted), _LINES[kind], color=color, linewidth=1, label=label)
    if len(panels) > 1:
        peak = np.argmax(grid * fitted)
        panels[1].plot(grid[peak], grid[peak] * fitted[peak], "D", color=color, markersize=5)
        residual = model(voltage) - current
        panels[2].plot(voltage, residual, _MARKERS[kind], color=color, markersize=4, label=kind)
