"""Learn how a quantity depends on two conditions, day by day, and what its baseline is.

The slopes come from a Bayesian regression on contrasts alone: between the sweeps of one day, and
between one day and the next. The level never enters. So a slow drift does not touch them, a step
is one outlier among the contrasts, and no fault can be learned away.

What is given for a day uses no later day.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pvextract.assess.trend.segments import Indices, Segments, quantile_in_place
from pvextract.compiled import Vector, compiled, inlined
from pvextract.settings.trends import FEWEST_BASELINE_DAYS

_OUTLYING = 2.5**2  # squared standard deviations, beyond which a contrast loses weight
_PRIOR_CONTRASTS = 2  # what the assumed scatter is worth
_LEAST_SCATTER = 0.2  # of the assumed one: no model is exact, even on data without noise
_MOST_PER_DAY = 3.0  # a day's sweeps share their errors, so they count as this many contrasts
_EAGER_DAYS, _THEN_EVERY = 48, 8  # how often the belief is brought up to date
_PROBATION = 7  # a day joins the baseline if this many after it show no change
_PATIENCE = 3  # the baseline is closed after this many times its days


class Prior(NamedTuple):
    """Each slope with its standard deviation, and the scatter between days."""

    light: float
    light_deviation: float
    heat: float
    heat_deviation: float
    scatter: float
    least_light: float = 0.02  # contrasts with a smaller standard deviation may be mere noise
    least_heat: float = 1.3
    fall_allowed: float = 1  # times the rise that closes the baseline
    pause_above: float = math.inf  # for a quantity whose faults bring slopes of their own


class Moments(NamedTuple):
    """Products of centred light (l), heat (h) and quantity (y): arrays by day, or their sums."""

    ll: Any
    lh: Any
    hh: Any
    ly: Any
    hy: Any
    yy: Any
    contrasts: Any


class Learned(NamedTuple):
    """By day, as known on that day."""

    per_light: Vector
    per_heat: Vector
    baseline: Vector  # at light = heat = 0
    departure: Vector  # of the day from the baseline, with the conditions taken out
    doubt: Vector  # standard error of the departure, through the slopes and the baseline
    scatter: Vector  # standard deviation between days of weight 1
    in_baseline: Vector  # 1 or 0; this alone is decided later


def learn(
    stretches: Segments,
    values: Vector,
    conditions: tuple[Vector, Vector],
    weights: Vector,
    within_days: Moments | None,
    prior: Prior,
    baseline_days: int,
    change: float,
) -> Learned:
    """`change` is the departure that keeps days out of the baseline."""
    moments = within_days or Moments(*[np.zeros(len(values))] * len(Moments._fields))
    table = np.empty((len(Learned._fields), len(values)))
    _learn(
        stretches.bounds,
        values,
        *conditions,
        weights,
        moments,
        Prior(*map(float, prior)),
        baseline_days,
        change,
        table,
    )
    return Learned(*table)


@inlined
def unexplained(m: Moments, per_light: Any, per_heat: Any) -> Any:
    """What is left of `yy` with these slopes."""
    explained = per_light * (2 * m.ly - per_light * m.ll - 2 * per_heat * m.lh)
    return m.yy - explained - per_heat * (2 * m.hy - per_heat * m.hh)


class _Belief(NamedTuple):
    """The slopes and their covariance."""

    light: float
    heat: float
    ll: float
    lh: float
    hh: float


@inlined
def _variance(sums: Moments, belief: _Belief, prior: Prior) -> float:
    squares = unexplained(sums, belief.light, belief.heat) + _PRIOR_CONTRASTS * prior.scatter**2
    return squares / (sums.contrasts + _PRIOR_CONTRASTS) + (_LEAST_SCATTER * prior.scatter) ** 2


@inlined
def _add(sums: Moments, new: Moments, weight: float, belief: _Belief, variance: float) -> Moments:
    """Add contrasts, with less weight if they are far from what the belief predicts."""
    found = weight * unexplained(new, belief.light, belief.heat)
    expected = new.contrasts * variance + weight * (
        belief.ll * new.ll + 2 * belief.lh * new.lh + belief.hh * new.hh
    )
    if found > _OUTLYING * expected:
        weight *= _OUTLYING * expected / found
    return Moments(
        sums.ll + weight * new.ll,
        sums.lh + weight * new.lh,
        sums.hh + weight * new.hh,
        sums.ly + weight * new.ly,
        sums.hy + weight * new.hy,
        sums.yy + weight * new.yy,
        sums.contrasts + new.contrasts,
    )


@inlined
def _trust(variance: float, least: float) -> float:
    """0 for a condition that varies by no more than `least`, rising to 1 at twice that."""
    trust = (variance / least**2 - 1) / 3
    return 1.0 if trust > 1 else trust if trust > 0 else 0.0


@inlined
def _information(sums: Moments, belief: _Belief, prior: Prior) -> Moments:
    """The normal equations, less any direction in which the conditions hardly vary.

    There the sensors' noise would be taken for a slope, and ever more surely as the days pass.
    """
    variance, count = _variance(sums, belief, prior), sums.contrasts + 1
    tilt = sums.lh / sums.ll if sums.ll > 0 else 0.0
    hh, hy = sums.hh - tilt * sums.lh, sums.hy - tilt * sums.ly  # of the heat, at equal light
    light = _trust(sums.ll / count, prior.least_light) / variance
    heat = _trust(hh / count, prior.least_heat) / variance
    return Moments(
        light * sums.ll,
        light * sums.lh,
        light * tilt * sums.lh + heat * hh,
        light * sums.ly,
        light * tilt * sums.ly + heat * hy,
        0.0,
        0.0,
    )


@inlined
def _update(belief: _Belief, between: Moments, within: Moments, prior: Prior) -> _Belief:
    b, w = _information(between, belief, prior), _information(within, belief, prior)
    light, heat = 1 / prior.light_deviation**2, 1 / prior.heat_deviation**2
    ll, lh, hh = light + b.ll + w.ll, b.lh + w.lh, heat + b.hh + w.hh
    ly, hy = light * prior.light + b.ly + w.ly, heat * prior.heat + b.hy + w.hy
    inverse = 1 / (ll * hh - lh * lh)
    ll, lh, hh = hh * inverse, -lh * inverse, ll * inverse
    return _Belief(ll * ly + lh * hy, lh * ly + hh * hy, ll, lh, hh)


@compiled
def _centre(
    rows: Indices, y: Vector, light: Vector, heat: Vector, belief: _Belief
) -> tuple[float, float, float]:
    """The mean light and heat of some days, and the median of the quantity at those."""
    mean_light = mean_heat = 0.0
    levels = np.empty(len(rows))
    for k in range(len(rows)):
        mean_light += light[rows[k]] / len(rows)
        mean_heat += heat[rows[k]] / len(rows)
        levels[k] = y[rows[k]] - belief.light * light[rows[k]] - belief.heat * heat[rows[k]]
    level = quantile_in_place(levels, len(rows), 0.5, 0.5)
    return mean_light, mean_heat, level + belief.light * mean_light + belief.heat * mean_heat


@inlined
def _level(centre: tuple[float, float, float], belief: _Belief) -> float:
    return centre[2] - belief.light * centre[0] - belief.heat * centre[1]


@inlined
def _departure(
    y: float, light: float, heat: float, centre: tuple[float, float, float], belief: _Belief
) -> tuple[float, float]:
    """From the baseline; and its variance through the slopes."""
    dl, dh = light - centre[0], heat - centre[1]
    variance = belief.ll * dl * dl + 2 * belief.lh * dl * dh + belief.hh * dh * dh
    return y - centre[2] - belief.light * dl - belief.heat * dh, variance


@compiled
def _learn(
    bounds: Indices,
    y: Vector,
    light: Vector,
    heat: Vector,
    weights: Vector,
    days: Moments,
    prior: Prior,
    baseline_days: int,
    change: float,
    out: Vector,
) -> None:
    seen, chosen = np.empty(len(y), np.int64), np.empty(baseline_days, np.int64)
    for stretch in range(len(bounds) - 1):
        between = within = Moments(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        ll, hh = prior.light_deviation**2, prior.heat_deviation**2
        belief = _Belief(prior.light, prior.heat, ll, 0.0, hh)
        centre = first = (np.nan, np.nan, np.nan)
        variance = variance_within = prior.scatter**2
        n_seen, n_chosen, sound = 0, 0, False
        for t in range(bounds[stretch], bounds[stretch + 1]):
            out[6, t] = 0.0
            if not np.isnan(y[t] + light[t] + heat[t]):
                was_sound = sound
                departure, by_slopes = _departure(y[t], light[t], heat[t], centre, belief)
                limit = prior.pause_above + 3 * math.sqrt(by_slopes + variance / weights[t])
                sound = n_seen < FEWEST_BASELINE_DAYS or departure < limit
                if sound and was_sound:
                    s = seen[n_seen - 1]
                    dl, dh, dy = light[t] - light[s], heat[t] - heat[s], y[t] - y[s]
                    step = Moments(dl * dl, dl * dh, dh * dh, dl * dy, dh * dy, dy * dy, 1.0)
                    weight = 2 * weights[t] * weights[s] / (weights[t] + weights[s])
                    between = _add(between, step, weight, belief, variance)
                if sound and days.contrasts[t] > 0 and not np.isnan(days.hh[t]):
                    n = days.contrasts[t] if days.contrasts[t] < _MOST_PER_DAY else _MOST_PER_DAY
                    day = Moments(
                        days.ll[t], days.lh[t], days.hh[t], days.ly[t], days.hy[t], days.yy[t], n
                    )
                    within = _add(within, day, weights[t] * (n + 1), belief, variance_within)
                if n_seen < _EAGER_DAYS or n_seen % _THEN_EVERY == 0:
                    belief = _update(belief, between, within, prior)
                    variance = _variance(between, belief, prior)
                    variance_within = _variance(within, belief, prior)
                seen[n_seen] = t
                n_seen += 1

                joins = t if n_seen <= FEWEST_BASELINE_DAYS else -1
                growing = n_chosen < baseline_days and n_seen <= _PATIENCE * baseline_days
                if growing and n_seen > FEWEST_BASELINE_DAYS + _PROBATION:
                    lately = _centre(seen[n_seen - _PROBATION : n_seen], y, light, heat, belief)
                    moved = _level(lately, belief) - _level(first, belief)
                    if -prior.fall_allowed * change < moved < change or moved**2 < 2 * variance:
                        joins = seen[n_seen - _PROBATION - 1]
                if joins >= 0:
                    out[6, joins] = 1.0
                    chosen[n_chosen] = joins
                    n_chosen += 1
                    centre = _centre(chosen[:n_chosen], y, light, heat, belief)
                    first = centre if n_chosen <= FEWEST_BASELINE_DAYS else first

            out[3, t], by_slopes = _departure(y[t], light[t], heat[t], centre, belief)
            out[0, t], out[1, t], out[2, t] = belief.light, belief.heat, _level(centre, belief)
            # Neighbouring days are alike, which doubles the variance of their median.
            out[4, t] = math.sqrt(by_slopes + 2 * variance / n_chosen)
            out[5, t] = math.sqrt(variance)
