"""Files as they come, read into sweeps and sensor readings.

`files` opens a file and hands it to a reader in `tracers/`, or else to the one in `tables/`. Either
gives a draft: the sweeps as the file states them. `assembly` adds each one's device and UTC time.
"""

from pvextract.read.advice import Caller
from pvextract.read.files import Reading, read_file
from pvextract.read.loose import read_sweep_files
from pvextract.read.paths import sensors_for, source_for
from pvextract.read.sensor_ranking import sensor_advice
from pvextract.read.sweeps import Sweeps, as_frame
from pvextract.read.tables.sensor_choice import NEEDS_COLUMNS
from pvextract.read.tracers import companions

__all__ = [
    "NEEDS_COLUMNS",
    "Caller",
    "Reading",
    "Sweeps",
    "as_frame",
    "companions",
    "read_file",
    "read_sweep_files",
    "sensor_advice",
    "sensors_for",
    "source_for",
]
