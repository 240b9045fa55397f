"""Write the data files of each chunk of devices: its details, its history and its curves.

Each file has a `key` that is cheap to work out and changes with the content. A file whose key has
not changed is not made again.
"""

from collections.abc import Iterator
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
# Rows, which bound the memory. A curve is chosen among the candidates of its device and day.
_CURVES_AT_ONCE, _CANDIDATES_AT_ONCE, _DAYS_AT_ONCE = 50_000, 500_000, 1_500_000
# A chunk's year of history is one file up to so many rows, and else a file a quarter.
_DAYS_IN_ONE_FILE = 5_000
# What a mailed file may hold, to stay under about 10 MB.
_MAILED_SWEEPS, _MAILED_DAYS = 6_000, 60_000

_DETAILS = (
    *("device_id", "reference", "message", "peers", "n_peers", "timezone", "first_day", "last_day"),
    *("cells_in_series", "modules_in_series", "strings_in_parallel", "nameplate_p_mp"),
)
# What the curves in a file take from their device, such as their scale and their time of day.
_DRAWING = (
    *("device_id", "scan_group", "timezone", "modules_in_series", "strings_in_parallel"),
    *("alpha_sc", "beta_voc", "nameplate_i_sc", "nameplate_v_oc"),
)


@dataclass(frozen=True)
class DataFiles:
    db: Database
    settings: Settings
    devices: pl.DataFrame  # grouped, and with their latest values
    target: ReportFolder | EmbeddedFiles
    # Earlier scans are left for a later writing once this one has drawn so many curves.
    most_curves: float = float("inf")

    @property
    def mailed(self) -> bool:
        return isinstance(self.target, EmbeddedFiles)

    def write(self) -> dict[str, Any]:
        """Returns the names of each chunk's `files`, and whether there are `scans_to_come`."""
        reasons = report_devices.recent_reasons(self.db, self.devices)
        wanted = self._scans()
        drawn = self._affordable(wanted)
        scan_files, rejected = self._write_curves(drawn, self._rejected_examples(reasons))
        details = self._write_details(drawn, reasons)

        names: dict[int, dict[str, Any]] = {
            chunk: {"details": name, "history": [], "scans": {}}
            for chunk, name in details.select("chunk", "name").iter_rows()
        }
        for chunk, name in rejected.select("chunk", "name").iter_rows():
            names[chunk]["rejected"] = name
        for chunk, name in self._write_history().select("chunk", "name").iter_rows():
            names[chunk]["history"].append(name)
        for chunk, day, name in scan_files.select("chunk", "day", "name").iter_rows():
            names[chunk]["scans"][day.isoformat()] = name
        return {"files": names, "scans_to_come": drawn.height < wanted.height}

    def own_alerts(self, alerts: pl.DataFrame) -> pl.DataFrame:
        return client_alerts(alerts, self.devices) if self.mailed else alerts

    def _write_details(self, drawn: pl.DataFrame, reasons: pl.DataFrame) -> pl.DataFrame:
        db, devices = self.db, self.devices
        baselines = report_devices.baselines(db)
        by_device = {
            "baselines": values.against_peers(baselines),
            "expected": values.expected_circuits(devices, baselines),
            "losses": report_devices.losses(db),
            "rates": report_devices.degradation(db),
            "resolved_alerts": self.own_alerts(report_devices.resolved_alerts(db)),
            "bins": report_devices.bins(db, devices),
            "reasons": reasons.drop("sweep_id"),
        }
        tables = {name: self._in_chunks(table) for name, table in by_device.items()}
        tables["devices"] = devices.select("chunk", *_DETAILS)
        tables["scans"] = drawn.select("chunk", "scan_group", "day")
        files = self._named("details", records.content_keys(tables))
        new = files.filter("is_new")
        self._add(new, {name: _in_files(table, new, "chunk") for name, table in tables.items()})
        return files

    def _write_history(self) -> pl.DataFrame:
        """Most nights change only the last quarter."""
        quarters = report_devices.history_keys(self.db, self.devices)
        if self.mailed:
            from_here_on = pl.col("n_rows").cum_sum(reverse=True)
            later = (from_here_on - pl.col("n_rows")).min().over("quarter")
            quarters = quarters.filter(later < _MAILED_DAYS)
        year = ("table", "chunk", pl.col("quarter").dt.year().alias("year"))
        is_long = pl.col("n_rows").sum().over(year) > _DAYS_IN_ONE_FILE
        periods = quarters.group_by(
            *year, pl.when(is_long).then("quarter"), maintain_order=True
        ).agg(pl.sum("n_rows", "key"), first=pl.min("quarter"), last=pl.max("quarter"))
        files = self._named("days", periods)
        numbered = self.devices.select("device_id", "chunk").with_row_index("device")
        for (table, *period), alike in files.filter("is_new").group_by("table", "first", "last"):
            for new in _batches(alike, "n_rows", _DAYS_AT_ONCE):
                devices = _in_files(numbered, new, "chunk")
                days = report_devices.history(self.db, table, devices, *period)
                lists = records.by_device(values.against_peers(days))
                rows = devices.join(lists, on="device", maintain_order="right").drop("device")
                self._add(new, {table: rows})
        return files

    def _scans(self) -> pl.DataFrame:
        """The scans to show, by group and day. One `is_needed` if a device's page opens at it."""
        affordable = max(_MAILED_SWEEPS // max(self.devices.height, 1), 1)
        count = min(SCAN_DAYS, affordable) if self.mailed else SCAN_DAYS
        devices = self.devices.with_columns(key=pl.struct(_DRAWING).hash())
        days = pl.concat(
            [
                report_scans.last_days(self.db, devices, count).with_columns(is_needed=False),
                devices.select("scan_group", "day", is_needed=True),
                devices.select("scan_group", day="last_day", is_needed=True),
            ]
        )
        days = days.drop_nulls().group_by("scan_group", "day").agg(pl.col("is_needed").any())
        groups = devices.group_by("scan_group").agg(pl.first("chunk"), n_curves=pl.len())
        return (
            report_scans.scan_keys(self.db, devices, days["day"])
            .join(days, on=("scan_group", "day"))
            .join(groups, on="scan_group")
            .sort("scan_group", "day")
        )

    def _affordable(self, wanted: pl.DataFrame) -> pl.DataFrame:
        """The scans that are needed or on disk, and the newest others within `most_curves`."""
        files = self._scan_files(wanted).filter("is_new")
        waiting = files.filter(pl.col("n_curves").cum_sum() > self.most_curves)
        can_wait = pl.struct("chunk", "day").is_in(waiting["chunk", "day"].to_struct().implode())
        return wanted.filter(pl.col("is_needed") | ~can_wait)

    def _scan_files(self, drawn: pl.DataFrame) -> pl.DataFrame:
        """A file per chunk and day, the newest first."""
        keys = drawn.group_by("day", "chunk").agg(pl.sum("n_rows", "n_curves", "key"))
        return self._named("scans", keys.sort("day", "chunk", descending=True))

    def _rejected_examples(self, reasons: pl.DataFrame) -> pl.DataFrame:
        examples = (
            reasons.filter(pl.col("reason") != "no_current")  # which has nothing to draw
            .sort(pl.col("reason") == "dark", pl.col("reason") != "stepped", maintain_order=True)
            .group_by("device_id")
            .head(_REJECTED_EXAMPLES)
        )
        sweeps = report_scans.results(self.db, examples["sweep_id"])
        return self._in_chunks(values.measured(sweeps, self.devices))

    def _write_curves(
        self, drawn: pl.DataFrame, examples: pl.DataFrame
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Returns the files of the scans, and those of the examples of rejected sweeps."""
        scan_files = self._scan_files(drawn)
        rejected = self._named("rejected", records.content_keys({"sweeps": examples}))
        examples = _in_files(examples, rejected.filter("is_new"), "chunk")
        # The points of other days and of the examples are stored alongside, so one pass reads all.
        for new in _batches(scan_files.filter("is_new"), "n_curves", _CURVES_AT_ONCE):
            chosen = [
                self._sweeps(drawn, some) for some in _batches(new, "n_rows", _CANDIDATES_AT_ONCE)
            ]
            sweeps, examples = pl.concat([*chosen, examples], how="diagonal"), examples.clear()
            sweeps = for_drawing(
                self.db, self.settings, client_sweeps(sweeps) if self.mailed else sweeps
            )
            self._add(pl.concat([new, rejected], how="diagonal"), {"sweeps": sweeps})
        return scan_files, rejected

    def _sweeps(self, drawn: pl.DataFrame, files: pl.DataFrame) -> pl.DataFrame:
        """The sweeps that these files of scans show, each with its file's `key`."""
        chosen = _in_files(drawn.select("chunk", "scan_group", "day"), files, "chunk", "day")
        sweeps = sweeps_of_scans(self.db, scans.members(chosen, self.devices), self.devices)
        return scans.with_factors(sweeps, self.devices).join(chosen, on=("scan_group", "day"))

    def _in_chunks(self, table: pl.DataFrame) -> pl.DataFrame:
        """The rows of the report's devices, and of no others, each with its chunk."""
        chunks = self.devices.select("device_id", "chunk")
        return table.join(chunks, on="device_id", maintain_order="left")

    def _named(self, kind: str, keys: pl.DataFrame) -> pl.DataFrame:
        """The rows with the `name` of their file, and whether that `is_new`."""
        names = [self.target.name(kind, key) for key in keys["key"]]
        return keys.with_columns(
            name=pl.Series(names, dtype=pl.String),
            is_new=pl.Series([not self.target.has(name) for name in names], dtype=pl.Boolean),
        )

    def _add(self, files: pl.DataFrame, tables: dict[str, pl.DataFrame]) -> None:
        names = dict(files.select("key", "name").iter_rows())
        for key, json in records.files(tables):
            self.target.add_data(names[key], json)


def _in_files(table: pl.DataFrame, files: pl.DataFrame, *by: str) -> pl.DataFrame:
    """The rows that belong in these files, with their file's `key` in place of their chunk."""
    return table.join(files.select(*by, "key"), on=by, maintain_order="left").drop("chunk")


def _batches(files: pl.DataFrame, count: str, total: int) -> Iterator[pl.DataFrame]:
    """The files, so many at a time that `count` sums to about `total`. There is at least one."""
    numbered = files.with_columns(batch=pl.col(count).cum_sum() // total)
    yield from numbered.partition_by("batch") or [files]
