"""Give findings their names, their severity and their words: the rows of `alerts`."""

import datetime
import hashlib
import json
from collections import Counter
from collections.abc import Iterable

import polars as pl

from pvextract.assess.alerts.finding import Finding
from pvextract.settings.trends import Alerts

_CHECK = {
    "series_resistance": "Check the connectors, the cables, the junction box and the solder "
    "bonds, and the tracer's own leads. A thermal image under load shows a hot joint.",
    "shunt_resistance": "Possible causes are uneven dirt or light shade, cracked or mismatched "
    "cells, potential-induced degradation, and a leaking bypass diode. Clean first; then take a "
    "thermal or electroluminescence image.",
    "photocurrent": "Look for dirt, new shade, and discoloured or broken glass; in an array, for "
    "a lost string. If its irradiance sensor is its own, check that too.",
    "v_oc": "A shorted bypass diode takes a third of one module's Voc: test the diodes. A slow "
    "fall suggests potential-induced degradation.",
    "stepped_curve": "Look for shade, droppings, leaves or snow on some cells; failing that, for "
    "a cracked cell.",
    "silent": "Check the tracer's channel, the fuses and connectors, and that its files arrive. "
    "sweeps.reason says why any that came were rejected; no_knee means nearly open or shorted.",
    "site_series_resistance": "Suspect what they share first: the tracer, its leads and relays.",
    "site_shunt_resistance": "Suspect what they share first: the tracer, uneven dirt, or "
    "potential-induced degradation.",
    "site_photocurrent": "Either the site is dirty or under snow, or the irradiance sensor reads "
    "high. Compare the sensor with another before you have the site cleaned.",
    "site_v_oc": "Check the tracer's voltage calibration and the temperature sensor; then look "
    "for potential-induced degradation.",
    "site_stepped_curve": "Look for snow, or for shade from row to row.",
    "site_silent": "Check the site's tracer, its power, and that its files arrive.",
    "irradiance_sensor": "Clean and level the sensor, and check its wiring and calibration, and "
    "the module type and strings_in_parallel in fleet.toml.",
    "temperature_sensor": "Check that the sensor still sticks to the module, and its wiring.",
}
_SENSORS = ("irradiance_sensor", "temperature_sensor")
_EPOCH = datetime.date(1970, 1, 1)
_SCHEMA = {
    **dict.fromkeys(("alert_id", "device_id", "site", "kind", "state", "severity"), pl.String),
    **dict.fromkeys(("onset", "detected_on", "resolved_on"), pl.Date),
    **dict.fromkeys(("baseline", "latest", "power_loss_pct"), pl.Float64),
    **dict.fromkeys(("unit", "message"), pl.String),
}


def alerts_table(findings: Iterable[Finding], limits: Alerts) -> pl.DataFrame:
    """An id names the subject and kind, and counts their episodes. Late data thus keeps it."""
    rows = []
    episodes: Counter[str] = Counter()
    for finding in sorted(findings, key=lambda finding: (finding.detected_on, _name(finding))):
        name, size = _name(finding), finding.size
        episodes[name] += 1
        critical = size.critical or finding.worst >= limits.critical_factor
        rows.append(
            {
                "alert_id": f"{name}-{episodes[name]}",
                "device_id": None if finding.kind in _SENSORS else finding.device_id,
                "site": finding.site,
                "kind": finding.kind,
                "state": "open" if finding.resolved_on is None else "resolved",
                "severity": "critical" if critical else "warning",
                "onset": _date(finding.onset),
                "detected_on": _date(finding.detected_on),
                "resolved_on": None if finding.resolved_on is None else _date(finding.resolved_on),
                "baseline": float(size.baseline),
                "latest": float(size.latest),
                "power_loss_pct": size.power_loss_pct,
                "unit": size.unit,
                "message": _message(finding),
            }
        )
    return pl.DataFrame(rows, _SCHEMA)


def _name(finding: Finding) -> str:
    subject = [finding.device_id, None if finding.device_id else finding.site, finding.kind]
    return hashlib.sha256(json.dumps(subject).encode()).hexdigest()[:10]


def _date(day: int) -> datetime.date:
    return _EPOCH + datetime.timedelta(days=day)


def _message(finding: Finding) -> str:
    onset, cost = _date(finding.onset), finding.size.power_loss_pct
    own_sensor = finding.kind in _SENSORS and finding.device_id
    sentences = [
        finding.size.what + (f" at {finding.device_id}." if own_sensor else "."),
        f"It began on {onset}."
        if finding.sudden
        else f"It came slowly, and shows from about {onset}.",
        "" if cost is None else f"That costs {cost:.1f} % of the power.",
        _CHECK[finding.kind],
    ]
    return " ".join(filter(None, sentences))
