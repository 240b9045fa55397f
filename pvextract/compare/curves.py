"""Which of a file's sweeps to compare on."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from pvextract.errors import FitError
from pvextract.extract.clean.verdicts import judge
from pvextract.literature import Curve, is_bundled
from pvextract.settings import Settings


def choose_curves(
    source: str, sweeps: pl.DataFrame, most: int, tell: Callable[[str], None]
) -> list[Curve]:
    """At most so many sweeps that pass the cleaning, spread from the weakest to the strongest.

    `sweeps` are those of `source`, numbered in `sweep`. A bundled curve is taken as published.
    """
    path = Path(source)
    if is_bundled(path):
        return [_curve(sweeps.row(0, named=True), str(path).lower(), bundled=True)]
    verdicts = judge(sweeps, Settings()).select("voltage", "current", "reason", "i_sc")
    usable = sweeps.with_columns(verdicts).filter(pl.col("reason").is_null()).sort("i_sc", "sweep")
    if usable.is_empty():
        reasons = ", ".join(verdicts["reason"].unique().sort())
        rejected = f"{path}: the cleaning rejects every sweep ({reasons})"
        if sweeps.height > most:
            raise FitError(f"{rejected}; name some with --sweep to compare on them as they are")
        tell(f"{rejected}, so the points are taken as they are.")
        usable = sweeps
    places = np.linspace(usable.height - 1, 0, min(most, usable.height)).round().astype(int)
    if places.size < sweeps.height:
        tell(
            f"{path}: comparing on {places.size} of its {sweeps.height:,} sweeps, spread by "
            f"their current over the {usable.height:,} that pass the cleaning."
        )
    alone = sweeps["sweep"].max() == 1
    return [
        _curve(row, path.stem if alone else f"{path.stem}#{row['sweep']}")
        for row in usable[places].sort("sweep").iter_rows(named=True)
    ]


def _curve(row: dict, name: str, bundled: bool = False) -> Curve:
    voltage, current = (np.array(row[key], dtype=float) for key in ("voltage", "current"))
    finite = np.isfinite(voltage + current)
    conditions = row["cells_in_series"], row["temp_cell"]
    return Curve(name, voltage[finite], current[finite], *conditions, bundled)
