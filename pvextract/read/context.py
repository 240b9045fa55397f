"""What a reader is told about a file, and what it has to say about it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pvextract.read.advice import Caller, Way, advice
from pvextract.read.paths import match_path
from pvextract.settings import Settings
from pvextract.settings.sources import FileOptions, Sensor

MAX_PROBLEMS = 30
_MORE_PROBLEMS = "There are more problems than are listed here."


@dataclass
class Findings:
    """How a file was read. It is complete once the sweeps have been read."""

    formats: list[str] = field(default_factory=list)  # several in an archive
    problems: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)  # field -> what it was read from
    timezones: set[str] = field(default_factory=set)
    encoding: str | None = None
    irradiance_choices: list[str] = field(default_factory=list)  # of a log that needs a choice
    first_loss: str | None = None  # the first problem that cost data


@dataclass
class Context:
    settings: Settings
    name: str | None  # the path from the inbox; None for a loose file
    options: FileOptions
    findings: Findings
    caller: Caller = Caller.WORKSPACE
    member: str = ""  # the path within an archive
    sheet: str = ""
    row_word: str = "line"

    @property
    def loose(self) -> bool:
        """Whether the file is in no inbox, as for `fit`. Its sweeps need no device and no time."""
        return self.name is None

    @cached_property
    def from_path(self) -> dict[str, str]:
        return match_path(self.options.path, self.name or "") or {}

    def setting(self, *ways: Way) -> str:
        """Advice to make one of these settings, in the way that the caller can."""
        section = "sensors" if isinstance(self.options, Sensor) else "sources"
        return advice(ways, self.caller, section)

    def found_format(self, name: str) -> None:
        if name not in self.findings.formats:
            self.findings.formats.append(name)

    def note(self, message: str) -> None:
        """Record something that was assumed."""
        problems = self.findings.problems
        text = f"{message[0].upper()}{message[1:]}."
        if len(problems) >= MAX_PROBLEMS:
            text = _MORE_PROBLEMS
        if text not in problems:
            problems.append(text)

    def lose(self, message: str, rows: Sequence[int] | np.ndarray = ()) -> None:
        """Record something that was left out, and the lines or rows where it is."""
        within = [part for part in (self.member, self.sheet and f"sheet {self.sheet!r}") if part]
        places = list(within)
        if len(rows):
            more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            places.append(f"{self.row_word} {rows[0]}{more}")
        if places:
            message = f"{'in' if within else 'at'} {', '.join(places)}: {message}"
        self.findings.first_loss = self.findings.first_loss or message
        self.note(message)


def listed(texts: Sequence[str], most: int = 4, last_word: str = "and") -> str:
    """A few pieces of a file, for a message."""
    more = [f"{len(texts) - most:,} more"] if len(texts) > most else []
    *shown, last = [*map(quoted, texts[:most]), *more]
    return f"{', '.join(shown)} {last_word} {last}" if shown else last


def quoted(text: object) -> str:
    """A piece of a file, short and inert enough for a message."""
    shown = str(text)
    return repr(shown if len(shown) <= 60 else f"{shown[:57]}...")
