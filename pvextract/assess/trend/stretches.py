"""Cut the devices' days at their repairs, and find the scale of each stretch."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from pvextract.assess.trend.reference import IRRADIANCE
from pvextract.assess.trend.segments import Indices, Mask, Segments, first_known, where
from pvextract.compiled import Vector
from pvextract.settings.devices import Repair
from pvextract.settings.trends import Trends

# Scales are set by a stretch's first days, which are over before it can have an alert.
FIRST_DAYS = 10
_DAILY_LEARNING, _LAST_LEARNING = 32, 730  # days
_BRIGHTEST_DAY = 0.85  # suns: what the best of ten days is taken for, for want of anything better


def repairs_frame(repairs: Sequence[Repair], today: int) -> pl.DataFrame:
    """Those up to `today`, as device_id, valid_from, cause and note; one a day for a device."""
    schema = {"device_id": pl.String, "valid_from": pl.Date, "cause": pl.String, "note": pl.String}
    rows = [(r.device_id, r.date, r.kind, r.note or None) for r in repairs]
    return (
        pl.DataFrame(rows, schema, orient="row")
        .with_columns(pl.col("valid_from").cast(pl.Int64))
        .filter(pl.col("valid_from") <= today)
        .unique(["device_id", "valid_from"], keep="last", maintain_order=True)
    )


class Stretches:
    """The days of some devices. Days are counted from 1970.

    `summaries` is sorted by `device` (a row number of `devices`) and day. `all` has a row for each
    stretch, `table` for each one that has days; those are the `segments`.
    """

    def __init__(
        self,
        summaries: pl.DataFrame,
        devices: pl.DataFrame,
        repairs: pl.DataFrame,
        settings: Trends,
    ) -> None:
        self._summaries = summaries
        self.devices = devices
        self.device: Indices = summaries["device"].cast(pl.Int64).to_numpy()
        self.day: Indices = summaries["day"].cast(pl.Int64).to_numpy()
        self.all = self._cut(repairs)
        starts = _key(self.all["device"].to_numpy(), self.all["valid_from"].to_numpy())
        number = np.searchsorted(starts, _key(self.device, self.day), side="right") - 1
        self.segments = Segments.of(number)
        self.table = self.all[number[self.segments.first]]

        sensed = self["poa_global"] >= settings.min_irradiance
        self.log_full_sun = self._log_full_sun(where(sensed, self["log_photocurrent"]))
        log_suns = self["log_current"] - self.segments.spread(self.log_full_sun)
        self.bright = log_suns >= np.log(settings.min_irradiance / IRRADIANCE)
        self.log_suns = where(self.bright, log_suns)
        self.suns = np.exp(self.log_suns)
        self.count = self["n_effective"]
        # A day of four sweeps in full sun has the weight 1.
        self.weights = np.minimum(self.suns, 1) ** 2 * 1.25 * self.count / (self.count + 1)
        self.baseline_days = settings.baseline_days
        self.learned_until = self._learned_until(sensed)

    def __getitem__(self, column: str) -> Vector:
        return self._summaries[column].to_numpy().astype(float)

    def described(self, column: str) -> Vector:
        """A number from the description of each stretch's device."""
        return self.table[column].to_numpy().astype(float)

    def early(self, values: Vector) -> Vector:
        """The median of each stretch's first bright days."""
        return self.segments.early_median(where(self.bright, values), FIRST_DAYS)

    def settled(self, slopes: Vector) -> Vector:
        """On each day, the value of its stretch's `learned_until`."""
        return self.segments.spread(slopes[self.learned_until])

    def _cut(self, repairs: pl.DataFrame) -> pl.DataFrame:
        first = Segments.of(self.device).first
        devices = self.devices.with_columns(device=pl.int_range(pl.len()))
        beginnings = pl.DataFrame({"device": self.device[first], "valid_from": self.day[first]})
        later = (
            repairs.join(devices.select("device_id", "device"), on="device_id")
            .join(beginnings, on="device", suffix="_first")
            .filter(pl.col("valid_from") > pl.col("valid_from_first"))
            .select("device", "valid_from", "cause", "note")
        )
        return (
            pl.concat([beginnings.with_columns(cause=pl.lit("first_sweep")), later], how="diagonal")
            .join(devices, on="device")
            .sort("device", "valid_from")
            .with_columns(valid_to=pl.col("valid_from").shift(-1).over("device") - 1)
            .with_row_index("stretch")
        )

    def _log_full_sun(self, by_sensor: Vector) -> Vector:
        """ln of the photocurrent at 1000 W/m²: by the sensor, the nameplate, or the best days."""
        current = self["log_current"]
        first = self.segments.earliest(~np.isnan(current), FIRST_DAYS)
        return first_known(
            self.segments.early_median(by_sensor, FIRST_DAYS),
            np.log(self.described("nameplate_i_sc")),
            self.segments.max(where(first, current)) - np.log(_BRIGHTEST_DAY),
        )

    def _learned_until(self, sensed: Mask) -> Indices:
        """The row whose slopes the tables use.

        For two years it moves on each time that a stretch has grown by √2, and not each night:
        a move changes every row of the stretch in `daily_parameters`.
        """
        segments = self.segments
        age = self.day - segments.spread(self.day[segments.first])
        span = np.clip(age[segments.last], 1, _LAST_LEARNING)
        milestone = np.where(span <= _DAILY_LEARNING, span, 2 ** (np.floor(2 * np.log2(span)) / 2))
        used = age <= segments.spread(milestone)
        for counted in (self.bright, sensed, self.bright & ~np.isnan(self["temp_cell"])):
            used |= segments.earliest(counted, FIRST_DAYS)
        rows: Indices = segments.max(np.where(used, np.arange(len(age)), 0))
        return rows


def _key(device: Indices, day: Indices) -> Indices:
    return (device << 32) + day
