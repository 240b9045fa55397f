"""The URL of a remote inbox, and what a server's driver gives and raises."""

import datetime
import os
import re
from pathlib import Path
from typing import NamedTuple, Protocol
from urllib.parse import parse_qsl, unquote

from pvextract.errors import UsageError
from pvextract.text import without_password

_URL = re.compile(
    r"(?P<scheme>\w+)://(?:(?P<user>[^:/?]*)(?::(?P<password>[^/?]*))?@)?"
    r"(?P<host>\[[^\]]*\]|[^:/?]+)(?::(?P<port>[^/?]*))?(?P<path>/[^?]*)?(?:\?(?P<options>.*))?"
)
# An @ after the first / or ?, which may belong to a password or to a folder.
_UNCLEAR_HOST = re.compile(r"\w+://[^/?]*:[^/?]*[/?].*@")


class Address(NamedTuple):
    """As fleet.toml gives it. Secrets are looked up only where a connection is made."""

    url: str
    workspace_root: Path  # relative paths in the URL's options start here

    def __repr__(self) -> str:
        return without_password(self.url)

    def part(self, name: str) -> str:
        """The scheme, user, password, host, port or path; empty if the URL has none."""
        return self._expand(unquote(self._parts()[name] or ""))

    def options(self, known: tuple[str, ...]) -> dict[str, str]:
        options = dict(parse_qsl(self._parts()["options"] or "", keep_blank_values=True))
        if options.keys() - set(known):
            raise self.refusal(f"it takes only the options {' and '.join(known)}")
        return {key: self._expand(value) for key, value in options.items()}

    def refusal(self, cause: str) -> UsageError:
        return UsageError(f"The inbox {self} of fleet.toml cannot be used: {cause}.")

    def _parts(self) -> re.Match[str]:
        if _UNCLEAR_HOST.match(self.url):
            raise self.refusal(
                "it is not clear which part is the host. Give the password as ${NAME}, and write "
                "an @ in the folder's name as %40"
            )
        if parts := _URL.fullmatch(self.url):
            return parts
        raise self.refusal("write it as s3://BUCKET/FOLDER or sftp://USER@HOST/FOLDER")

    def _expand(self, text: str) -> str:
        def value(placeholder: re.Match[str]) -> str:
            if not os.environ.get(placeholder[1]):
                raise self.refusal(f"the environment variable {placeholder[1]} is not set")
            return os.environ[placeholder[1]]

        return re.sub(r"\$\{(\w+)\}", value, text)


class Entry(NamedTuple):
    """A file on the server, or a folder that could not be listed."""

    name: str  # from the inbox, with forward slashes
    size_bytes: int | None = None
    modified_at: datetime.datetime | None = None
    version: str | None = None  # changes when the file does
    problem: str | None = None


class RefusedError(OSError):
    """The server answers, but will not give this file or folder."""


class Server(Protocol):
    """A UsageError is final, a RefusedError concerns one path, and any other may be an outage."""

    def entries(self) -> list[Entry]: ...

    def fetch(self, name: str, target: Path) -> None: ...

    def close(self) -> None: ...
