"""The power lost since the baseline, and its split among four causes."""

from itertools import product
from math import factorial

import numpy as np
import polars as pl

from pvextract.assess.trend.daily import Daily, as_date, frame_of, state_columns
from pvextract.assess.trend.reference import State
from pvextract.assess.trend.segments import where
from pvextract.compiled import Vector
from pvextract.physics.diode import Circuit, key_points

_LATEST_DAYS = 7
CAUSES = {
    "photocurrent": ("photocurrent",),
    "series": ("resistance_series",),
    "shunt": ("conductance_shunt",),
    "recombination": ("saturation_current", "nNsVth"),
}


def losses(daily: Daily) -> pl.DataFrame:
    """The rows of `losses`, without the peers."""
    s, segments = daily.stretches, daily.stretches.segments
    recent = segments.latest(s.bright, _LATEST_DAYS)
    latest = State(*(segments.median(where(recent, values)) for values in daily.state))
    shares = split_loss(daily.baseline().circuit(), latest.circuit())
    columns = {
        "last_day": segments.max(np.where(s.bright, s.day, s.day.min())),
        "n_days": segments.count(recent),
        **state_columns(latest),
        "power_loss_pct": np.sum(list(shares.values()), axis=0),
        **{f"{cause}_loss_pct": share for cause, share in shares.items()},
        "nameplate_loss_pct": 100 * (1 - latest.p_mp() / s.described("nameplate_p_mp")),
    }
    return (
        frame_of(columns)
        .with_columns(s.table["device_id"], as_date("last_day"))
        .filter(s.table["valid_to"].is_null(), pl.col("n_days") > 0)
    )


def split_loss(before: Circuit, after: Circuit) -> dict[str, Vector]:
    """Each cause's share, in per cent of the power before.

    They are Shapley values: a cause's loss averaged over all orders in which the four could have
    come. So they add up to the whole, and none is favoured.
    """
    power = {}
    for changed in product((False, True), repeat=len(CAUSES)):
        names = [n for on, group in zip(changed, CAUSES.values(), strict=True) if on for n in group]
        power[changed] = key_points(before._replace(**{n: getattr(after, n) for n in names})).p_mp

    count, shares = len(CAUSES), {}
    for k, cause in enumerate(CAUSES):
        loss = np.zeros_like(before.photocurrent)
        for changed in (changed for changed in power if not changed[k]):
            orders = factorial(sum(changed)) * factorial(count - 1 - sum(changed))
            loss += orders * (power[changed] - power[(*changed[:k], True, *changed[k + 1 :])])
        shares[cause] = 100 * loss / factorial(count) / power[(False,) * count]
    return shares
