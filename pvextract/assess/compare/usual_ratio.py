"""Follow each device's usual ratio to its peers, and how far each day is from it.

With x the logarithm of a day's ratio, and u the device's usual one:

    deviation = (x - u) - median over the group of (x - u)

The second term makes up for a group whose members change from day to day. u is the median of the
device's first days, without those on which it fell short. One day alone cannot show that a device
is better than its peers: a cloud may have lain on them. No later day is used.
"""

import math
from typing import NamedTuple

import numpy as np

from pvextract.assess.measure.peers import SMALLEST_GROUP
from pvextract.assess.segments import Indices, Mask, plain, quantile_in_place
from pvextract.compiled import Vector, compiled, inlined

_PRIOR_DAYS = 3  # how many days the assumed noise is worth
_LEAST_NOISE = 0.5  # of the assumed one
_OUTLYING = 3.0  # standard deviations, at which a day's part in the noise is capped
_WITHIN_NOISE = 1.5  # standard deviations, within which a day is no loss
_ENOUGH_DAYS, _PATIENCE = 5, 3  # with so many, a baseline closes after 3 × baseline_days
_FEW_DAYS = 3  # with fewer, the least favourable one is taken as usual
_TOO_DIM = 0.35  # of a later day's current: a baseline of dimmer days is begun anew
_SPREAD_QUANTILE, _QUANTILE_PER_SIGMA = 0.7, 1.04  # of |deviation| in a normal distribution


class Groups(NamedTuple):
    """The rows in order of day and group; group k has `order[bounds[k]:bounds[k + 1]]`."""

    order: Indices
    bounds: Indices
    track: Indices  # by row: a number for the device's period and kind of group
    day: Indices  # by row
    current: Vector  # by row: the group's Isc (A)
    is_alike: Mask  # by row: whether fleet.toml says that the group's devices are alike
    in_reference: Mask  # by row: whether the device is part of its group's median


class Followed(NamedTuple):
    """By row."""

    deviation: Vector  # missing on a device's first day
    noise: Vector  # its standard deviation, from the device's past and from its group on that day
    usual: Vector  # u, as known before the day
    n_days: Vector  # that `usual` rests on


class _Tracks(NamedTuple):
    """What is known so far, by track."""

    baseline: np.ndarray  # a row of days' values
    n_days: Indices
    first_day: Indices
    usual: Vector
    variances: Vector  # the sum of the assumed variances of the baseline's days
    brightest: Vector  # the highest current of the baseline's days
    last: Vector  # the latest value that was no loss
    squares: Vector  # sum of squared differences between such values, in assumed variances
    n_squares: Vector


def follow(groups: Groups, losses: Vector, noise: Vector, limit: Vector, days: int) -> Followed:
    """`noise` is assumed until a device shows its own. A day beyond `limit` counts as a loss."""
    count = groups.track.max() + 1
    whole_numbers, numbers = np.zeros((2, count), np.int64), np.zeros((6, count))
    tracks = _Tracks(np.empty((count, days)), *whole_numbers, *numbers)
    out = Followed(*np.full((4, len(losses)), np.nan))
    _follow(groups, plain(losses), plain(noise), plain(limit), tracks, out)
    return out


@compiled
def _follow(
    groups: Groups, x: Vector, assumed: Vector, limit: Vector, tracks: _Tracks, out: Followed
) -> None:
    work = np.empty(len(x))
    for group in range(len(groups.bounds) - 1):
        rows = groups.order[groups.bounds[group] : groups.bounds[group + 1]]
        common, spread = _shared(rows, groups, x, tracks, work)
        for row in rows:
            value, track = x[row] - common, groups.track[row]
            if math.isnan(value + assumed[row] + groups.current[row]):
                continue
            # The first day begins the baseline. One of dim days is begun anew, unless even their
            # noise cannot explain today.
            dimness = tracks.brightest[track] / groups.current[row]
            explained = (value - tracks.usual[track]) * dimness < _OUTLYING * assumed[row]
            if dimness < _TOO_DIM and explained:
                tracks.n_days[track], tracks.first_day[track] = 0, groups.day[row]
                tracks.variances[track] = tracks.squares[track] = tracks.n_squares[track] = 0.0
                tracks.last[track] = value
                _add_to_baseline(value, assumed[row], row, groups, tracks)
                continue
            count, usual = tracks.n_days[track], tracks.usual[track]
            if count == 1 and usual < 0 and not groups.is_alike[row]:  # a lead, seen only once
                usual = value if usual < value < 0 else 0.0 if value >= 0 else usual
            variance = (_PRIOR_DAYS + tracks.squares[track]) / (
                _PRIOR_DAYS + tracks.n_squares[track]
            )
            # A baseline of a few dim days is less sure than today's bright one.
            of_both = assumed[row] ** 2 + tracks.variances[track] / count**2
            own = math.sqrt((variance + _LEAST_NOISE**2) * of_both)
            deviation, noise = value - usual, own if own > spread else spread
            out.deviation[row], out.noise[row] = deviation, noise
            out.usual[row], out.n_days[row] = usual, count

            # Days that show no loss teach the scatter, and the first of them make the baseline.
            if deviation < limit[row] or deviation < _WITHIN_NOISE * noise:
                square = 0.5 * ((value - tracks.last[track]) / assumed[row]) ** 2
                cap = _OUTLYING**2 * variance
                tracks.squares[track] += square if square < cap else cap
                tracks.n_squares[track] += 1
                tracks.last[track] = value
            most = tracks.baseline.shape[1]
            young = groups.day[row] - tracks.first_day[track] <= _PATIENCE * most
            growing = count < most and (young or count < _ENOUGH_DAYS)
            if growing and (deviation < 0.5 * limit[row] or deviation < _WITHIN_NOISE * noise):
                _add_to_baseline(value, assumed[row], row, groups, tracks)


@inlined
def _shared(
    rows: Indices, groups: Groups, x: Vector, tracks: _Tracks, work: Vector
) -> tuple[float, float]:
    """The median deviation of a group on one day, and the standard deviation around it."""
    count = 0
    for row in rows:
        track = groups.track[row]
        if groups.in_reference[row] and tracks.n_days[track] > 0 and not math.isnan(x[row]):
            work[count] = x[row] - tracks.usual[track]
            count += 1
    if count < SMALLEST_GROUP:
        return 0.0, 0.0
    common = quantile_in_place(work, count, 0.5, 0.5)
    for k in range(count):
        work[k] = abs(work[k] - common)
    return common, quantile_in_place(work, count, _SPREAD_QUANTILE, 0.0) / _QUANTILE_PER_SIGMA


@inlined
def _add_to_baseline(value: float, noise: float, row: int, groups: Groups, tracks: _Tracks) -> None:
    track = groups.track[row]
    tracks.variances[track] += noise**2
    if groups.current[row] > tracks.brightest[track]:
        tracks.brightest[track] = groups.current[row]
    count = tracks.n_days[track] + 1
    tracks.baseline[track, count - 1], tracks.n_days[track] = value, count
    upwards = 1.0 if count < _FEW_DAYS else 0.5
    tracks.usual[track] = quantile_in_place(tracks.baseline[track], count, 0.5, upwards)
