"""Give faults, faulty sensors and silences their cost, severity and words: rows of `alerts`."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from pvextract.assess.compare.references import ERRATIC_SHARE
from pvextract.assess.detect.episodes import RECOVERED, Episode
from pvextract.assess.detect.sensors import SensorFault
from pvextract.assess.detect.silence import Silence
from pvextract.assess.explain.faults import Fault
from pvextract.assess.explain.verdicts import Verdict, verdict_on_device, verdict_on_site
from pvextract.assess.explain.words import LOOK_FOR, Statement, date_of, sentences
from pvextract.assess.kinds import CURRENT, IRRADIANCE_SENSOR, SERIES, SHUNT, SILENT, STEPS, V_OC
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


class Finding(NamedTuple):
    """An alert without its id. Days count from 1970. A device's own sensor has its `device_id`."""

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


def of_fault(
    fault: Fault, subject: Subject, periods: Periods, limits: Alerts, remark: str = ""
) -> Finding | None:
    """None for a minor fault of a kind whose threshold the settings have raised beyond it."""
    signal, episode = fault.leading()

    def verdict(days: Indices) -> Verdict:
        kind, found = fault.diagnose(days)
        if subject.device_id is None:
            return verdict_on_site(kind, found)
        period = episode.segment
        return verdict_on_device(periods, period, days, kind, found, is_change=signal.is_change)

    now = worst = verdict(episode.worst_days)
    if fault.resolved is None or now.kind == STEPS:
        now = verdict(episode.last_days)
    kind, loss = now.kind.removeprefix("site_"), max(worst.loss_pct or 0, now.loss_pct or 0)
    critical = loss >= limits.critical_factor * limits.power_pct
    if not critical and _is_raised(kind, limits) and kind not in fault.kinds:
        return None
    # A hot joint or a shunt does harm beyond its loss.
    critical |= kind in (SERIES, SHUNT) and loss >= limits.critical_factor * limits.shunt_power_pct

    timeline = fault.subjects.timeline
    whole = fault.first._replace(intermittent=episode.intermittent, resolved=fault.resolved)
    as_found = not signal.is_change or whole.onset == timeline.segments.first[whole.segment]
    history = _history(whole, timeline.day, as_found=as_found)
    message = sentences(now.statement.words, history, now.price, remark, now.advice)
    first_kind = fault.first_kind() if subject.device_id else f"site_{fault.first_kind()}"
    days = _days(whole, timeline.day, subject)
    return _finding(subject, now, first_kind, days, message, critical=critical)


def _is_raised(kind: str, limits: Alerts) -> bool:
    key = _THRESHOLD_OF.get(kind)
    return key is not None and getattr(limits, key) > Alerts.model_fields[key].default


def of_sensor(fault: SensorFault, subject: Subject, day: Indices, limits: Alerts) -> Finding:
    episode = fault.episode
    days = episode.last_days if episode.resolved is None else episode.worst_days
    error, erratic = typical(fault.error, days), typical(fault.erratic, days)
    if fault.kind != IRRADIANCE_SENSOR:
        way = "high" if error > 0 else "low"
        evidence = Statement(
            f"The temperature reads {abs(error):.0f} K too {way} for Voc", 0, error, "K"
        )
    elif erratic > RECOVERED or np.isnan(error):
        share = min(100 * ERRATIC_SHARE * erratic, 100)
        text = f"The irradiance disagrees with Isc in {share:.0f} % of the bright sweeps"
        evidence = Statement(text, 0, share, "%")
    else:
        off = 100 * np.expm1(error)
        text = f"The irradiance reads {abs(off):.0f} % {'high' if off > 0 else 'low'} against Isc"
        evidence = Statement(text, 100, 100 + off, "%")
    where = f" at {subject.device_id}" if subject.device_id else ""
    message = sentences(evidence.words + where, _history(episode, day), LOOK_FOR[fault.kind])
    verdict = Verdict(fault.kind, evidence, None, "history")
    critical = episode.worst >= limits.critical_factor
    return _finding(
        subject, verdict, fault.kind, _days(episode, day, subject), message, critical=critical
    )


def of_silence(silence: Silence, subject: Subject, limits: Alerts) -> Finding:
    missed = silence.missed
    kind = SILENT if silence.device_id else f"site_{SILENT}"
    text = (
        "No usable sweep has come"
        if silence.device_id
        else "Next to no usable sweep has come from the site"
    )
    text += f" on {len(missed)} days on which there were sweeps"
    if silence.usual_gap > 1:
        text += f", though one usually comes every {silence.usual_gap:.0f} days"
    message = sentences(text, f"It began on {date_of(missed[0])}", LOOK_FOR[kind])
    verdict = Verdict(kind, Statement(text, 0, len(missed), "days"), None, "history")
    critical = len(missed) >= limits.critical_factor * np.sum(missed <= silence.detected_on)
    days = int(missed[0]), silence.detected_on, silence.resolved_on or subject.ends_on
    return _finding(subject, verdict, kind, days, message, critical=bool(critical))


def _history(episode: Episode, day: Indices, *, as_found: bool = False) -> str:
    onset = date_of(day[episode.onset])
    if episode.intermittent:
        return f"It has come and gone since {onset}"
    if as_found:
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
    onset, detected_on, resolved_on = days
    return Finding(
        device_id=subject.device_id,
        site=subject.site,
        kind=verdict.kind,
        first_kind=first_kind,
        severity="critical" if critical else "warning",
        onset=onset,
        detected_on=detected_on,
        resolved_on=resolved_on,
        baseline=float(verdict.statement.baseline),
        latest=float(verdict.statement.latest),
        unit=verdict.statement.unit,
        power_loss_pct=verdict.loss_pct,
        reference=verdict.reference,
        message=message,
    )
