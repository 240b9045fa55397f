"""One quantity of each day, with the day's light and heat taken out."""

from dataclasses import dataclass

import numpy as np

from pvextract.assess.trend.dependence import Learned, Moments, Prior, learn, unexplained
from pvextract.assess.trend.segments import Mask, first_known
from pvextract.assess.trend.stretches import Stretches
from pvextract.compiled import Vector
from pvextract.settings.trends import FEWEST_BASELINE_DAYS

_SETTLED = 0.5  # of the alert's threshold: a larger change closes the baseline


@dataclass(frozen=True)
class Quantity:
    """By day: a logarithm, or a multiple of the stretch's `unit`.

    `value` uses the slopes of `learned_until`, and goes into the tables. What `known` holds uses
    no later day, and goes into alerts.
    """

    value: Vector
    stderr: Vector
    known: Learned
    unit: Vector  # by stretch
    judged: Mask  # the day has a value, and comes after the shortest baseline
    noise: Vector  # standard deviation of the day's departure


def sweep_moments(s: Stretches, name: str, size: Vector | float = 1.0) -> Moments:
    """Of the sweeps within each day, for a column of the summaries in multiples of `size`."""
    return Moments(
        s["light_variance"],
        s["light_heat"],
        s["heat_variance"],
        s[f"{name}_light"] / size,
        s[f"{name}_heat"] / size,
        s[f"{name}_variance"] / size**2,
        s.count - 1,
    )


def normalise(
    s: Stretches,
    values: Vector,
    conditions: tuple[Vector, Vector],
    within: Moments | Vector,
    prior: Prior,
    threshold_pct: float,
    *,
    unit: Vector | None = None,
    weights: Vector | None = None,
) -> Quantity:
    """`within` is the moments of each day's sweeps or, to learn only between days, a variance."""
    moments = within if isinstance(within, Moments) else None
    weights = s.weights if weights is None else weights
    change = _SETTLED * threshold_pct / 100
    known = learn(s.segments, values, conditions, weights, moments, prior, s.baseline_days, change)
    slopes = s.settled(known.per_light), s.settled(known.per_heat)
    if isinstance(within, Moments):
        within = first_known(unexplained(within, *slopes), within.yy)
    noise, has_value = known.scatter / np.sqrt(weights), ~np.isnan(known.departure)
    return Quantity(
        value=values - slopes[0] * conditions[0] - slopes[1] * conditions[1],
        # The scatter between days stands in for one more sweep, so that a lone one has an error.
        stderr=np.sqrt(np.maximum(within, 0) / s.count + (noise / s.count) ** 2),
        known=known,
        unit=np.ones(len(s.segments)) if unit is None else unit,
        judged=has_value & (s.segments.running_count(has_value) > FEWEST_BASELINE_DAYS),
        noise=noise,
    )
