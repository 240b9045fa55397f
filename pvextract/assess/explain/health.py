"""Say of each device how it is now: the rows of `health`."""

import numpy as np
import polars as pl

from pvextract.assess.compare.references import References
from pvextract.assess.detect.signals import Signal
from pvextract.assess.detect.swaps import UNRECORDED
from pvextract.assess.explain.breakdown import Conditions
from pvextract.assess.explain.no_fault import without_faults
from pvextract.assess.explain.suspects import Suspect, find_suspects
from pvextract.assess.explain.words import LOOK_FOR, sentences
from pvextract.assess.kinds import IRRADIANCE_SENSOR, POWER, SENSORS, SILENT

STATUSES = ("fault", "suspect", "unknown", "ok")
HEALTH = pl.Schema(
    {
        "device_id": pl.String(),
        "site": pl.String(),
        "day": pl.Date(),
        "status": pl.String(),
        "kind": pl.String(),
        "power_loss_pct": pl.Float64(),
        "reference": pl.String(),
        "message": pl.String(),
    }
)
_FEWEST_SWEEPS = 3  # bright ones, for a sensor to disagree with a device all day
_SWAPPED = (
    "Its sweeps changed on {} as if its modules or its channel had been swapped. If so, record "
    "the swap under [[repairs]], or correct the channels."
)


def device_health(
    references: References, conditions: Conditions, signals: list[Signal], findings: pl.DataFrame
) -> pl.DataFrame:
    """For the devices that have days. Each gets the first verdict below that concerns it."""
    devices = without_faults(references)
    is_open = findings.filter(pl.col("resolved_on").is_null()).sort(
        "power_loss_pct", "detected_on", descending=True, nulls_last=True
    )
    own = is_open.drop_nulls("device_id")
    of_site = (
        is_open.filter(pl.col("device_id").is_null())
        .drop("device_id")
        .join(devices.select("device_id", "site"), "site", nulls_equal=True, maintain_order="left")
    )
    silent, sensor = pl.col("kind").str.ends_with(SILENT), pl.col("kind").is_in(SENSORS)
    faults = own.filter(~silent, ~sensor)
    is_fault = references.periods.table["device_id"].is_in(faults["device_id"].implode())
    suspects = pl.DataFrame(
        list(find_suspects(references, conditions, signals, is_fault.to_numpy())),
        {name: HEALTH[name] for name in Suspect._fields},
        orient="row",
    )
    verdicts = [
        (faults, pl.lit("fault")),
        (own.filter(silent), pl.lit("unknown")),
        (of_site.filter(silent), pl.lit("unknown")),
        (of_site.filter(~silent, ~sensor), pl.lit("suspect")),
        (own.filter(sensor), pl.lit("suspect")),
        (suspects, pl.lit("suspect")),
        (_swaps_and_sensors(references), pl.lit("suspect")),
        (devices, pl.col("status")),
    ]
    chosen = pl.concat(rows.select(*Suspect._fields, status=status) for rows, status in verdicts)
    chosen = chosen.unique("device_id", keep="first", maintain_order=True)
    return devices.select("device_id", "site", "day").join(chosen, "device_id").select(*HEALTH)


def worst_first(health: pl.DataFrame) -> pl.DataFrame:
    rank = pl.col("status").replace_strict({status: k for k, status in enumerate(STATUSES)})
    return health.sort(rank, -pl.col("power_loss_pct"), "device_id", nulls_last=True)


def without_sweeps(devices: pl.DataFrame) -> pl.DataFrame:
    message = "No sweep of it has come. Check that its files arrive, and carry this name."
    rows = devices.select("device_id", "site").with_columns(
        status=pl.lit("unknown"), message=pl.lit(message)
    )
    return pl.concat([HEALTH.to_frame(), rows], how="diagonal")


def _swaps_and_sensors(references: References) -> pl.DataFrame:
    """A swap that was not recorded, and a sensor that disagreed with the device's last day."""
    periods, segments = references.periods, references.periods.segments
    last = segments.latest_row(~np.isnan(references.erratic))[segments.last]
    disagrees = (last >= 0) & (references.erratic[last] > 1)
    disagrees &= periods["n_sound"][last] >= _FEWEST_SWEEPS
    swapped = pl.col("note").eq_missing(UNRECORDED)
    since = pl.col("valid_from").cast(pl.Int32).cast(pl.Date)
    sensor = sentences("The irradiance disagreed with its Isc all day", LOOK_FOR[IRRADIANCE_SENSOR])
    return periods.table.filter(periods.is_present, swapped | pl.Series(disagrees)).with_columns(
        kind=pl.when(swapped).then(pl.lit(POWER)).otherwise(pl.lit(IRRADIANCE_SENSOR)),
        power_loss_pct=pl.lit(None, pl.Float64),
        reference=pl.lit("history"),
        message=pl.when(swapped).then(pl.format(_SWAPPED, since)).otherwise(pl.lit(sensor)),
    )
