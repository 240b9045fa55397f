"""Keep users' text inert wherever it is shown."""

import re

# A spreadsheet reads a cell that starts like this as a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run."""
    return f"'{text}" if text.startswith(FORMULA_STARTS) else text


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot steer a terminal or forge a line."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."


def without_password(url: str) -> str:
    """Also without its options, among which people try to put passwords and keys."""
    scheme, separator, rest = url.partition("://")
    address, _, options = rest.partition("?")
    # With an @ after the ?, there is no telling where a password ends.
    address = "***" if "@" in options else re.sub(r"^([^:/]*):.*@", r"\1:***@", address)
    return scheme + separator + address + "?***" * bool(options)
