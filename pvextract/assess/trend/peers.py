"""Set each device's rates and losses beside those of its peers."""

import polars as pl

from pvextract.assess.measure.peers import SMALLEST_GROUP


def with_peers(
    table: pl.DataFrame, devices: pl.DataFrame, column: str, *also_by: str
) -> pl.DataFrame:
    """Add `peer_<column>`, the median of the other devices' values, and `n_peers`, their count."""
    value, described = pl.col(column), ["site", "module_type", "inverter"]
    ordered, others = (
        value.sort(nulls_last=True),
        value.count().cast(pl.Int64) - value.is_not_null(),
    )
    own_place = (value.rank("ordinal").cast(pl.Int64) - 1).fill_null(pl.len())

    def other_at(place: pl.Expr) -> pl.Expr:
        return ordered.gather((place + (place >= own_place)).clip(0, pl.len() - 1))

    median = (other_at((others - 1) // 2) + other_at(others // 2)) / 2
    inverter, site = [*described, *also_by], [*described[:2], *also_by]
    is_enough = pl.col("inverter").is_not_null() & (value.count().over(inverter) >= SMALLEST_GROUP)

    def of_peers(statistic: pl.Expr) -> pl.Expr:
        return pl.when(is_enough).then(statistic.over(inverter)).otherwise(statistic.over(site))

    return (
        table.join(devices.select("device_id", *described), "device_id", maintain_order="left")
        .with_columns(n_peers=of_peers(others), median=of_peers(median))
        .with_columns(pl.when(pl.col("n_peers") > 0).then("median").alias(f"peer_{column}"))
        .drop(*described, "median")
    )
