"""Read the inbox's new and changed files into the database."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from pvextract import __version__
from pvextract.pipeline import inbox
from pvextract.pipeline.ingest.corrections import InboxState
from pvextract.pipeline.ingest.loads import FileReader
from pvextract.pipeline.ingest.readers import read_all
from pvextract.pipeline.ingest.writer import Writer
from pvextract.pipeline.run import Run
from pvextract.progress import progress
from pvextract.settings.fingerprint import fingerprint
from pvextract.store import files, runs
from pvextract.store.files import LastRead


def ingest(run: Run) -> list[str]:
    """Returns notes for the run's summary."""
    found = inbox.scan(run.workspace, run.settings)
    runs.note_files_found(run.db, run.run_id, [file.name for file in found])
    last_reads = files.last_reads(run.db)
    # Any change of the settings or of pvextract may be what an unread file was waiting for.
    reader = FileReader(run.settings, retry_key=fingerprint(run.settings, __version__))
    due = [file for file in found if _is_due(file, last_reads.get(file.name), reader)]
    absent = last_reads.keys() - {file.name for file in found}
    files.forget(run.db, [name for name in absent if last_reads[name].status != "loaded"])
    if not due:
        return []

    with (
        progress(f"Reading {len(due):,} file{'s' * (len(due) > 1)}", len(due)) as advance,
        run.db.storing_measurements(),
        ThreadPoolExecutor(1) as thread,
        closing(read_all(due, reader, run.settings)) as loads,
    ):
        writer = Writer(run, InboxState(last_reads, absent), thread)
        try:
            for load in loads:
                writer.add(load)
                advance(len(load.records))
        except (ConnectionError, TimeoutError):  # of a remote inbox: keep what has been read
            writer.finish()
            raise
        return writer.finish()


def _is_due(file: inbox.InboxFile, last: LastRead | None, reader: FileReader) -> bool:
    if last is None or last.content_key is None or last.content_key != file.content_key:
        return True
    key = reader.settings_key(file.name) if last.status == "loaded" else reader.retry_key
    return last.settings_key != key
