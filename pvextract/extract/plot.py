"""Draw fits: the I-V and the P-V curves with their points, and the residuals."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvextract.physics.diode import Circuit, current_at
from pvextract.text import printable

_MOST_SWEEPS = 8
_LINES = {"single": "-", "double": "--"}
_MARKERS = {"single": ".", "double": "+"}


def plot_fits(rows: pl.DataFrame, translated: pl.DataFrame | None, name: str, path: Path) -> None:
    """`rows` has a fit for each `sweep` and model, with its points as fitted and as read (`raw_`).

    `translated` has a row for each point.
    """
    figure = Figure(figsize=(10, 9), layout="constrained")
    panels = figure.subplots(3, 1, sharex=True, height_ratios=(3, 2, 1.6))
    shown = _choose(rows)
    for place, number in enumerate(shown):
        colour = f"C{place}"
        fits = rows.filter(sweep=number).to_dicts()
        _draw_points(panels, fits[0], colour)
        for fit in fits:
            if fit["status"] == "accepted":
                _draw_fit(panels, fit, colour)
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
    title = printable(name) + (f": {len(shown)} of {total:,} sweeps" if len(shown) < total else "")
    panels[0].set_title(title, parse_math=False)
    _legend(panels[0])
    if rows["model"].n_unique() > 1:
        _legend(panels[2])
    figure.savefig(path, dpi=120)


def _legend(axes: Axes) -> None:
    """Beside the panel, with each label once."""
    handles, labels = axes.get_legend_handles_labels()
    if once := dict(zip(labels, handles, strict=True)):
        axes.legend(once.values(), once, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


def _choose(rows: pl.DataFrame) -> list[int]:
    """All sweeps if they are few, else accepted ones from the weakest current to the strongest."""
    sweeps = rows.unique("sweep", keep="first", maintain_order=True)
    if sweeps.height > _MOST_SWEEPS:
        accepted = sweeps.filter(status="accepted").sort("photocurrent")
        sweeps = accepted if accepted.height else sweeps
        sweeps = sweeps[np.linspace(0, sweeps.height - 1, _MOST_SWEEPS).round().astype(int)]
    return sweeps["sweep"].unique().sort().to_list()


def _points(fit: dict[str, Any], prefix: str = "") -> np.ndarray:
    """Voltages and currents, a row each, of the finite points."""
    pairs = zip(fit[f"{prefix}voltage"] or (), fit[f"{prefix}current"] or (), strict=False)
    points = np.array(list(pairs), dtype=float).reshape(-1, 2)
    return points[np.isfinite(points).all(axis=1)].T


def _draw(panels: list[Axes], points: Any, style: str, **looks: Any) -> None:
    v, i = points
    panels[0].plot(v, i, style, **looks)
    panels[1].plot(v, v * i, style, **looks)


def _draw_points(panels: list[Axes], fit: dict[str, Any], colour: str) -> None:
    raw, kept = _points(fit, "raw_"), _points(fit)
    if fit["status"] != "accepted":
        _draw(panels, raw, ".", color=colour, label=f"sweep {fit['sweep']}: {fit['reason']}")
        return
    _draw(panels, kept, "o", color=colour, markersize=4.5, alpha=0.5, markeredgewidth=0)
    dropped = ~np.isin(np.abs(raw[0]) + 1j * np.abs(raw[1]), np.abs(kept[0]) + 1j * np.abs(kept[1]))
    if dropped.any():
        _draw(panels, raw[:, dropped], "x", color="grey", markersize=4, label="not fitted")


def _draw_fit(panels: list[Axes], fit: dict[str, Any], colour: str) -> None:
    circuit = Circuit(**{name: fit[name] for name in Circuit._fields if fit[name] is not None})
    voltage, current = _points(fit)
    grid = np.linspace(min(voltage.min(), 0), max(voltage.max(), fit["model_v_oc"]), 400)
    label = (
        f"sweep {fit['sweep']}, {fit['model']} diode\n"
        f"Rs {fit['resistance_series']:.3g} Ω, RMSE {fit['rmse']:.2g} A"
    )
    line, marker = _LINES[fit["model"]], _MARKERS[fit["model"]]
    _draw(panels, (grid, current_at(grid, circuit)), line, color=colour, linewidth=1, label=label)
    panels[1].plot(fit["model_v_mp"], fit["model_p_mp"], "D", color=colour, markersize=5)
    residual = current_at(voltage, circuit) - current
    panels[2].plot(voltage, residual, marker, color=colour, markersize=4, label=fit["model"])
