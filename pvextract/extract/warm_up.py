"""Get the compiled code of a run ready before the first batch needs it."""

import numpy as np
import polars as pl

from pvextract.extract.extraction import extract
from pvextract.settings import Settings


def compile_kernels(settings: Settings) -> None:
    """Compile, or load from disk, all that cleaning and fitting need with these settings.

    It extracts a smooth and a stepped sweep, and so can miss nothing. It is safe in any thread:
    numba compiles under a lock.
    """
    voltage = np.linspace(0, 1, 40)
    smooth = 1 - np.exp(20 * (voltage - 1))
    stepped = np.maximum(0.5 * smooth, 1 - np.exp(20 * (voltage - 0.6)))
    sweeps = pl.DataFrame({"voltage": [voltage, voltage], "current": [smooth, stepped]})
    known = {"cells_in_series": pl.lit(None, pl.Int32), "temp_cell": pl.lit(None, pl.Float64)}
    extract(sweeps.with_row_index("sweep_id").with_columns(**known), settings)
