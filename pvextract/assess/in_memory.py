"""The whole assessment on frames, with no database."""

import polars as pl

from pvextract.assess.assessment import Batch, assess_batch, fleet_tables
from pvextract.assess.batches import deal_devices
from pvextract.assess.explain.identity import EPISODES, name_alerts
from pvextract.assess.measure.days import summarise_days, with_fits
from pvextract.assess.measure.peers import peer_ratios
from pvextract.assess.stc import with_coefficients
from pvextract.settings import Settings

_NO_BASELINES = pl.DataFrame(
    schema={
        "device_id": pl.String,
        **dict.fromkeys(("valid_from", "valid_to", "learned_until"), pl.Date),
    }
)


def assess_sweeps(
    sweeps: pl.DataFrame,
    parameters: pl.DataFrame,
    steps: pl.DataFrame,
    devices: pl.DataFrame,
    settings: Settings,
) -> dict[str, pl.DataFrame]:
    """`health`, `alerts`, `losses`, `degradation`, `baselines`, `daily_parameters`, `peer_ratios`.

    The frames have the columns of the tables of their names, and there is at least one sweep.
    `sweeps` must have been through `flag_irradiance_mismatch`.
    """
    described = with_coefficients(devices)
    sweeps = sweeps.drop(set(described.columns) - {"device_id"}, strict=False)
    sweeps = sweeps.join(devices.select("device_id", "retired"), "device_id").remove(
        pl.col("day") > pl.col("retired")
    )
    ratios = peer_ratios(sweeps, described)
    days = summarise_days(with_fits(sweeps, parameters, steps, described), settings.trends)
    in_daylight = (pl.col("n_usable") + pl.col("n_bright") > 0).any()
    calendar = days.group_by("day").agg(in_daylight=in_daylight).sort("day")
    counts = days.group_by("device_id").agg(n_days=pl.len(), first_pending=pl.col("day").min())

    results = []
    for batch in deal_devices(devices.join(counts, "device_id")):
        numbers = batch.select("device_id").with_row_index("device")
        own = (frame.join(numbers, "device_id").sort("device", "day") for frame in (days, ratios))
        given = calendar, settings.repairs, settings.trends, settings.alerts
        results.append(assess_batch(Batch(batch, next(own), next(own), _NO_BASELINES, *given)))
    today = calendar["day"][-1]
    tables = fleet_tables([result.tables for result in results], devices, today)
    alerts, _ = name_alerts(tables.pop("findings"), EPISODES.to_frame(), today, {})
    daily = pl.concat(result.daily_parameters for result in results)
    return tables | {"alerts": alerts, "daily_parameters": daily, "peer_ratios": ratios}
