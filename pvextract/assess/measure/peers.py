"""Set each sweep against those that its peers gave at the same moment.

Peers are the nearest group that is large enough: of the same inverter, else of the same site, and
always of the same module type. Their median stands in for the sensors.
"""

import numpy as np
import polars as pl

from pvextract.assess.measure.pooling import BRIGHTEST_SHARE, HAS_CURVE, holds, numbers, runs_of
from pvextract.assess.segments import Indices, Mask, Segments, first_known, where
from pvextract.assess.stc import (
    FILL_FACTOR_PER_KELVIN,
    IRRADIANCE,
    TEMP_CELL,
    V_OC_PER_LOG_IRRADIANCE,
)
from pvextract.compiled import Vector

SMALLEST_GROUP = 3  # devices: the median of fewer cannot say which one is at fault
_PAUSE, _LONGEST_MOMENT = 60, 120  # s: a moment ends at a pause, or when it has lasted so long
_SIMULTANEOUS = 10  # s: sweeps so close have the same irradiance, whatever their sensors say
_DIMMEST_READING = 50  # W/m²; a sensor that reads less beside a curve is dead
_DEEPEST_STEP_PCT = 10  # of the power; a deeper step reaches the points that give Rs

_RATIOS = ("p_mp", "i_sc", "v_oc", "fill_factor", "i_mp_share")
PEER_RATIOS = pl.Schema(
    {
        "device_id": pl.String(),
        "day": pl.Date(),
        "site": pl.String(),
        "peers": pl.String(),
        "same_moment": pl.Boolean(),
        "n_peers": pl.Int32(),
        **{f"{name}_ratio": pl.Float32() for name in _RATIOS},
        **dict.fromkeys(("resistance_series", "peer_resistance_series"), pl.Float32()),
    }
)


def peer_ratios(sweeps: pl.DataFrame, devices: pl.DataFrame) -> pl.DataFrame:
    """The rows of `peer_ratios`, from all sweeps of whole days of whole sites.

    Sweeps that are too far apart for a moment are compared over the day, at STC. Without
    sensors that leaves only the shape of their curves.
    """
    sweeps = _brightest(sweeps, devices)
    parts = [PEER_RATIOS.to_frame()]
    waiting = np.ones(sweeps.height, bool)
    for same_moment in (True, False):
        for peers in ("inverter", "site"):
            group = sweeps[f"{peers}_day"]
            wanted = group.is_in(group.filter(waiting).drop_nulls().unique().implode())
            rows = np.flatnonzero(wanted.fill_null(False).to_numpy())
            if rows.size:
                with np.errstate(all="ignore"):
                    ratios = _compare(sweeps[rows], peers, same_moment=same_moment)
                compared = waiting[rows] & (ratios["n_peers"] > 0)
                found = sweeps[rows[compared]]
                parts.append(_by_day(found, {n: v[compared] for n, v in ratios.items()}))
                parts[-1] = parts[-1].with_columns(peers=pl.lit(peers), same_moment=same_moment)
                waiting &= ~np.isin(sweeps["device_day"].to_numpy(), found["device_day"].to_numpy())
    return pl.concat(part.select(PEER_RATIOS.names()).cast(PEER_RATIOS) for part in parts)


def _brightest(sweeps: pl.DataFrame, devices: pl.DataFrame) -> pl.DataFrame:
    """Each device's curves in its day's best light, with a number for each group's day."""
    kin = pl.struct("site", "module_type").rank("dense").cast(pl.Int64)
    strings = pl.struct("site", "module_type", "inverter").rank("dense").cast(pl.Int64)
    devices = devices.select(
        *("device_id", "site", "modules_in_series", "strings_in_parallel", "alpha", "beta"),
        device_day=pl.col("device_id").rank().cast(pl.Int64),
        site_day=kin,
        inverter_day=pl.when(pl.col("inverter").is_not_null()).then(strings),
    )
    numbered = pl.col("device_day", "site_day", "inverter_day") * 2**32 + pl.col("day").cast(
        pl.Int64
    )
    return (
        sweeps.lazy()
        .filter(HAS_CURVE, ~pl.col("unsteady_light").fill_null(False))
        .join(devices.lazy(), on="device_id")
        .with_columns(numbered)
        .filter(pl.col("i_sc") >= BRIGHTEST_SHARE * pl.col("i_sc").max().over("device_day"))
        .sort("device_day", "measured_at")
        .collect()
    )


def _compare(sweeps: pl.DataFrame, peers: str, *, same_moment: bool) -> dict[str, Vector]:
    """Each sweep's values over the medians of its group; `n_peers` is 0 where there is no group."""
    group, device = sweeps[f"{peers}_day"].to_numpy(), sweeps["device_day"].to_numpy()
    seconds = sweeps["measured_at"].dt.epoch("s").to_numpy()
    order = np.lexsort((seconds, group))
    sweeps, device, seconds = sweeps[order], device[order], seconds[order]
    days = Segments.of(group[order])
    moments = _moments(days, seconds) if same_moment else days

    def everywhere(mask: Mask) -> Mask:
        return moments.spread(moments.count(~mask) == 0)

    poa, temp = numbers(sweeps, "poa_global", "temp_cell")
    sensed = everywhere(poa > _DIMMEST_READING)
    at_once = moments.spread(seconds[moments.last] - seconds[moments.first]) <= _SIMULTANEOUS
    n_devices = _count_devices(moments, device)
    usable = n_devices >= SMALLEST_GROUP
    if same_moment:
        # A few strings traced one after another say less than the whole day's at STC.
        usable &= at_once | ~sensed | (2 * n_devices >= _count_devices(days, device))
        suns, delta_t = np.where(sensed & ~at_once, poa / IRRADIANCE, 1), np.zeros(len(poa))
    else:
        suns = where(sensed, poa / IRRADIANCE)
        delta_t = np.where(everywhere(~np.isnan(temp)), temp - TEMP_CELL, 0)

    values, ohms = _per_module(sweeps, suns, delta_t)
    medians = {name: moments.spread(moments.median(value)) for name, value in values.items()}
    enough = moments.spread(moments.count(~np.isnan(values["series"]))) >= SMALLEST_GROUP
    columns = {
        "n_peers": (n_devices - 1.0) * usable,
        **{f"{name}_ratio": values[name] / medians[name] for name in _RATIOS},
        "resistance_series": ohms,
        "peer_resistance_series": where(enough, ohms / values["series"] * medians["series"]),
    }
    back = np.argsort(order)
    return {name: column[back] for name, column in columns.items()}


def _moments(days: Segments, seconds: Indices) -> Segments:
    day = days.spread(np.arange(len(days)))
    bursts = Segments.of(day, np.cumsum(np.diff(seconds, prepend=seconds[0]) > _PAUSE))
    start = bursts.spread(seconds[bursts.first])
    return Segments.of(day, start, (seconds - start) // _LONGEST_MOMENT)


def _count_devices(moments: Segments, device: Indices) -> Indices:
    """For each sweep, the number of different devices in its moment."""
    pairs = np.sort((moments.spread(np.arange(len(moments))) << 32) + (device >> 32))
    return moments.spread(moments.count(np.diff(pairs, prepend=-1) != 0))


def _per_module(
    sweeps: pl.DataFrame, suns: Vector, delta_t: Vector
) -> tuple[dict[str, Vector], Vector]:
    """What is compared, with irradiance and temperature taken out; and Rs in Ω.

    Rs is compared per volt of Voc, which makes up for strings of unknown length.
    """
    i_sc, v_oc, i_mp, p_mp = numbers(sweeps, "i_sc", "v_oc", "i_mp", "p_mp")
    in_series, in_parallel = numbers(sweeps, "modules_in_series", "strings_in_parallel")
    alpha, beta, ohms = numbers(sweeps, "alpha", "beta", "resistance_series_near_v_oc")
    ohms = where(~holds(sweeps, pl.col("mismatch_loss_pct") > _DEEPEST_STEP_PCT), ohms)
    current = i_sc / in_parallel / suns / (1 + alpha * delta_t)
    gain = 1 + V_OC_PER_LOG_IRRADIANCE * first_known(np.log(suns), 0)
    voltage = v_oc / in_series / gain / (1 + beta * delta_t)
    fill_factor = p_mp / (i_sc * v_oc) / (1 + FILL_FACTOR_PER_KELVIN * delta_t)
    values = {
        "p_mp": current * voltage * fill_factor,
        "i_sc": current,
        "v_oc": voltage,
        "fill_factor": fill_factor,
        "i_mp_share": i_mp / i_sc,
        "series": ohms * in_parallel / (voltage * in_series),
    }
    return values, ohms


def _by_day(sweeps: pl.DataFrame, ratios: dict[str, Vector]) -> pl.DataFrame:
    """The median of each device's day."""
    if sweeps.is_empty():
        return PEER_RATIOS.to_frame()
    days = runs_of(sweeps, "device_day")
    medians = {name: days.median(values) for name, values in ratios.items()}
    # The median of the differences is surer than the difference of the medians.
    added = days.median(ratios["resistance_series"] - ratios["peer_resistance_series"])
    medians["peer_resistance_series"] = medians["resistance_series"] - added
    table = pl.DataFrame(medians, nan_to_null=True)
    return sweeps.select("device_id", "day", "site")[days.first].hstack(table)
