"""Tell which of a file's new sweeps is the corrected form of which that has left it."""

import polars as pl

NO_PAIRS = pl.DataFrame(schema={"sweep_id": pl.Int64, "replaced_by": pl.Int64})

_DEVICE, _TIME = ["device_id"], ["measured_at"]


def pair(missing: pl.DataFrame, fresh: pl.DataFrame, unchanged: pl.DataFrame) -> pl.DataFrame:
    """A row for each missing `sweep_id` that is `replaced_by` a fresh one of the same `path`.

    Each fresh sweep replaces one at most, and the surest signs are tried first.
    """
    # A flat sweep has no shape, and no key for its points.
    missing, fresh = (
        sweeps.with_columns(is_flat=pl.col("shape_key").is_null()) for sweeps in (missing, fresh)
    )
    everything = [missing, fresh, unchanged]
    pairs = [NO_PAIRS]

    def match(on: list[str], eligible: pl.DataFrame) -> None:
        nonlocal missing, fresh
        on = ["path", *on]
        # Of several that are alike, the latest are those that the file held last.
        rank = pl.col("sweep_id").rank("ordinal", descending=True).over(on).alias("rank")
        found = eligible.select("sweep_id", *on, rank).join(
            fresh.select(*on, rank, replaced_by="sweep_id"), on=[*on, "rank"], nulls_equal=True
        )
        missing = missing.join(found, on=["path", "sweep_id"], how="anti")
        used = found.select("path", sweep_id="replaced_by")
        fresh = fresh.join(used, on=["path", "sweep_id"], how="anti")
        pairs.append(found.select(NO_PAIRS.columns).sort("sweep_id", "replaced_by"))

    keys = {
        "points": pl.col("is_flat") | pl.col("points").is_not_null(),
        "shape_key": pl.col("new_settings"),  # which may change a unit or a sign
    }
    for key, is_known in keys.items():
        for same in (_DEVICE + _TIME, _TIME, _DEVICE, []):
            if missing.is_empty() or fresh.is_empty():
                return pl.concat(pairs)
            eligible = missing.filter(is_known)
            if _TIME[0] not in same:
                eligible = _sure_to_have_moved(eligible, everything, ["path", key, *same])
            match([key, "is_flat", *same], eligible)

    on_this_clock = ~pl.col("new_clock") & ~pl.col("earlier_clock")
    match(_DEVICE + _TIME, missing.filter("own", on_this_clock))
    return pl.concat(pairs)


def _sure_to_have_moved(
    eligible: pl.DataFrame, everything: list[pl.DataFrame], on: list[str]
) -> pl.DataFrame:
    """Points that a file repeats, as those of an empty input, do not show that a sweep has moved
    in time, unless the file's clock has changed."""
    missing, fresh, unchanged = (sweeps.select(on) for sweeps in everything)
    repeated = pl.concat(
        [missing.filter(missing.is_duplicated()), fresh.filter(fresh.is_duplicated()), unchanged]
    )
    single = eligible.filter(~pl.col("is_flat")).join(repeated, on=on, how="anti")
    return pl.concat([eligible.filter("new_clock"), single.filter(~pl.col("new_clock"))])
