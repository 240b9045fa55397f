"""Find the files of the inbox, and tell whether one has changed without opening it."""

import datetime
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from pvextract.errors import UsageError
from pvextract.pipeline.remote import connection
from pvextract.pipeline.remote.address import Address, Entry
from pvextract.read import companions, sensors_for, source_for
from pvextract.settings import Settings
from pvextract.settings.loading import load_input_paths
from pvextract.workspace import Workspace


class InboxFile(NamedTuple):
    path: Path  # read it through `local_copy`
    name: str  # from the inbox, with forward slashes
    size_bytes: int | None = None
    modified_at: datetime.datetime | None = None
    content_key: str | None = None
    problem: str | None = None  # why it cannot even be looked at
    server: Address | None = None  # to fetch it from, if it is remote and will be opened
    companions: tuple[str, ...] = ()  # those on the server, by their names from the inbox


def _inbox_folder(workspace: Workspace, settings: Settings) -> Path:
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
    if is_remote(settings):
        files = _scan_server(Address(settings.inbox, workspace.root))
        return [f._replace(server=None) if _is_ignored(f.name, settings) else f for f in files]
    # Should the inbox hold the workspace, what a run writes must not come back in.
    own = {workspace.published, workspace.reports, workspace.database, workspace.settings_file}
    own |= {workspace.root / name for name in (".lock", ".spill", "fleet.duckdb.wal")}
    return list(_walk(_inbox_folder(workspace, settings), "", set(map(str, own))))


def is_remote(settings: Settings) -> bool:
    return "://" in settings.inbox


def may_have_files(workspace: Workspace, settings: Settings) -> bool:
    """A quick look, which asks no server."""
    with suppress(OSError, UsageError):
        return is_remote(settings) or any(_inbox_folder(workspace, settings).iterdir())
    return False


@contextmanager
def local_copy(file: InboxFile) -> Iterator[Path]:
    """A path at which the file and its companions can be read. Any thread or process may call it.

    An OSError says that the file could not be had this time; a ConnectionError, that none can.
    """
    if file.server is None:
        yield file.path
        return
    with tempfile.TemporaryDirectory(prefix="pvextract-", ignore_cleanup_errors=True) as folder:
        for name in (file.name, *file.companions):
            connection.fetch(file.server, name, Path(folder, Path(name).name))
        yield Path(folder, file.path.name)


def refuse_as_output(workspace: Workspace, file: Path) -> None:
    """Refuse to write a file that the next run would read, or that belongs to a run."""
    if file.resolve().is_relative_to(workspace.reports):  # passed over, even within the inbox
        return
    # Each of its folders too, since the inbox may hold a link to a folder elsewhere.
    as_named = Path(os.path.normpath(file.absolute()))
    places = [path.resolve() for path in (file, *as_named.parents)]
    for taken in (workspace.published, *load_input_paths(workspace.settings_file)):
        if any(place.is_relative_to(taken.resolve()) for place in places):
            raise UsageError(f"{taken} is not for exports, since runs use it. Write elsewhere.")


def _scan_server(address: Address) -> list[InboxFile]:
    entries = {entry.name: entry for entry in connection.list_files(address)}
    names = sorted(filter(_is_visible, entries), key=lambda name: name.split("/"))
    return [_describe_entry(address, entries[name], entries) for name in names]


def _is_ignored(name: str, settings: Settings) -> bool:
    """The reader does not open such a file, so it need not be fetched."""
    source = source_for(name, settings)
    return source is not None and source.ignore and not sensors_for(name, settings)


def _is_visible(name: str) -> bool:
    """As on a disk, hidden folders are passed over. A bucket's key can be anything, even `..`."""
    *folders, base_name = name.split("/")
    return bool(base_name.strip(".")) and not any(folder.startswith(".") for folder in folders)


def _describe_entry(address: Address, entry: Entry, entries: dict[str, Entry]) -> InboxFile:
    path = Path(entry.name)
    if entry.problem:
        return InboxFile(path, entry.name, problem=entry.problem)
    beside = [entry.name.removesuffix(path.name) + other.name for other in companions(path)]
    present = tuple(name for name in beside if name in entries)
    key = " ".join(f"{entries[n].size_bytes}:{entries[n].version}" for n in (entry.name, *present))
    return InboxFile(
        path, entry.name, entry.size_bytes, entry.modified_at, key, None, address, present
    )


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
