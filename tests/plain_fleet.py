"""Fleets from pvlib's models alone, which share nothing with `pvextract.simulate`."""

import datetime
from dataclasses import dataclass, field

import numpy as np
import polars as pl
import pvlib

from pvextract.settings import Settings
from tests.assess.databases import assessed, fit

START = datetime.date(2023, 1, 1)
# At 1000 W/m² and 25 °C: photocurrent, saturation current, Rs, Rsh, nNsVth; and cells in series.
MODULES = {
    "silicon": (9.0, 1e-10, 0.3, 400.0, 1.5, 60),
    "leaky": (5.1, 8e-10, 1.05, 160.0, 2.63, 96),
    "thin_film": (1.25, 2e-7, 9.0, 900.0, 5.6, 116),
    "cell": (9.0, 1e-10, 0.005, 7.0, 0.025, 1),
    "string": (9.0, 1e-10, 6.0, 8000.0, 30.0, 1200),
}


def day(number):
    return START + datetime.timedelta(days=number)


def step(first, size, stop=np.inf):
    return lambda days: size * ((days >= first) & (days < stop))


def ramp(first, per_day):
    return lambda days: per_day * np.maximum(days - first, 0)


@dataclass
class Plain:
    """A device. Each change is a function of the day's number, and 0 where there is none."""

    module: str = "silicon"
    model: str = "desoto"
    days: int = 100
    per_day: int = 5
    noise: float = 1.0
    weather: float = 1.0  # at 0 every day is clear, and only the season changes
    series_per_kelvin: float = 0.0
    changes: dict = field(default_factory=dict)

    def sweeps(self, device_id, seed):
        sky, own = np.random.default_rng(0), np.random.default_rng(seed)
        days = np.repeat(np.arange(self.days), self.per_day)
        hour = np.tile(9 + 6 * (np.arange(self.per_day) + 0.5) / self.per_day, self.days)
        summer = -np.cos(2 * np.pi * (days - 10) / 365.25)
        cloud, warmth = self.weather * sky.random((self.days, 2))[days].T
        light = (880 + 130 * summer) * np.cos((hour - 12) / 4) * (1 - 0.6 * cloud**3)
        heat = 8 + 14 * summer + 10 * warmth + self.weather * (hour - 12) + 0.03 * light

        def change(name):
            return self.changes[name](days) if name in self.changes else 0.0

        current, saturation, series, shunt, nNsVth, cells = MODULES[self.module]
        common = {
            "alpha_sc": 0.0005 * current,
            "I_L_ref": current * (1 + change("photocurrent")),
            "I_o_ref": saturation * (1 + change("saturation_current")),
            "R_s": series * (1 + change("series") + self.series_per_kelvin * (heat - 25)),
            "R_sh_ref": shunt / (1 + change("shunt")),
        }
        if self.model == "desoto":
            values = pvlib.pvsystem.calcparams_desoto(light, heat, a_ref=nNsVth, **common)
        else:
            values = pvlib.pvsystem.calcparams_pvsyst(
                light,
                heat,
                gamma_ref=nNsVth / cells / 0.025693,
                mu_gamma=-0.0003,
                R_sh_0=4 * common["R_sh_ref"],
                cells_in_series=cells,
                **common,
            )
        values = [column[:, None] for column in np.broadcast_arrays(*values)]
        voltage = np.linspace(0, 1, 40) ** 0.6 * pvlib.pvsystem.v_from_i(0, *values)
        amperes = pvlib.pvsystem.i_from_v(voltage, *values)
        amperes += self.noise * 0.001 * current * own.standard_normal(amperes.shape)
        voltage *= np.reshape(1 + change("voltage"), (-1, 1))
        errors = self.noise * own.standard_normal((2, len(days)))
        seconds = (86400 * days + 3600 * hour).astype("timedelta64[s]")
        return pl.DataFrame(
            {
                "device_id": device_id,
                "timestamp": np.datetime64(START, "us") + seconds,
                "voltage": pl.Series(voltage).arr.to_list(),
                "current": pl.Series(amperes).arr.to_list(),
                "poa_global": light * (1 + change("light_reading") + 0.01 * errors[0]),
                "temp_cell": heat + change("heat_reading") + 0.5 * errors[1],
            }
        ).with_columns(pl.col("timestamp").dt.replace_time_zone("UTC"))


def assess_plain(devices, edit=lambda sweeps: sweeps, described=None, **settings):
    """The database for `Plain` devices by name. Those named "site/name" share a site."""
    listed = described or {name: {"site": name.partition("/")[0]} for name in devices}
    settings = Settings.model_validate({"devices": listed} | settings)
    sweeps = pl.concat(d.sweeps(name, seed) for seed, (name, d) in enumerate(devices.items()))
    return assessed(fit([edit(sweeps)], settings), settings)
