"""The sweeps that a tracer would record of a simulated fleet.

The wander is that of a real module with no known fault (Case Western Reserve University's outdoor
sweeps in the R package SunsVoc). Its fitted Rs scatters by 3 % from day to day with a lag-1
correlation of 0.5, while the ideality moves against it (correlation -0.95). Its shunt conductance
scatters by half. Once in two months Rs rose by 16 % and the conductance tripled, for three days.
"""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np
import polars as pl
import pvlib

from pvextract.frames import INSTANT, POINTS
from pvextract.simulate.diode import Diode, smooth_curves, stepped_curves
from pvextract.simulate.fleet import Fleet, Member, Stream
from pvextract.simulate.history import History, blocks, device_history
from pvextract.simulate.series import episodes, wander
from pvextract.simulate.weather import Weather, site_weather

CHUNK_POINTS = 2_000_000  # at most, in one frame
CHUNK_DAYS = 92
CHUNK_DEVICES = 1000

SERIES_WANDER, SERIES_SCATTER = 0.03, 0.015  # between days, and between the sweeps of a day
SHUNT_WANDER, SHUNT_SCATTER = 0.45, 0.2  # of the logarithm
IDEALITY_PER_SERIES, IDEALITY_WANDER = -0.38, 0.004
CURRENT_NOISE, VOLTAGE_NOISE, CURRENT_NOISE_FLOOR = 0.0006, 0.0003, 0.001  # of Isc, of Voc, A
LOST, SHADED, SPIKED, CUT_SHORT = 0.01, 0.03, 0.005, 0.003  # the chance for a sweep


@dataclass(frozen=True)
class _Block:
    """Some devices over all days. Their last axis is the device; in `weather` it is the site."""

    members: Sequence[Member]
    history: History
    weather: Weather
    site: np.ndarray  # each device's place in `weather`
    series: np.ndarray  # relative departure of Rs
    ideality: np.ndarray  # relative departure of the ideality, beyond its trade-off with Rs
    shunt: np.ndarray  # factor on the conductance
    absent: np.ndarray


def sweep_frames(
    fleet: Fleet, first_day: datetime.date | None = None, last_day: datetime.date | None = None
) -> Iterator[pl.DataFrame]:
    """The fleet's sweeps from `first_day` to `last_day`, both included, a row per sweep.

    The columns are device_id, timestamp (UTC), voltage, current, poa_global and temp_module.
    No frame is empty, and each device's sweeps come in order of time.
    """
    first = max((first_day - fleet.start).days, 0) if first_day else 0
    stop = min((last_day - fleet.start).days + 1, fleet.days) if last_day else fleet.days
    if first >= stop:
        return
    daily_points = fleet.sweeps_per_day * fleet.points
    width = min(fleet.devices, CHUNK_DEVICES, CHUNK_POINTS // daily_points)
    length = min(CHUNK_DAYS, CHUNK_POINTS // (daily_points * width))
    # Chunks lie on a fixed grid and are drawn whole, so that the days asked for change no sweep.
    starts = range(first - first % length, stop, length)
    for members in blocks(fleet, width):
        block = _block(fleet, members, starts[-1] + length)
        for start in starts:
            frame, day = _chunk(fleet, block, start, length)
            frame = frame.filter((day >= first) & (day < stop) & frame["kept"].to_numpy())
            if not frame.is_empty():
                yield frame.drop("kept")


def _block(fleet: Fleet, members: Sequence[Member], days: int) -> _Block:
    history = device_history(fleet, members, days)
    numbers, site = np.unique([member.site_number for member in members], return_inverse=True)
    sites = [site_weather(fleet, number, days) for number in numbers]
    weather = Weather(
        *(np.stack([getattr(one, f.name) for one in sites], axis=-1) for f in fields(Weather))
    )
    series, ideality, shunt, excursion, outage = np.stack(
        [fleet.random(Stream.DEVICE_DAYS, m.number).standard_normal((days, 5)).T for m in members],
        axis=-1,
    )
    series = np.sqrt(0.75) * wander(series, 0.5) + np.sqrt(0.25) * weather.wander[:, site]
    shunt = 0.6 * series + 0.8 * wander(shunt, 0.5)
    excursion = episodes(excursion, chance=1 / 90, longest=4)
    return _Block(
        members=members,
        history=history,
        weather=weather,
        site=site,
        series=SERIES_WANDER * series + 0.13 * excursion,
        ideality=IDEALITY_WANDER * wander(ideality, 0.5),
        shunt=np.exp(SHUNT_WANDER * shunt) + 2 * excursion,
        absent=weather.outage[:, site]
        | episodes(outage, chance=0.004, longest=2)
        | (history.faults["silent"] > 0),
    )


def _chunk(fleet: Fleet, block: _Block, start: int, days: int) -> tuple[pl.DataFrame, np.ndarray]:
    """Every sweep of some days, with whether it is `kept`; and the number of its day."""
    day, slot, device = np.indices((days, fleet.sweeps_per_day, len(block.members))).reshape(3, -1)
    day += start
    today, now = (day, device), (day, slot, block.site[device])
    weather, faults = block.weather, block.history.faults
    traits = {name: values[device] for name, values in block.history.traits.items()}
    random = fleet.random(Stream.SWEEPS, block.members[0].number, start)
    light_noise, heat_noise, series_noise, shunt_noise = random.standard_normal((4, len(day)))
    lost, shaded, depth = random.random((3, len(day)))

    soiling = weather.soiling[day, block.site[device]] * traits["soiling"]
    light = weather.effective_irradiance[now] * (1 - soiling) * (1 + 0.002 * light_noise)
    temp_module = weather.temp_air[now] + weather.heating[now] * traits["heating"]
    temp_cell = temp_module + traits["cell_above_back"] * weather.poa_global[now] / 1000
    diode = _in_the_field(
        block.history.aged.at(today),
        traits,
        np.maximum(light, 1.0),
        temp_cell,
        series=block.series[today] + SERIES_SCATTER * series_noise,
        ideality=block.ideality[today],
        shunt=block.shunt[today] * np.exp(SHUNT_SCATTER * shunt_noise),
    )
    shade = np.maximum(faults["shading"][today], np.where(shaded < SHADED, 0.15 + 0.6 * depth, 0))
    voltage, current = _trace(
        block.history.with_faults(diode, today),
        np.minimum(shade, 0.99),
        fleet.points,
        fleet.random(Stream.POINTS, block.members[0].number, start),
    )

    poa_reading = weather.poa_reading[now] * (1 + faults["irradiance_sensor"][today])
    temp_error = traits["thermometer_error"] + faults["temperature_sensor"][today]
    seconds = weather.seconds[now] + device % 30  # a tracer takes its channels in turn
    frame = pl.DataFrame(
        {
            "device_id": pl.Series([member.device_id for member in block.members]).gather(device),
            "timestamp": pl.Series(seconds * 1_000_000).cast(INSTANT),
            "voltage": pl.Series(voltage).cast(POINTS),
            "current": pl.Series(current).cast(POINTS),
            "poa_global": poa_reading.round(1),
            "temp_module": (temp_module + temp_error + 0.5 * heat_noise).round(2),
            "kept": (lost >= LOST) & ~block.absent[today],
        }
    )
    return frame, day


def _in_the_field(
    reference: Diode,
    traits: dict[str, np.ndarray],
    light: np.ndarray,
    temp_cell: np.ndarray,
    *,
    series: np.ndarray,
    ideality: np.ndarray,
    shunt: np.ndarray,
) -> Diode:
    """The CEC model at each sweep's light and heat, with a real device's departures from it."""
    photocurrent, saturation_current, _, _, nNsVth = pvlib.pvsystem.calcparams_cec(
        light,
        temp_cell,
        alpha_sc=traits["alpha_sc"],
        a_ref=reference.nNsVth,
        I_L_ref=reference.photocurrent,
        I_o_ref=reference.saturation_current,
        R_sh_ref=1 / reference.conductance_shunt,
        R_s=reference.resistance_series,
        Adjust=traits["Adjust"],
    )
    suns = light / 1000
    ideality = (1 + traits["ideality_per_sun"] * (suns - 1)) * (
        1 + ideality + IDEALITY_PER_SERIES * series
    )
    series = (
        (1 + traits["series_per_kelvin"] * (temp_cell - 25))
        * (1 + traits["series_per_sun"] * (suns - 1))
        * (1 + series)
    )
    return Diode(
        photocurrent=photocurrent,
        # The saturation current follows the ideality, so that Voc stays where it was.
        saturation_current=photocurrent * (saturation_current / photocurrent) ** (1 / ideality),
        resistance_series=reference.resistance_series * series,
        conductance_shunt=reference.conductance_shunt * suns ** traits["shunt_exponent"] * shunt,
        nNsVth=nNsVth * ideality,
    )


def _trace(
    diode: Diode, shade: np.ndarray, points: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The points as a tracer records them: noisy, rounded, and now and then spoilt."""
    voltage, current = smooth_curves(diode, points)
    stepped = np.flatnonzero(shade)
    voltage[stepped], current[stepped] = stepped_curves(diode.at(stepped), shade[stepped], points)

    cut_short, spiked, place = random.random((3, len(shade)))
    short = np.flatnonzero(cut_short < CUT_SHORT)
    for values in (voltage, current):  # the sweep ends before the knee
        values[short] = np.linspace(values[short, 0], values[short, points // 3], points, axis=1)
    spike = np.flatnonzero(spiked < SPIKED)
    current[spike, (place[spike] * points).astype(int)] += 0.2 * current[spike, 0]

    for values, deviation, decimals in (
        (voltage, VOLTAGE_NOISE * voltage[:, -1], 3),
        (current, CURRENT_NOISE * diode.photocurrent + CURRENT_NOISE_FLOOR, 4),
    ):
        values += deviation[:, None] * random.standard_normal(values.shape, dtype=np.float32)
        values.round(decimals, out=values)
    return voltage, current
