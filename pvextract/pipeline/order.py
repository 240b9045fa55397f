"""A whole run: its steps in their order. The flow, `Fleet.run` and the tests all use this."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, ExitStack
from typing import Any, NamedTuple, TypeVar

from pvextract.pipeline import batches, devices, failures
from pvextract.pipeline.announce import Courier, announce
from pvextract.pipeline.assess import assess
from pvextract.pipeline.compiling import compiling_on_two_cores
from pvextract.pipeline.ingest import ingest
from pvextract.pipeline.report import write_report
from pvextract.pipeline.run import Run, publish, publish_if_missing, record_run
from pvextract.pipeline.summary import Summary, summarise
from pvextract.pipeline.workers import Workers, open_workers
from pvextract.progress import progress
from pvextract.settings import load_settings
from pvextract.settings.operations import Running
from pvextract.store import runs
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
    # A second run leaves here. That is no failure to tell anybody of.
    with workspace.locked(), ExitStack() as stack:
        notes: list[str] = []
        try:
            settings = load_settings(workspace.settings_file, notes)
            run = stack.enter_context(record_run(workspace, settings, runner.flow_run_id))
        except Exception as error:
            failures.report_failed_start(workspace, error, runner.couriers)
            raise
        try:
            return _work(run, runner, notes)
        except Exception as error:
            failures.report(run, error, runner.couriers)
            raise


def _work(run: Run, runner: Runner, notes: list[str]) -> Summary:
    if runs.status(run.db, run.run_id - 1) == "interrupted":
        # Now, since whatever killed the last run may kill this one too.
        notes += announce(run, runner.couriers, only_failures=True)
    publish_if_missing(run)
    notes += update_tables(run, runner)
    notes += runner.step("notify", lambda: announce(run, runner.couriers))
    with progress("Writing the report"):
        runner.step("report", lambda: _finish_with_report(run))
    return summarise(run, list(dict.fromkeys(notes)))


def _finish_with_report(run: Run) -> None:
    """The report shows the run as completed, but the run is so only once the report is written."""
    with run.db.transaction():
        runs.finish(run.db, run.run_id)
        write_report(run.db, run.settings, run.workspace.reports)


def update_tables(run: Run, runner: Runner) -> list[str]:
    """From the inbox to the published tables. Returns notes for the run's summary."""
    notes: list[str] = runner.step("apply-settings", lambda: devices.apply_settings(run))
    notes += runner.step("ingest", lambda: ingest(run))
    notes += runner.step("register-devices", lambda: devices.register(run))
    _fit_waiting(run, runner)
    with progress("Assessing trends and alerts"):
        notes += runner.step("assess", lambda: assess(run.db, run.settings))
    with progress("Publishing tables"):
        runner.step("publish", lambda: publish(run))
    return notes


def _fit_waiting(run: Run, runner: Runner) -> None:
    """Only this thread touches the database, and it stores the batches in their order."""
    total = batches.count_waiting(run)
    if not total:
        return
    with (
        runner.fitting_workers(run.settings.run) as workers,
        progress(f"Fitting {total:,} sweeps", total) as advance,
        compiling_on_two_cores(run.settings),
    ):
        waiting = batches.waiting_batches(run, workers.capacity)
        for results in workers.map(batches.Batch.fit, waiting):
            advance(batches.save(run, results))
