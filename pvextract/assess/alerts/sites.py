"""What the devices of a site have in common on each day."""

import numpy as np

from pvextract.assess.trend.quantity import Quantity
from pvextract.assess.trend.segments import Mask, Segments, first_known, where
from pvextract.assess.trend.stretches import Stretches
from pvextract.compiled import Vector

_DISSENT = 0.2  # the share of a site's devices that may be spared by a change of the whole site
_SIZE_SPREAD = 1.25  # between devices, in what they all suffer
_STANDS_FOR = 14  # days, when the peers have no bright sweeps


class Sites:
    """A row for each site and day. Only the devices `in_panel` speak for their site."""

    def __init__(self, stretches: Stretches) -> None:
        self.stretches = stretches
        devices, device = stretches.devices, stretches.device
        site = devices["site"].rle_id().to_numpy().astype(np.int64)[device]
        order = np.argsort((site << 32) + stretches.day, kind="stable")
        self._order, self._days = order, Segments.of(site[order], stretches.day[order])
        self._speaks = devices["in_panel"].to_numpy()[device[order]]
        self.row_of_day = np.empty_like(order)
        self.row_of_day[order] = self._days.spread(np.arange(len(self._days)))

        sample = order[self._days.first]
        self.day = stretches.day[sample]
        self.segments = Segments.of(site[sample])
        self._first_row = self.segments.spread(self.segments.first)
        self.names = devices["site"].gather(device[sample[self.segments.first]]).to_list()

    def count(self, mask: Mask) -> np.ndarray:
        return self._days.count(mask[self._order] & self._speaks)

    def median(self, values: Vector) -> Vector:
        """Of two devices it is the one nearer to zero, and of a single device missing."""
        panel, count = self._panel(values)
        median = self._days.median(panel)
        high = self._days.max(panel)
        return np.where(count > 2, median, where(count == 2, np.clip(0, 2 * median - high, high)))

    def shared_rise(self, values: Vector) -> Vector:
        """The median, as far as nearly all of three or more devices show it."""
        panel, count = self._panel(values)
        # On most days nothing has risen, and no sorting is needed to see that.
        risen = self._days.count(panel > 0) >= (1 - _DISSENT) * count
        panel = where(self._days.spread(risen), panel)
        shared = np.minimum(
            self._days.median(panel), 2 * self._days.lower_quantile(panel, _DISSENT)
        )
        return where(count > 2, np.fmax(shared, 0))

    def for_devices(self, common: Vector) -> Vector:
        """The site's value on each device's day; missing for a device that is on its own."""
        known = np.maximum.accumulate(np.where(np.isnan(common), 0, np.arange(len(common))))
        valid = (known >= self._first_row) & (self.day - self.day[known] <= _STANDS_FOR)
        return where(valid, common[known])[self.row_of_day]

    def since_baseline(self, common: Vector, quantity: Quantity) -> Vector:
        """As `for_devices`, less what the site had already when each device's baseline began."""
        values, segments = self.for_devices(common), self.stretches.segments
        at_start = ~np.isnan(quantity.known.departure) & ~quantity.judged
        return values - segments.spread(first_known(segments.median(where(at_start, values)), 0))

    def _panel(self, values: Vector) -> tuple[Vector, np.ndarray]:
        panel = where(self._speaks, values[self._order])
        return panel, self._days.count(~np.isnan(panel))


def beyond(level: Vector, common: Vector) -> Vector:
    """A device's level in thresholds, less what a change of its whole site explains.

    The first half threshold of the site's change is let through, or a device whose site sits just
    short of an alert would need twice the threshold for its own.
    """
    return level - np.fmax(_SIZE_SPREAD * common - 0.5, 0)
