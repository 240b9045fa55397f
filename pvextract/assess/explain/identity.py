"""Give each episode an id that stays with it for life.

Alerts are worked out anew in every run, and late files can move them or reveal older ones. So each
is matched with the episodes that were given an id before, by its subject and its days.
"""

import datetime
import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import polars as pl

from pvextract.assess.kinds import SENSORS, SILENT

EPISODES = pl.Schema(
    {
        **dict.fromkeys(("alert_id", "device_id", "site", "kind"), pl.String()),
        **dict.fromkeys(("onset", "last_day"), pl.Date()),
        "is_open": pl.Boolean(),
    }
)
_DAY = datetime.timedelta(days=1)
Row = dict[str, Any]


def name_alerts(
    findings: pl.DataFrame,
    known: pl.DataFrame,
    today: datetime.date | None,
    aliases: Mapping[str, str],
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of `alerts` and of `episodes`, from the findings and the `episodes` so far."""
    is_open = pl.col("resolved_on").is_null()
    findings = findings.sort("detected_on", "device_id", "site", "kind").with_columns(
        is_open=is_open, last_day=(pl.col("resolved_on") - _DAY).fill_null(pl.lit(today, pl.Date))
    )
    known = known.with_columns(pl.col("device_id").replace(dict(aliases)))
    rows = findings.select(*EPISODES.names()[1:], "first_kind").to_dicts()
    ids, taken = _match(rows, known.to_dicts()), set(known["alert_id"])
    for number, row in enumerate(rows):
        if number not in ids:
            code, serial = _code(row, row["first_kind"]), 1
            while f"{code}-{serial}" in taken:
                serial += 1
            ids[number] = f"{code}-{serial}"
            taken.add(ids[number])

    named = findings.with_columns(
        alert_id=pl.Series([ids[k] for k in range(len(rows))], dtype=pl.String)
    )
    episodes = pl.concat(
        [known.join(named, on="alert_id", how="anti"), named.select(EPISODES.names())]
    )
    alerts = named.with_columns(
        pl.when(~pl.col("kind").is_in(SENSORS)).then("device_id"),
        state=pl.when(is_open).then(pl.lit("open")).otherwise(pl.lit("resolved")),
    )
    return alerts.drop("first_kind", "is_open", "last_day"), episodes


def _match(rows: list[Row], known: list[Row]) -> dict[int, str]:
    """By row number, the id of the known episode that it continues."""
    candidates: dict[object, list[Row]] = defaultdict(list)
    for episode in known:
        candidates[_subject(episode)].append(episode)
        # The release kept no device for a sensor's alert, but its code tells.
        candidates[episode["alert_id"].partition("-")[0]].append(episode)
    pairs = []
    for number, row in enumerate(rows):
        own_code = candidates[_code(row, row["kind"])]
        for episode in own_code if row["kind"] in SENSORS else candidates[_subject(row)]:
            if rank := _likeness(row, episode):
                pairs.append((rank, episode["alert_id"], number))
    ids: dict[int, str] = {}
    given = set()
    for _, alert_id, number in sorted(pairs, reverse=True):
        if number not in ids and alert_id not in given:
            ids[number] = alert_id
            given.add(alert_id)
    return ids


def _likeness(row: Row, episode: Row) -> tuple[bool, bool, int] | None:
    """None if they share no day. An open episode goes on as the one that covers its last day."""
    shared = min(row["last_day"], episode["last_day"]) - max(row["onset"], episode["onset"])
    both_open = row["is_open"] and episode["is_open"]
    if shared.days < 0 and not (both_open and row["onset"] <= episode["last_day"] + _DAY):
        return None
    goes_on = episode["is_open"] and (both_open or row["last_day"] >= episode["last_day"])
    return goes_on, row["kind"] == episode["kind"], shared.days


def _subject(row: Row) -> tuple[str | None, str | None, str]:
    """A fault may change its kind as it grows, but not into silence or a sensor's error."""
    kind = row["kind"].removeprefix("site_")
    family = kind if kind in (*SENSORS, SILENT) else "fault"
    return row["device_id"], None if row["device_id"] else row["site"], family


def _code(row: Row, kind: str) -> str:
    subject = [row["device_id"], None if row["device_id"] else row["site"], kind]
    return hashlib.sha256(json.dumps(subject).encode()).hexdigest()[:10]
