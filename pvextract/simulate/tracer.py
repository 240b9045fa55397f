"""The sweeps that a tracer would record of a simulated fleet.

The day-to-day variation is that of a real module with no known fault (Case Western Reserve
University's outdoor sweeps in the R package SunsVoc). Its fitted Rs scatters by 3 % from day to day
with a lag-1 correlation of 0.5, while the ideality moves against it (correlation -0.95). Its shunt
conductance scatters by half. Once in two months Rs rose by 16 % and the conductance tripled, for
three days.
"""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np
import polars as pl
import pvlib

from pvextract.frames import INSTANT, POINTS
from pvextract.simulate.diode import Diode, smooth_curves
from pvextract.simulate.fleet import Fleet, Member, Stream
from pvextract.simulate.history import History, blocks, device_history
from pvextract.simulate.instrument import add_measurement_errors, channel_names
from pvextract.simulate.schedule import scheduled
from pvextract.simulate.series import autoregressive, episodes
from pvextract.simulate.weather import Weather, site_weather

CHUNK_POINTS = 2_000_000  # at most, in one frame
CHUNK_DAYS = 92
CHUNK_DEVICES = 1000

SERIES_DAILY, SERIES_SCATTER = 0.03, 0.015  # between days, and between the sweeps of a day
SHUNT_DAILY, SHUNT_SCATTER = 0.45, 0.2  # of the logarithm
IDEALITY_PER_SERIES, IDEALITY_DAILY = -0.38, 0.004  # relative: against Rs, and beyond that
EXCURSION_CHANCE, LONGEST_EXCURSION = 1 / 90, 4  # that one begins on a day; days
SERIES_EXCURSION, SHUNT_EXCURSION = 0.13, 2.0  # what one adds, relative to the usual value
OUTAGE_CHANCE, LONGEST_OUTAGE = 0.004, 2  # of one device's channel; likewise
LOST = 0.01  # the chance that a sweep is never recorded


@dataclass(frozen=True)
class _Block:
    """Some devices over all days. Their last axis is the device; in `weather` it is the site."""

    members: Sequence[Member]
    history: History
    weather: Weather
    site: np.ndarray  # each device's place in `weather`
    series: np.ndarray  # relative deviation of Rs
    ideality: np.ndarray  # relative deviation of the ideality, beyond its correlation with Rs
    shunt: np.ndarray  # factor on the conductance
    absent: np.ndarray


def sweep_frames(
    fleet: Fleet, first_day: datetime.date | None = None, last_day: datetime.date | None = None
) -> Iterator[pl.DataFrame]:
    """The fleet's sweeps from `first_day` to `last_day`, both included, a row per sweep.

    The columns are device_id, timestamp (UTC), voltage and current; with sensors, poa_global and
    temp_module.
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
    series = (
        np.sqrt(0.75) * autoregressive(series, 0.5)
        + np.sqrt(0.25) * weather.series_deviation[:, site]
    )
    shunt = 0.6 * series + 0.8 * autoregressive(shunt, 0.5)
    excursion = episodes(excursion, EXCURSION_CHANCE, LONGEST_EXCURSION)
    return _Block(
        members=members,
        history=history,
        weather=weather,
        site=site,
        series=SERIES_DAILY * series + SERIES_EXCURSION * excursion,
        ideality=IDEALITY_DAILY * autoregressive(ideality, 0.5),
        shunt=np.exp(SHUNT_DAILY * shunt) + SHUNT_EXCURSION * excursion,
        absent=weather.outage[:, site]
        | episodes(outage, OUTAGE_CHANCE, LONGEST_OUTAGE)
        | (history.faults["silent"] + history.faults["retired"] > 0)
        | ~scheduled(fleet, members, weather, site),
    )


def _chunk(fleet: Fleet, block: _Block, start: int, days: int) -> tuple[pl.DataFrame, np.ndarray]:
    """Every sweep of some days, with whether it is `kept`; and the number of its day."""
    day, slot, device = np.indices((days, fleet.sweeps_per_day, len(block.members))).reshape(3, -1)
    day += start
    today, now = (day, device), (day, slot, block.site[device])
    weather, history, faults = block.weather, block.history, block.history.faults
    traits = {name: values[device] for name, values in history.traits.items()}
    random = fleet.random(Stream.SWEEPS, block.members[0].number, start)
    irradiance_noise, temp_noise, series_noise, shunt_noise = random.standard_normal((4, len(day)))
    lost, shaded, depth = random.random((3, len(day)))
    kept = (lost >= LOST) & ~block.absent[today]

    soiling = weather.soiling[day, block.site[device]] * traits["soiling"]
    irradiance = weather.effective_irradiance[now] * (1 - soiling) * (1 + 0.002 * irradiance_noise)
    heating = weather.heating[now] * traits["heating"] * (1 - faults["snow"][today])
    temp_module = weather.temp_air[now] + heating
    temp_cell = temp_module + traits["cell_above_back"] * weather.poa_global[now] / 1000
    diode = _in_the_field(
        history.aged.at(today),
        traits,
        np.maximum(irradiance, 1.0),
        temp_cell,
        series=block.series[today] + SERIES_SCATTER * series_noise,
        ideality=block.ideality[today],
        shunt=block.shunt[today] * np.exp(SHUNT_SCATTER * shunt_noise),
    )
    diode = history.with_faults(diode, *today)
    passing_shade = np.where(shaded < fleet.passing_shade, 0.15 + 0.6 * depth, 0)
    sizes = _cell_faults(history, today, weather.hour[now], passing_shade)
    voltage, current = smooth_curves(diode, fleet.points)
    rows, *curves = history.mismatched(
        diode, {kind: size * kept for kind, size in sizes.items()}, device, fleet.points
    )
    voltage[rows], current[rows] = curves
    is_open = faults["open_circuit"][today] > 0
    voltage[is_open] = current[is_open] = 0
    point_noise = fleet.random(Stream.POINTS, block.members[0].number, start)
    add_measurement_errors(voltage, current, diode.photocurrent * ~is_open, point_noise)
    if fleet.strings_per_inverter:
        current[is_open] = 0  # an inverter reports no noise for an empty input

    # An inverter scans its strings at once; a tracer takes its channels in turn.
    seconds = weather.seconds[now] + (0 if fleet.strings_per_inverter else device % 30)
    columns = {
        "device_id": channel_names(fleet, block.members, day, device),
        "timestamp": pl.Series(seconds * 1_000_000).cast(INSTANT),
        "voltage": pl.Series(voltage).cast(POINTS),
        "current": pl.Series(current).cast(POINTS),
        "kept": kept,
    }
    if fleet.sensors and not fleet.strings_per_inverter:
        poa_reading = weather.poa_reading[now] * (1 + faults["irradiance_sensor"][today])
        temp_error = traits["thermometer_error"] + faults["temperature_sensor"][today]
        temp_error -= heating * faults["loose_thermocouple"][today]
        columns["poa_global"] = poa_reading.round(1)
        columns["temp_module"] = (temp_module + temp_error + 0.5 * temp_noise).round(2)
    return pl.DataFrame(columns), day


def _cell_faults(
    history: History, today: tuple, hour: np.ndarray, passing_shade: np.ndarray
) -> dict[str, np.ndarray]:
    """Each sweep's faults of some cells, with the deepest of the shades that fall at its hour."""
    sizes = history.cell_faults(*today)
    timed = [
        size[today] * ((first <= hour) & (hour < last))
        for (first, last), size in history.timed_shade
    ]
    return sizes | {"shading": np.max([sizes["shading"], passing_shade, *timed], axis=0)}


def _in_the_field(
    reference: Diode,
    traits: dict[str, np.ndarray],
    irradiance: np.ndarray,
    temp_cell: np.ndarray,
    *,
    series: np.ndarray,
    ideality: np.ndarray,
    shunt: np.ndarray,
) -> Diode:
    """The CEC model at each sweep's conditions, with a real device's deviations from it."""
    photocurrent, saturation_current, _, _, nNsVth = pvlib.pvsystem.calcparams_cec(
        irradiance,
        temp_cell,
        alpha_sc=traits["alpha_sc"] * traits["strings_in_parallel"],
        a_ref=reference.nNsVth,
        I_L_ref=reference.photocurrent,
        I_o_ref=reference.saturation_current,
        R_sh_ref=1 / reference.conductance_shunt,
        R_s=reference.resistance_series,
        Adjust=traits["Adjust"],
    )
    suns = irradiance / 1000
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
