"""Degradation rates against the truth of a simulated fleet, and RdTools on the same daily series.

python -m benchmarks.rates [--seed 2100] [--devices 90] [--repetitions 1000] [--keep DIR]

It needs the `bench` extra. RdTools' bootstrap takes 15 s a device with its own 1000 repetitions.
"""

import argparse
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd
import polars as pl

from benchmarks.workspaces import add_keep_option, assessed
from pvextract.simulate import Fleet, true_rates, write_workspace
from tests.scenarios.verdicts import table

DEVICES_PER_SITE = 3  # a site's devices share its dirt and its sensor, and so most of their error
SPANS = (200, 450, 1096)  # days


def scores(rates: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """By indicator and method, in % a year."""
    truth = pl.col("rate_true")
    return (
        rates.join(true_rates(fleet), on=["device_id", "indicator"], suffix="_true")
        .group_by("indicator", "method")
        .agg(
            devices=pl.len(),
            median_error=(pl.col("rate") - truth).abs().median(),
            covered=truth.is_between("ci_low", "ci_high").mean(),
            half_width=((pl.col("ci_high") - pl.col("ci_low")) / 2).median(),
        )
        .sort("indicator", "method")
    )


def rdtools_rates(daily: pl.DataFrame, repetitions: int) -> pl.DataFrame:
    from rdtools import degradation

    draw = degradation._make_time_series_bootstrap_samples

    def draw_so_many(*series: pd.Series, **options: int) -> pd.DataFrame:
        """RdTools has no argument for the number of repetitions."""
        return draw(*series, **options | {"sample_nr": repetitions})

    np.random.seed(0)  # RdTools draws from NumPy's global state
    rows = []
    for (device_id,), days in daily.drop_nulls("p_mp_ref").sort("day").group_by("device_id"):
        index = pd.DatetimeIndex(days["day"].to_numpy()).as_unit("ns")
        series = pd.Series(days["p_mp_ref"].to_numpy(), index).asfreq("D")
        with patch.object(degradation, draw.__name__, draw_so_many):
            rate, (low, high), _ = degradation.degradation_year_on_year(
                series, confidence_level=95, uncertainty_method="circular_block"
            )
        rows.append((device_id, "p_mp", "rdtools", rate, low, high))
    columns = ["device_id", "indicator", "method", "rate", "ci_low", "ci_high"]
    return pl.DataFrame(rows, columns, orient="row")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2100)
    parser.add_argument("--devices", type=int, default=90)
    parser.add_argument("--repetitions", type=int, default=1000, help="of RdTools' bootstrap")
    add_keep_option(parser)
    given = parser.parse_args()
    sites = max(given.devices // DEVICES_PER_SITE, 1)
    fleet = Fleet(devices=given.devices, sites=sites, days=SPANS[-1], seed=given.seed)

    pl.Config(tbl_formatting="NOTHING", tbl_hide_dataframe_shape=True, float_precision=3)
    pl.Config(tbl_hide_column_data_types=True)
    for days in SPANS:
        write = partial(write_workspace, fleet=fleet, last_day=fleet.day(days - 1))
        with assessed("rates", write, given.keep) as (folder, _):
            rates, daily = table(folder, "degradation"), table(folder, "daily_parameters")
        print(f"After {days} days (% a year):\n{scores(rates, fleet)}")
    # RdTools' block bootstrap takes many seconds a device, so it gets one device of each site.
    chosen = pl.col("device_id").is_in(fleet.device_ids[:sites])
    theirs = rdtools_rates(daily.filter(chosen), given.repetitions)
    ours = rates.filter(chosen, indicator="p_mp").select(theirs.columns)
    print(f"One device of each site:\n{scores(pl.concat([ours, theirs]), fleet)}")


if __name__ == "__main__":
    main()
