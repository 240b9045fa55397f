"""Give each sweep its irradiance and temperatures, from its own file or from a sensor log."""

from datetime import timedelta

import polars as pl

from pvextract.frames import POSSIBLE_CONDITIONS
from pvextract.settings import Settings
from pvextract.settings.sources import Sensor

# Whose value it is; the lowest wins.
_OWN, _DEVICE, _SITE, _FLEET = range(4)
_LOG = ["sensor", "device_id", "site"]
_DEFAULT_TOLERANCE: float = Sensor.model_fields["tolerance_seconds"].default

_AROUND = timedelta(seconds=15)  # a sweep's length, and the error between two clocks
_STEADY_SHARE = 0.05
_CLEAR_SKY_RATE = 4 / 60  # W/m² a second: the fastest that the sun's own motion changes the light


def sensor_reach(settings: Settings) -> timedelta:
    """How far from a sweep a reading can matter."""
    tolerances = [sensor.tolerance_seconds for sensor in settings.sensors.values()]
    return timedelta(seconds=max([_DEFAULT_TOLERANCE, *tolerances])) + _AROUND


def add_conditions(
    sweeps: pl.DataFrame, readings: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """Fill in `poa_global`, `temp_module` and `temp_cell`, and add `unsteady_light`.

    Impossible values count as missing. What a sweep lacks comes from the nearest reading within
    the log's tolerance: from its device's own log, else its site's, else the fleet's.
    """
    found = sweeps.select(
        *map(_possible, POSSIBLE_CONDITIONS), unsteady_light=pl.lit(None, pl.Boolean)
    ).with_columns(
        pl.when(pl.col(q).is_not_null()).then(_OWN).alias(f"{q}_rank") for q in POSSIBLE_CONDITIONS
    )
    if readings.height and sweeps.height:
        found = _fill_from_logs(found, sweeps, readings, settings)
    found = found.with_columns(temp_cell=_temp_cell(settings.clean.cell_above_module))
    return sweeps.with_columns(found.select(*POSSIBLE_CONDITIONS, "unsteady_light"))


def _possible(quantity: str) -> pl.Expr:
    value = pl.col(quantity).cast(pl.Float64)
    kept = value.clip(lower_bound=0) if quantity == "poa_global" else value
    return pl.when(value.is_between(*POSSIBLE_CONDITIONS[quantity])).then(kept).alias(quantity)


def _fill_from_logs(
    found: pl.DataFrame, sweeps: pl.DataFrame, readings: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    logs = readings.select(_LOG).unique().sort(_LOG).with_row_index("log")
    links = _links(sweeps, logs, settings)
    readings = (
        readings.join(logs, on=_LOG, nulls_equal=True)
        .group_by("log", read_at="measured_at")
        .agg(_possible(quantity).median() for quantity in POSSIBLE_CONDITIONS)  # logs may overlap
        .drop_nulls("read_at")
        .sort("read_at")
    )
    found = found.with_row_index("row")
    for quantity in POSSIBLE_CONDITIONS:
        values = readings.select("log", "read_at", value=quantity).drop_nulls()
        if values.is_empty():
            continue
        nearest = (
            _reading(links, values, timedelta(0), "nearest")
            .drop_nulls("value")
            .sort("row", "rank", (pl.col("read_at") - pl.col("measured_at")).abs(), "log")
            .unique("row", keep="first")
        )
        found = (
            found.join(nearest.select("row", "value", "rank"), "row", "left", maintain_order="left")
            .with_columns(pl.coalesce(quantity, "value"), pl.coalesce(f"{quantity}_rank", "rank"))
            .drop("value", "rank")
        )
        if quantity == "poa_global":
            found = found.update(_unsteady_light(nearest, values), on="row")
    return found


def _links(sweeps: pl.DataFrame, logs: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """A row for each sweep and each log that serves it, with the log's rank and tolerance."""
    scopes = []
    for log, name, device_id, site in logs.iter_rows():
        sensor = settings.sensors.get(name)
        tolerance = timedelta(seconds=sensor.tolerance_seconds if sensor else _DEFAULT_TOLERANCE)
        devices = [device_id] if device_id else sensor.devices if sensor else []
        site = site or (sensor.site if sensor else None)
        rank, keys = (_DEVICE, devices) if devices else (_SITE, [site]) if site else (_FLEET, [""])
        scopes += [(log, rank, key, tolerance) for key in keys]
    schema = {
        "log": logs["log"].dtype,
        "rank": pl.Int32(),
        "key": pl.String(),
        "tolerance": pl.Duration("us"),
    }
    served = pl.DataFrame(scopes, schema, orient="row")
    keys_of_sweep = {
        _DEVICE: pl.col("device_id"),
        _SITE: pl.col("site") if "site" in sweeps else pl.lit(None),
        _FLEET: pl.lit(""),
    }
    rows = sweeps.with_row_index("row")
    wanted = pl.concat(
        rows.select("row", "measured_at", rank=pl.lit(rank, pl.Int32), key=key.cast(pl.String))
        for rank, key in keys_of_sweep.items()
    )
    return wanted.drop_nulls().join(served, on=["rank", "key"]).drop("key")


def _reading(
    links: pl.DataFrame,
    values: pl.DataFrame,
    shift: timedelta,
    strategy: "pl._typing.AsofJoinStrategy",
) -> pl.DataFrame:
    """`links` with the `value` and `read_at` of a reading near each shifted time, or nulls."""
    joined = (
        links.select("row", "log", "rank", "measured_at", "tolerance")
        .with_columns(sought=pl.col("measured_at") + shift)
        .sort("sought")
        .join_asof(
            values,
            left_on="sought",
            right_on="read_at",
            by="log",
            strategy=strategy,
            check_sortedness=False,
        )
    )
    near = (pl.col("read_at") - pl.col("sought")).abs() <= pl.col("tolerance")
    return joined.with_columns(pl.when(near).then(pl.col("value", "read_at")))


def _unsteady_light(nearest: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    """Compare the readings before, at and after each sweep. One reading alone says nothing."""
    before = _reading(nearest, values, -_AROUND, "backward")
    after = _reading(nearest, values, _AROUND, "forward")
    light, time = pl.col("value"), pl.col("read_at")
    seconds = (time.max() - time.min()).dt.total_seconds(fractional=True)
    allowed = _STEADY_SHARE * light.max().clip(lower_bound=100) + _CLEAR_SKY_RATE * seconds
    return (
        pl.concat(frame.select("row", light, time) for frame in (before, nearest, after))
        .group_by("row")
        .agg(unsteady_light=pl.when(seconds > 0).then(light.max() - light.min() > allowed))
    )


def _temp_cell(cell_above_module: float) -> pl.Expr:
    """The measured cell temperature, unless a module temperature comes from closer by.

    That is converted as by pvlib's `sapm_cell_from_module`, which takes a second to import. With
    no irradiance the cell is taken to be as warm as the back of the module.
    """
    closer = pl.col("temp_module_rank") < pl.col("temp_cell_rank").fill_null(_FLEET + 1)
    # No column is divided, as polars rounds that differently for a batch of one row.
    derived = pl.col("temp_module") + pl.col("poa_global").fill_null(0) * (cell_above_module / 1000)
    return pl.when(closer).then(derived).otherwise("temp_cell")
