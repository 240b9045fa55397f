"""A Prefect server to run against: the user's, or else a temporary one.

Prefect would start a temporary server by itself, but that one writes into the user's terminal,
outlives a killed run, is open to every user of the machine, and cannot schedule.
"""

import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path

from prefect import get_client
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    get_current_settings,
    temporary_settings,
)

from pvextract.errors import PvextractError
from pvextract.progress import progress

_TEMPORARY_USER = "pvextract-temporary:"


class ServerError(PvextractError):
    """No Prefect server is to be had."""


@contextmanager
def prefect_server(*, scheduling: bool = False) -> Iterator[None]:
    if get_current_settings().api.url:
        _check_users_server()
        yield
        return

    password = _TEMPORARY_USER + secrets.token_urlsafe()
    with ExitStack() as stack:
        with progress("Starting Prefect's temporary server"):
            try:
                port = stack.enter_context(_started(password, scheduling, own_history=scheduling))
            except ServerError:  # Prefect's own database may be damaged, or from a newer Prefect
                port = stack.enter_context(_started(password, scheduling, own_history=True))
        for name in ("NO_PROXY", "no_proxy"):
            os.environ[name] = ",".join(filter(None, [os.environ.get(name), "127.0.0.1"]))
        url = f"http://127.0.0.1:{port}/api"
        with temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: password}):
            try:
                yield
            finally:
                _flush()


def _check_users_server() -> None:
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            url = client.api_url.copy_with(userinfo=b"")
            raise ServerError(
                f"The Prefect server at {url} does not answer ({type(error).__name__}). Start it, "
                "or unset PREFECT_API_URL to use a temporary one."
            )


@contextmanager
def _started(password: str, scheduling: bool, *, own_history: bool) -> Iterator[int]:
    """Run the server in a process that ends with this one, and give its port."""
    with tempfile.TemporaryDirectory(prefix="pvextract-", ignore_cleanup_errors=True) as folder:
        environment = os.environ | {
            "PREFECT_SERVER_API_AUTH_STRING": password,
            "PREFECT_SERVER_UI_ENABLED": "false",
            "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        }
        if own_history:
            environment["PREFECT_HOME"] = folder
        log = Path(folder) / "server.log"
        with log.open("wb") as errors:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.server_process", str(scheduling)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=environment,
                start_new_session=True,  # Ctrl-C must leave it time to record the end of the run
            )
        with process:
            import_module(f"{__package__}.nightly")  # takes seconds, which are spent waiting anyway
            assert process.stdout
            port = process.stdout.readline().strip()
            if not port.isdigit():
                last_words = log.read_text(errors="replace").strip().rpartition("\n")[2]
                raise ServerError(f"Prefect's temporary server did not start: {last_words}")
            yield int(port)


def _flush() -> None:
    """Hand over the last logs and events while the server is still there to take them."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=10)
    EventsWorker.drain_all(timeout=10)
