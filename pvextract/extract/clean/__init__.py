"""Clean and bin: a sweep's conditions, its usable points, its key points and the verdict on it."""

from pvextract.extract.clean.conditions import add_conditions, sensor_reach
from pvextract.extract.clean.mismatch import flag_irradiance_mismatch

__all__ = ["add_conditions", "flag_irradiance_mismatch", "sensor_reach"]
