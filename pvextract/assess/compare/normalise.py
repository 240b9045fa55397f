"""One quantity of each day, with the day's irradiance and temperature taken out."""

from dataclasses import dataclass

import numpy as np

from pvextract.assess.compare.regression import Learned, Moments, Prior, learn, unexplained
from pvextract.assess.periods import Periods
from pvextract.assess.segments import Mask, first_known
from pvextract.compiled import Vector
from pvextract.settings.trends import FEWEST_BASELINE_DAYS

CLOSES_BASELINE = 0.5  # of the alert's threshold: after so large a change it takes no more days


@dataclass(frozen=True)
class Quantity:
    """By day: a logarithm, or a multiple of the period's `unit`.

    `value` uses the slopes of `learned_until`, and goes into the tables. What `known` holds uses
    no later day, and goes into alerts.
    """

    value: Vector
    stderr: Vector
    known: Learned
    unit: Vector  # by period
    judged: Mask
    noise: Vector  # standard deviation of the day's deviation


def after_first_week(periods: Periods, known: Learned) -> Mask:
    """The days that have a deviation, and come after the shortest baseline."""
    has_value = ~np.isnan(known.deviation)
    return has_value & (periods.segments.running_count(has_value) > FEWEST_BASELINE_DAYS)


def sweep_moments(periods: Periods, name: str, unit: Vector | float = 1.0) -> Moments:
    """Of the sweeps within each day, for a column of the summaries in multiples of `unit`."""
    return Moments(
        gg=periods["irradiance_variance"],
        gt=periods["irradiance_by_temperature"],
        tt=periods["temperature_variance"],
        gy=periods[f"{name}_by_irradiance"] / unit,
        ty=periods[f"{name}_by_temperature"] / unit,
        yy=periods[f"{name}_variance"] / unit**2,
        differences=periods["n_effective"] - 1,
    )


def normalise(
    periods: Periods,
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
    weights = periods.fits.weights if weights is None else weights
    change, count = CLOSES_BASELINE * threshold_pct / 100, periods["n_effective"]
    known = learn(
        periods.segments, values, conditions, weights, moments, prior, periods.baseline_days, change
    )
    slopes = periods.settled(known.g_slope), periods.settled(known.t_slope)
    if isinstance(within, Moments):
        within = first_known(unexplained(within, *slopes), within.yy)
    noise = known.scatter / np.sqrt(weights)
    return Quantity(
        value=values - slopes[0] * conditions[0] - slopes[1] * conditions[1],
        # The scatter between days stands in for one more sweep, so that a lone one has an error.
        stderr=np.sqrt(np.maximum(within, 0) / count + (noise / count) ** 2),
        known=known,
        unit=np.ones(len(periods.segments)) if unit is None else unit,
        judged=after_first_week(periods, known),
        noise=noise,
    )
