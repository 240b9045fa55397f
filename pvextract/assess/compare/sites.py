"""What the devices of a site have in common on each day."""

import numpy as np

from pvextract.assess.compare.comparison import HISTORY, Comparison, Deviation, deviation
from pvextract.assess.periods import Periods, is_scanned
from pvextract.assess.segments import Indices, Mask, Segments, first_known, sort_key, where
from pvextract.compiled import Vector

_DISSENT = 0.2  # the share of a site's devices that may be spared by a change of the whole site
_STANDS_FOR = 14  # days, for which a site's value serves when its devices have no bright sweeps


class Sites:
    """Arrays have a row per site and day. Only a site's reference group counts for it."""

    def __init__(self, periods: Periods) -> None:
        self.periods = periods
        devices, device = periods.devices, periods.device
        site = devices["site"].rle_id().to_numpy().astype(np.int64)[device]
        order = np.argsort(sort_key(site, periods.day), kind="stable")
        self._order, self._days = order, Segments.of(site[order], periods.day[order])
        self._in_reference = devices["in_reference_group"].to_numpy()[device[order]]
        self.row_of_day = np.empty_like(order)
        self.row_of_day[order] = self._days.spread(np.arange(len(self._days)))

        sample = order[self._days.first]
        self.day = periods.day[sample]
        self.segments = Segments.of(site[sample])
        self.scanned = is_scanned(self.segments, self.day)
        self.names = devices["site"].gather(device[sample[self.segments.first]]).to_list()

    def count(self, mask: Mask) -> Indices:
        return self._days.count(mask[self._order] & self._in_reference)

    def median(self, values: Vector, fewest: int = 2) -> Vector:
        """Of two devices it is the one nearer to zero."""
        of_group, count = self._of_reference_group(values)
        median, high = self._days.median(of_group), self._days.max(of_group)
        return where(
            count >= fewest, np.where(count == 2, np.clip(0, 2 * median - high, high), median)
        )

    def shared_rise(self, values: Vector) -> Vector:
        """The median, as far as nearly all of three or more devices show it."""
        of_group, count = self._of_reference_group(values)
        # On most days nothing has risen, and no sorting is needed to see that.
        risen = self._days.count(of_group > 0) >= (1 - _DISSENT) * count
        of_group = where(self._days.spread(risen), of_group)
        shared = np.minimum(
            self._days.median(of_group), 2 * self._days.lower_quantile(of_group, _DISSENT)
        )
        return where(count > 2, np.fmax(shared, 0))

    def typical(self, devices: Comparison) -> Comparison:
        """The site as if it were its median device. Its levels are 100 %."""

        def median(of: Deviation) -> Deviation:
            value = self.median(of.value)
            noise, stderr = (
                self._mean(where(~np.isnan(of.value), e)) for e in (of.noise, of.stderr)
            )
            # A sensor's error is shared, but half of the devices' noise averages out.
            return deviation(HISTORY, value, 100, noise * self.scanned / 2, stderr)

        hundred = np.full(len(self.day), 100.0)
        return devices.map(median)._replace(
            series_unit=hundred,
            series_cost=self._mean(devices.series_cost),
            shunt_unit=hundred,
            unalike=hundred < 0,
        )

    def for_devices(self, common: Vector) -> Vector:
        """The site's value on each device's day; missing for a device that is on its own."""
        known = self.segments.latest_row(~np.isnan(common))
        valid = (known >= 0) & (self.day - self.day[known] <= _STANDS_FOR)
        return where(valid, common[known])[self.row_of_day]

    def since_baseline(self, common: Vector, first_week: Mask) -> Vector:
        """As `for_devices`, less what the site had already when each device's baseline began."""
        values, segments = self.for_devices(common), self.periods.segments
        return values - segments.spread(first_known(segments.median(where(first_week, values)), 0))

    def _mean(self, values: Vector) -> Vector:
        of_group, count = self._of_reference_group(values)
        return self._days.sum(of_group) / count

    def _of_reference_group(self, values: Vector) -> tuple[Vector, Indices]:
        of_group = where(self._in_reference, values[self._order])
        return of_group, self._days.count(~np.isnan(of_group))
