"""A real module's sweeps, with a resistor added to their points from each of many days."""

import datetime
from pathlib import Path
from typing import NamedTuple

import polars as pl

from pvextract.settings import Settings
from pvextract.settings.devices import Device
from tests.assess.databases import assessed, fit

SERIES, SHUNT = "series_resistance", "shunt_resistance"
BRIGHT = 400  # W/m²
DAYS_BEFORE, DAYS_AFTER = 14, 7


class Trial(NamedTuple):
    """Days are those with bright sweeps. The day on which the resistor is added is the first."""

    start: datetime.date
    kinds: list[str]  # of all its alerts
    detected_on_day: int | None = None
    onset_error: int | None = None
    size_error: float | None = None

    @property
    def passed(self) -> bool:
        return (
            self.detected_on_day is not None
            and self.detected_on_day <= DAYS_AFTER
            and abs(self.onset_error) <= 3
            and abs(self.size_error) <= 0.25
        )


class Module:
    def __init__(self, data: Path) -> None:
        self.sweeps = pl.read_parquet(data / "cwru-outdoor" / "sweeps.parquet")
        self.settings = Settings(devices={"cwru-1": Device(cells_in_series=60)})
        self.untouched = fit([self.sweeps], self.settings)
        bright = self.untouched[0].filter(pl.col("poa_global") > BRIGHT, status="accepted")
        self.days = bright["day"].unique().sort().to_list()
        self.starts = self.days[DAYS_BEFORE : len(self.days) - DAYS_AFTER + 1]

    def trials(self, kind: str, ohms: float, starts: list[datetime.date]) -> list[Trial]:
        """Each start is a device at a site of its own, so that none has a peer."""
        voltage, current = pl.col("voltage"), pl.col("current")
        change = voltage - current * ohms if kind == SERIES else current - voltage / ohms
        changed = fit([self.sweeps.with_columns(change)], self.settings)
        count, parts = self.sweeps.height, []
        for number, start in enumerate(starts):
            for (judged, *fits), after in ((self.untouched, False), (changed, True)):
                judged = judged.filter((pl.col("day") >= start) == after)
                fits = [one.join(judged, on="sweep_id", how="semi") for one in fits]
                renumbered = pl.col("sweep_id") + number * count
                judged = judged.with_columns(renumbered, device_id=pl.lit(str(start)))
                parts.append((judged, *(one.with_columns(renumbered) for one in fits)))
        devices = {str(start): Device(cells_in_series=60, site=str(start)) for start in starts}
        fitted = tuple(pl.concat(frames) for frames in zip(*parts, strict=True))
        alerts = assessed(fitted, Settings(devices=devices)).frame("FROM alerts")
        size = ohms if kind == SERIES else 1 / ohms
        return [self._trial(s, alerts.filter(device_id=str(s)), kind, size) for s in starts]

    def _trial(self, start: datetime.date, alerts: pl.DataFrame, kind: str, size: float) -> Trial:
        kinds = alerts["kind"].to_list()
        if kinds != [kind]:
            return Trial(start, kinds)
        alert = alerts.row(0, named=True)
        return Trial(
            start,
            kinds,
            sum(start <= day <= alert["detected_on"] for day in self.days),
            sum(day < alert["onset"] for day in self.days) - sum(day < start for day in self.days),
            (alert["latest"] - alert["baseline"]) / size - 1,
        )
