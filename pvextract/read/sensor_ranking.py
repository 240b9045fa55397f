"""Rank the irradiance columns of a sensor log by how well they follow each device's Isc."""

from pathlib import Path

import polars as pl

from pvextract.errors import ReadError
from pvextract.read.context import listed, quoted
from pvextract.read.files import irradiance_columns_to_choose, read_file
from pvextract.read.paths import source_for
from pvextract.read.tables.sensor_choice import sensor_entry
from pvextract.settings import Settings
from pvextract.settings.sources import Sensor

_MOST_COLUMNS = 40  # each costs one reading of the log
_FEWEST_SWEEPS = 5
_LEAST_ISC = 0.2  # of the device's highest; below it, offsets and the angle of incidence rule
_LARGEST_SCATTER = 0.1  # of Isc over irradiance, for a sensor in the device's plane
_RUNNERS_UP = 2


def _readings(path: Path, name: str, settings: Settings, headings: list[str]) -> pl.DataFrame:
    """The log once for each heading, which is then its `sensor`."""
    source = source_for(name, settings)
    shared = source.model_dump(include=Sensor.SPELLING) if source else {}
    sensors = {h: Sensor(path="**", columns={"poa_global": h}, **shared) for h in headings}
    return read_file(path, settings.model_copy(update={"sensors": sensors}), name).readings


def scatter_of_isc(readings: pl.DataFrame, sweeps: pl.DataFrame) -> pl.DataFrame:
    """For each device and sensor, the mean relative deviation of Isc over irradiance from its
    median. The sensors that follow best come first."""
    bright = sweeps.select("device_id", "measured_at", "i_sc").drop_nulls()
    bright = bright.filter(pl.col("i_sc") > _LEAST_ISC * pl.col("i_sc").max().over("device_id"))
    bright = bright.cast({"measured_at": readings.schema["measured_at"]}).sort("measured_at")
    ratio = (pl.col("i_sc") / pl.col("poa_global").clip(1)).log()
    # A shaded sweep or a passing cloud must not outweigh a day of agreement.
    deviation = (ratio - ratio.median()).abs().clip(0, 3 * _LARGEST_SCATTER)
    parts = [
        bright.join_asof(
            own.select("measured_at", "poa_global").sort("measured_at"),
            on="measured_at",
            strategy="nearest",
            tolerance=f"{Sensor(path='**').tolerance_seconds:.0f}s",
        )
        .drop_nulls("poa_global")
        .group_by("device_id")
        .agg(sensor=pl.lit(sensor), scatter=deviation.mean(), sweeps=pl.len())
        for (sensor,), own in readings.group_by("sensor")
    ]
    return pl.concat(parts).filter(pl.col("sweeps") >= _FEWEST_SWEEPS).sort("scatter", "sensor")


def sensor_advice(path: Path, name: str, settings: Settings, sweeps: pl.DataFrame) -> str | None:
    """Which column of a log follows which devices, and the entries that would join them.

    `sweeps` has device_id, measured_at and i_sc. None if the log needs no choice, or if too few
    sweeps fall within it.
    """
    try:
        headings = irradiance_columns_to_choose(path, settings, name)[:_MOST_COLUMNS]
        if not headings:
            return None
        ranking = scatter_of_isc(_readings(path, name, settings, headings), sweeps)
    except (ReadError, OSError):
        return None
    if ranking.is_empty():
        return None
    best = ranking.unique("device_id", keep="first", maintain_order=True)
    followed = best.filter(pl.col("scatter") <= _LARGEST_SCATTER).sort("device_id")
    sentences, entries = [], []
    for number, ((heading,), rows) in enumerate(
        followed.group_by("sensor", maintain_order=True), 1
    ):
        devices = rows["device_id"].to_list()
        theirs = ranking.filter(pl.col("device_id").is_in(devices))
        means = theirs.group_by("sensor").agg(pl.col("scatter").mean()).sort("scatter", "sensor")
        first, *others = (f"{quoted(h)} (within {100 * s:.1f} %)" for h, s in means.rows())
        then = f", then by {' and '.join(others[:_RUNNERS_UP])}" if others else ""
        sentences.append(f"The Isc of {listed(devices)} is followed best by {first}{then}.")
        entries.append(sensor_entry(f"irradiance-{number}", name, {"poa_global": heading}, devices))
    if unmatched := sorted(set(best["device_id"]) - set(followed["device_id"])):
        sentences.append(f"No column follows the Isc of {listed(unmatched)}.")
    if entries:
        sentences.append("Add this to fleet.toml:")
    return "\n".join([" ".join(sentences), *entries])
