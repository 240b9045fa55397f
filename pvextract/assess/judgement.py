"""Compare, detect and explain, for some devices and one set of baseline periods."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pvextract.assess.compare.references import References
from pvextract.assess.detect.as_found import as_found_signals
from pvextract.assess.detect.sensors import find_sensor_faults
from pvextract.assess.detect.signals import change_signals, timeline_of
from pvextract.assess.detect.silence import find_silences
from pvextract.assess.detect.sites import part_from_sites, site_timeline
from pvextract.assess.detect.swaps import UNRECORDED
from pvextract.assess.explain import alerts
from pvextract.assess.explain.alerts import Finding, Subject
from pvextract.assess.explain.breakdown import Conditions
from pvextract.assess.explain.faults import Subjects, find_faults
from pvextract.assess.explain.repairs import Remarks
from pvextract.assess.explain.words import SWAPPED
from pvextract.assess.kinds import OPEN
from pvextract.assess.periods import Periods, Work
from pvextract.assess.segments import Indices, first_known
from pvextract.settings.trends import Alerts


class Judgement:
    """`faults` and `sensor_faults` are those of devices and of sites."""

    def __init__(self, periods: Periods, work: list[Work], limits: Alerts) -> None:
        self.periods, self._limits = periods, limits
        self.references = references = References(periods, limits, work)
        signals = change_signals(references, limits) + as_found_signals(references, limits)
        self.signals, site_signals = part_from_sites(references, signals, limits)

        self.conditions = conditions = Conditions(
            periods["curve_mismatch"], periods.share_of_full_sun
        )
        devices = Subjects(timeline_of(periods), conditions)
        typical = Conditions(*(references.sites.median(one, fewest=1) for one in conditions))
        of_sites = Subjects(
            site_timeline(references), typical._replace(suns=first_known(typical.suns, 1))
        )
        self._retirements = _retirements(periods)
        self.faults = [
            *((self._device(f.first.segment), f) for f in find_faults(devices, self.signals)),
            *((self._site(f.first.segment), f) for f in find_faults(of_sites, site_signals)),
        ]
        self.sensor_faults = list(find_sensor_faults(references, limits))

    def findings(self, remarks: Remarks, fleet_days: Indices) -> Iterator[Finding]:
        """`fleet_days` are those on which any device reported."""
        periods, limits, sites = self.periods, self._limits, self.references.sites
        for subject, fault in self.faults:
            remark = remarks.get((subject.device_id, subject.site, fault.onset), "")
            if subject.device_id and periods.table["note"][fault.first.segment] == UNRECORDED:
                remark = remark or SWAPPED
            if finding := alerts.of_fault(fault, subject, periods, limits, remark):
                yield finding
        for sensor in self.sensor_faults:
            number, day = sensor.episode.segment, sites.day if sensor.of_site else periods.day
            subject = self._site(number) if sensor.of_site else self._device(number)
            yield alerts.of_sensor(sensor, subject, day, limits)

        open_circuit = next(signal for signal in self.signals if signal.kind == OPEN)
        reporting = (periods["n_usable"] > 0) | (open_circuit.evidence.level > 1)
        for silence in find_silences(sites, reporting, fleet_days, limits):
            end = self._retirements.get((silence.device_id, silence.site))
            yield alerts.of_silence(silence, Subject(silence.device_id, silence.site, end), limits)

    def _device(self, period: int) -> Subject:
        table = self.periods.table
        device_id, site, valid_to = (
            table[name][period] for name in ("device_id", "site", "valid_to")
        )
        end = self._retirements.get((device_id, site)) if valid_to is None else valid_to + 1
        return Subject(device_id, site, end)

    def _site(self, number: int) -> Subject:
        site = self.references.sites.names[number]
        return Subject(None, site, self._retirements.get((None, site)))


def _retirements(periods: Periods) -> dict[tuple[str | None, str | None], int]:
    """By device and site, the first day out of service; with no device, that of a site's last."""
    end = pl.col("retired").cast(pl.Int64).fill_null(np.iinfo(np.int32).max) + 1
    devices = periods.devices.select("device_id", "site", end=end)
    sites = devices.group_by("site").agg(pl.col("end").max())
    over = pl.concat([devices, sites], how="diagonal").filter(pl.col("end") <= periods.today + 1)
    return {(device_id, site): day for device_id, site, day in over.iter_rows()}
