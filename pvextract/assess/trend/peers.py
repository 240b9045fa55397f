"""Set each device beside the others of its module type and site."""

import polars as pl


def with_peers(
    table: pl.DataFrame, devices: pl.DataFrame, column: str, *also_by: str
) -> pl.DataFrame:
    """Add `peer_<column>`, the median of the other devices' values, and `n_peers`, their count."""
    value = pl.col(column)
    ordered, others = value.sort(nulls_last=True), pl.col("n_peers").cast(pl.Int64)
    own_place = (value.rank("ordinal").cast(pl.Int64) - 1).fill_null(pl.len())

    def other_at(place: pl.Expr) -> pl.Expr:
        return ordered.gather((place + (place >= own_place)).clip(0, pl.len() - 1))

    median = (other_at((others - 1) // 2) + other_at(others // 2)) / 2
    group = ["site", "module_type", *also_by]
    return (
        table.join(devices.select("device_id", *group[:2]), "device_id", maintain_order="left")
        .with_columns(n_peers=value.count().over(group) - value.is_not_null())
        .with_columns(pl.when(others > 0).then(median.over(group)).alias(f"peer_{column}"))
        .drop(group[:2])
    )
