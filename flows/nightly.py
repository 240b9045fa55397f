"""The nightly flow: from the inbox to the digest and the report."""

from concurrent.futures import Future
from contextlib import suppress
from contextvars import ContextVar

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event
from prefect.runtime import flow_run

from pvextract.notify.news import News
from pvextract.pipeline import failures, order
from pvextract.pipeline.summary import Summary
from pvextract.settings.operations import PREFECT_CHANNEL
from pvextract.workspace import Workspace

from .steps import step
from .workers import fitting_tasks

# Tells a caller how the work ended, without waiting for Prefect's server to record it.
outcome_of_work: ContextVar[Future[Summary] | None] = ContextVar("outcome_of_work", default=None)


@flow(name="pvextract-nightly", persist_result=False)
def nightly(directory: str) -> Summary:
    """Ingest, fit, assess and report what is new in the workspace in `directory`."""
    runner = order.Runner(
        step=lambda name, work: step(name, work)(),
        fitting_workers=fitting_tasks,
        couriers={PREFECT_CHANNEL: _emit_events},
        flow_run_id=flow_run.id,
    )
    summary = _work(directory, runner)
    get_run_logger().info("%s", summary.text)
    # Indented, so that Markdown shows it as it is, whatever the file names hold.
    block = "\n".join(f"    {line}" for line in summary.text.split("\n"))
    with suppress(Exception):  # the work is done, even if Prefect's server has just gone away
        create_markdown_artifact(block, key="pvextract-summary", description="Summary of the run")
    return summary


def _work(directory: str, runner: order.Runner) -> Summary:
    """Apart from the flow, which `serve` pickles with all the names that it uses."""
    outcome = outcome_of_work.get()
    try:
        summary = order.run_workspace(Workspace.at(directory), runner)
    except Exception as error:
        if outcome:
            outcome.set_exception(error)
        else:  # a scheduled run has no command line to show its error
            failures.show(error)
        raise
    print(summary.text, flush=True)
    if outcome:
        outcome.set_result(summary)
    return summary


def _emit_events(news: list[News]) -> None:
    for item in news:
        about = "alert" if item.severity else "run"
        emit_event(
            event=f"pvextract.{about}.{item.change.removeprefix('run_').replace('_', '-')}",
            resource={"prefect.resource.id": f"pvextract.{about}.{item.subject}"},
            payload={key: value for key, value in item._asdict().items() if key != "headline"},
        )
