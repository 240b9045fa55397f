"""The temporary server's process: writes down its port when ready, ends when its input closes."""

import asyncio
import gc
import os
import shutil
import socket
import sqlite3
import sys
import threading
import time
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

PORT_FILE = "port"
_DATABASE_FILE = "prefect.db"  # in PREFECT_HOME
_SECONDS_TO_SHUT_DOWN = 5


def _blank_database() -> Path:
    """Prefect needs seconds to make its tables, so an unused copy is kept for the next start."""
    cache = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    return Path(cache) / "pvextract" / f"blank-prefect-{version('prefect')}.db"


def _take_blank_database(database: Path) -> bool:
    with suppress(OSError, RuntimeError, sqlite3.Error):
        shutil.copyfile(_blank_database(), database)
        with closing(sqlite3.connect(database)) as copy:
            if copy.execute("PRAGMA quick_check").fetchone() == ("ok",):
                return bool(copy.execute("SELECT 1 FROM alembic_version").fetchone())
    database.unlink(missing_ok=True)
    return False


def _keep_blank_database(database: Path) -> None:
    with suppress(OSError, RuntimeError, sqlite3.Error):  # the home folder may be read-only
        blank = _blank_database()
        blank.parent.mkdir(parents=True, exist_ok=True)
        draft = blank.with_suffix(f".{os.getpid()}")
        with closing(sqlite3.connect(database)) as source:
            source.execute("VACUUM INTO ?", [str(draft)])
        draft.replace(blank)


async def _serve(folder: Path, scheduling: bool) -> None:
    gc.set_threshold(100_000)  # Prefect then loads in three quarters of the time
    import uvicorn
    from prefect.server.api.server import create_app

    had_blank = _take_blank_database(folder / _DATABASE_FILE)
    listener = socket.create_server(("127.0.0.1", 0))
    # Only a schedule needs more than the web server. The services that record tasks and events
    # take a twentieth of a run, and nobody could read what they write.
    app = create_app(ephemeral=not scheduling, webserver_only=not scheduling, final=True)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on"))
    serving = asyncio.create_task(server.serve([listener]))
    while not (server.started or serving.done()):
        await asyncio.sleep(0.02)

    def follow_parent() -> None:
        sys.stdin.buffer.read()
        server.should_exit = True
        time.sleep(_SECONDS_TO_SHUT_DOWN)
        os._exit(0)

    if server.started:
        if not had_blank:
            _keep_blank_database(folder / _DATABASE_FILE)
        threading.Thread(target=follow_parent, daemon=True).start()
        # In a file, since Prefect and its plug-ins may print anything.
        draft = folder / f"{PORT_FILE}.new"
        draft.write_text(str(listener.getsockname()[1]))
        draft.replace(folder / PORT_FILE)
    await serving


if __name__ == "__main__":
    os.chdir(sys.argv[1])  # away from the user's .env and prefect.toml
    asyncio.run(_serve(Path(sys.argv[1]), scheduling=sys.argv[2] == "True"))
    os._exit(0)  # tearing the interpreter down would only add seconds
