"""Deal the devices out into batches that can be assessed anywhere, each without the others."""

import zlib
from collections.abc import Iterator

import polars as pl

from pvextract.assess.measure.peers import with_peer_groups
from pvextract.assess.stc import with_coefficients

DAYS_PER_BATCH = 200_000
_DAYS_PER_DEVICE = 10  # what its tables of weeks take in memory, however few its days
REFERENCE_GROUP = 60  # devices that speak for a site: enough for a median, few enough for any batch


def deal_devices(devices: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Batches of devices that have `n_days`, site by site, with no inverter split.

    Where a site is split, each part gets the site's reference group too, marked
    `is_borrowed`. That group is a sample by a hash of the names, so it stays fair as devices come
    and go.
    """
    unit = pl.coalesce("inverter", "device_id")
    names = devices.select(unit).to_series()
    hashes = pl.Series([zlib.crc32(name.encode()) for name in names], dtype=pl.UInt32)
    devices = (
        with_peer_groups(with_coefficients(devices))
        .with_columns(hash=hashes, unit=unit, is_borrowed=False)
        .sort("site", "hash", "unit", "device_id")
        .with_columns(
            place=pl.int_range(pl.len()).over("site", "module_type"),
            batch=((pl.col("n_days") + _DAYS_PER_DEVICE).cum_sum() - 1) // DAYS_PER_BATCH,
        )
        .with_columns(
            pl.col("batch").first().over("site", "unit"),
            in_reference_group=pl.col("place").min().over("site", "unit") < REFERENCE_GROUP,
        )
        .with_columns(
            pl.when("in_reference_group")
            .then(pl.col("batch").first().over("site"))
            .otherwise("batch")
        )
        .drop("hash", "unit", "place")
    )
    groups = devices.filter("in_reference_group").with_columns(is_borrowed=True)
    for batch in devices.sort("batch", maintain_order=True).partition_by("batch"):
        borrowed = groups.filter(
            pl.col("site").eq_missing(batch["site"][0]), pl.col("batch") != batch["batch"][0]
        )
        yield pl.concat([borrowed, batch])
