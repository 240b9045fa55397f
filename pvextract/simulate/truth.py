"""What was planted in a simulated fleet, for comparing results with."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import polars as pl

from pvextract.simulate.diode import Diode
from pvextract.simulate.fleet import Fleet
from pvextract.simulate.history import History, blocks, device_history
from pvextract.simulate.series import DAYS_PER_YEAR

CHUNK_ROWS = 200_000
POINTS = 200  # of a mismatched curve, which then gives Pmp within 0.05 %
INDICATORS = ("p_mp", "photocurrent", "v_oc", "resistance_series", "conductance_shunt")


def true_days(fleet: Fleet) -> pl.DataFrame:
    """Each device on each day at STC: device_id, day, columns ending in _ref, and power_loss_pct.

    The _ref columns are the five single-diode values, with ageing and the faults that change all
    cells alike, and p_mp and v_oc, with the faults of some cells too. The loss is against the same
    device without faults. Soiling, passing or timed shade and day-to-day variation are left out.
    """
    return pl.concat(true_day_frames(fleet))


def true_day_frames(fleet: Fleet) -> Iterator[pl.DataFrame]:
    """`true_days`, a few devices at a time."""
    dates = np.datetime64(fleet.start) + np.arange(fleet.days)
    for members in blocks(fleet, CHUNK_ROWS // fleet.days):
        history = device_history(fleet, members, fleet.days)
        device, day = np.indices((len(members), fleet.days)).reshape(2, -1)
        values, loss = _with_faults(history, day, device)
        yield pl.DataFrame(
            {
                "device_id": pl.Series([member.device_id for member in members]).gather(device),
                "day": dates[day],
                **{f"{name}_ref": column for name, column in values.items()},
                "power_loss_pct": loss,
            }
        )


def _with_faults(
    history: History, day: np.ndarray, device: np.ndarray
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The values at STC, and the loss of power (%)."""
    healthy = history.aged.at((day, device))
    diode = history.with_faults(healthy, day, device)
    values = _values(diode)
    rows, voltage, current = history.mismatched(
        diode, history.cell_faults(day, device), device, POINTS
    )
    values["p_mp"][rows], values["v_oc"][rows] = (voltage * current).max(axis=1), voltage[:, -1]
    values["p_mp"][history.faults["open_circuit"][day, device] > 0] = 0
    return values, (100 * (1 - values["p_mp"] / healthy.maximum_power()["p_mp"])).round(6)


def true_rates(fleet: Fleet) -> pl.DataFrame:
    """Ageing without the faults: device_id, indicator, rate (% of the first value a year)."""
    span = max(fleet.days - 1, 1)
    frames = []
    for members in blocks(fleet, CHUNK_ROWS // fleet.days):
        values = _values(device_history(fleet, members, span + 1).aged.at(np.array([0, span])))
        rates = {
            name: 100 * (values[name][1] / values[name][0] - 1) * DAYS_PER_YEAR / span
            for name in INDICATORS
        }
        frames.append(pl.DataFrame({"device_id": [m.device_id for m in members], **rates}))
    return pl.concat(frames).unpivot(
        index="device_id", variable_name="indicator", value_name="rate"
    )


def true_faults(*fleets: Fleet) -> pl.DataFrame:
    """A row per planted fault: the main fields of `Fault`, and a description of all."""
    schema = {
        "kind": pl.String,
        "target": pl.String,
        "onset": pl.Date,
        "size": pl.Float64,
        "ramp_days": pl.Int64,
        "end": pl.Date,
        "recorded": pl.Boolean,
        "description": pl.String,
    }
    faults = [fault for fleet in fleets for fault in fleet.faults]
    rows = [asdict(fault) | {"description": fault.description} for fault in faults]
    return pl.DataFrame(rows, schema=schema)


def _values(diode: Diode) -> dict[str, np.ndarray]:
    return diode._asdict() | {"p_mp": diode.maximum_power()["p_mp"], "v_oc": diode.v_oc()}
