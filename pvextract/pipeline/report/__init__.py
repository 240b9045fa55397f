"""Write the fleet's report, and the file or workbook that is handed over for a site."""

import datetime
import math
import tempfile
from pathlib import Path
from typing import Any

import polars as pl

from pvextract import __version__
from pvextract.errors import UsageError
from pvextract.pipeline.report.data_files import DataFiles
from pvextract.pipeline.report.sweeps import with_latest_values
from pvextract.report.clients import client_message
from pvextract.report.folder import EmbeddedFiles, ReportFolder
from pvextract.report.grouping import IS_FLAGGED, grouped
from pvextract.report.page import html_page
from pvextract.settings import Settings
from pvextract.settings.base import nearest
from pvextract.store import overview, report_devices, report_fleet
from pvextract.store.database import Database
from pvextract.text import without_password

# The columns of the list of devices. All else is in the data files.
_LISTED = (
    *("device_id", "site", "inverter", "module_type", "scan_group", "chunk", "day", "status"),
    *("p_mp", "i_sc", "v_oc", "fill_factor", "series_ohms", "shunt_ohms"),
    *("^(p_mp|i_sc|v_oc)_stc$", "^.*_(peers|nameplate)_(pct|ohms)$"),
)
_LISTED_IF_FLAGGED = ("kind", "power_loss_pct", "reference", "message")
_CURVES_A_RUN = 100_000  # which take about two seconds


def write_report(db: Database, settings: Settings, folder: Path, *, complete: bool = False) -> Path:
    """Bring the report in `folder` up to date, and return the path of its index.html.

    Unless it is to be `complete`, a large fleet's earlier scans are drawn over several runs.
    """
    report = ReportFolder(folder)
    devices = with_latest_values(db, grouped(report_fleet.devices(db)))
    most_curves = math.inf if complete else _CURVES_A_RUN
    fleet = _contents(DataFiles(db, settings, devices, report, most_curves)) | {
        "name": folder.resolve().parent.name,
        "inbox": without_password(settings.inbox),
        "last_run": report_fleet.last_run(db),
        "failed_files": report_fleet.files(db, "failed"),
        "remarked_files": report_fleet.files(db, "loaded"),
        "ignored_files": report_fleet.files(db, "ignored"),
        "quality": _quality(db),
    }
    return report.finish(html_page(fleet, embedded={}))


def write_site_file(db: Database, settings: Settings, site: str | None, file: Path) -> None:
    """Write a site's pages as one HTML file, or its devices as a workbook.

    Without `site`, a workbook has the whole fleet, and an HTML file the fleet's only site.
    """
    is_workbook = file.suffix.lower() == ".xlsx"
    devices = report_fleet.devices(db)
    if devices.is_empty():
        raise UsageError(
            "There are no devices yet. Put files into the inbox, then `pvextract run`."
        )
    if site is not None or not is_workbook:
        devices = _of_site(devices, site)
    devices = with_latest_values(db, grouped(devices)).with_columns(client_message())
    # Written aside, so that a failure leaves an earlier file whole.
    with tempfile.TemporaryDirectory(prefix=".report-", dir=file.parent) as aside:
        draft = Path(aside) / "draft"
        if is_workbook:
            from pvextract.report.workbook import write_workbook  # a run does without xlsxwriter

            write_workbook(devices, draft)
        else:
            files = EmbeddedFiles()
            contents = _contents(DataFiles(db, settings, devices, files))
            draft.write_bytes(html_page(contents, files.contents).encode())
        draft.replace(file)


def _of_site(devices: pl.DataFrame, site: str | None) -> pl.DataFrame:
    """The devices that have no site go by the empty name."""
    sites = devices["site"].fill_null("")
    known = sites.unique().sort().to_list()
    if site is None and len(known) > 1:
        raise UsageError(f"The fleet has {len(known)} sites. Name one, as in --site {known[-1]!r}.")
    if site is not None and site not in known:
        advice = f"Did you mean {nearest(site, known)!r}?" if any(known) else "Leave --site out."
        raise UsageError(f"No device has the site {site!r}. {advice}")
    return devices.filter(sites == (site or known[0]))


def _contents(files: DataFiles) -> dict[str, Any]:
    """Write the data files. Returns what the page itself holds on their devices."""
    db, devices = files.db, files.devices
    finding = pl.when(IS_FLAGGED).then(pl.col(_LISTED_IF_FLAGGED))
    listed = devices.select(*_LISTED, finding).join(
        report_fleet.rates(db), on="device_id", how="left", maintain_order="left"
    )
    return {
        "mailed": files.mailed,
        "version": __version__,
        "written_at": datetime.datetime.now(datetime.UTC),
        "timezone": devices["timezone"][0] if files.mailed else files.settings.timezone,
        "recent_days": report_devices.RECENT_DAYS,
        "binned_months": report_devices.BINNED_MONTHS,
        **files.write(),
        "devices": listed,
        "alerts": files.own_alerts(report_fleet.unresolved_alerts(db)),
        "resolved_site_alerts": files.own_alerts(report_fleet.resolved_site_alerts(db)),
    }


def _quality(db: Database) -> dict[str, Any] | None:
    """Of the last run that had sweeps: running twice must not wipe out the night's figures."""
    run = report_fleet.last_run(db, with_sweeps=True)
    return run and {
        "run": run,
        "rejections": overview.rejections(db, run["run_id"]),
        "accepted": report_fleet.accepted(db, run["run_id"]),
    }
