"""A Prefect server to run against: the user's, or else a temporary one.

Prefect would start a temporary server by itself, but that one writes into the user's terminal and
the user's own Prefect database, outlives a killed run, is open to every user of the machine, and
cannot schedule.
"""

import os
import secrets
import ssl
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import certifi
import httpx
from prefect import get_client
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    get_current_settings,
    temporary_settings,
)

from pvextract.errors import PvextractError
from pvextract.progress import progress

from .server_process import PORT_FILE

_SECONDS_TO_START = 300
_SECONDS_TO_ANSWER = 10


class ServerError(PvextractError):
    """No Prefect server is to be had."""


@contextmanager
def prefect_server(
    *, scheduling: bool = False, meanwhile: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """`meanwhile` is called while a temporary server starts, which takes seconds."""
    with ExitStack() as stack:
        if get_current_settings().api.url:
            _check_users_server()
        else:
            password = f"pvextract:{secrets.token_urlsafe()}"
            with progress("Starting Prefect's temporary server"):
                port = stack.enter_context(_started(password, scheduling, meanwhile))
            for name in ("NO_PROXY", "no_proxy"):
                os.environ[name] = ",".join(filter(None, [os.environ.get(name), "127.0.0.1"]))
            url = f"http://127.0.0.1:{port}/api"
            stack.enter_context(
                temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: password})
            )
        yield


def answers() -> bool:
    """Whether the server is there. Unlike Prefect's client, this does not try again and again."""
    api = get_current_settings().api
    trust = not api.tls_insecure_skip_verify and ssl.create_default_context(
        cafile=api.ssl_cert_file or certifi.where()
    )
    try:
        answer = httpx.get(f"{api.url}/health", timeout=_SECONDS_TO_ANSWER, verify=trust)
    except httpx.HTTPError:
        return False
    return not answer.is_server_error  # as a proxy says of a server that is gone


def _check_users_server() -> None:
    with get_client(sync_client=True) as client:
        server = f"The Prefect server at {client.api_url.copy_with(userinfo=b'')}"
        try:
            client.read_flows(limit=1)  # its health check would pass with a wrong password
        except httpx.HTTPError as error:
            status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else 0
            if status in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
                raise ServerError(
                    f"{server} refuses the password. Correct PREFECT_API_AUTH_STRING, or "
                    "PREFECT_API_KEY for Prefect Cloud."
                ) from None
            raise ServerError(
                f"{server} does not answer ({status or type(error).__name__}). Start it, or unset "
                "PREFECT_API_URL to use a temporary one."
            ) from None


@contextmanager
def _started(password: str, scheduling: bool, meanwhile: Callable[[], None]) -> Iterator[int]:
    """Run the server in a process that ends with this one, and give its port."""
    with tempfile.TemporaryDirectory(prefix="pvextract-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        # The user's settings for a server of their own, above all its database, do not apply.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")} | {
            "PREFECT_HOME": name,
            "PREFECT_SERVER_API_AUTH_STRING": password,
            "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
            "PREFECT_SERVER_UI_ENABLED": "false",
            "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        }
        log = folder / "server.log"
        with log.open("wb") as output:
            process = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-m",
                    f"{__package__}.server_process",
                    name,
                    str(scheduling),
                ],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env=environment,
                start_new_session=True,  # Ctrl-C must leave it time to record the end of the run
            )
        with process:
            meanwhile()
            deadline = time.monotonic() + _SECONDS_TO_START
            while not (folder / PORT_FILE).exists():
                if process.poll() is not None or time.monotonic() > deadline:
                    process.kill()
                    last_words = log.read_text(errors="replace").strip().rpartition("\n")[2]
                    cause = last_words or f"it ended with code {process.wait()}"
                    raise ServerError(f"Prefect's temporary server did not start: {cause}")
                time.sleep(0.02)
            yield int((folder / PORT_FILE).read_text())


def flush() -> None:
    """Hand over the last logs and events while the server is still there to take them."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=10)
    EventsWorker.drain_all(timeout=10)
