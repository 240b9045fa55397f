"""The steps of a run, in their order. The nightly flow and the tests both run them from here."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from pvextract.notify.news import News
from pvextract.pipeline import batches, devices
from pvextract.pipeline.announce import announce
from pvextract.pipeline.assess import assess
from pvextract.pipeline.ingest import ingest
from pvextract.pipeline.report import write_report
from pvextract.pipeline.run import Run, complete
from pvextract.pipeline.summary import Summary, summarise
from pvextract.progress import progress

Result = TypeVar("Result")


def _call(_name: str, work: Callable[[], Result]) -> Result:
    return work()


class Runner(NamedTuple):
    """How steps are carried out. By default they are plain calls; the flow makes them tasks."""

    step: Callable[[str, Callable[[], Any]], Any] = _call
    fit_waiting: Callable[[Run], None] = batches.fit_waiting


def work(run: Run, runner: Runner, senders: dict[str, Callable[[list[News]], None]]) -> Summary:
    """A whole run. `senders` deliver the news of channels that the caller itself provides."""
    notes = update_tables(run, runner)
    notes += runner.step("notify", lambda: announce(run, senders))
    with progress("Writing the report"):
        runner.step("report", lambda: write_report(run.db, run.settings, run.workspace.reports))
    return summarise(run, notes)


def update_tables(run: Run, runner: Runner) -> list[str]:
    """From the inbox to the published tables. Returns notes for the run's summary."""
    notes = []
    if changed := runner.step("apply-settings", lambda: devices.apply_settings(run)):
        notes.append(f"Settings changed for {changed:,} device(s): their sweeps were fitted again.")
    runner.step("ingest", lambda: ingest(run))
    runner.step("register-devices", lambda: devices.register_unlisted(run))
    notes += devices.stray_repairs(run)
    runner.fit_waiting(run)
    with progress("Assessing trends and alerts"):
        runner.step("assess", lambda: assess(run.db, run.settings))
    with progress("Publishing tables"):
        runner.step("publish", lambda: complete(run))
    return notes
