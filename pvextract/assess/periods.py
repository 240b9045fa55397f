"""The days of some devices, cut into baseline periods at their repairs and swaps."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from pvextract.assess.segments import Indices, Mask, Segments, first_known, sort_key, where
from pvextract.assess.stc import IRRADIANCE
from pvextract.compiled import Vector
from pvextract.settings.trends import Trends

# Scales are set by a period's first days, which are over before its history can raise an alert.
FIRST_DAYS = 10
_DAILY_LEARNING, _LAST_LEARNING = 32, 730  # days, up to which slopes are renewed: daily, at all
_BRIGHTEST_DAY = 0.85  # suns: what the best of ten days is taken for, without sensor or datasheet
_SCAN_WEEK, _SCAN_MEMORY, _SCAN_GAP = 7, 10, 2.5  # days, gaps, days: see `is_scanned`
_STALE_DAYS, _STALE_SCAN_DAYS = 30, 430  # the latter allows for a yearly campaign that is late


class Work(NamedTuple):
    """A repair, a swap, or a change of sensor or tracer, as it concerns one device."""

    device_id: str
    day: int
    kind: str
    note: str | None
    of_site: bool = False  # it was recorded for all devices of the site


class Irradiance(NamedTuple):
    """By day, the irradiance that a device's own current shows; missing on days that are dim."""

    suns: Vector
    log_suns: Vector
    weights: Vector  # 1 for a day of four sweeps in full sun


def is_scanned(segments: Segments, day: Indices) -> Mask:
    """Whether sweeps come now and then, and not every day.

    That is so where the last ten gaps, each counted as a week at most, average 2.5 days or more.
    """
    place = np.arange(len(day)) - segments.spread(segments.first)
    total = np.cumsum(np.clip(np.diff(day, prepend=day[0]), 0, _SCAN_WEEK))
    count = np.minimum(place, _SCAN_MEMORY)
    scanned: Mask = total - total[np.arange(len(day)) - count] >= _SCAN_GAP * count
    return scanned


class Periods:
    """Arrays have a row per device and day. Days are counted from 1970.

    `days` is sorted by `device`, a row number of `devices`, and by day. `all` has a row for each
    period, and `table` for each one that has days; those are the `segments`.
    """

    def __init__(
        self,
        days: pl.DataFrame,
        devices: pl.DataFrame,
        cuts: Iterable[Work],
        today: int,
        settings: Trends,
    ) -> None:
        self.today = today  # the fleet's last day with a sweep
        self._days, self._columns = days, dict[str, Vector]()
        self.devices = devices
        self.device: Indices = days["device"].cast(pl.Int64).to_numpy()
        self.day: Indices = days["day"].cast(pl.Int64).to_numpy()
        self.by_device = Segments.of(self.device)
        self.scanned = is_scanned(self.by_device, self.day)
        self.all = self._cut(cuts)
        starts = sort_key(self.all["device"].to_numpy(), self.all["valid_from"].to_numpy())
        number = np.searchsorted(starts, sort_key(self.device, self.day), side="right") - 1
        self.segments = Segments.of(number)
        self.table = self.all[number[self.segments.first]]

        self.baseline_days = settings.baseline_days
        self.least_suns = settings.min_irradiance / IRRADIANCE
        self.sensor_suns = np.exp(self["curve_log_i_sc"] - self["curve_log_i_sc_stc"])
        sensed = self["poa_global"] >= settings.min_irradiance
        self.log_full_sun = self._log_full_sun(where(sensed, self["log_photocurrent"]))
        self.fits = self._irradiance(self["log_current"], self["n_effective"], lit=False)
        self.bright = ~np.isnan(self.fits.suns)
        lit = self.sensor_suns >= self.least_suns
        self.curves = self._irradiance(self["curve_log_i_sc"], self["n_curves"], lit=lit)
        self.learned_until = self._learned_until(sensed)

    def __getitem__(self, column: str) -> Vector:
        """A column of `day_summaries` or `peer_ratios`. It is shared: do not change it."""
        if column not in self._columns:
            self._columns[column] = self._days[column].cast(pl.Float64).to_numpy()
        return self._columns[column]

    def described(self, column: str | pl.Expr) -> Vector:
        """By period, a number from the description of its device."""
        return self.table.select(column).to_series().cast(pl.Float64).to_numpy(writable=True)

    def each_day(self, column: str | pl.Expr) -> Vector:
        """As `described`, by day."""
        return self.segments.spread(self.described(column))

    @cached_property
    def is_present(self) -> Mask:
        """By period: whether it is its device's latest."""
        return self.table["valid_to"].is_null().to_numpy()

    def early(self, values: Vector) -> Vector:
        """The median of each period's first bright days."""
        return self.segments.early_median(where(self.bright, values), FIRST_DAYS)

    def settled(self, slopes: Vector) -> Vector:
        """On each day, the value of its period's `learned_until`."""
        return self.segments.spread(slopes[self.learned_until])

    @cached_property
    def share_of_full_sun(self) -> Vector:
        """By the sensor, else by the nameplate, else beside the best of the first days."""
        has_scale = ~np.isnan(self.each_day("nameplate_i_sc"))
        own = np.exp(self["curve_log_i_sc"] - self.segments.spread(self.log_full_sun))
        suns = first_known(self.sensor_suns, own / np.where(has_scale, 1, _BRIGHTEST_DAY), 1)
        return np.clip(suns, self.least_suns, 1)

    @cached_property
    def is_straight(self) -> Mask:
        """By day: whether most curves run straight to Voc, as the instrument's interpolation."""
        return 2 * self["n_straight"] > self["n_curves"]

    @cached_property
    def has_steps(self) -> Mask:
        """By day: whether a bright sweep has steps, or any that the day's fill factor rests on."""
        return (self["n_stepped"] > 0) | (self["curve_mismatch"] > 0)

    @cached_property
    def last_bright_row(self) -> Indices:
        """By period: its last day with bright curves, or its first day if it has none."""
        rows = self.segments.latest_row(~np.isnan(self.curves.suns))[self.segments.last]
        return np.maximum(rows, self.segments.first)

    def is_stale(self, rows: Indices) -> Mask:
        """Whether what these days say is out of date."""
        allowed = np.where(self.scanned[rows], _STALE_SCAN_DAYS, _STALE_DAYS)
        mask: Mask = self.today - self.day[rows] > allowed
        return mask

    def row_on(self, device_id: str, day: int) -> tuple[int, slice]:
        """A device's first row from a day on, and all of its rows."""
        rows = self.by_device.rows(self._numbers[device_id])
        return rows.start + int(np.searchsorted(self.day[rows], day)), rows

    @cached_property
    def _numbers(self) -> dict[str, int]:
        names = self.devices["device_id"].gather(self.device[self.by_device.first])
        return {name: number for number, name in enumerate(names)}

    def _cut(self, cuts: Iterable[Work]) -> pl.DataFrame:
        first = self.by_device.first
        devices = self.devices.with_columns(device=pl.int_range(pl.len()))
        beginnings = pl.DataFrame({"device": self.device[first], "valid_from": self.day[first]})
        schema = {"device_id": str, "valid_from": int, "cause": str, "note": str}
        later = (
            pl.DataFrame(
                [(cut.device_id, cut.day, cut.kind, cut.note) for cut in cuts], schema, orient="row"
            )
            .unique(["device_id", "valid_from"], keep="last", maintain_order=True)
            .join(devices.select("device_id", "device"), on="device_id")
            .join(beginnings, on="device", suffix="_first")
            .filter(pl.col("valid_from") > pl.col("valid_from_first"))
            .select("device", "valid_from", "cause", "note")
        )
        is_followed = pl.col("device") == pl.col("device").shift(-1)
        return (
            pl.concat([beginnings.with_columns(cause=pl.lit("first_sweep")), later], how="diagonal")
            .join(devices, on="device")
            .sort("device", "valid_from")
            .with_columns(valid_to=pl.when(is_followed).then(pl.col("valid_from").shift(-1) - 1))
            .with_row_index("period")
        )

    def _log_full_sun(self, by_sensor: Vector) -> Vector:
        """ln of the photocurrent at 1000 W/m²: by the sensor, the nameplate, or the best days."""
        current = first_known(self["log_current"], self["curve_log_i_sc"])
        first = self.segments.earliest(~np.isnan(current), FIRST_DAYS)
        unfitted = where(self.sensor_suns >= self.least_suns, self["curve_log_i_sc_stc"])
        return first_known(
            self.segments.early_median(first_known(by_sensor, unfitted), FIRST_DAYS),
            np.log(self.described("nameplate_i_sc")),
            self.segments.max(where(first, current)) - np.log(_BRIGHTEST_DAY),
        )

    def _irradiance(self, log_current: Vector, count: Vector, *, lit: Mask | bool) -> Irradiance:
        """`lit` days count whatever the current: a device that has lost most of it is not dim."""
        log_suns = log_current - self.segments.spread(self.log_full_sun)
        log_suns = where(lit | (log_suns >= np.log(self.least_suns)), log_suns)
        suns = np.exp(log_suns)
        weights = np.clip(suns, self.least_suns, 1) ** 2 * 1.25 * count / (count + 1)
        return Irradiance(suns, log_suns, weights)

    def _learned_until(self, sensed: Mask) -> Indices:
        """The row whose slopes the tables use.

        For two years it moves on each time that a period has grown by √2, and not each night:
        a move changes every row of the period in `daily_parameters`.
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
