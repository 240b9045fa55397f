"""The nightly flow: from the inbox to the digest and the report."""

import logging
from contextlib import ExitStack, suppress

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event
from prefect.runtime import flow_run

from pvextract.errors import PvextractError
from pvextract.notify.news import News
from pvextract.pipeline import failures, order
from pvextract.pipeline.announce import announce, announce_failure_unrecorded
from pvextract.pipeline.run import Run, open_run
from pvextract.pipeline.summary import Summary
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
    runner = order.Runner(lambda name, work: step(name, work)(), fit_waiting)
    summary = order.work(run, runner, {PREFECT_CHANNEL: _emit_events})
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
