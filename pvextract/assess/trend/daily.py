"""The tables `daily_parameters` and `baselines`."""

import numpy as np
import polars as pl

from pvextract.assess.trend.history import History
from pvextract.assess.trend.quantity import Quantity
from pvextract.assess.trend.reference import State
from pvextract.assess.trend.segments import Mask, first_known, where
from pvextract.compiled import Vector
from pvextract.settings.trends import FEWEST_BASELINE_DAYS

_SERIES_COST = 1.1  # power lost, per Rs·IL/Voc; for uncertainties only


def as_date(*columns: str) -> pl.Expr:
    return pl.col(*columns).cast(pl.Int32).cast(pl.Date)


def frame_of(columns: dict[str, np.ndarray]) -> pl.DataFrame:
    return pl.DataFrame(columns, nan_to_null=True)


def state_columns(state: State) -> dict[str, Vector]:
    return {f"{name}_ref": values for name, values in state._asdict().items()} | {
        "saturation_current_ref": state.circuit().saturation_current,
        "p_mp_ref": state.p_mp(),
    }


class Daily:
    """Each day's state in A, V, Ω and S. What needs a missing sensor is missing."""

    def __init__(self, history: History) -> None:
        self.history = h = history
        self.stretches = s = history.stretches
        spread = s.segments.spread
        ratio = np.exp(h.usual_ideality)
        more_light = first_known(h.photocurrent.value - spread(s.log_full_sun), 0)
        v_oc = np.exp(h.v_oc.value)
        self.state = State(
            photocurrent=np.exp(h.photocurrent.value),
            v_oc=v_oc * (1 + ratio * more_light),
            resistance_series=np.maximum(h.series.held.value, 0) * spread(h.series.held.unit),
            conductance_shunt=np.maximum(h.shunt.held.value, 0) * spread(h.shunt.held.unit),
            nNsVth=v_oc * ratio,
        )

    def table(self, wanted: Mask) -> pl.DataFrame:
        """The rows of `daily_parameters` among the wanted ones."""
        s = self.stretches
        rows = np.flatnonzero(wanted & s.bright)
        stretch = np.searchsorted(s.segments.last, rows)
        state = State(*(values[rows] for values in self.state))
        errors = [q.stderr[rows] * q.unit[stretch] for q in self._quantities]
        columns = {
            "day": s.day[rows],
            "n_sweeps": s["n_sweeps"][rows].astype(int),
            "poa_global": s["poa_global"][rows],
            "temp_cell": s["temp_cell"][rows],
            **state_columns(state),
            **_uncertainties(state, errors, "_ref_stderr"),
        }
        device_id = s.table["device_id"].gather(stretch)
        return frame_of(columns).with_columns(device_id, as_date("day"))

    def baseline(self) -> State:
        """By stretch."""
        h, segments = self.history, self.stretches.segments
        quantities = (h.photocurrent, h.v_oc, h.series.held, h.shunt.held, h.v_oc)
        medians = []
        for values, quantity in zip(self.state, quantities, strict=True):
            chosen = quantity.known.in_baseline > 0
            enough = segments.count(chosen) >= FEWEST_BASELINE_DAYS
            medians.append(where(enough, segments.median(where(chosen, values))))
        return State(*medians)

    def baselines(self) -> pl.DataFrame:
        """The rows of `baselines`."""
        s, state = self.stretches, self.baseline()
        scatters = [q.known.scatter[s.segments.last] * q.unit for q in self._quantities]
        columns = {
            "stretch": s.table["stretch"].to_numpy(),
            "n_days": s.segments.count(self.history.series.held.known.in_baseline > 0),
            "learned_until": s.day[s.learned_until],
            **state_columns(state),
            **_uncertainties(state, scatters, "_scatter"),
        }
        return (
            s.all.select("stretch", "device_id", "valid_from", "valid_to", "cause", "note")
            .join(frame_of(columns), on="stretch", how="left", maintain_order="left")
            .with_columns(
                as_date("valid_from", "valid_to", "learned_until"), pl.col("n_days").fill_null(0)
            )
            .drop("stretch")
        )

    @property
    def _quantities(self) -> tuple[Quantity, ...]:
        h = self.history
        return h.photocurrent, h.v_oc, h.series.held, h.shunt.held


def _uncertainties(state: State, errors: list[Vector], suffix: str) -> dict[str, Vector]:
    """From those of ln photocurrent, ln Voc, Rs and the conductance, taken as independent."""
    current, voltage, series, shunt = errors
    ohms = state.v_oc / state.photocurrent
    power = np.sqrt(
        current**2 + voltage**2 + (_SERIES_COST * series / ohms) ** 2 + (shunt * ohms) ** 2
    )
    return {
        f"photocurrent{suffix}": current * state.photocurrent,
        f"v_oc{suffix}": voltage * state.v_oc,
        f"resistance_series{suffix}": where(~np.isnan(state.resistance_series), series),
        f"conductance_shunt{suffix}": where(~np.isnan(state.conductance_shunt), shunt),
        f"p_mp{suffix}": power * state.p_mp(),
    }
