"""A workspace: the folder with fleet.toml, the inbox, the database and what is made from it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Self

from pvextract.errors import BusyError, UsageError


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def at(cls, folder: Path | str) -> Self:
        """The workspace that is in this folder."""
        workspace = cls(Path(folder).resolve())
        if not (workspace.settings_file.is_file() or workspace.database.is_file()):
            raise UsageError(
                f"{workspace.root} has no fleet.toml. Make a workspace with `pvextract init`, "
                "or name the folder of one (--dir on the command line)."
            )
        return workspace

    @classmethod
    def create(cls, folder: Path) -> Self:
        """Make the folder a workspace. A fleet.toml that is already there is left as it is."""
        workspace = cls(folder.resolve())
        if workspace.root.is_file():
            raise UsageError(f"{workspace.root} is a file. Name a folder.")
        for subfolder in (workspace.root / "inbox", workspace.reports):
            subfolder.mkdir(parents=True, exist_ok=True)
        if not workspace.settings_file.exists():
            template = files("pvextract.config") / "fleet.toml"
            workspace.settings_file.write_bytes(template.read_bytes())
        return workspace

    @property
    def settings_file(self) -> Path:
        return self.root / "fleet.toml"

    @property
    def database(self) -> Path:
        return self.root / "fleet.duckdb"

    @property
    def published(self) -> Path:
        return self.root / "published"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def start_marker(self) -> Path:
        """Exists while a run waits for Prefect, when the database does not yet know of it."""
        return self.root / ".starting"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other writers out. It may be nested, and a killed process lets go of it."""
        from filelock import FileLock, Timeout  # not at the top: `--help` does without it

        lock = FileLock(self.root / ".lock", timeout=2, thread_local=False, is_singleton=True)
        try:
            lock.acquire()
        except Timeout:
            raise BusyError(
                f"Another pvextract run is working in {self.root}. Nothing was changed; "
                "try again when it has finished."
            ) from None
        try:
            yield
        finally:
            lock.release()
