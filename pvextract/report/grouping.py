"""The order of the devices, which of them share a chart of their scans, and which a data file."""

import polars as pl

from pvextract.assess.measure.peers import SMALLEST_GROUP
from pvextract.report.words import STATUSES

IS_FLAGGED = pl.col("status").is_in(["fault", "suspect"])
_DEVICES_PER_CHART = 32  # where a site's devices are pooled
_DEVICES_PER_CHUNK = 128  # at most, on average


def _natural(name: str) -> pl.Expr:
    """A key that sorts PV2 before PV10."""
    parts, part = pl.col(name).str.to_lowercase().str.extract_all("[0-9]+|[^0-9]+"), pl.element()
    padded = pl.when(part.str.contains("^[0-9]")).then(part.str.zfill(12)).otherwise(part)
    return parts.list.eval(padded).list.join("")


def worst_first(devices: pl.DataFrame) -> pl.DataFrame:
    """Faults, then suspects, each by their loss. The others keep their order."""
    loss = pl.when(IS_FLAGGED).then("power_loss_pct")
    urgency = pl.col("status").cast(pl.Enum(list(STATUSES)))
    return devices.sort(urgency, -loss, nulls_last=True, maintain_order=True)


def grouped(devices: pl.DataFrame) -> pl.DataFrame:
    """The devices in the order of their names, with `scan_group` and `chunk`.

    A scan group is the strings of an inverter or, where those are too few to be peers, like devices
    of a site. It goes by the name of its first device. A chunk holds whole groups, and a site
    spreads over as few chunks as its size allows, so that a page loads few files.
    """
    large_enough = pl.len().over("site", "inverter") >= SMALLEST_GROUP
    pooled = pl.col("scan_inverter").is_null()
    alike = ("site", "scan_inverter", pl.when(pooled).then("module_type"))
    place = pl.when(pooled).then(pl.int_range(pl.len()).over(alike) // _DEVICES_PER_CHART)
    part = pl.col("scan_group").hash() % _chunks_for(pl.len().over("site"))
    return (
        devices.sort(_natural("device_id"), "device_id")
        .with_columns(scan_inverter=pl.when(large_enough).then("inverter"))
        .with_columns(scan_group=place)
        .with_columns(scan_group=pl.col("device_id").first().over(*alike, "scan_group"))
        .with_columns(chunk=(pl.col("site").hash() // 2 + part) % _chunks_for(pl.len()))
        .cast({"chunk": pl.Int32})
        .drop("scan_inverter")
    )


def _chunks_for(devices: pl.Expr) -> pl.Expr:
    """A power of two, so that a growing fleet seldom has all its files written anew."""
    needed = (devices / _DEVICES_PER_CHUNK).clip(lower_bound=1)
    return (2 ** needed.log(2).ceil()).cast(pl.UInt64)
