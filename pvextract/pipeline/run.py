"""The beginning and the end of a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pvextract.settings import Settings
from pvextract.store import publishing, runs
from pvextract.store.database import Database
from pvextract.store.migrations import migrate
from pvextract.text import without_password
from pvextract.workspace import Workspace

# Long enough for somebody's query to finish.
_SECONDS_TO_WAIT_FOR_READERS = 60


@dataclass(frozen=True)
class Run:
    """What every step works with."""

    workspace: Workspace
    settings: Settings
    db: Database
    run_id: int


@contextmanager
def writable(workspace: Workspace) -> Iterator[Database]:
    """The workspace's database, for this process alone, in this release's schema."""
    with (
        workspace.locked(),
        Database.open(workspace.database, wait_seconds=_SECONDS_TO_WAIT_FOR_READERS) as db,
    ):
        migrate(db)
        yield db


@contextmanager
def open_run(workspace: Workspace, settings: Settings) -> Iterator[Run]:
    """A run that is ready for its steps."""
    with record_run(workspace, settings, None) as run:
        publish_if_missing(run)
        yield run


@contextmanager
def record_run(workspace: Workspace, settings: Settings, flow_run_id: str | None) -> Iterator[Run]:
    """The run counts as completed if the block ends without an error."""
    with writable(workspace) as db, db.compacting_later():
        db.limit_memory(settings.run.database_memory_mb, workspace.root / ".spill")
        # Devices may be very many and have their own table; URLs may hold secrets.
        shown = settings.model_copy(update={"inbox": without_password(settings.inbox)})
        recorded = shown.model_dump_json(exclude={"devices": True, "notify": {"channels"}})
        run = Run(workspace, settings, db, runs.start(db, recorded, flow_run_id))
        yield run
        if runs.status(db, run.run_id) == "running":
            runs.finish(db, run.run_id)
        publish_table(run, "runs")


def publish(run: Run) -> None:
    """Let readers see the run's results."""
    publishing.publish(run.db, run.workspace.published)


def publish_if_missing(run: Run) -> None:
    """Give queries a copy to read while this run works."""
    if not publishing.is_current(run.db, run.workspace.published):
        publish(run)


def publish_table(run: Run, table: str) -> None:
    """Bring one small table of the published copy up to date, if there is such a copy."""
    if publishing.is_current(run.db, run.workspace.published):
        publishing.publish_table(run.db, run.workspace.published, table)
