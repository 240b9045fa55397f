"""What a site's file and workbook leave out, since it concerns only whoever runs pvextract."""

import polars as pl

_OPERATORS_WORDS = ["fleet.toml", "[[repairs]]", "sweeps.reason"]


def client_message() -> pl.Expr:
    """`message` without its sentences about settings and tables."""
    sentences = pl.col("message").str.strip_suffix(".").str.split(". ")
    kept = sentences.list.filter(~pl.element().str.contains_any(_OPERATORS_WORDS))
    return kept.list.join(". ") + "."


def client_alerts(alerts: pl.DataFrame, devices: pl.DataFrame) -> pl.DataFrame:
    """The alerts of one site and its `devices`, as if nobody had acknowledged any."""
    site, device = devices["site"][0], pl.col("device_id")
    of_site = device.is_null() & pl.col("site").eq_missing(site)
    return (
        alerts.filter(of_site | device.is_in(devices["device_id"].implode()))
        .drop("note")
        .with_columns(
            client_message(),
            pl.col("state").replace("acknowledged", "open"),
            site=pl.lit(site, pl.String),  # a device may have had its alert at another site
        )
    )


def client_sweeps(sweeps: pl.DataFrame) -> pl.DataFrame:
    """A file's name may tell of other sites, and a fit's hint is about the settings."""
    return sweeps.drop("path", "hint")
