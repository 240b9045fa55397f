"""Send messages to an Apprise URL, keeping the URL's secrets out of everything else."""

import logging
import os
import re
from collections.abc import Collection
from typing import Any
from urllib.parse import quote, unquote

from pvextract.errors import PvextractError

_PLACEHOLDER = re.compile(r"\$\{(\w+)\}")
_RECIPIENTS = re.compile(r"[?&](?:to|cc|bcc)=([^&]*)")
# What makes a chat service call people or hide a link: @everyone, <@123>, <at>, [text](url).
_CHAT_MARKUP = re.compile(r"@(?=[\w&!])|<(?=[\w@#!/])|\](?=\()")
_ZERO_WIDTH_SPACE = "\u200b"
_SHOW_PLAIN_TEXT = ("NotifyEmail", "NotifyJSON", "NotifyXML", "NotifyForm")
_TEAMS = "NotifyWorkflows"
# Teams takes 28 kB, and a character may need six bytes of JSON. Apprise assumes 1,000.
_TEAMS_CHARACTERS = 4000
# A service that answers late has still taken the message. Apprise would give up after 4 s.
_SECONDS_TO_WAIT = 30.0

# Apprise logs parts of URLs. What it has to say reaches the user through `_without_secrets`.
logging.getLogger("apprise").propagate = False


class DeliveryError(PvextractError):
    """A channel did not take a message."""


class Channel:
    """`${NAME}` in the URL stands for that environment variable."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._service = service = _service(url)
        self._kind = type(service).__name__
        options = re.findall(r"[?&](\w+)=", _expand(url))
        if "rto" not in options:
            service.socket_read_timeout = _SECONDS_TO_WAIT
        if "cto" not in options:  # for mail, this one bounds every answer
            service.socket_connect_timeout = _SECONDS_TO_WAIT
        if "overflow" not in options:  # for a single line that is over the limit
            service.overflow_mode = type(service.overflow_mode).SPLIT
        if self._kind == _TEAMS:
            service.body_maxlen = _TEAMS_CHARACTERS

    @property
    def limit(self) -> int:
        """Characters in a message, less a margin for escapes and for joining title and body."""
        return int(0.9 * self._service.body_maxlen)

    def send(self, title: str, body: str) -> str | None:
        """Raises if nobody got the message. If only some recipients did, returns the cause."""
        import apprise

        if self._kind not in _SHOW_PLAIN_TEXT:
            title, body = (_CHAT_MARKUP.sub(rf"\g<0>{_ZERO_WIDTH_SPACE}", t) for t in (title, body))
        # Apprise would escape text for Markdown, and Teams would show the backslashes.
        body_format = None if self._kind == _TEAMS else apprise.NotifyFormat.TEXT
        reached = []  # a service with several recipients marks each that took the message
        self._service.mark_delivered = lambda _, per_message=False: reached.append(not per_message)
        with apprise.Apprise(self._service).notify(
            body=body, title=title, body_format=body_format, log_level=logging.WARNING
        ) as result:
            if result:
                return None
            causes = " ".join(dict.fromkeys(entry.message for entry in result.logs()))
        shown = _without_secrets(causes, self._url) or "it did not answer"
        # A mail server that refuses a copy's address has taken the message for the others.
        if any(reached) or "SMTP recipient" in causes:
            return shown
        raise DeliveryError(shown)


def _service(url: str) -> Any:
    import apprise  # not at the top: most runs have nothing to send

    asset = apprise.AppriseAsset(service_timeout=10 * _SECONDS_TO_WAIT)

    def holds(service: Any, name: str) -> bool:
        fields = vars(service).values() if service else ()
        values = (v for f in fields for v in (f.values() if isinstance(f, dict) else [f]))
        return any(isinstance(value, str) and os.environ[name] in value for value in values)

    # Apprise decodes some options once, and others, such as a password, twice.
    names = set(_PLACEHOLDER.findall(url))
    once, twice = (apprise.Apprise.instantiate(_expand(url, n), asset) for n in ((), names))
    garbled = {name for name in names if holds(twice, name) and not holds(once, name)}
    service = apprise.Apprise.instantiate(_expand(url, garbled), asset)
    if service is None:
        raise DeliveryError("its URL is not one that Apprise knows; correct it in fleet.toml")
    return service


def _expand(url: str, quoted_twice: Collection[str] = ()) -> str:
    def value(placeholder: re.Match[str]) -> str:
        name, before, after = placeholder[1], url[: placeholder.start()], url[placeholder.end() :]
        if not (text := os.environ.get(name)):
            raise DeliveryError(f"the environment variable {name} is not set")
        # A login or an option's value may hold characters that mean something in a URL.
        if re.search(r"[?&][^&=]+=[^&]*$", before):
            return quote(quote(text, safe="") if name in quoted_twice else text, safe="")
        return quote(text, safe="") if "://" in before and re.match(r"[^/?]*@", after) else text

    return _PLACEHOLDER.sub(value, url)


def _without_secrets(message: str, url: str) -> str:
    """Blank every part of the URL, since any may be a token, except the mail addresses."""
    parts = {os.environ[name] for name in _PLACEHOLDER.findall(url)}
    parts |= set(re.split(r"[:/@?&=]", _expand(url).partition("://")[2]))
    parts |= set(map(unquote, parts))
    addresses = re.findall(r"[\w.+-]+@[\w.-]+", " ".join(_RECIPIENTS.findall(url)))
    words = "|".join(map(re.escape, sorted({*parts, *addresses} - {""}, key=len, reverse=True)))
    return re.sub(
        rf"(?<![^\W_])({words})(?![^\W_])",
        lambda found: found[0] if found[0] in addresses else "***",
        message,
        flags=re.IGNORECASE,
    )
