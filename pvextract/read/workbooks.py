"""The sheets of an Excel workbook as rows of text."""

import re
import zipfile
from typing import IO

import fastexcel
import polars as pl

from pvextract.errors import ReadError
from pvextract.read import limits
from pvextract.read.rows import DELIMITERS, Row, split_rows

_REFERENCE = re.compile(rb"""[:<]c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)""")


def _check_extent(archive: zipfile.ZipFile, packed_size: int) -> None:
    """A sheet is loaded as a full rectangle, so one far cell could take all the memory."""
    limit = min(limits.unpacked_limit(packed_size), 5 * limits.WHOLE_FILE_BYTES)
    limits.check_size(sum(part.file_size for part in archive.infolist()), limit, "unpacked, it")
    for part in archive.infolist():
        letters, rows = {b"A"}, 0
        for match in _REFERENCE.finditer(archive.read(part)):
            letters.add(match[1].upper())
            rows = max(rows, int(match[2]))
        columns = 0
        for letter in max(letters, key=lambda name: (len(name), name)):
            columns = 26 * columns + letter - ord("A") + 1
        if rows * columns > limits.SHEET_CELLS:
            raise ReadError(
                f"a sheet is over the limit of {limits.SHEET_CELLS:,} cells; "
                "delete its unused rows and columns, or save it as CSV"
            )


def _rows(book: fastexcel.ExcelReader, name: str) -> list[Row]:
    texts, numbers = (
        book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars()
        for kind in ("string", "float")
    )
    columns = []
    for text, number in zip(texts, numbers, strict=True):
        # As text, a number comes rounded to nine decimals.
        rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        exact = number.cast(pl.String).zip_with(rounded, text.cast(pl.String))
        columns.append(exact.fill_null("").str.strip_chars().to_list())
    if len(columns) == 1:  # lines of text that were pasted, and not split
        lines = columns[0]
        counts = {d: sum(d in line for line in lines) for d in DELIMITERS}
        if splitting := [d for d in DELIMITERS if 2 * counts[d] > len(lines)]:
            return list(split_rows(lines, splitting[0]))
    rows = enumerate(zip(*columns, strict=True), 1)
    return [(number, list(cells)) for number, cells in rows if any(cells)]


def read_sheets(stream: IO[bytes], size: int) -> dict[str, list[Row]]:
    limits.check_size(size, limits.WHOLE_FILE_BYTES, "the workbook")
    if zipfile.is_zipfile(stream):
        with zipfile.ZipFile(stream) as archive:
            _check_extent(archive, size)
    stream.seek(0)
    try:
        book = fastexcel.read_excel(stream.read())
        return {name: _rows(book, name) for name in book.sheet_names}
    except fastexcel.FastExcelError:
        raise ReadError(
            "the workbook is damaged, incomplete or protected by a password; save it again"
        ) from None
