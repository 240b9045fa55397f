"""Set each sweep against those that its peers gave at the same moment.

Peers are the nearest group that is large enough: of the same inverter, else of the same site, and
always of the same module type. Their median stands in for the sensors.
"""

from itertools import product

import numpy as np
import polars as pl

from pvextract.assess.measure.pooling import BRIGHTEST_SHARE, HAS_CURVE, holds, numbers, runs_of
from pvextract.assess.segments import Indices, Mask, Segments, first_known, sort_key, where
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

_READ = (
    *("i_sc", "v_oc", "i_mp", "p_mp", "poa_global", "temp_cell"),
    *("resistance_series_near_v_oc", "mismatch_loss_pct"),
)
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


def with_peer_groups(devices: pl.DataFrame) -> pl.DataFrame:
    """Add `site_group` and `inverter_group`: numbers from 1 that peers share, or null."""
    of_site = pl.struct("site", "module_type").rank("dense").cast(pl.Int64)
    of_inverter = pl.struct("site", "module_type", "inverter").rank("dense").cast(pl.Int64)
    return devices.with_columns(
        site_group=of_site,
        inverter_group=pl.when(pl.col("inverter").is_not_null()).then(of_inverter),
    )


def peer_ratios(sweeps: pl.DataFrame, devices: pl.DataFrame) -> pl.DataFrame:
    """The rows of `peer_ratios`, from all sweeps of whole days of whole sites.

    Sweeps that are too far apart for a moment are compared over the day, at STC. Without
    sensors that leaves only the shape of their curves.
    """
    devices = with_peer_groups(devices).with_row_index("device")
    sweeps = _brightest(sweeps, devices)
    device_days = runs_of(sweeps, "device_day")
    parts, waiting = [PEER_RATIOS.to_frame()], np.ones(sweeps.height, bool)
    for same_moment, peers in product((True, False), ("inverter", "site")):
        group = sweeps[f"{peers}_day"]
        wanted = group.is_in(group.filter(waiting).drop_nulls().unique().implode())
        rows = np.flatnonzero(wanted.fill_null(False).to_numpy())
        if not rows.size:
            continue
        with np.errstate(all="ignore"):
            ratios = _compare(sweeps, rows, peers, same_moment=same_moment)
        compared = waiting & (ratios["n_peers"] > 0)
        done = device_days.count(compared) > 0
        waiting &= ~device_days.spread(done)
        first = sweeps.select("device", "day")[device_days.first]
        table = first.hstack(_by_day(device_days, compared, ratios)).filter(done)
        names = devices.select("device_id", "site")[table["device"]]
        table = table.with_columns(*names, peers=pl.lit(peers), same_moment=same_moment)
        parts.append(table.select(*PEER_RATIOS).cast(PEER_RATIOS))
    return pl.concat(parts)


def _brightest(sweeps: pl.DataFrame, devices: pl.DataFrame) -> pl.DataFrame:
    """Each device's curves at its day's highest irradiance, with a number for each group's day."""
    devices = devices.select(
        *("device_id", "device", "modules_in_series", "strings_in_parallel", "alpha", "beta"),
        device_day=pl.col("device").cast(pl.Int64),
        site_day="site_group",
        inverter_day="inverter_group",
    )
    numbered = pl.col("device_day", "site_day", "inverter_day") * 2**32 + pl.col("day").cast(int)
    curves = (
        sweeps.lazy()
        .filter(HAS_CURVE, ~pl.col("unsteady_light").fill_null(False))
        .select("device_id", "day", pl.col("measured_at").dt.epoch("s").alias("seconds"), *_READ)
        .join(devices.lazy(), on="device_id")
        .drop("device_id")
        .with_columns(numbered)
        .collect()
    )
    curves = curves[np.lexsort((curves["seconds"].to_numpy(), curves["device_day"].to_numpy()))]
    if curves.is_empty():
        return curves
    days, i_sc = runs_of(curves, "device_day"), curves["i_sc"].to_numpy()
    return curves.filter(i_sc >= BRIGHTEST_SHARE * days.spread(days.max(i_sc)))


def _compare(
    all_sweeps: pl.DataFrame, rows: Indices, peers: str, *, same_moment: bool
) -> dict[str, Vector]:
    """These rows' values over the medians of their groups. Without a group `n_peers` is 0."""
    group, seconds = (
        all_sweeps[name].gather(rows).to_numpy() for name in (f"{peers}_day", "seconds")
    )
    order = np.lexsort((seconds, group))
    sweeps, seconds, days = all_sweeps[rows[order]], seconds[order], Segments.of(group[order])
    device = sweeps["device"].cast(pl.Int64).to_numpy()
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
    table = np.zeros((len(columns), all_sweeps.height))
    table[:, rows[order]] = list(columns.values())
    return dict(zip(columns, table, strict=True))


def _moments(days: Segments, seconds: Indices) -> Segments:
    day = days.spread(np.arange(len(days)))
    bursts = Segments.of(day, np.cumsum(np.diff(seconds, prepend=seconds[0]) > _PAUSE))
    start = bursts.spread(seconds[bursts.first])
    return Segments.of(day, start, (seconds - start) // _LONGEST_MOMENT)


def _count_devices(moments: Segments, device: Indices) -> Indices:
    """For each sweep, the number of different devices in its moment."""
    pairs = np.sort(sort_key(moments.spread(np.arange(len(moments))), device))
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


def _by_day(days: Segments, compared: Mask, ratios: dict[str, Vector]) -> pl.DataFrame:
    """The medians of each device's day."""
    # The median of the differences is surer than the difference of the medians.
    added = ratios["resistance_series"] - ratios["peer_resistance_series"]
    columns = ratios | {"peer_resistance_series": added}
    medians = {name: days.median(where(compared, values)) for name, values in columns.items()}
    medians["peer_resistance_series"] = (
        medians["resistance_series"] - medians["peer_resistance_series"]
    )
    return pl.DataFrame(medians, nan_to_null=True)
