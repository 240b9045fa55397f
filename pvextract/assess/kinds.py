"""The values of `alerts.kind` and `health.kind`. A whole site's have `site_` before them."""

SERIES, SHUNT, CURRENT, V_OC = "series_resistance", "shunt_resistance", "photocurrent", "v_oc"
STEPS, POWER, OPEN, SILENT = "stepped_curve", "power", "open_circuit", "silent"
IRRADIANCE_SENSOR, TEMPERATURE_SENSOR = SENSORS = "irradiance_sensor", "temperature_sensor"
