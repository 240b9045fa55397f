"""Learn day by day how a quantity depends on two conditions, and what its baseline is.

    y = baseline + a·g + b·t + deviation

g and t are usually the irradiance and the temperature above 25 °C. The slopes a and b come from a
robust Bayesian regression on differences: between the sweeps of one day, and between consecutive
days. A slow drift hardly changes those, and a step changes only one, so no fault is taken for a
slope. What is given for a day uses no later day.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pvextract.assess.segments import Indices, Segments, plain, quantile_in_place
from pvextract.compiled import Vector, compiled, inlined
from pvextract.settings.trends import FEWEST_BASELINE_DAYS

_OUTLYING = 2.5**2  # squared standard deviations, beyond which a difference loses weight
_PRIOR_DIFFERENCES = 2  # how many differences the assumed scatter is worth
_LEAST_SCATTER = 0.2  # of the assumed one: no model is exact, even on data without noise
_MOST_PER_DAY = 3.0  # a day's sweeps share their errors, so they count as this many differences
_EAGER_DAYS, _THEN_EVERY = 48, 8  # the posterior is renewed daily at first, and later less often
_PROBATION = 7  # a day joins the baseline if this many after it show no change
_PATIENCE = 3  # the baseline is closed after this many times its days


class Prior(NamedTuple):
    """Each slope with its standard deviation, and the standard deviation between days."""

    g_slope: float
    g_sigma: float
    t_slope: float
    t_sigma: float
    scatter: float
    # A condition whose differences scatter less than this may show only its sensor's noise.
    least_g: float = 0.02
    least_t: float = 1.3
    fall_allowed: float = 1  # times the rise that closes the baseline
    pause_above: float = math.inf  # a deviation that brings slopes of its own stops the learning


class Moments(NamedTuple):
    """Products of the centred g, t and y: arrays by day, or their sums."""

    gg: Any
    gt: Any
    tt: Any
    gy: Any
    ty: Any
    yy: Any
    differences: Any


class Learned(NamedTuple):
    """By day, as known on that day."""

    g_slope: Vector
    t_slope: Vector
    baseline: Vector  # at g = t = 0
    deviation: Vector
    stderr: Vector  # of the deviation, through the slopes and the baseline
    scatter: Vector  # standard deviation between days of weight 1
    in_baseline: Vector  # 1 or 0; this alone is decided later


def learn(
    periods: Segments,
    values: Vector,
    conditions: tuple[Vector, Vector],
    weights: Vector,
    within_days: Moments | None,
    prior: Prior,
    baseline_days: int,
    change: float,
) -> Learned:
    """`change` is the deviation that keeps days out of the baseline."""
    zeros = np.zeros(len(values))
    within_days = within_days or Moments(*[zeros] * len(Moments._fields))
    y, g, t, weights, *moments = map(plain, (values, *conditions, weights, *within_days))
    out = Learned(*np.zeros((len(Learned._fields), len(values))))
    if not np.isnan(y + g + t).all():
        prior = Prior(*map(float, prior))
        _learn(
            periods.bounds, y, g, t, weights, Moments(*moments), prior, baseline_days, change, out
        )
        return out
    missing = zeros + np.nan
    return Learned(
        zeros + prior.g_slope, zeros + prior.t_slope, missing, missing, missing, missing, zeros
    )


@inlined
def unexplained(m: Moments, g_slope: Any, t_slope: Any) -> Any:
    """What is left of `yy` with these slopes."""
    explained = g_slope * (2 * m.gy - g_slope * m.gg - 2 * t_slope * m.gt)
    return m.yy - explained - t_slope * (2 * m.ty - t_slope * m.tt)


class _Posterior(NamedTuple):
    """The slopes and their covariance."""

    g: float
    t: float
    gg: float
    gt: float
    tt: float


class _Centre(NamedTuple):
    """The mean conditions of some days, and the median of the quantity at those."""

    g: float
    t: float
    y: float


@inlined
def _variance(sums: Moments, slopes: _Posterior, prior: Prior) -> float:
    squares = unexplained(sums, slopes.g, slopes.t) + _PRIOR_DIFFERENCES * prior.scatter**2
    return squares / (sums.differences + _PRIOR_DIFFERENCES) + (_LEAST_SCATTER * prior.scatter) ** 2


@inlined
def _add(
    sums: Moments, new: Moments, weight: float, slopes: _Posterior, variance: float
) -> Moments:
    """Add differences, with less weight if they are far from what the posterior predicts."""
    found = weight * unexplained(new, slopes.g, slopes.t)
    expected = new.differences * variance + weight * (
        slopes.gg * new.gg + 2 * slopes.gt * new.gt + slopes.tt * new.tt
    )
    if found > _OUTLYING * expected:
        weight *= _OUTLYING * expected / found
    return Moments(
        sums.gg + weight * new.gg,
        sums.gt + weight * new.gt,
        sums.tt + weight * new.tt,
        sums.gy + weight * new.gy,
        sums.ty + weight * new.ty,
        sums.yy + weight * new.yy,
        sums.differences + new.differences,
    )


@inlined
def _trust(variance: float, least: float) -> float:
    """0 for a condition that varies by no more than `least`, rising to 1 at twice that."""
    trust = (variance / least**2 - 1) / 3
    return 1.0 if trust > 1 else trust if trust > 0 else 0.0


@inlined
def _information(sums: Moments, slopes: _Posterior, prior: Prior) -> Moments:
    """The normal equations, less any direction in which the conditions hardly vary.

    There the sensors' noise would be taken for a slope, and ever more surely as the days pass.
    """
    variance, count = _variance(sums, slopes, prior), sums.differences + 1
    tilt = sums.gt / sums.gg if sums.gg > 0 else 0.0
    tt, ty = sums.tt - tilt * sums.gt, sums.ty - tilt * sums.gy  # of t, at equal g
    of_g = _trust(sums.gg / count, prior.least_g) / variance
    of_t = _trust(tt / count, prior.least_t) / variance
    return Moments(
        of_g * sums.gg,
        of_g * sums.gt,
        of_g * tilt * sums.gt + of_t * tt,
        of_g * sums.gy,
        of_g * tilt * sums.gy + of_t * ty,
        0.0,
        0.0,
    )


@inlined
def _update(slopes: _Posterior, between: Moments, within: Moments, prior: Prior) -> _Posterior:
    """Add the information of the prior and of both kinds of difference, and invert the sum."""
    b, w = _information(between, slopes, prior), _information(within, slopes, prior)
    of_g, of_t = 1 / prior.g_sigma**2, 1 / prior.t_sigma**2
    gg, gt, tt = of_g + b.gg + w.gg, b.gt + w.gt, of_t + b.tt + w.tt
    gy, ty = of_g * prior.g_slope + b.gy + w.gy, of_t * prior.t_slope + b.ty + w.ty
    inverse = 1 / (gg * tt - gt * gt)
    gg, gt, tt = tt * inverse, -gt * inverse, gg * inverse
    return _Posterior(gg * gy + gt * ty, gt * gy + tt * ty, gg, gt, tt)


@compiled
def _centre(rows: Indices, y: Vector, g: Vector, t: Vector, slopes: _Posterior) -> _Centre:
    mean_g = mean_t = 0.0
    levels = np.empty(len(rows))
    for k in range(len(rows)):
        mean_g += g[rows[k]] / len(rows)
        mean_t += t[rows[k]] / len(rows)
        levels[k] = y[rows[k]] - slopes.g * g[rows[k]] - slopes.t * t[rows[k]]
    level = quantile_in_place(levels, len(rows), 0.5, 0.5)
    return _Centre(mean_g, mean_t, level + slopes.g * mean_g + slopes.t * mean_t)


@inlined
def _level(centre: _Centre, slopes: _Posterior) -> float:
    return centre.y - slopes.g * centre.g - slopes.t * centre.t


@inlined
def _deviation(
    y: float, g: float, t: float, centre: _Centre, slopes: _Posterior
) -> tuple[float, float]:
    """From the baseline; and its variance through the slopes."""
    dg, dt = g - centre.g, t - centre.t
    variance = slopes.gg * dg * dg + 2 * slopes.gt * dg * dt + slopes.tt * dt * dt
    return y - centre.y - slopes.g * dg - slopes.t * dt, variance


@inlined
def _between(now: int, then: int, y: Vector, g: Vector, t: Vector) -> Moments:
    dg, dt, dy = g[now] - g[then], t[now] - t[then], y[now] - y[then]
    return Moments(dg * dg, dg * dt, dt * dt, dg * dy, dt * dy, dy * dy, 1.0)


@inlined
def _within(day: int, m: Moments) -> Moments:
    count = m.differences[day] if m.differences[day] < _MOST_PER_DAY else _MOST_PER_DAY
    return Moments(m.gg[day], m.gt[day], m.tt[day], m.gy[day], m.ty[day], m.yy[day], count)


@compiled
def _learn(
    bounds: Indices,
    y: Vector,
    g: Vector,
    t: Vector,
    weights: Vector,
    sweeps: Moments,
    prior: Prior,
    baseline_days: int,
    change: float,
    out: Learned,
) -> None:
    seen, chosen = np.empty(len(y), np.int64), np.empty(baseline_days, np.int64)
    for period in range(len(bounds) - 1):
        between = within = Moments(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        slopes = _Posterior(prior.g_slope, prior.t_slope, prior.g_sigma**2, 0.0, prior.t_sigma**2)
        centre = first_week = _Centre(np.nan, np.nan, np.nan)
        variance = variance_within = prior.scatter**2
        n_seen, n_chosen, sound = 0, 0, False
        for day in range(bounds[period], bounds[period + 1]):
            if not np.isnan(y[day] + g[day] + t[day]):
                # 1. Add the day's differences, unless it deviates so far that learning pauses.
                was_sound, weight = sound, weights[day]
                deviation, by_slopes = _deviation(y[day], g[day], t[day], centre, slopes)
                limit = prior.pause_above + 3 * math.sqrt(by_slopes + variance / weight)
                sound = n_seen < FEWEST_BASELINE_DAYS or deviation < limit
                if sound and was_sound:
                    last = seen[n_seen - 1]
                    both = 2 * weight * weights[last] / (weight + weights[last])
                    between = _add(between, _between(day, last, y, g, t), both, slopes, variance)
                if sound and sweeps.differences[day] > 0 and not np.isnan(sweeps.tt[day]):
                    new = _within(day, sweeps)
                    weight *= new.differences + 1
                    within = _add(within, new, weight, slopes, variance_within)
                # 2. Renew the posterior.
                if n_seen < _EAGER_DAYS or n_seen % _THEN_EVERY == 0:
                    slopes = _update(slopes, between, within, prior)
                    variance = _variance(between, slopes, prior)
                    variance_within = _variance(within, slopes, prior)
                seen[n_seen] = day
                n_seen += 1
                # 3. Grow the baseline, for as long as the device stays as in its first week.
                joins = day if n_seen <= FEWEST_BASELINE_DAYS else -1
                growing = n_chosen < baseline_days and n_seen <= _PATIENCE * baseline_days
                if growing and n_seen > FEWEST_BASELINE_DAYS + _PROBATION:
                    lately = _centre(seen[n_seen - _PROBATION : n_seen], y, g, t, slopes)
                    moved = _level(lately, slopes) - _level(first_week, slopes)
                    if -prior.fall_allowed * change < moved < change or moved**2 < 2 * variance:
                        joins = seen[n_seen - _PROBATION - 1]
                if joins >= 0:
                    out.in_baseline[joins] = 1.0
                    chosen[n_chosen] = joins
                    n_chosen += 1
                    centre = _centre(chosen[:n_chosen], y, g, t, slopes)
                    first_week = centre if n_chosen <= FEWEST_BASELINE_DAYS else first_week

            out.deviation[day], by_slopes = _deviation(y[day], g[day], t[day], centre, slopes)
            out.g_slope[day], out.t_slope[day] = slopes.g, slopes.t
            out.baseline[day] = _level(centre, slopes)
            # Neighbouring days are alike, which doubles the variance of their median.
            out.stderr[day] = math.sqrt(by_slopes + 2 * variance / n_chosen)
            out.scatter[day] = math.sqrt(variance)
