"""List a remote inbox and fetch its files, connecting again when the line drops."""

import errno
import threading
import time
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from pvextract.errors import UsageError
from pvextract.pipeline.remote.address import Address, Entry, RefusedError, Server
from pvextract.text import without_password

Result = TypeVar("Result")

_SECONDS_BEFORE_ATTEMPTS = (0, 0.2, 2)
_LOCAL_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENAMETOOLONG)


class _Connection:
    """It is closed when it is dropped, as it is when its thread ends."""

    def __init__(self, address: Address) -> None:
        self.address, self.server = address, _connect(address)
        weakref.finalize(self, self.server.close)


_of_thread = threading.local()  # a connection takes longer to make than a small file to fetch


def list_files(address: Address) -> list[Entry]:
    try:
        return _attempt(address, lambda server: server.entries())
    finally:
        _of_thread.connection = None


def fetch(address: Address, name: str, target: Path) -> None:
    """Raises only OSError: a ConnectionError if it is not for this one file."""
    try:
        _attempt(address, lambda server: server.fetch(name, target))
    except UsageError as error:  # the listing worked, so this is no fault of the file's
        raise ConnectionError(str(error)) from None


def _attempt(address: Address, work: Callable[[Server], Result]) -> Result:
    for seconds in _SECONDS_BEFORE_ATTEMPTS:
        time.sleep(seconds)
        try:
            if getattr(getattr(_of_thread, "connection", None), "address", None) != address:
                _of_thread.connection = _Connection(address)
            return work(_of_thread.connection.server)
        except (UsageError, RefusedError):
            raise
        except Exception as error:  # the drivers have many names for a lost connection
            if getattr(error, "errno", None) in _LOCAL_FAULTS:
                raise
            _of_thread.connection = None
            cause = without_password(str(error)) or type(error).__name__
    raise ConnectionError(
        f"The inbox {address} does not answer ({cause}). What was read is stored, and the next "
        "run fetches the rest."
    )


def _connect(address: Address) -> Server:
    scheme = address.part("scheme").lower()
    try:
        if scheme == "s3":
            from pvextract.pipeline.remote.s3 import S3Server

            return S3Server(address)
        if scheme == "sftp":
            from pvextract.pipeline.remote.sftp import SftpServer

            return SftpServer(address)
    except ImportError:
        advice = f'pip install ".[{scheme}]" in its folder'
        raise address.refusal(f"it needs pvextract's `{scheme}` extra: {advice}") from None
    raise address.refusal("only folders, s3:// and sftp:// are read")
