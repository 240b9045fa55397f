"""The tables `daily_parameters` and `baselines`."""

import numpy as np
import polars as pl

from pvextract.assess.compare.fitted import Fitted
from pvextract.assess.compare.normalise import Quantity
from pvextract.assess.segments import Mask, first_known, where
from pvextract.assess.stc import SERIES_COST, State
from pvextract.compiled import Vector
from pvextract.settings.trends import FEWEST_BASELINE_DAYS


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
    """Each day's state at STC, in A, V, Ω and S. What needs a missing sensor is missing."""

    def __init__(self, fitted: Fitted) -> None:
        self.periods = periods = fitted.periods
        series, shunt = fitted.series.at_fixed_ideality, fitted.shunt.at_fixed_ideality
        self._quantities: tuple[Quantity, ...] = fitted.photocurrent, fitted.v_oc, series, shunt
        self.shunt_unit, spread = shunt.unit, periods.segments.spread
        ratio, v_oc = np.exp(fitted.usual_ideality), np.exp(fitted.v_oc.value)
        more_current = first_known(fitted.photocurrent.value - spread(periods.log_full_sun), 0)
        self.state = State(
            photocurrent=np.exp(fitted.photocurrent.value),
            v_oc=v_oc * (1 + ratio * more_current),
            resistance_series=np.maximum(series.value, 0) * spread(series.unit),
            conductance_shunt=np.maximum(shunt.value, 0) * spread(shunt.unit),
            nNsVth=v_oc * ratio,
        )

    def table(self, wanted: Mask) -> pl.DataFrame:
        """The rows of `daily_parameters` among the wanted ones."""
        periods = self.periods
        rows = np.flatnonzero(wanted & periods.bright)
        period = np.searchsorted(periods.segments.last, rows)
        state = State(*(values[rows] for values in self.state))
        errors = [q.stderr[rows] * q.unit[period] for q in self._quantities]
        columns = {
            "day": periods.day[rows],
            "n_sweeps": periods["n_sweeps"][rows].astype(int),
            "poa_global": periods["poa_global"][rows],
            "temp_cell": periods["temp_cell"][rows],
            **state_columns(state),
            **_uncertainties(state, errors, "_ref_stderr"),
        }
        device_id = periods.table["device_id"].gather(period)
        return frame_of(columns).with_columns(device_id, as_date("day"))

    def baselines(self, usual: dict[str, Vector]) -> pl.DataFrame:
        """The rows of `baselines`. `usual` has, by day, the usual losses against the peers."""
        periods, segments, state = self.periods, self.periods.segments, self._baseline()
        scatters = [q.known.scatter[segments.last] * q.unit for q in self._quantities]
        i_sc, v_oc, fill_factor = (
            np.exp(-segments.median(where(segments.latest(~np.isnan(usual[name]), 1), usual[name])))
            for name in ("current", "voltage", "fill_factor")
        )
        series = self._quantities[2]
        columns = {
            "period": periods.table["period"].to_numpy(),
            "n_days": segments.count(series.known.in_baseline > 0),
            "learned_until": periods.day[periods.learned_until],
            **state_columns(state),
            **_uncertainties(state, scatters, "_scatter"),
            "i_sc_ratio": i_sc,
            "v_oc_ratio": v_oc,
            "p_mp_ratio": i_sc * v_oc * fill_factor,
        }
        return (
            periods.all.select("period", "device_id", "valid_from", "valid_to", "cause", "note")
            .join(frame_of(columns), on="period", how="left", maintain_order="left")
            .with_columns(
                as_date("valid_from", "valid_to", "learned_until"), pl.col("n_days").fill_null(0)
            )
            .drop("period")
        )

    def _baseline(self) -> State:
        """By period. nNsVth goes with Voc."""
        segments, medians = self.periods.segments, []
        quantities = (*self._quantities, self._quantities[1])
        for values, quantity in zip(self.state, quantities, strict=True):
            chosen = quantity.known.in_baseline > 0
            enough = segments.count(chosen) >= FEWEST_BASELINE_DAYS
            medians.append(where(enough, segments.median(where(chosen, values))))
        return State(*medians)


def _uncertainties(state: State, errors: list[Vector], suffix: str) -> dict[str, Vector]:
    """From those of ln photocurrent, ln Voc, Rs and the conductance, taken as independent."""
    current, voltage, series, shunt = errors
    ohms = state.v_oc / state.photocurrent
    power = np.sqrt(
        current**2 + voltage**2 + (SERIES_COST * series / ohms) ** 2 + (shunt * ohms) ** 2
    )
    return {
        f"photocurrent{suffix}": current * state.photocurrent,
        f"v_oc{suffix}": voltage * state.v_oc,
        f"resistance_series{suffix}": where(~np.isnan(state.resistance_series), series),
        f"conductance_shunt{suffix}": where(~np.isnan(state.conductance_shunt), shunt),
        f"p_mp{suffix}": power * state.p_mp(),
    }
