"""Open a file, unpack it if it is an archive, and tell what kind of thing it holds."""

import gzip
import re
import stat
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO

from pvextract.errors import ReadError, StrayFileError
from pvextract.read import limits
from pvextract.read.rows import Row
from pvextract.read.text import HEAD_BYTES, Text, detect_encoding
from pvextract.read.workbooks import read_sheets

_ZIP, _GZIP, _PARQUET, _OLD_OFFICE = b"PK\x03\x04", b"\x1f\x8b", b"PAR1", b"\xd0\xcf\x11\xe0"
_DATA_SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx", ".xlsm", ".xls", ".xml", ".gz", ".zip")
_UNSUPPORTED_SUFFIXES = (".ods", ".xlsb", ".bz2", ".xz", ".zst", ".7z", ".rar", ".tar", ".tgz")
_STRAY_NAMES = {
    r"~\$.*|\.~lock\..*": "a spreadsheet's lock file",
    r"\..*|thumbs\.db|desktop\.ini": "a hidden file",
    r".*(~|\.(tmp|temp|part|partial|filepart|crdownload|swp))": "a temporary file",
    r".*\.(pdf|docx?|pptx?|odt|rtf|md|html?|eml|msg)": "a document",
    r".*\.(png|jpe?g|gif|bmp|tiff?|svg)": "a picture",
}
_STRAY_PATTERNS = [(re.compile(name, re.I | re.S), kind) for name, kind in _STRAY_NAMES.items()]


def refuse_by_name(name: str) -> None:
    for pattern, kind in _STRAY_PATTERNS:
        if pattern.fullmatch(name):
            raise StrayFileError(f"{kind}, not measurements")
    if name.lower().endswith((*_UNSUPPORTED_SUFFIXES, ".tar.gz")):
        raise ReadError(
            "this kind of file is not read; save it as CSV or .xlsx, or pack it as .zip"
        )


@dataclass
class Document:
    """One file's content, on its own or out of an archive."""

    name: str
    stream: IO[bytes]
    size: int
    beside: Callable[[str], bytes | None]  # the start of another file in the same folder
    encoding: str | None = None  # as configured

    @cached_property
    def head(self) -> bytes:
        self.stream.seek(0)
        return self.stream.read(min(HEAD_BYTES, self.size))

    @property
    def is_parquet(self) -> bool:
        return self.head.startswith(_PARQUET)

    @cached_property
    def is_workbook(self) -> bool:
        if self.head.startswith(_ZIP):
            with zipfile.ZipFile(self.stream) as archive:
                return "xl/workbook.xml" in archive.namelist()
        return self.head.startswith(_OLD_OFFICE) and ".xls" in self.name.lower()

    @property
    def is_archive(self) -> bool:
        return self.head.startswith(_ZIP) and not self.is_workbook

    @cached_property
    def sheets(self) -> dict[str, list[Row]]:
        """The rows of each sheet; none unless it is a workbook."""
        return read_sheets(self.stream, self.size) if self.is_workbook else {}

    @cached_property
    def text(self) -> Text | None:
        if self.head.startswith((_ZIP, _GZIP, _PARQUET, _OLD_OFFICE, b"%PDF")):
            return None
        encoding = detect_encoding(self.head, self.encoding)
        return Text(self.stream, self.size, self.head, encoding) if encoding else None

    @cached_property
    def start(self) -> str:
        """The first lines in lower case, for telling the format; empty unless it is text."""
        return self.text.head[:8192].lower() if self.text else ""

    def unknown_content(self) -> ReadError:
        """The error for a file that is neither text nor a table."""
        if self.name.lower().endswith(_DATA_SUFFIXES) and not self.head.startswith(b"%PDF"):
            return ReadError(
                "its content is not what its name says, or is damaged; export it again"
            )
        return StrayFileError("not a kind of file that holds measurements")


def _unpack(packed: IO[bytes] | gzip.GzipFile, limit: int) -> tuple[IO[bytes], int]:
    """Unpack into memory or, if large, a temporary file: tables are read more than once."""
    target = tempfile.SpooledTemporaryFile(16 * HEAD_BYTES)  # noqa: SIM115 (the caller closes it)
    try:
        while piece := packed.read(HEAD_BYTES):
            target.write(piece)
            limits.check_size(target.tell(), limit, "unpacked, it")
    except BaseException:
        target.close()
        raise
    return target, target.tell()


def _without_gzip(document: Document, limit: int) -> Document:
    if not document.head.startswith(_GZIP):
        return document
    document.stream.seek(0)
    with document.stream, gzip.GzipFile(fileobj=document.stream, mode="rb") as packed:
        stream, size = _unpack(packed, limit)
    return replace(document, name=re.sub(r"(?i)\.gz$", "", document.name), stream=stream, size=size)


def _start_of(path: Path) -> bytes | None:
    if not path.is_file():
        return None
    with path.open("rb") as stream:
        return stream.read(HEAD_BYTES)


def open_document(path: Path, encoding: str | None) -> Document:
    """The file, less any gzip around it. The caller closes its `stream`."""
    refuse_by_name(path.name)
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise StrayFileError("a folder or a device, not a file")
    size = status.st_size
    limits.check_size(size, limits.FILE_BYTES, "the file")
    document = Document(
        path.name, path.open("rb"), size, lambda other: _start_of(path.with_name(other)), encoding
    )
    return _without_gzip(document, limits.unpacked_limit(size))


class Archive:
    """The files in a zip archive."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._zip = zipfile.ZipFile(document.stream)
        self._parts = {part.filename: part for part in self._zip.infolist() if not part.is_dir()}
        if len(self._parts) > limits.ARCHIVE_MEMBERS:
            raise ReadError(f"it is over the limit of {limits.ARCHIVE_MEMBERS:,} files; unpack it")
        if any(part.flag_bits & 1 for part in self._parts.values()):
            raise ReadError("it is protected by a password; unpack it")
        unpacked = sum(part.file_size for part in self._parts.values())
        self._allowance = limits.unpacked_limit(document.size)
        limits.check_size(unpacked, self._allowance, "unpacked, it")

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._parts))

    def _start_of(self, name: str) -> bytes | None:
        if name not in self._parts:
            return None
        with self._zip.open(name) as stream:
            return stream.read(HEAD_BYTES)

    def open(self, name: str) -> Document:
        """One of the files. The caller closes its `stream`."""
        path = PurePosixPath(name)
        refuse_by_name(path.name)
        with self._zip.open(name) as packed:
            stream, size = _unpack(packed, self._parts[name].file_size)
        member = replace(
            self._document,
            name=path.name,
            stream=stream,
            size=size,
            beside=lambda other: self._start_of(str(path.with_name(other))),
        )
        # Gzipped members share the archive's allowance, and one that is refused uses it up.
        allowance = self._allowance
        if member.head.startswith(_GZIP):
            self._allowance = 0
            member = _without_gzip(member, allowance)
            self._allowance = allowance - member.size
        return member
