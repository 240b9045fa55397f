"""Figures of several sweeps, as files: one scan, and one device over time."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvextract.display import iv_axes
from pvextract.report.grouping import IS_FLAGGED
from pvextract.report.words import KINDS
from pvextract.text import printable

# As in assets/scans.js, the marked curves differ in both colour and dash.
_MARKS = (
    *(("#d55e00", "-"), ("#0072b2", "--"), ("#007a5a", ":")),
    *(("#a8488a", "-."), ("#b57f00", "--"), ("#1c2733", ":")),
)
_MOST_MARKED = 12


def draw_scan(sweeps: pl.DataFrame, name: str, file: Path) -> None:
    """`sweeps` have their points, their factors and their devices' verdicts, worst first."""
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    axes = iv_axes(figure.subplots())
    flagged = sweeps.filter(IS_FLAGGED).head(_MOST_MARKED)
    others = sweeps.join(flagged, on="device_id", how="anti")
    for sweep, (colour, dash) in zip(flagged.iter_rows(named=True), itertools.cycle(_MARKS)):
        kind = KINDS.get((sweep["kind"] or "").removeprefix("site_"), "Deviation").lower()
        status = "at fault" if sweep["status"] == "fault" else "suspect"
        label = f"Now {status}: {printable(sweep['device_id'])}\n{kind}"
        _draw(axes, sweep, label, color=colour, linestyle=dash, linewidth=2, zorder=3)
    for number, sweep in enumerate(others.iter_rows(named=True)):
        label = "" if number else f"{others.height} {'others' if flagged.height else 'curves'}"
        _draw(axes, sweep, label, color="#9aa5af", linewidth=1)
    first = sweeps.row(0, named=True)
    times = sweeps["local_time"].sort()
    title = f"{printable(name)}, {first['day']} " + " to ".join(
        dict.fromkeys((times[0], times[-1]))
    )
    title += ", scaled to STC" * first["translated"] + ", per module" * first["per_module"]
    _save(figure, title, file)


def draw_over_time(sweeps: pl.DataFrame, name: str, file: Path) -> None:
    """One sweep a day, as measured; and divided by its Isc and Voc, which leaves its shape."""
    figure = Figure(figsize=(13, 5), layout="constrained")
    measured, shapes = figure.subplots(1, 2)
    iv_axes(measured).set_title("As measured", fontsize="medium")
    shapes.set(xlabel="Voltage / Voc", ylabel="Current / Isc")
    shapes.set_title("Shape", fontsize="medium")
    colours = colormaps["viridis_r"](np.linspace(0.1, 1, sweeps.height))
    for sweep, colour in zip(sweeps.sort("day").iter_rows(named=True), colours, strict=True):
        label = f"{sweep['day']} {sweep['local_time']}"
        label += "" if sweep["poa_global"] is None else f", {sweep['poa_global']:.0f} W/m²"
        label += "" if sweep["reason"] is None else f", {sweep['reason'].replace('_', ' ')}"
        _draw(measured, sweep, label, color=colour)
        if sweep["has_curve"] and sweep["v_oc"]:
            factors = {"voltage_factor": 1 / sweep["v_oc"], "current_factor": 1 / sweep["i_sc"]}
            _draw(shapes, sweep | factors, "", color=colour)
    _save(figure, printable(name), file)


def _draw(axes: Axes, sweep: dict[str, Any], label: str, **looks: Any) -> None:
    """A sweep that has no curve is drawn as its points, and one without current on the axis."""
    if sweep["reason"] == "no_current":
        axes.axhline(0, label=label, clip_on=False, **looks)
        return
    count = min(len(sweep["voltage"]), len(sweep["current"]))
    voltage, current = (
        np.array(sweep[name][:count], float) * sweep.get(f"{name}_factor", 1)
        for name in ("voltage", "current")
    )
    if not sweep["has_curve"]:
        looks |= {"linestyle": "", "marker": "."}
    axes.plot(voltage, current, label=label, **looks)


def _save(figure: Figure, title: str, file: Path) -> None:
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        axes.set_xlim(left=min(axes.dataLim.x0, 0))
        axes.set_ylim(bottom=min(axes.dataLim.y0, 0))
    figure.suptitle(title, parse_math=False)
    legend = figure.legend(loc="outside right center", fontsize="small")
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.savefig(file, dpi=120)
