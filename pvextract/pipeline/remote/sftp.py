"""An inbox on an SFTP server whose host key is known."""

import errno
import logging
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import paramiko
from fsspec.implementations.sftp import SFTPFileSystem

from pvextract.pipeline.remote.address import Address, Entry, RefusedError

_SECONDS_TO_WAIT = 60
_REQUESTS_IN_FLIGHT = 64  # as in OpenSSH
_OUTAGES = (TimeoutError, ConnectionError)

logging.getLogger("paramiko").addHandler(logging.NullHandler())  # or it prints tracebacks


class _UnknownHostError(Exception):
    pass


class _RefuseUnknownHost(paramiko.MissingHostKeyPolicy):
    def missing_host_key(self, client: Any, hostname: str, key: paramiko.PKey) -> None:
        raise _UnknownHostError(f"{key.get_name()} {key.fingerprint}")


class _CheckedFileSystem(SFTPFileSystem):
    """fsspec's own reads no known_hosts file, and waits for ever on a line that has gone dead."""

    cachable = False

    def _connect(self) -> None:
        login = dict(self.ssh_kwargs)
        known_hosts = login.pop("known_hosts")
        self.client = paramiko.SSHClient()
        if known_hosts.is_file():
            self.client.load_system_host_keys(str(known_hosts))
        self.client.set_missing_host_key_policy(_RefuseUnknownHost())
        try:
            self.client.connect(self.host, timeout=_SECONDS_TO_WAIT, **login)
            self.ftp = self.client.open_sftp()
        except BaseException:
            self.client.close()
            raise
        self.ftp.get_channel().settimeout(_SECONDS_TO_WAIT)


class SftpServer:
    def __init__(self, address: Address) -> None:
        self._address = address
        options = address.options(("known_hosts", "key_file"))
        paths = {key: address.workspace_root / Path(v).expanduser() for key, v in options.items()}
        known_hosts = paths.get("known_hosts") or Path("~/.ssh/known_hosts").expanduser()
        key_file, password = paths.get("key_file"), address.part("password")
        if key_file and not key_file.is_file():
            raise address.refusal(f"its key_file {key_file} is not there")
        if not (port := address.part("port") or "22").isdigit():
            raise address.refusal("its port is not a number")
        try:
            self._files = _CheckedFileSystem(
                address.part("host").strip("[]"),
                port=int(port),
                username=address.part("user") or None,
                password=password or None,  # with a key, its passphrase
                key_filename=key_file and str(key_file),
                look_for_keys=not (key_file or password),
                allow_agent=not (key_file or password),
                known_hosts=known_hosts,
            )
        except _UnknownHostError as error:
            raise address.refusal(
                f"the server's host key ({error}) is not in {known_hosts}. Compare it with the "
                "one that the server's keeper gives you, then add it with ssh-keyscan"
            ) from None
        except paramiko.BadHostKeyException:
            raise address.refusal(
                f"the server's host key differs from the one in {known_hosts}. Ask the server's "
                "keeper whether it has changed before you replace it"
            ) from None
        except paramiko.SSHException as error:
            if not _is_refused_login(error):
                raise
            raise address.refusal(f"check the user and the password or key ({error})") from None
        # As in scp's URLs, /~/ starts at the folder in which the server puts its user.
        self._root = re.sub(r"^/~(?=/|$)", ".", address.part("path").rstrip("/")) or "."

    def entries(self) -> list[Entry]:
        try:
            return list(self._walk(self._root, "", set()))
        except (OSError, UnicodeDecodeError) as error:
            cause = self._refusal(error)
            raise self._address.refusal(f"its folder cannot be listed ({cause})") from None

    def _walk(self, folder: str, prefix: str, visited: set[str]) -> Iterator[Entry]:
        real_path = self._files.ftp.normalize(folder)
        if real_path in visited:  # links may form a loop
            return
        visited.add(real_path)
        for info in sorted(self._files.ls(folder, detail=True), key=lambda info: info["name"]):
            path = info["name"]
            base_name = path.rpartition("/")[2]
            name = prefix + base_name
            try:
                info = self._files.info(path) if info["type"] == "link" else info
                if info["type"] != "directory":
                    yield Entry(name, info["size"], info["mtime"], str(info["mtime"].timestamp()))
                elif not base_name.startswith("."):
                    yield from self._walk(path, f"{name}/", visited)
            except (OSError, UnicodeDecodeError) as error:
                yield Entry(name, problem=f"{name} cannot be opened: {self._refusal(error)}.")

    def fetch(self, name: str, target: Path) -> None:
        with target.open("wb") as copy:
            try:
                with self._files.open(f"{self._root}/{name}") as original:
                    size = original.stat().st_size
                    if size > original.MAX_REQUEST_SIZE:
                        original.prefetch(size, _REQUESTS_IN_FLIGHT)
                    shutil.copyfileobj(original, copy)
            except OSError as error:
                raise RefusedError(errno.EACCES, self._refusal(error)) from None
            if copy.tell() < size:  # paramiko can take a dropped line for the end of the file
                raise EOFError("a file came only in part")

    def _refusal(self, error: OSError | UnicodeDecodeError) -> str:
        """What the server said. The error is passed on if it was not the server's answer."""
        if isinstance(error, UnicodeDecodeError):
            return "a name in it is not UTF-8; rename that file"
        is_answer = error.errno in (errno.ENOENT, errno.EACCES, None)
        if not is_answer or isinstance(error, _OUTAGES) or self._files.ftp.sock.closed:
            raise error
        return error.strerror or str(error)

    def close(self) -> None:
        self._files.client.close()


def _is_refused_login(error: paramiko.SSHException) -> bool:
    """paramiko also calls it a failed login if the line drops meanwhile."""
    if isinstance(error, paramiko.AuthenticationException):
        return not any(sign in str(error) for sign in ("transport shut down", "timeout"))
    return any(sign in str(error) for sign in ("No authentication methods", "key"))
