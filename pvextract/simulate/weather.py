"""A site's irradiance, temperatures, soiling and outages, and what its irradiance sensor reads.

The weather is the typical year of Greensboro, North Carolina (NREL's TMY3, bundled with pvlib).
Each few days take those of a random nearby date, so that no two years or sites are alike.
"""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd
import pvlib
from scipy.special import ndtr

from pvextract.simulate.fleet import Fleet, Stream
from pvextract.simulate.series import DAYS_PER_YEAR, autoregressive, days_since, episodes

UTC_OFFSET_HOURS = -5
FIRST_HOUR, LAST_HOUR = 7.5, 17.0  # of the tracer's day, in standard time
SPELL_DAYS, SHIFT_DAYS = 5, 20
TILT = 30


@dataclass(frozen=True)
class Weather:
    """Arrays by day and sweep of the day; the last three by day alone."""

    seconds: np.ndarray  # since 1970, UTC
    hour: np.ndarray  # local standard time
    effective_irradiance: np.ndarray  # what clean cells convert (W/m²)
    poa_global: np.ndarray  # the true irradiance (W/m²)
    poa_reading: np.ndarray  # the sensor's (W/m²)
    temp_air: np.ndarray
    heating: np.ndarray  # of the back of a module above the air (K)
    soiling: np.ndarray  # fraction of the irradiance lost
    outage: np.ndarray
    series_deviation: np.ndarray  # the part that the devices' Rs share, of unit variance


@cache
def _typical_year() -> dict[str, np.ndarray]:
    """Hourly values in the plane of the modules, each as 365 days by 24 hours."""
    path = files("pvlib") / "data" / "723170TYA.CSV"
    hours, place = pvlib.iotools.read_tmy3(str(path), coerce_year=1990)
    hours.index -= pd.Timedelta(minutes=30)  # a stamp marks the end of its hour
    sun = pvlib.solarposition.get_solarposition(hours.index, place["latitude"], place["longitude"])
    geometry = (TILT, 180, sun["apparent_zenith"], sun["azimuth"])
    poa = pvlib.irradiance.get_total_irradiance(*geometry, hours["dni"], hours["ghi"], hours["dhi"])
    transmitted = pvlib.iam.ashrae(pvlib.irradiance.aoi(*geometry))
    columns = {
        "poa_global": poa["poa_global"],
        "effective_irradiance": poa["poa_direct"] * transmitted + 0.97 * poa["poa_diffuse"],
        "cloud": hours["OpqCld (tenths)"] / 10,
        "temp_air": hours["temp_air"],
        "wind_speed": hours["wind_speed"],
    }
    return {name: values.to_numpy(float).reshape(365, 24) for name, values in columns.items()}


def site_weather(fleet: Fleet, site_number: int, days: int) -> Weather:
    """The first `days` days at a site."""
    gain, soiling_rate, climate = fleet.random(Stream.SITE, site_number).standard_normal(3)
    air, spectrum, rain, outage, common, clock = (
        fleet.random(Stream.SITE_DAYS, site_number).standard_normal((days, 6)).T
    )
    flicker, reading_noise = np.moveaxis(
        fleet.random(Stream.SITE_SWEEPS, site_number).standard_normal(
            (days, fleet.sweeps_per_day, 2)
        ),
        -1,
        0,
    )

    dates = np.datetime64(fleet.start) + np.arange(days)
    day_of_year = (dates - dates.astype("datetime64[Y]")).astype(int)
    slot = np.arange(fleet.sweeps_per_day) + 0.25 + 0.5 * ndtr(clock)[:, None]
    hour = FIRST_HOUR + (LAST_HOUR - FIRST_HOUR) * slot / fleet.sweeps_per_day
    typical = _resample(fleet, site_number, day_of_year, hour)

    # Hourly means hide passing clouds, which matter most under a broken sky.
    broken = 4 * typical["cloud"] * (1 - typical["cloud"])
    passing = 1 + 0.2 * broken * np.tanh(flicker)
    poa_global = typical["poa_global"] * passing
    # The module and the sensor see different spectra, by the season and by the day.
    season = np.cos(2 * np.pi * (day_of_year - 200) / DAYS_PER_YEAR)
    spectral = 1 + 0.008 * season + 0.006 * autoregressive(spectrum, 0.5)
    sensor_gain = 1 + 0.015 * gain + _sensor_drift(fleet, site_number, days)
    sensor_noise = (0.004 + 0.015 * broken) * reading_noise
    rained = ndtr(rain) < 0.02 + 0.4 * typical["cloud"].mean(axis=1) ** 4
    racking = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]

    midnight = dates.astype("datetime64[s]").astype(np.int64) - 3600 * UTC_OFFSET_HOURS
    return Weather(
        seconds=midnight[:, None] + np.round(3600 * hour).astype(np.int64),
        hour=hour,
        effective_irradiance=typical["effective_irradiance"] * passing * spectral[:, None],
        poa_global=poa_global,
        poa_reading=poa_global * sensor_gain[:, None] * (1 + sensor_noise),
        temp_air=typical["temp_air"] + 2 * climate + 2 * autoregressive(air, 0.97)[:, None],
        # A module is too slow to follow the passing clouds.
        heating=pvlib.temperature.sapm_module(
            typical["poa_global"], 0, typical["wind_speed"], racking["a"], racking["b"]
        ),
        soiling=np.minimum(0.0008 * np.exp(0.4 * soiling_rate) * days_since(rained), 0.15),
        outage=episodes(outage, chance=0.005, longest=3),
        series_deviation=autoregressive(common, 0.5),
    )


def _resample(
    fleet: Fleet, site_number: int, day_of_year: np.ndarray, hour: np.ndarray
) -> dict[str, np.ndarray]:
    """The typical year at these hours, each spell of days taken from a nearby date."""
    spell = np.arange(len(day_of_year)) // SPELL_DAYS
    shifts = fleet.random(Stream.SPELLS, site_number).uniform(-1, 1, spell[-1] + 1) * SHIFT_DAYS
    source_day = (day_of_year + np.round(shifts[spell])) % 365
    position = 24 * source_day[:, None] + hour - 0.5
    return {
        name: np.interp(position, np.arange(values.size), values.ravel())
        for name, values in _typical_year().items()
    }


def _sensor_drift(fleet: Fleet, site_number: int, days: int) -> np.ndarray:
    """The sensor's relative error, which grows at a new rate after each yearly calibration."""
    year, part = np.divmod(np.arange(days) / DAYS_PER_YEAR, 1)
    rates = fleet.random(Stream.SITE_YEARS, site_number).standard_normal(int(year[-1]) + 1)
    return fleet.sensor_drift * rates[year.astype(int)] * part
