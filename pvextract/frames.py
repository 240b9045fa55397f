"""The columns of the frames that pass from one stage to the next.

Units are V, A, W, Ω, S, W/m² and °C. A missing value is null, never NaN.
"""

import polars as pl

INSTANT = pl.Datetime("us", "UTC")
POINTS = pl.List(pl.Float64)
# Beyond these a value is a fault or a missing-value mark. A thermopile reads below 0 at night.
POSSIBLE_CONDITIONS = {
    "poa_global": (-50, 2000),
    "temp_module": (-60, 120),
    "temp_cell": (-60, 120),
}

# A sweep as a reader gives it: points in the file's order, converted to V and A.
# `site` and `inverter` are null unless the file states them.
RAW_SWEEPS = pl.Schema(
    {
        "device_id": pl.String(),
        "measured_at": INSTANT,
        "voltage": POINTS,
        "current": POINTS,
        "poa_global": pl.Float64(),
        "temp_module": pl.Float64(),
        "temp_cell": pl.Float64(),
        "tracer_i_sc": pl.Float64(),
        "tracer_v_oc": pl.Float64(),
        "tracer_p_mp": pl.Float64(),
        "site": pl.String(),
        "inverter": pl.String(),
    }
)

# A row of a sensor log. `sensor` is its name under [sensors] in fleet.toml, if it has one;
# `device_id` and `site` are set where the log has such a column.
SENSOR_READINGS = pl.Schema(
    {
        "sensor": pl.String(),
        "device_id": pl.String(),
        "site": pl.String(),
        "measured_at": INSTANT,
        "poa_global": pl.Float64(),
        "temp_module": pl.Float64(),
        "temp_cell": pl.Float64(),
    }
)

# `cells_in_series` is that of one module. Nameplate values and temperature coefficients are for
# the whole device at 1000 W/m² and 25 °C, and null without a module type.
DEVICES = pl.Schema(
    {
        "device_id": pl.String(),
        "site": pl.String(),
        "module_type": pl.String(),
        "timezone": pl.String(),
        "cells_in_series": pl.Int32(),
        "modules_in_series": pl.Int32(),
        "strings_in_parallel": pl.Int32(),
        "alpha_sc": pl.Float64(),
        "beta_voc": pl.Float64(),
        "nameplate_i_sc": pl.Float64(),
        "nameplate_v_oc": pl.Float64(),
        "nameplate_p_mp": pl.Float64(),
        "nameplate_photocurrent": pl.Float64(),
        "nameplate_saturation_current": pl.Float64(),
        "nameplate_resistance_series": pl.Float64(),
        "nameplate_conductance_shunt": pl.Float64(),
        "nameplate_nNsVth": pl.Float64(),
        "inverter": pl.String(),
        "retired": pl.Date(),
        "described": pl.Boolean(),
    }
)
