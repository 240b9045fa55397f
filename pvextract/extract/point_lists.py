"""From a frame's lists of points to the flat arrays of the compiled code, and back."""

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from pvextract.compiled import Ragged, Vector
from pvextract.frames import POINTS


def as_ragged(lists: pl.Series) -> Ragged:
    """With NaN for a null value, and no values for a null list. Seldom a copy."""
    # Through Arrow, as starting polars' query engine would take as long as fitting fifty curves.
    arrow = (lists if lists.dtype == POINTS else lists.cast(POINTS)).to_arrow()
    lengths = arrow.value_lengths().fill_null(0).to_numpy()
    stops = np.cumsum(lengths, dtype=np.int64)
    values = arrow.flatten().to_numpy(zero_copy_only=False)
    values.flags.writeable = False  # numba would compile anew for a writable one
    return Ragged(values, stops - lengths, stops)


def as_lists(values: Vector | pl.Series, stops: NDArray[np.int64]) -> pl.Series:
    """Of values that are laid end to end, without a copy."""
    # By way of polars, since pyarrow takes the GIL to free a NumPy array. Polars holds the GIL
    # while its threads pickle a frame, and the two would wait for each other for ever.
    offsets, flat = pl.Series(np.append(0, stops)).to_arrow(), pl.Series(values)
    return pl.Series(flat.name, pa.LargeListArray.from_arrays(offsets, flat.to_arrow()))
