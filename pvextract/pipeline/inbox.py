"""Find the files of the inbox, and tell whether one has changed without opening it."""

import datetime
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from pvextract.errors import UsageError
from pvextract.read import companions
from pvextract.settings import Settings
from pvextract.workspace import Workspace


class InboxFile(NamedTuple):
    path: Path
    name: str  # from the inbox, with forward slashes
    size_bytes: int | None = None
    modified_at: datetime.datetime | None = None
    content_key: str | None = None
    problem: str | None = None  # why it cannot even be looked at


def inbox_folder(workspace: Workspace, settings: Settings) -> Path:
    folder = (workspace.root / Path(settings.inbox).expanduser()).resolve()
    if folder == workspace.root / Settings().inbox:
        folder.mkdir(exist_ok=True)
    if not folder.is_dir():
        raise UsageError(
            f"The inbox {folder} is not a folder. Mount or make it, or correct `inbox` in "
            f"{workspace.settings_file}."
        )
    return folder


def scan(workspace: Workspace, settings: Settings) -> list[InboxFile]:
    """Every file below the inbox, in the order of their names."""
    # Should the inbox hold the workspace, what a run writes must not come back in.
    own = {workspace.published, workspace.reports, workspace.database, workspace.settings_file}
    own |= {workspace.root / name for name in (".lock", ".spill", "fleet.duckdb.wal")}
    return list(_walk(inbox_folder(workspace, settings), "", set(map(str, own))))


def is_remote(settings: Settings) -> bool:
    return "://" in settings.inbox


@contextmanager
def local_copy(file: InboxFile) -> Iterator[Path]:
    """A path at which the file and its companions can be read. Any thread or process may call it.

    An OSError says that the file could not be had this time.
    """
    yield file.path


def _walk(folder: Path, prefix: str, visited: set[str]) -> Iterator[InboxFile]:
    visited.add(os.path.realpath(folder))  # links may form a loop
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: entry.name)
    for entry in entries:
        path = Path(entry.path)
        name = prefix + os.fsencode(entry.name).decode(errors="backslashreplace")
        try:
            if not entry.is_dir():
                if entry.path not in visited and (entry.is_file() or entry.is_symlink()):
                    yield _describe(path, name, entry.stat())
            elif not name.rpartition("/")[2].startswith(".") and str(path.resolve()) not in visited:
                yield from _walk(path, f"{name}/", visited)
        except OSError as error:
            yield InboxFile(path, name, problem=f"{name} cannot be opened: {error.strerror}.")


def _describe(path: Path, name: str, stat: os.stat_result) -> InboxFile:
    stats = [stat]
    for companion in companions(path):
        with suppress(OSError):
            stats.append(companion.stat())
    key = " ".join(f"{each.st_size}:{each.st_mtime_ns}" for each in stats)
    modified_at = datetime.datetime.fromtimestamp(stat.st_mtime, datetime.UTC)
    return InboxFile(path, name, stat.st_size, modified_at, key)
