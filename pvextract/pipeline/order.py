"""A whole run: its steps in their order. The flow, `Fleet.run` and the tests all use this."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, ExitStack
from typing import Any, NamedTuple, TypeVar

from pvextract.pipeline import batches, devices, failures
from pvextract.pipeline.announce import Courier, announce
from pvextract.pipeline.assess import assess
from pvextract.pipeline.ingest import ingest
from pvextract.pipeline.report import write_report
from pvextract.pipeline.run import Run, complete, open_run
from pvextract.pipeline.summary import Summary, summarise
from pvextract.pipeline.workers import Workers, open_workers
from pvextract.progress import announce_compiling, progress
from pvextract.settings import load_settings
from pvextract.settings.operations import Running
from pvextract.workspace import Workspace

Result = TypeVar("Result")


def _call(_name: str, work: Callable[[], Result]) -> Result:
    return work()


class Runner(NamedTuple):
    """How steps are carried out. By default they are plain calls; the flow makes them tasks."""

    step: Callable[[str, Callable[[], Any]], Any] = _call
    fitting_workers: Callable[[Running], AbstractContextManager[Workers]] = open_workers
    couriers: Mapping[str, Courier] = {}  # channels besides those of fleet.toml
    flow_run_id: str | None = None


_PLAIN_CALLS = Runner()


def run_workspace(workspace: Workspace, runner: Runner = _PLAIN_CALLS) -> Summary:
    """Do a whole run. A failure is recorded, announced and then raised."""
    run = None
    # A second run leaves here. That is no failure to tell anybody of.
    with workspace.locked(), ExitStack() as stack:
        try:
            settings = load_settings(workspace.settings_file)
            run = stack.enter_context(open_run(workspace, settings, runner.flow_run_id))
            return _work(run, runner)
        except Exception as error:
            failures.report(workspace, run, error, runner.couriers)
            raise


def _work(run: Run, runner: Runner) -> Summary:
    notes = update_tables(run, runner)
    notes += runner.step("notify", lambda: announce(run, runner.couriers))
    with progress("Writing the report"):
        runner.step("report", lambda: write_report(run.db, run.settings, run.workspace.reports))
    return summarise(run, notes)


def update_tables(run: Run, runner: Runner) -> list[str]:
    """From the inbox to the published tables. Returns notes for the run's summary."""
    notes: list[str] = runner.step("apply-settings", lambda: devices.apply_settings(run))
    runner.step("ingest", lambda: ingest(run))
    notes += runner.step("register-devices", lambda: devices.register(run))
    _fit_waiting(run, runner)
    with progress("Assessing trends and alerts"):
        runner.step("assess", lambda: assess(run.db, run.settings))
    with progress("Publishing tables"):
        runner.step("publish", lambda: complete(run))
    return notes


def _fit_waiting(run: Run, runner: Runner) -> None:
    """Only this thread touches the database, and it stores the batches in their order."""
    total = batches.count_waiting(run)
    if not total:
        return
    with (
        runner.fitting_workers(run.settings.run) as workers,
        progress(f"Fitting {total:,} sweeps", total) as advance,
        announce_compiling(),
    ):
        waiting = batches.waiting_batches(run, workers.capacity)
        for results in workers.map(batches.Batch.fit, waiting):
            advance(batches.save(run, results))
