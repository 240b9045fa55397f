"""What fleet.toml and the device list share: their encodings, and how a wrong value is worded."""

import codecs
from pathlib import Path

from pydantic import ValidationError

from pvextract.errors import UsageError

_PROBLEMS_SHOWN = 10


def read_text(path: Path) -> tuple[str, int | None]:
    """The text and, if it had to be read as Windows-1252, the first line that is not Unicode."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}.") from None
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_utf16 else "utf-8-sig"), None
    except UnicodeDecodeError as error:
        return data.decode("cp1252", "replace"), data[: error.start].count(b"\n") + 1


def explain(error: ValidationError, where: str) -> str:
    """A line per problem. The values are left out, since one may be a secret."""
    lines = []
    for problem in error.errors()[:_PROBLEMS_SHOWN]:
        key = ".".join(map(str, problem["loc"]))
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "string_type" and not isinstance(problem["input"], list | dict):
            message = "this must be text; put quotes around it"
        lines.append(": ".join(part for part in (where, key, message) if part))
    return "\n".join(lines)
