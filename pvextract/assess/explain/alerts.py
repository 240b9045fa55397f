"""Give faults, faulty sensors and silences their cost, severity and words: rows of `alerts`."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from pvextract.assess.detect.episodes import Episode
from pvextract.assess.detect.sensors import IRRADIANCE, SensorFault
from pvextract.assess.detect.signals import CURRENT, OPEN, POWER, SERIES, SHUNT, STEPS, V_OC
from pvextract.assess.detect.silence import Silence
from pvextract.assess.explain import words
from pvextract.assess.explain.breakdown import Breakdown
from pvextract.assess.explain.faults import Fault
from pvextract.assess.explain.steps import describe_steps
from pvextract.assess.explain.words import LOOK_FOR, Evidenced, date_of, sentences
from pvextract.assess.periods import Periods
from pvextract.assess.segments import Indices, typical
from pvextract.settings.trends import Alerts

_THRESHOLD_OF = {
    SERIES: "series_resistance_pct",
    SHUNT: "shunt_power_pct",
    CURRENT: "photocurrent_pct",
    V_OC: "v_oc_pct",
    STEPS: "stepped_pct",
}


class Subject(NamedTuple):
    device_id: str | None  # None for a whole site
    site: str | None
    ends_on: int | None = None  # the first day after a repair, a swap or its retirement


class Verdict(NamedTuple):
    kind: str
    evidence: Evidenced
    loss_pct: float | None
    reference: str
    price: str = ""  # the loss in words, unless the evidence says it
    advice: str = ""


class Finding(NamedTuple):
    """An alert without its id. Days are counted from 1970; `device_id` is set for its own sensor."""

    device_id: str | None
    site: str | None
    kind: str
    first_kind: str  # as it seemed when it was detected
    severity: str
    onset: int
    detected_on: int
    resolved_on: int | None
    baseline: float
    latest: float
    unit: str
    power_loss_pct: float | None
    reference: str
    message: str


_TYPES = dict.fromkeys(("onset", "detected_on", "resolved_on"), pl.Int32) | dict.fromkeys(
    ("baseline", "latest", "power_loss_pct"), pl.Float64
)


def findings_table(findings: Iterable[Finding]) -> pl.DataFrame:
    schema = {name: _TYPES.get(name, pl.String) for name in Finding._fields}
    table = pl.DataFrame(list(findings), schema, orient="row")
    return table.cast({pl.Int32: pl.Date}).fill_nan(None)


def verdict_on_device(
    periods: Periods, period: int, days: Indices, kind: str, found: Breakdown, *, is_change: bool
) -> Verdict:
    if kind == OPEN:
        evidence = Evidenced("It gives no current, while its peers do", 100, 0, "%")
        return Verdict(kind, evidence, 100.0, "peers", "", LOOK_FOR[kind])
    loss, reference = found.loss_pct, found.changes.get(kind, found.changes[POWER]).reference
    if kind == STEPS:
        evidence, shade = describe_steps(periods, period, days)
        if shade is not None:
            return Verdict(
                kind, evidence, shade, reference, words.cost(shade, "energy"), LOOK_FOR["shade"]
            )
    else:
        evidence = words.of_device(kind, found, is_change=is_change)
    loss = max(loss, 0)
    price = "" if evidence.words.startswith("Power") else words.cost(loss)
    return Verdict(kind, evidence, loss, reference, price, LOOK_FOR[kind])


def _verdict_on_site(kind: str, found: Breakdown) -> Verdict:
    loss = max(found.loss_pct, 0)
    if kind == STEPS:
        evidence = Evidenced("Nearly all devices have steps in their curves", 0, loss, "%")
    else:
        evidence = words.of_site(kind, found)
    price = "" if kind == POWER else words.cost(loss)
    return Verdict(f"site_{kind}", evidence, loss, "history", price, LOOK_FOR[f"site_{kind}"])


def of_fault(
    fault: Fault, subject: Subject, periods: Periods, limits: Alerts, remark: str = ""
) -> Finding | None:
    """None if it is of a kind whose threshold the settings have raised beyond it."""
    signal, episode = fault.leading()

    def verdict(days: Indices) -> Verdict:
        kind, found = fault.diagnose(days)
        if subject.device_id is None:
            return _verdict_on_site(kind, found)
        return verdict_on_device(
            periods, episode.segment, days, kind, found, is_change=signal.is_change
        )

    now = worst = verdict(episode.worst_days)
    if fault.resolved is None or now.kind == STEPS:
        now = verdict(episode.last_days)
    kind = now.kind.removeprefix("site_")
    key = _THRESHOLD_OF.get(kind)
    is_raised = key and getattr(limits, key) > Alerts.model_fields[key].default
    if is_raised and all(sign.signal.kind != kind for sign in fault.signs):
        return None

    # A hot joint or a shunt does harm beyond its loss, so they turn critical at a smaller one.
    unit = {SERIES: limits.shunt_power_pct, SHUNT: limits.shunt_power_pct}.get(
        kind, limits.power_pct
    )
    critical = max(worst.loss_pct or 0, now.loss_pct or 0) >= limits.critical_factor * unit
    day = fault.subjects.timeline.day
    from_the_start = (
        not signal.is_change
        or fault.first.onset == fault.subjects.timeline.segments.first[episode.segment]
    )
    history = _history(fault.first._replace(intermittent=episode.intermittent), day, from_the_start)
    first_kind = ("site_" if subject.device_id is None else "") + fault.first_kind()
    message = sentences(now.evidence.words, history, now.price, remark, now.advice)
    days = _days(fault.first._replace(resolved=fault.resolved), day, subject)
    return _finding(subject, now, first_kind, days, message, critical=critical)


def of_sensor(fault: SensorFault, subject: Subject, day: Indices, limits: Alerts) -> Finding:
    episode = fault.episode
    days = episode.last_days if episode.resolved is None else episode.worst_days
    error, erratic = typical(fault.error, days), typical(fault.erratic, days)
    if fault.kind != IRRADIANCE:
        way = "high" if error > 0 else "low"
        evidence = Evidenced(
            f"The temperature reads {abs(error):.0f} K too {way} for Voc", 0, error, "K"
        )
    elif erratic > 0.5 or np.isnan(error):
        share = min(60 * erratic, 100)
        text = f"The irradiance disagrees with Isc in {share:.0f} % of the bright sweeps"
        evidence = Evidenced(text, 0, share, "%")
    else:
        off = 100 * np.expm1(error)
        text = f"The irradiance reads {abs(off):.0f} % {'high' if off > 0 else 'low'} against Isc"
        evidence = Evidenced(text, 100, 100 + off, "%")
    where = f" at {subject.device_id}" if subject.device_id else ""
    message = sentences(evidence.words + where, _history(episode, day), LOOK_FOR[fault.kind])
    verdict = Verdict(fault.kind, evidence, None, "history")
    critical = episode.worst >= limits.critical_factor
    return _finding(
        subject, verdict, fault.kind, _days(episode, day, subject), message, critical=critical
    )


def of_silence(silence: Silence, subject: Subject, limits: Alerts) -> Finding:
    missed = silence.missed
    kind = "silent" if silence.device_id else "site_silent"
    text = (
        "No usable sweep has come"
        if silence.device_id
        else "Next to no usable sweep has come from the site"
    )
    text += f" on {len(missed)} days on which there were sweeps"
    if silence.usual_gap > 1:
        text += f", though one usually comes every {silence.usual_gap:.0f} days"
    message = sentences(text, f"It began on {date_of(missed[0])}", LOOK_FOR[kind])
    verdict = Verdict(kind, Evidenced(text, 0, len(missed), "days"), None, "history")
    critical = len(missed) >= limits.critical_factor * np.sum(missed <= silence.detected_on)
    days = int(missed[0]), silence.detected_on, silence.resolved_on or subject.ends_on
    return _finding(subject, verdict, kind, days, message, critical=bool(critical))


def _history(episode: Episode, day: Indices, from_the_start: bool = False) -> str:
    onset = date_of(day[episode.onset])
    if episode.intermittent:
        return f"It has come and gone since {onset}"
    if from_the_start:
        return f"It was first seen on {onset}"
    return (
        f"It began on {onset}"
        if episode.sudden
        else f"It came slowly, and shows from about {onset}"
    )


def _days(episode: Episode, day: Indices, subject: Subject) -> tuple[int, int, int | None]:
    resolved = subject.ends_on if episode.resolved is None else int(day[episode.resolved])
    return int(day[episode.onset]), int(day[episode.detected]), resolved


def _finding(
    subject: Subject,
    verdict: Verdict,
    first_kind: str,
    days: tuple[int, int, int | None],
    message: str,
    *,
    critical: bool,
) -> Finding:
    _, baseline, latest, unit = verdict.evidence
    return Finding(
        *subject[:2],
        verdict.kind,
        first_kind,
        "critical" if critical else "warning",
        *days,
        float(baseline),
        float(latest),
        unit,
        verdict.loss_pct,
        verdict.reference,
        message,
    )
