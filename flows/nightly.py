"""The nightly flow: from the inbox to the digest and the report."""

import logging
from contextlib import ExitStack, suppress

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event
from prefect.runtime import flow_run

from pvextract.errors import PvextractError
from pvextract.notify.news import News
from pvextract.pipeline import devices, failures
from pvextract.pipeline.announce import announce, announce_failure_unrecorded
from pvextract.pipeline.assess import assess
from pvextract.pipeline.ingest import ingest
from pvextract.pipeline.report import write_report
from pvextract.pipeline.run import Run, complete, open_run
from pvextract.pipeline.summary import Summary, summarise
from pvextract.progress import progress
from pvextract.settings import load_settings
from pvextract.settings.operations import PREFECT_CHANNEL
from pvextract.workspace import Workspace

from .steps import step
from .workers import fit_waiting


@flow(name="pvextract-nightly", persist_result=False)
def nightly(directory: str) -> Summary:
    """Ingest, fit, assess and report what is new in the workspace in `directory`."""
    workspace = Workspace.at(directory)
    run = None
    # A second run leaves here. That is no failure to tell anybody of.
    with workspace.locked(), ExitStack() as stack:
        try:
            settings = load_settings(workspace.settings_file)
            run = stack.enter_context(open_run(workspace, settings, flow_run.id))
            summary = _work(run)
        except Exception as error:
            _report_failure(workspace, run, error)
            raise
    print(summary.text, flush=True)
    return summary


def _work(run: Run) -> Summary:
    notes = []
    if changed := step("apply-settings", lambda: devices.apply_settings(run))():
        notes.append(f"Settings changed for {changed:,} device(s): their sweeps were fitted again.")
    step("ingest", lambda: ingest(run))()
    step("register-devices", lambda: devices.register_unlisted(run))()
    notes += devices.stray_repairs(run)
    fit_waiting(run)
    with progress("Assessing trends and alerts"):
        step("assess", lambda: assess(run.db, run.settings))()
    with progress("Publishing tables"):
        step("publish", lambda: complete(run))()
    notes += step("notify", lambda: announce(run, {PREFECT_CHANNEL: _emit_events}))()
    with progress("Writing the report"):
        step("report", lambda: write_report(run.db, run.settings, run.workspace.reports))()

    summary = summarise(run, notes)
    get_run_logger().info("%s", summary.text)
    # Indented, so that Markdown shows it as it is, whatever the file names hold.
    block = "\n".join(f"    {line}" for line in summary.text.split("\n"))
    with suppress(Exception):  # the work is done, even if Prefect's server has just gone away
        create_markdown_artifact(block, key="pvextract-summary", description="Summary of the run")
    return summary


def _emit_events(news: list[News]) -> None:
    for item in news:
        about = "alert" if item.severity else "run"
        emit_event(
            event=f"pvextract.{about}.{item.change.removeprefix('run_').replace('_', '-')}",
            resource={"prefect.resource.id": f"pvextract.{about}.{item.subject}"},
            payload=item._asdict(),
        )


def _report_failure(workspace: Workspace, run: Run | None, error: Exception) -> None:
    problems = None
    if run:
        with suppress(Exception):  # the database may be what failed
            failures.record(run, error)
            # The alerts may be half updated, so they wait for a run that completes.
            problems = announce(run, {PREFECT_CHANNEL: _emit_events}, with_alerts=False)
    if problems is None:
        with suppress(PvextractError):
            problems = announce_failure_unrecorded(workspace, failures.explain(error))
    for problem in problems or ():
        get_run_logger().log(logging.WARNING, "%s", problem)
