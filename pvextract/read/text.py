"""Decode a file, whatever its encoding and line ends, whole or block by block."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from functools import cached_property
from typing import IO

from pvextract.errors import ReadError
from pvextract.read import limits

HEAD_BYTES = 1 << 20
BLOCK_BYTES = 1 << 22

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"""<\?xml[^>]{0,80}encoding=["']([\w-]+)""")
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
# Byte-order marks of joined files, the DOS end mark, and the zeros that a power cut leaves.
_FILLERS = "\ufeff\x1a\x00"
_QUOTED_LINE = re.compile(r'^"((?:[^"\n]++|"")*+)"[,;]*$', re.M)
GUESSED = "UTF-8, else Windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("pvextract-cp1252", _as_windows_1252)


def _is_utf8(head: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return False
    return True


def detect_encoding(head: bytes, configured: str | None) -> str | None:
    """The encoding of a file that starts with these bytes; None if it is not text."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if configured:
        return configured
    start = head[:4096].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(start.translate(None, _CONTROLS)) < 0.97 * len(start):
        return None
    if _is_utf8(head):
        return "utf-8"
    declared = _DECLARED.match(head)
    try:
        if declared and "<".encode(declared[1].decode()) == b"<":
            return declared[1].decode()
    except (LookupError, ValueError):
        pass
    return GUESSED


def without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return "".join(char for char in letters if not unicodedata.combining(char))


def _without_fillers(text: str) -> str:
    for filler in _FILLERS:
        if filler in text:
            text = text.replace(filler, "")
    return text


def _is_one_column(start: str) -> bool:
    """Whether each line is one quoted cell, as when a spreadsheet did not split the lines."""
    if '\n"' not in f"\n{start[:4096]}":
        return False
    lines = [line for line in start.split("\n", 100)[:-1] if line]
    matches = map(_QUOTED_LINE.fullmatch, lines)
    return 2 * sum(bool(m and re.search("[,;\t]", m[1])) for m in matches) > len(lines)


class Text:
    """The text of a file as it was when opened, with \\n for every line end."""

    def __init__(self, stream: IO[bytes], size: int, head: bytes, encoding: str) -> None:
        self._stream, self._size = stream, size
        self._codec = "utf-8" if encoding == GUESSED else encoding
        self._errors = "pvextract-cp1252" if self._codec == "utf-8" else "replace"
        self.encoding = encoding
        self.is_small = size <= len(head)
        start = _without_fillers(self._decoder().decode(head, self.is_small))
        self._is_one_column = _is_one_column(start)
        self.head = self._unquoted(start)

    def _unquoted(self, lines: str) -> str:
        if not self._is_one_column:
            return lines
        return _QUOTED_LINE.sub(lambda match: match[1].replace('""', '"'), lines)

    def _decoder(self) -> io.IncrementalNewlineDecoder:
        decoder = codecs.getincrementaldecoder(self._codec)(self._errors)
        return io.IncrementalNewlineDecoder(decoder, translate=True)

    def _pieces(self, start: int = 0) -> Iterator[str]:
        decoder = self._decoder()
        for at in range(start, self._size, BLOCK_BYTES):
            end = min(at + BLOCK_BYTES, self._size)
            self._stream.seek(at)
            yield _without_fillers(decoder.decode(self._stream.read(end - at), end == self._size))

    @property
    def is_blank(self) -> bool:
        return self.is_small and not self.head.strip()

    @cached_property
    def whole(self) -> str:
        if self.is_small:
            return self.head
        limits.check_size(self._size, limits.WHOLE_FILE_BYTES, "a file of this layout")
        return self._unquoted("".join(self._pieces()))

    @cached_property
    def tail(self) -> str:
        """The last lines."""
        if self.is_small:
            return self.head
        start = max(0, self._size - 4 * HEAD_BYTES) // 4 * 4  # on a character of UTF-16 or -32
        text = self._unquoted("".join(self._pieces(start)))
        return text.partition("\n")[2] if start else text

    def blocks(self) -> Iterator[str]:
        """The lines that have a line end, many at a time."""
        rest = ""
        for piece in [self.head] if self.is_small else self._pieces():
            text = rest + piece
            end = text.rfind("\n") + 1
            rest = text[end:]
            if len(rest) > limits.LINE_CHARACTERS:
                raise ReadError(
                    f"a line is over the limit of {limits.LINE_CHARACTERS:,} characters; "
                    "export the file again"
                )
            if end:
                yield self._unquoted(text[:end])


def decode(data: bytes) -> str:
    """The text of a small file; empty if it is not text."""
    encoding = detect_encoding(data, None)
    return Text(io.BytesIO(data), len(data), data, encoding).whole if encoding else ""
