"""What `health` says of a device that shows no fault: `ok`, or `unknown` and what is lacking."""

import numpy as np
import polars as pl

from pvextract.assess.compare.comparison import PEERS, percent
from pvextract.assess.compare.references import References
from pvextract.assess.detect.as_found import comparable, is_shorter
from pvextract.assess.segments import Mask, first_known, where
from pvextract.compiled import Vector
from pvextract.settings.trends import FEWEST_BASELINE_DAYS

_RECENT_DAYS = 7  # that give the loss of a device that is swept daily
_OTHER_REFERENCES = (
    f"{FEWEST_BASELINE_DAYS + 1} bright days of its own, or a module type with irradiance and "
    "temperature."
)
_LACKING = {
    "is_stale": "No fault showed when it was last judged, but that is out of date. It lacks a "
    "recent sweep in bright light.",
    "is_scattered": "Its last scan differs from its peers', but they scatter widely too, as under "
    "passing clouds. Scan it again in steady sun.",
    "has_no_curve": "It lacks a curve in bright, steady light. sweeps.reason says why any were "
    "rejected.",
    "is_straight": "Its curve runs straight from the knee to Voc, as when the instrument "
    "interpolates. Scan it again.",
    "exceeds_nameplate": "Its power or Voc is far above the nameplate's. Check module_type, "
    "modules_in_series and strings_in_parallel in fleet.toml, and the irradiance sensor.",
    "has_peers": "It is too unlike the devices beside it to be compared with them. It lacks "
    + _OTHER_REFERENCES,
}
_NO_REFERENCE = (
    "It lacks a reference: two more devices of its inverter or site swept on the same day, "
    + _OTHER_REFERENCES
)
_NOTABLE_PCT = 3  # of the power: from here on "no fault" alone would read as a contradiction
_WIDE_SCATTER = 0.025  # of ln FF between peers: three to four times that in steady sun
# Times the nameplate's. A bifacial module on bright ground stays below the first.
_IMPLAUSIBLE_POWER, _IMPLAUSIBLE_V_OC = 1.3, 1.15
_UNPROVEN = "No fault shows beyond what scatter, dirt and ageing explain."
_SHORTER = " Its Voc has always been below its peers', as that of a string with fewer modules."


def without_faults(references: References) -> pl.DataFrame:
    """A row of `health` for each device that has days, as if it showed no fault."""
    periods, devices = references.periods, references.periods.by_device
    choices = _losses(references)
    loss = first_known(*choices.values())
    choice = np.select([~np.isnan(value) for value in choices.values()], range(len(choices)), -1)
    judged = devices.latest_row(choice >= 0)[devices.last]
    recent = devices.latest(choice >= 0, _RECENT_DAYS) & (choice == devices.spread(choice[judged]))
    recent &= ~periods.scanned | (np.arange(len(loss)) == devices.spread(judged))
    swept = devices.latest_row(periods["n_usable"] + periods["n_without_current"] > 0)[devices.last]
    last = np.where(periods.scanned[swept] | (judged < 0), swept, judged)

    facts = {
        "day": where(last >= 0, periods.day[last]),
        "power_loss_pct": percent(devices.median(where(recent, loss))) + 0.0,  # not -0.0
        "choice": np.where(judged >= 0, choice[judged], -1),
        "is_shorter": is_shorter(references)[judged],
        "is_scattered": _is_scattered(references, loss)[judged] & (judged >= 0),
        "is_stale": (judged >= 0) & periods.is_stale(judged),
        "has_no_curve": devices.count(~np.isnan(periods.curves.suns)) == 0,
        "is_straight": periods.is_straight[last],
        "exceeds_nameplate": devices.count(_exceeds_nameplate(references)) > 0,
        "has_peers": devices.count(periods["n_peers"] > 0) > 0,
    }
    is_ok = (pl.col("choice") >= 0) & ~pl.col("is_stale") & ~pl.col("is_scattered")
    reference, words = (
        pl.col("choice").replace_strict(dict(enumerate(names)), default=None)
        for names in zip(*choices, strict=True)
    )
    lacking = pl.coalesce(
        *(pl.when(fact).then(pl.lit(text)) for fact, text in _LACKING.items()),
        pl.lit(_NO_REFERENCE),
    )
    described = periods.devices.select("device_id", "site")[periods.device[devices.first]]
    return described.hstack(pl.DataFrame(facts, nan_to_null=True)).select(
        "device_id",
        "site",
        pl.col("day").cast(pl.Int32).cast(pl.Date),
        pl.when(is_ok).then("power_loss_pct"),
        status=pl.when(is_ok).then(pl.lit("ok")).otherwise(pl.lit("unknown")),
        kind=pl.lit(None, pl.String),
        reference=reference,
        message=pl.when(is_ok).then(_ok_message(words)).otherwise(lacking),
    )


def _is_scattered(references: References, loss: Vector) -> Mask:
    """By day: whether a scan shows a notable difference, and scatters too much to vouch for it."""
    shape = references.change.fill_factor
    is_wide = (shape.reference == PEERS) & (shape.noise > _WIDE_SCATTER)
    mask: Mask = references.periods.scanned & is_wide & (np.abs(percent(loss)) >= _NOTABLE_PCT)
    return mask


def _exceeds_nameplate(references: References) -> Mask:
    """By day: whether the device is too far above its nameplate for that to be its own."""
    found = references.nameplate
    power, v_oc = np.exp(-found.loss), np.exp(-found.voltage.value)
    mask: Mask = (power > _IMPLAUSIBLE_POWER) | (v_oc > _IMPLAUSIBLE_V_OC)
    return mask


def _losses(references: References) -> dict[tuple[str, str], Vector]:
    """The loss against each reference, the best first, by its name and its words."""
    peers, change = references.peers, references.change
    same_roof: Mask = peers.alike | ~peers.on_inverter  # on another, Isc changes with the hour
    changed = change._replace(current=change.current.only(same_roof)).loss
    found = peers.as_found.only(comparable(references))
    by_peers = change.fill_factor.reference == PEERS
    with_current = where(~np.isnan(change.current.value) & same_roof, changed)
    nameplate = where(~_exceeds_nameplate(references), references.nameplate.loss)
    return {
        ("peers", "power is {} its usual ratio to its peers"): where(by_peers, with_current),
        ("peers", "power, Isc aside, is {} its usual ratio to its peers"): where(by_peers, changed),
        ("history", "power is {} its baseline"): with_current,
        ("history", "power, Isc aside, is {} its baseline"): changed,
        ("peers", "power is {} its peers'"): where(peers.alike, found.loss),
        ("peers", "fill factor is {} its peers'"): found.fill_factor.value,
        ("nameplate", "power is {} the nameplate's"): nameplate,
    }


def _ok_message(words: pl.Expr) -> pl.Expr:
    loss = pl.col("power_loss_pct").round(1)
    way = pl.when(loss > 0).then(pl.lit("below")).otherwise(pl.lit("above"))
    size = (
        pl.when(loss == 0)
        .then(pl.lit("level with"))
        .otherwise(pl.format("{} % {}", loss.abs(), way))
    )
    parts = words.str.splitn("{}", 2).struct
    shorter = pl.when("is_shorter").then(pl.lit(_SHORTER)).otherwise(pl.lit(""))
    verdict = (
        pl.when(loss >= _NOTABLE_PCT).then(pl.lit(_UNPROVEN)).otherwise(pl.lit("No fault shows."))
    )
    return pl.format("{} Its {}{}{}.{}", verdict, parts[0], size, parts[1], shorter)
