"""One day of 25 like modules, five of them faulty, simulated cell by cell with PVMismatch."""

import datetime

import numpy as np
import polars as pl
from pvmismatch import PVcell, PVconstants, PVmodule
from pvmismatch.pvmismatch_lib.pvmodule import standard_cellpos_pat

from tests.scenarios.measured import write_inbox

MODULES, CELLS = 25, 60
CELL = {
    "Rs": 0.005,
    "Rsh": 15.0,
    "Isc0_T0": 9.0,
    "Isat1_T0": 1e-10,
    "Isat2_T0": 1e-6,
    "VRBD": -25.0,
}
CONSTANTS = PVconstants(npts=301)
# Each fault, and the kinds that describe it fairly.
FITTING_KINDS = {
    "0.4 Ω in series": {"series_resistance"},
    "a shorted diode": {"v_oc"},
    "12 % less current": {"photocurrent"},
    "uneven shunts": {"shunt_resistance", "power"},
    "a cell 30 % cracked": {"stepped_curve"},
}


def module_curve(cell, fault, irradiance, temp_cell, points=100):
    """Voltages and currents from Isc to Voc."""

    def made(suns=1.0, **changes):
        conditions = {"Ee": suns * irradiance / 1000, "Tcell": temp_cell + 273.15}
        return PVcell(**(cell | changes), **conditions, pvconst=CONSTANTS)

    cells = [made()] * CELLS
    if fault == "0.4 Ω in series":
        cells = [made(Rs=cell["Rs"] + 0.4 / CELLS)] * CELLS
    elif fault == "a shorted diode":
        cells = cells[:40]
    elif fault == "12 % less current":
        cells = [made(suns=0.88)] * CELLS
    elif fault == "uneven shunts":
        cells[::3] = [made(Rsh=ohms) for ohms in (0.08, 0.15, 0.3, 0.6, 1.5)] * 4
    elif fault == "a cell 30 % cracked":
        cells[7] = made(suns=0.7)
    layout = standard_cellpos_pat(10, [2] * (len(cells) // 20))
    module = PVmodule(cell_pos=layout, pvcells=cells, pvconst=CONSTANTS)
    order = np.argsort(module.Vmod)
    voltages, currents = module.Vmod[order], module.Imod[order]
    voltage = np.linspace(0, np.interp(0, -currents, voltages), points)
    return voltage, np.interp(voltage, voltages, currents)


def write_like_modules(folder, seed, *, sensors=True, datasheet=True, sweeps=7):
    """Returns the truth: device_id, fault (null if healthy) and its loss of power at STC (%)."""
    random = np.random.default_rng(seed)
    faults = dict(zip(random.permutation(MODULES), FITTING_KINDS, strict=False))
    hours = np.linspace(9, 15, sweeps)
    irradiance = random.uniform(900, 1020) * np.cos((hours - 12) * np.pi / 12)
    temp_cell = random.uniform(5, 28) + 0.03 * irradiance
    sensor_gain = random.normal(1, 0.015)
    rows, truth = [], []
    for number in range(MODULES):
        device_id, fault = f"M{number + 1:02d}", faults.get(number)
        scatter = {"Rs": 0.05, "Rsh": 0.2, "Isc0_T0": 0.01, "Isat1_T0": 0.08}
        cell = CELL | {key: CELL[key] * random.lognormal(0, by) for key, by in scatter.items()}
        own_heating = random.normal(0, 1)
        for hour, poa, temperature in zip(hours, irradiance, temp_cell + own_heating, strict=True):
            voltage, current = module_curve(cell, fault, random.normal(1, 0.003) * poa, temperature)
            rows.append(
                {
                    "device_id": device_id,
                    "timestamp": datetime.datetime(2025, 6, 2)
                    + datetime.timedelta(hours=hour, seconds=2 * number),
                    "poa_global": round(poa * sensor_gain, 1),
                    "temp_module": round(temperature - 0.003 * poa + random.normal(0, 0.5), 1),
                    "voltage": (voltage + random.normal(0, 0.01, len(voltage))).round(3).tolist(),
                    "current": (current + random.normal(0, 0.005, len(current))).round(4).tolist(),
                }
            )
        power, healthy = (np.prod(module_curve(cell, f, 1000, 25), 0).max() for f in (fault, None))
        truth.append({"device_id": device_id, "fault": fault, "loss": 100 * (1 - power / healthy)})
    frame = pl.DataFrame(rows)
    settings = _settings([row["device_id"] for row in truth], datasheet)
    write_inbox(folder, frame if sensors else frame.drop("poa_global", "temp_module"), settings)
    return pl.DataFrame(truth)


def _settings(device_ids, datasheet):
    lines = ['timezone = "UTC"', "[module_types.like]", f"cells_in_series = {CELLS}"]
    if datasheet:
        voltage, current = module_curve(CELL, None, 1000, 25, points=1000)
        warm_voltage, warm_current = module_curve(CELL, None, 1000, 50)
        best = np.argmax(voltage * current)
        values = {
            "i_sc": current[0],
            "v_oc": voltage[-1],
            "i_mp": current[best],
            "v_mp": voltage[best],
            "alpha_sc": (warm_current[0] - current[0]) / 25,
            "beta_voc": (warm_voltage[-1] - voltage[-1]) / 25,
        }
        lines += [f"{key} = {value:.4g}" for key, value in values.items()]
    for device_id in device_ids:
        lines += [f"[devices.{device_id}]", 'site = "bed"', 'module_type = "like"']
    return "\n".join(lines) + "\n"
