"""Choose the sweeps that a reference model is fitted to, and say what they cannot tell."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from pvextract.dataframes import numbers, polars_columns
from pvextract.errors import FitError, UsageError
from pvextract.extract.clean import add_conditions
from pvextract.frames import SENSOR_READINGS
from pvextract.reference.regression import LEAST_SPAN_FOR_COEFFICIENTS, Measured, usual_range
from pvextract.settings import Settings

_KEY_POINTS = ("i_sc", "v_oc", "i_mp", "v_mp")
_CONDITIONS = ("poa_global", "temp_module", "temp_cell")
_LABELS = ("device_id", "measured_at", "status", "reason", "cells_in_series")

_LEAST_IRRADIANCE = 100  # W/m²: the lowest of the IEC 61853-1 matrix
_FEWEST_SWEEPS = 5
_LEAST_TEMPERATURE_SPAN = 10  # K
_LEAST_SPAN_AT_EQUAL_IRRADIANCE = 5  # K
_LEAST_IRRADIANCE_RATIO = 2
_LEAST_TOP_IRRADIANCE = 600  # W/m²


def sweep_table(frame: Any) -> pl.DataFrame:
    """A row for each of one device's sweeps, with its key points and conditions."""
    for prefix in ("", "model_"):  # the second are those of `fit_curves`
        if all(prefix + name in frame.columns for name in _KEY_POINTS):
            names = {prefix + name: name for name in _KEY_POINTS}
            break
    else:
        if "voltage" not in frame.columns or "current" not in frame.columns:
            raise UsageError(
                f"the frame needs the columns {', '.join(_KEY_POINTS)}, or else voltage and "
                f"current; it has {', '.join(map(str, frame.columns))}"
            )
        from pvextract.extract.diagnosis import diagnose  # numba loads only if it is needed

        return sweep_table(diagnose(frame))
    table = polars_columns(frame, (*names, *_CONDITIONS, *_LABELS, "model")).rename(names)
    if "model" in table and {"single", "double"} <= set(table["model"].unique()):
        table = table.filter(model="single")  # each sweep is there twice
    if "device_id" in table and len(devices := table["device_id"].drop_nulls().unique()) > 1:
        raise UsageError(
            f"the sweeps are of {len(devices):,} devices, such as {devices.sort()[0]!r}; "
            "a reference model describes one, so give only that one's"
        )
    if "measured_at" in table:
        table = table.sort("measured_at", maintain_order=True)
    table = table.with_columns(numbers(table, name) for name in (*_KEY_POINTS, *_CONDITIONS))
    return add_conditions(table, pl.DataFrame(schema=SENSOR_READINGS), Settings())


def usable_sweeps(table: pl.DataFrame) -> tuple[Measured, list[str]]:
    """Those that a model can be fitted to, and a note if most had to be left out."""
    lacking = {
        "poa_global": "an irradiance (poa_global, in W/m²)",
        "temp_cell": "a temperature (temp_cell or temp_module, in °C)",
    }
    for name, quantity in lacking.items():
        if table.height and table[name].null_count() == table.height:
            raise FitError(
                f"a reference model needs {quantity}, but no sweep has a plausible value"
            )
    lit = table.filter(pl.col("poa_global") >= _LEAST_IRRADIANCE).drop_nulls("temp_cell")
    usable = lit.filter(
        pl.col("status") == "accepted" if "status" in lit else True,
        pl.col("i_sc", "v_oc").is_finite(),
        pl.col("i_mp").is_between(0, "i_sc", closed="none"),
        pl.col("v_mp").is_between(0, "v_oc", closed="none"),
    )
    reasons = sorted(lit["reason"].drop_nulls().mode()) if "reason" in lit else []
    cause = f"; the commonest reason for a rejection is {reasons[0]!r}" if reasons else ""
    if usable.height < _FEWEST_SWEEPS:
        raise FitError(
            f"a reference model needs {_FEWEST_SWEEPS} accepted sweeps at {_LEAST_IRRADIANCE} W/m² "
            f"or more, with a temperature, but has {usable.height} among {table.height:,}{cause}"
        )
    notes = []
    if usable.height < lit.height / 2:
        notes.append(
            f"Only {usable.height:,} of {lit.height:,} sweeps in daylight could be used{cause}. "
            "The model leaves out whatever spoilt the others, and may overstate the yield."
        )
    return Measured(*(usable[name].to_numpy() for name in Measured._fields)), notes


def span_notes(sweeps: Measured, coefficients_given: bool) -> Iterator[str]:
    """A sentence for each way in which the conditions span too little."""
    dim, bright = usual_range(sweeps.poa_global)
    cold, hot = usual_range(sweeps.temp_cell)
    advice = "Add sweeps from other weather, or give alpha_sc and beta_voc."
    if not coefficients_given and hot - cold < _LEAST_TEMPERATURE_SPAN:
        state = "uncertain" if hot - cold >= LEAST_SPAN_FOR_COEFFICIENTS else "only typical values"
        yield (
            f"The cell temperature spans only {cold:.0f} to {hot:.0f} °C, so the temperature "
            f"coefficients are {state}. {advice}"
        )
    elif (
        not coefficients_given and _span_at_one_irradiance(sweeps) < _LEAST_SPAN_AT_EQUAL_IRRADIANCE
    ):
        yield (
            "The cell temperature rises in step with the irradiance, and spans too little at any "
            f"one irradiance to tell their effects apart. {advice}"
        )
    if bright < _LEAST_IRRADIANCE_RATIO * dim or bright < _LEAST_TOP_IRRADIANCE:
        yield (
            f"The irradiance spans only {dim:.0f} to {bright:.0f} W/m², so predictions far from "
            "there are uncertain. Add sweeps from about 200 to 1000 W/m²."
        )


def _span_at_one_irradiance(sweeps: Measured) -> float:
    line = np.column_stack([np.ones_like(sweeps.poa_global), sweeps.poa_global])
    low, high = usual_range(sweeps.temp_cell - line @ np.linalg.lstsq(line, sweeps.temp_cell)[0])
    return high - low
