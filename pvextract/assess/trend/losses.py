"""The power that each device has lost since its baseline, as measured, and its split by cause."""

from itertools import product
from math import factorial

import numpy as np
import polars as pl

from pvextract.assess.compare.comparison import PEERS, Comparison, percent
from pvextract.assess.compare.references import References
from pvextract.assess.detect.signals import confirmed_series
from pvextract.assess.explain.breakdown import in_full_sun, series_part
from pvextract.assess.segments import Mask, first_known, where
from pvextract.assess.stc import SERIES_COST, V_OC_PER_LOG_IRRADIANCE, State
from pvextract.assess.trend.daily import Daily, as_date, frame_of, state_columns
from pvextract.compiled import Vector
from pvextract.physics.diode import Circuit, key_points

_LATEST_DAYS, _LATEST_SCANS = 7, 3  # whose median is the loss
_LATEST_SPAN = 200  # days, so that an earlier campaign does not count
# A fitted shunt is believed up to so many times the loss of fill factor, or to so small a cost.
_SHUNT_SLACK, _LEAST_SHUNT_COST = 1.5, 0.005
_USUAL_SERIES = 0.07  # of Voc/Isc, for a device that has no fits
CAUSES = {
    "photocurrent": ("photocurrent",),
    "series": ("resistance_series",),
    "shunt": ("conductance_shunt",),
    "recombination": ("saturation_current", "nNsVth"),
}


def losses(references: References, daily: Daily, past: Comparison, misread: Mask) -> pl.DataFrame:
    """The rows of `losses`, without the peers' losses.

    They are against the device's `past` where it has both sensors, and else against its usual
    ratio to its peers. Days on which a sensor has `misread` are left out.
    """
    periods, segments = references.periods, references.periods.segments
    sensed = ~np.isnan(past.current.value + past.fill_factor.value) & ~misread
    sensed &= references.history.has_temperature
    relative = references.change
    by_peers = ~np.isnan(relative.fill_factor.value) & (relative.fill_factor.reference == PEERS)
    has_sensors = segments.count(sensed) > 0
    measured = np.where(segments.spread(has_sensors), sensed, by_peers)
    count = np.where(periods.scanned, _LATEST_SCANS, _LATEST_DAYS)[segments.last]
    recent = segments.latest(measured, segments.spread(count))
    recent &= (
        segments.spread(segments.max(where(measured, periods.day))) - periods.day < _LATEST_SPAN
    )
    loss, shares = (
        np.where(has_sensors, own, theirs)
        for own, theirs in zip(
            _loss_and_shares(references, past, recent),
            _loss_and_shares(references, relative, recent),
            strict=True,
        )
    )

    fitted = periods.bright & ~misread
    pooled = segments.latest(fitted, _LATEST_DAYS)
    latest = State(*(segments.median(where(pooled, values)) for values in daily.state))
    last, last_fitted = (segments.latest_row(mask)[segments.last] for mask in (measured, fitted))
    bright = segments.latest_row(~np.isnan(periods.curves.suns))[segments.last]
    is_measured = last >= 0
    last = np.where(is_measured, last, np.where(last_fitted >= 0, last_fitted, bright))
    against_nameplate = where(recent, references.nameplate.loss)
    columns = {
        "last_day": periods.day[last],
        "n_days": np.where(is_measured, segments.count(recent), segments.count(pooled)),
        "out_of_date": periods.is_stale(last),
        "last_fitted_day": where(last_fitted >= 0, periods.day[last_fitted]),
        **state_columns(latest),
        "power_loss_pct": loss,
        **{f"{cause}_loss_pct": share for cause, share in zip(CAUSES, shares, strict=True)},
        "mismatch_loss_pct": loss - shares.sum(axis=0),
        "nameplate_loss_pct": first_known(
            where(last_fitted < last, percent(segments.median(against_nameplate))),
            100 * (1 - latest.p_mp() / periods.described("nameplate_p_mp")),
        ),
    }
    reference = pl.when(pl.Series(has_sensors)).then(pl.lit("history")).otherwise(pl.lit("peers"))
    return (
        frame_of(columns)
        .with_columns(
            periods.table["device_id"],
            as_date("last_day", "last_fitted_day"),
            reference=pl.when(pl.Series(is_measured)).then(reference),
        )
        .filter(periods.is_present & (last >= 0))
    )


def _loss_and_shares(
    references: References, found: Comparison, days: Mask
) -> tuple[Vector, Vector]:
    """By period, in per cent: the measured loss, and a row for each cause that one diode has.

    The measured changes are applied to a diode like the device, scaled to 1 A and 1 V.
    """
    segments, start = references.periods.segments, references.fitted.start

    def lately(values: Vector) -> Vector:
        return first_known(segments.median(where(days, values)), 0)

    ohms = start.v_oc / start.photocurrent
    ratio = first_known(start.nNsVth / start.v_oc, V_OC_PER_LOG_IRRADIANCE)
    series = first_known(start.resistance_series / ohms, _USUAL_SERIES)
    shunt = first_known(start.conductance_shunt * ohms, 0)
    before = State(np.ones(len(ohms)), np.ones(len(ohms)), series, shunt, ratio)

    current, voltage = np.exp(-lately(found.current.value)), np.exp(-lately(found.voltage.value))
    fill_factor = lately(found.fill_factor.value)
    rise = lately(confirmed_series(found).value)
    cost = rise * lately(found.series_cost)
    possible = series_part(cost, fill_factor, lately(found.i_mp_share.value))
    rise *= np.where(cost > 0, possible / cost, 1)
    added = first_known(rise * lately(found.series_unit) / ohms, possible / SERIES_COST)
    most = np.maximum(_SHUNT_SLACK * fill_factor, _LEAST_SHUNT_COST)
    leak = np.minimum(lately(found.shunt.value), most) * lately(found.shunt_unit) * ohms
    leak = first_known(leak, 0)
    v_oc = voltage * (1 + ratio * np.log(current))
    after = State(
        current, v_oc, np.maximum(series + added, 0), np.maximum(shunt + leak, 0), ratio * voltage
    )
    shares = split_loss(before.circuit(), after.circuit())
    steps = -np.log1p(-lately(references.periods["curve_mismatch"]))
    scaled = in_full_sun(fill_factor, possible, steps, lately(references.periods.share_of_full_sun))
    # Each factor has its own median, so a shadow on one scan and a cloud on another both drop out.
    loss = percent(lately(found.current.value) + lately(found.voltage.value) + scaled)
    loss = where(segments.count(days & ~np.isnan(found.loss)) > 0, loss)
    return loss, np.array([where(~np.isnan(loss), share) for share in shares.values()])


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
