"""Deal the devices out into batches that can be assessed anywhere, each without the others."""

import zlib
from collections.abc import Iterator

import polars as pl

from pvextract.assess.stc import with_coefficients

DAYS_PER_BATCH = 200_000
REFERENCE_GROUP = 60  # devices that speak for a site: enough for a median, few enough for any batch


def deal_devices(devices: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Batches of devices that have `n_days`, site by site, with no inverter split.

    Where a site is split, each part gets the site's reference group too, as rows that are not
    `wanted`. That group is drawn by lot, so it stays fair as devices come and go.
    """
    unit = pl.coalesce("inverter", "device_id")
    names = devices.select(unit).to_series()
    lots = pl.Series([zlib.crc32(name.encode()) for name in names], dtype=pl.UInt32)
    devices = (
        with_coefficients(devices)
        .with_columns(lot=lots, unit=unit, wanted=True)
        .sort("site", "lot", "unit", "device_id")
        .with_columns(
            place=pl.int_range(pl.len()).over("site", "module_type"),
            batch=(pl.col("n_days").cum_sum() - 1) // DAYS_PER_BATCH,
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
        .drop("lot", "unit", "place")
    )
    speakers = devices.filter("in_reference_group").with_columns(wanted=False)
    for batch in devices.sort("batch", maintain_order=True).partition_by("batch"):
        guests = speakers.filter(
            pl.col("site").eq_missing(batch["site"][0]), pl.col("batch") != batch["batch"][0]
        )
        yield pl.concat([guests, batch])
