"""Flag sweeps whose Isc disagrees with the irradiance that was recorded with them."""

import polars as pl

from pvextract.extract.clean.filters import sensor_is_blind

_ALPHA_SC = 0.0005  # 1/K; typical, and small enough beside the tolerances to serve every type
_FEWEST_SWEEPS = 3
_DAY_TOLERANCE = 0.1
_OFFSET = 15.0  # W/m²: a sensor's error that does not shrink with the irradiance
_NAMEPLATE_RANGE = (0.5, 1.5)  # wide: dirt, age and a bifacial back side are no mismatch


def flag_irradiance_mismatch(sweeps: pl.DataFrame) -> pl.DataFrame:
    """Add `irradiance_mismatch` to all sweeps of whole device-days; null where it cannot be told.

    Isc is proportional to irradiance. A sweep is flagged if what its Isc implies, at the
    median ratio of the day's accepted sweeps, is more than 10 % from the sensor's; or if it is
    far from that which the nameplate implies. Dark sweeps and ones without Isc are not judged.
    """
    irradiance, accepted = pl.col("poa_global"), pl.col("status") == "accepted"
    i_sc = pl.col("i_sc") / (1 + _ALPHA_SC * (pl.col("temp_cell").fill_null(25) - 25))
    # The brighter half of the day sets the level: at a low sun, sensor and module differ most.
    bright = accepted & (irradiance > 0) & (irradiance >= 0.5 * irradiance.filter(accepted).max())
    ratios = (i_sc / irradiance).filter(bright)
    level = pl.when(ratios.count() >= _FEWEST_SWEEPS).then(ratios.median()).over("device_id", "day")
    off_day = (i_sc / level - irradiance).abs() > _DAY_TOLERANCE * irradiance + _OFFSET

    implied = 1000 * i_sc / pl.col("nameplate_i_sc")
    low, high = _NAMEPLATE_RANGE
    off_nameplate = ~implied.is_between(low * irradiance - _OFFSET, high * irradiance + _OFFSET)

    blind = pl.when(sensor_is_blind(i_sc)).then(True)
    flag = pl.max_horizontal(off_day, off_nameplate, blind).cast(pl.Boolean)
    return sweeps.with_columns(
        irradiance_mismatch=pl.when(accepted | (irradiance > 100)).then(flag)
    )
