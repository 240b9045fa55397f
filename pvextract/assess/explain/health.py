"""Say of each device how it is now: the rows of `health`."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pvextract.assess.compare.comparison import HISTORY, NAMEPLATE, PEERS, REFERENCES, percent
from pvextract.assess.compare.references import References
from pvextract.assess.detect.as_found import comparable
from pvextract.assess.detect.signals import CURRENT, OPEN, POWER, SERIES, STEPS, V_OC, Signal
from pvextract.assess.detect.swaps import UNRECORDED
from pvextract.assess.explain.alerts import verdict_on_device
from pvextract.assess.explain.breakdown import break_down, main_cause
from pvextract.assess.explain.faults import Subjects
from pvextract.assess.explain.identity import SENSOR_KINDS
from pvextract.assess.explain.words import LOOK_FOR, sentences
from pvextract.assess.segments import Indices, first_known, where

STATUSES = ("fault", "suspect", "unknown", "ok")
HEALTH = pl.Schema(
    {
        "device_id": pl.String(),
        "site": pl.String(),
        "day": pl.Date(),
        "status": pl.String(),
        "kind": pl.String(),
        "power_loss_pct": pl.Float64(),
        "reference": pl.String(),
        "message": pl.String(),
    }
)
_AGAIN = "A second scan in steady sun will show whether it lasts"
_DESIGN = "module_type and modules_in_series in fleet.toml would settle it"
_COULD_BE = {
    SERIES: f"A longer cable does the same: compare the lengths. If they are alike, {_DESIGN}",
    CURRENT: f"Another roof, fewer strings in parallel or a passing shadow does the same. {_AGAIN}; "
    f"if its peers are alike, {_DESIGN}",
    V_OC: f"A shorter string does the same: count its modules, or {_DESIGN}",
    POWER: f"Other modules, or a faint shadow, do the same. If its peers are alike, {_DESIGN}",
    STEPS: "A passing shadow does the same. A scan at another hour will show whether it stays",
    OPEN: "An input can miss a scan. The next one will show whether it lasts",
}
_NAMEPLATE_DOUBT = "Age, dirt and the sensors' errors do the same: check the sensors first"


def device_health(
    references: References, subjects: Subjects, signals: list[Signal], findings: pl.DataFrame
) -> pl.DataFrame:
    """For the devices that have days. The first of these that speaks of a device has the word."""
    periods = references.periods
    usual = _without_signs(references)
    is_open = findings.filter(pl.col("resolved_on").is_null()).sort(
        "power_loss_pct", "detected_on", descending=True, nulls_last=True
    )
    kind, said = pl.col("kind"), HEALTH.names()[4:]
    of_devices, of_sites = (
        is_open.drop_nulls("device_id"),
        is_open.filter(pl.col("device_id").is_null()),
    )
    silent, sensor = kind.str.ends_with("silent"), kind.is_in(SENSOR_KINDS)

    def alerts(rows: pl.DataFrame, status: str) -> pl.DataFrame:
        return rows.select("device_id", *said, status=pl.lit(status))

    def at_sites(rows: pl.DataFrame) -> pl.DataFrame:
        members = usual.select("device_id", "site")
        return rows.drop("device_id").join(members, "site", nulls_equal=True, maintain_order="left")

    faults = of_devices.filter(~silent, ~sensor)
    skipped = periods.table["device_id"].is_in(faults["device_id"].implode()).to_numpy()
    schema = {"device_id": pl.String, **{name: HEALTH[name] for name in said}}
    suspects = pl.DataFrame(
        list(_suspects(references, subjects, signals, skipped)), schema, orient="row"
    )
    verdicts = pl.concat(
        [
            alerts(faults, "fault"),
            alerts(of_devices.filter(silent), "unknown"),
            alerts(at_sites(of_sites.filter(silent)), "unknown"),
            alerts(at_sites(of_sites.filter(~silent, ~sensor)), "suspect"),
            alerts(suspects, "suspect"),
            alerts(of_devices.filter(sensor), "suspect"),
            alerts(_other_doubts(references), "suspect"),
            usual.select("device_id", *said, "status"),
        ]
    ).unique("device_id", keep="first", maintain_order=True)
    return (
        usual.select("device_id", "site", "day").join(verdicts, "device_id").select(HEALTH.names())
    )


def worst_first(health: pl.DataFrame) -> pl.DataFrame:
    rank = pl.col("status").replace_strict({status: k for k, status in enumerate(STATUSES)})
    return health.sort(rank, -pl.col("power_loss_pct"), "device_id", nulls_last=True)


def without_sweeps(devices: pl.DataFrame) -> pl.DataFrame:
    message = "No sweep of it has come. Check that its files arrive, and carry this name."
    rows = devices.select("device_id", "site", status=pl.lit("unknown"), message=pl.lit(message))
    return pl.concat([HEALTH.to_frame(), rows], how="diagonal")


def _suspects(
    references: References, subjects: Subjects, signals: list[Signal], skipped: np.ndarray
) -> Iterator[tuple]:
    """Devices whose last scan, or last two days, are beyond a threshold without an alert."""
    periods, segments = references.periods, references.periods.segments
    latest = segments.latest_row(~np.isnan(periods.curves.suns))[segments.last]
    rows_by_signal = []
    for signal in signals:
        judged, beyond = ~np.isnan(signal.evidence.level), signal.evidence.is_beyond()
        last = segments.latest_row(judged)[segments.last]
        before = segments.previous_row(judged)[last]
        lasts = periods.scanned[last] | (before < 0) | beyond[before] | (signal.kind == OPEN)
        shows = (last >= np.maximum(latest, 0)) & beyond[last] & lasts
        rows_by_signal.append(np.where(shows & periods.is_present & ~skipped, last, -1))

    rows: Indices = np.array(rows_by_signal)
    for period in np.flatnonzero(rows.max(axis=0) >= 0):
        showing = [s for s, row in zip(signals, rows[:, period], strict=True) if row >= 0]
        days = rows[:, period].max(keepdims=True)
        verdicts = []
        for comparison in {id(s.comparison): s.comparison for s in showing}.values():
            chosen = [s for s in showing if s.comparison is comparison]
            detected = {s.kind for s in chosen} | {s.kind for s in showing if s.kind == STEPS}
            found = break_down(comparison, *subjects[1:], days, days[:0], detected)
            kind = OPEN if OPEN in detected else main_cause(found, detected)
            is_change = chosen[0].is_change
            verdict = verdict_on_device(
                periods, int(period), days, kind, found, is_change=is_change
            )
            verdicts.append((verdict, is_change))
        # Resistance comes first, whatever else differs: it is the one that starts fires.
        verdict, is_change = max(verdicts, key=lambda v: (v[0].kind == SERIES, v[1], v[0].loss_pct))
        doubt = _doubt(verdict.kind, verdict.reference, is_change, references.peers.alike[days[0]])
        message = sentences(verdict.evidence.words, verdict.price, doubt, verdict.advice)
        name = periods.table["device_id"][int(period)]
        yield name, verdict.kind, verdict.loss_pct, verdict.reference, message


def _doubt(kind: str, reference: str, is_change: bool, alike: bool) -> str:
    """What else it could be, and what would settle that."""
    if reference == "nameplate":
        return _NAMEPLATE_DOUBT
    if kind in (STEPS, OPEN) or not (is_change or alike):
        return _COULD_BE.get(kind, _COULD_BE[POWER])
    return "The next sweeps in steady sun will show whether it lasts"


def _other_doubts(references: References) -> pl.DataFrame:
    """A swap that was not recorded, and a sensor that disagreed with the device's last day."""
    periods, segments = references.periods, references.periods.segments
    last = segments.latest_row(~np.isnan(references.erratic))[segments.last]
    disagrees = (last >= 0) & (references.erratic[last] > 1) & (periods["n_sound"][last] >= 3)
    swapped = pl.col("note").eq_missing(UNRECORDED)
    since = pl.col("valid_from").cast(pl.Int32).cast(pl.Date)
    swap = "Its sweeps changed on {} as if its modules or its channel had been swapped. If so, "
    swap += "record the swap under [[repairs]], or correct the channels."
    sensor = sentences("The irradiance disagreed with its Isc all day", LOOK_FOR[SENSOR_KINDS[0]])
    return periods.table.filter(periods.is_present, swapped | disagrees).select(
        "device_id",
        kind=pl.when(swapped).then(pl.lit(POWER)).otherwise(pl.lit(SENSOR_KINDS[0])),
        power_loss_pct=pl.lit(None, pl.Float64),
        reference=pl.lit("history"),
        message=pl.when(swapped).then(pl.format(swap, since)).otherwise(pl.lit(sensor)),
    )


def _without_signs(references: References) -> pl.DataFrame:
    """Every device as `ok` against the best reference that it has, or else as `unknown`."""
    periods, peers, devices = references.periods, references.peers, references.periods.by_device
    found = peers.as_found.only(comparable(references))
    losses = {
        "change": references.change.loss,
        "peers": np.where(peers.alike, found.loss, found.fill_factor.value),
        "nameplate": references.nameplate.loss,
    }
    loss = first_known(*losses.values())
    change = np.where(references.change.fill_factor.reference == PEERS, PEERS, HISTORY)
    source = np.select([~np.isnan(value) for value in losses.values()], [0, 1, 2], -1)
    judged = devices.latest_row(source >= 0)[devices.last]
    recent = devices.latest(source >= 0, 7) & (source == devices.spread(source[judged]))
    recent &= ~periods.scanned | (np.arange(len(loss)) == devices.spread(judged))
    heard = (periods["n_usable"] > 0) | (periods["n_without_current"] > 0)
    last = devices.latest_row(heard)[devices.last]
    last = np.where(periods.scanned[last] | (judged < 0), last, judged)

    table = periods.devices[periods.device[devices.first]].with_columns(
        day=pl.Series(where(last >= 0, periods.day[last]), nan_to_null=True)
        .cast(pl.Int32)
        .cast(pl.Date),
        power_loss_pct=pl.Series(percent(devices.median(where(recent, loss))), nan_to_null=True),
        source=np.where(judged >= 0, source[judged], -1),
        code=np.choose(source[judged].clip(0), [change[judged], PEERS, NAMEPLATE]),
        alike=peers.alike[judged],
        is_stale=periods.is_stale(judged),
        has_curves=devices.count(~np.isnan(periods.curves.suns)) > 0,
        is_straight=(2 * periods["n_straight"] > periods["n_curves"])[last],
        has_peers=devices.count(periods["n_peers"] > 0) > 0,
    )
    is_judged = pl.col("source") >= 0
    reference = pl.col("code").replace_strict(dict(enumerate(REFERENCES)))
    is_ok = is_judged & ~pl.col("is_stale")
    return table.select(
        *("device_id", "site", "day"),
        pl.when(is_ok).then("power_loss_pct"),
        status=pl.when(is_ok).then(pl.lit("ok")).otherwise(pl.lit("unknown")),
        kind=pl.lit(None, pl.String),
        reference=pl.when(is_judged).then(reference),
        message=_message_without_signs(),
    )


def _message_without_signs() -> pl.Expr:
    source, loss = pl.col("source"), pl.col("power_loss_pct")
    size = pl.format(
        "{} % {}",
        loss.abs().round(1),
        pl.when(loss > 0).then(pl.lit("below")).otherwise(pl.lit("above")),
    )
    cases = [
        (
            (source >= 0) & pl.col("is_stale"),
            "It was sound when last judged, but that is out of date. It needs a sweep in bright light.",
        ),
        (
            (source == 0) & (pl.col("code") == PEERS),
            "No fault shows. Its power is {} its usual ratio to its peers.",
        ),
        (source == 0, "No fault shows. Its power is {} its baseline."),
        ((source == 1) & pl.col("alike"), "No fault shows. Its power is {} its peers'."),
        (source == 1, "No fault shows. Its fill factor is {} its peers'."),
        (source == 2, "No fault shows. Its power is {} the nameplate's."),
        (
            ~pl.col("has_curves"),
            "It lacks a curve in bright, steady light. sweeps.reason says why any were rejected.",
        ),
        (
            pl.col("is_straight"),
            "Its curve runs straight from the knee to Voc, which is the instrument's doing. Scan it again.",
        ),
        (
            pl.col("has_peers"),
            "It is too unlike the devices beside it to be compared with them. It lacks eight bright days of its own, or a module_type with irradiance and temperature.",
        ),
        (
            pl.lit(True),
            "It lacks a reference: two more devices of its inverter or site swept on the same day, eight bright days of its own, or a module_type with irradiance and temperature.",
        ),
    ]
    return pl.coalesce(
        pl.when(holds).then(pl.format(text, size) if "{}" in text else pl.lit(text))
        for holds, text in cases
    )
