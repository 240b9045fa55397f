"""Write the data files of each chunk of devices: its details, its quarters and its scans.

Each kind has a key that is cheap to work out and changes with the content. A file whose key has not
changed is not made again.
"""

from dataclasses import dataclass
from typing import Any

import polars as pl

from pvextract.pipeline.report.sweeps import for_drawing, sweeps_of_scans
from pvextract.report import records, scans, values
from pvextract.report.clients import client_alerts, client_sweeps
from pvextract.report.folder import EmbeddedFiles, ReportFolder
from pvextract.settings import Settings
from pvextract.store import report_devices, report_scans
from pvextract.store.database import Database

SCAN_DAYS = 8  # of each device
_REJECTED_EXAMPLES = 3
_SWEEPS_AT_ONCE = 50_000
# What a mailed file may hold, to stay under about 10 MB.
_MAILED_SWEEPS, _MAILED_DAYS = 6_000, 60_000

_DETAILS = (
    *("device_id", "reference", "message", "peers", "n_peers", "timezone", "first_day", "last_day"),
    *("cells_in_series", "modules_in_series", "strings_in_parallel", "nameplate_p_mp"),
)
# The settings of a device that change how its curves are scaled and dated.
_DRAWING = (
    *("timezone", "modules_in_series", "strings_in_parallel"),
    *("alpha_sc", "beta_voc", "nameplate_i_sc", "nameplate_v_oc"),
)


@dataclass(frozen=True)
class DataFiles:
    db: Database
    settings: Settings
    devices: pl.DataFrame  # grouped, and with their latest values
    target: ReportFolder | EmbeddedFiles

    @property
    def mailed(self) -> bool:
        return isinstance(self.target, EmbeddedFiles)

    def write(self) -> dict[int, dict[str, Any]]:
        """Returns the names of each chunk's files."""
        scan_days = self._scan_days()
        names = {
            chunk: {"details": name, "quarters": [], "scans": {}}
            for chunk, name in self._write_details(scan_days).select("chunk", "name").iter_rows()
        }
        for chunk, name in self._write_history().select("chunk", "name").iter_rows():
            names[chunk]["quarters"].append(name)
        scan_files = self._write_scans(scan_days).select("chunk", pl.col("day").cast(str), "name")
        for chunk, day, name in scan_files.iter_rows():
            names[chunk]["scans"][day] = name
        return names

    def own_alerts(self, alerts: pl.DataFrame) -> pl.DataFrame:
        return client_alerts(alerts, self.devices) if self.mailed else alerts

    def _scan_days(self) -> pl.DataFrame:
        """The scans to show, by group and day: each device's last, and that of its verdict."""
        affordable = max(_MAILED_SWEEPS // max(self.devices.height, 1), 1)
        count = min(SCAN_DAYS, affordable) if self.mailed else SCAN_DAYS
        days = pl.concat([report_scans.last_days(self.db, count), self.devices["device_id", "day"]])
        groups = self.devices.select("device_id", "scan_group", "chunk")
        of_groups = days.drop_nulls().join(groups, on="device_id").drop("device_id")
        return of_groups.unique().sort("scan_group", "day")

    def _write_details(self, scan_days: pl.DataFrame) -> pl.DataFrame:
        db, devices = self.db, self.devices
        baselines = report_devices.baselines(db)
        # A device's only recent sweep is in its scan already.
        reasons = report_devices.recent_reasons(db, devices).filter(
            pl.col("n_sweeps").sum().over("device_id") > 1
        )
        examples = (
            reasons.filter(pl.col("reason") != "no_current")  # which has nothing to draw
            .sort(pl.col("reason") == "dark", pl.col("reason") != "stepped", maintain_order=True)
            .group_by("device_id", maintain_order=True)
            .head(_REJECTED_EXAMPLES)
        )
        by_device = {
            "devices": devices.select(_DETAILS),
            "baselines": values.against_peers(baselines),
            "expected": values.expected_circuits(devices, baselines),
            "losses": report_devices.losses(db),
            "rates": report_devices.degradation(db),
            "resolved_alerts": self.own_alerts(report_devices.resolved_alerts(db)),
            "bins": report_devices.bins(db, devices),
            "reasons": reasons.drop("sweep_id"),
            "rejected": values.measured(report_scans.results(db, examples["sweep_id"]), devices),
        }
        tables = {name: self._in_chunks(table) for name, table in by_device.items()}
        tables["scans"] = scan_days
        files, changed = self._named("details", records.content_keys(tables))
        tables = {
            name: table.join(changed, on="chunk", how="semi", maintain_order="left")
            for name, table in tables.items()
        }
        tables["rejected"] = self._for_drawing(tables["rejected"])
        self._add(changed, tables, by=["chunk"])
        return files

    def _write_history(self) -> pl.DataFrame:
        """Most nights change only the last quarter."""
        keys = report_devices.history_keys(self.db, self.devices)
        if self.mailed:
            in_later_quarters = pl.col("n_rows").cum_sum(reverse=True).min().over("quarter")
            keys = keys.filter(
                in_later_quarters - pl.col("n_rows").last().over("quarter") < _MAILED_DAYS
            )
        files, changed = self._named("days", keys)
        for (quarter,), wanted in changed.group_by("quarter"):
            devices = self.devices.select("device_id", "chunk").join(wanted, on="chunk", how="semi")
            history = report_devices.history(self.db, devices, quarter)
            tables = {
                name: records.by_device(values.against_peers(days))
                for name, days in history.items()
            }
            self._add(wanted, tables, by=["chunk"])
        return files

    def _write_scans(self, scan_days: pl.DataFrame) -> pl.DataFrame:
        members = scans.members(scan_days, self.devices)
        settings = self.devices.select("device_id", settings_key=pl.struct(_DRAWING).hash())
        keys = report_scans.scan_keys(self.db, members.join(settings, on="device_id"))
        files, changed = self._named("scans", keys)
        batch = pl.col("n_rows").cum_sum() // _SWEEPS_AT_ONCE
        for _, wanted in changed.group_by(batch.alias("batch")):
            chosen = members.join(wanted, on=("chunk", "day"), how="semi")
            sweeps = sweeps_of_scans(self.db, chosen, self.devices)
            sweeps = self._in_chunks(scans.with_factors(sweeps, self.devices))
            self._add(wanted, {"sweeps": self._for_drawing(sweeps)}, by=["chunk", "day"])
        return files

    def _in_chunks(self, table: pl.DataFrame) -> pl.DataFrame:
        """The rows of the report's devices, and of no others, each with its chunk."""
        chunks = self.devices.select("device_id", "chunk")
        return table.join(chunks, on="device_id", maintain_order="left")

    def _for_drawing(self, sweeps: pl.DataFrame) -> pl.DataFrame:
        return for_drawing(self.db, self.settings, client_sweeps(sweeps) if self.mailed else sweeps)

    def _named(self, kind: str, keys: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The rows with the name of their file; and those of them that have no file yet."""
        names = [self.target.name(kind, str(key)) for key in keys["key"]]
        files = keys.with_columns(name=pl.Series(names, dtype=pl.String))
        is_new = pl.Series([not self.target.has(name) for name in names], dtype=pl.Boolean)
        return files, files.filter(is_new)

    def _add(self, files: pl.DataFrame, tables: dict[str, pl.DataFrame], by: list[str]) -> None:
        names = dict(zip(files.select(by).iter_rows(), files["name"], strict=True))
        for key, json in records.files(tables, by):
            self.target.add_data(names[key], json)
