"""Say why a file gave no sweeps, and what would help."""

import re

from pvextract.errors import ReadError, StrayFileError
from pvextract.read.context import Context, listed
from pvextract.read.documents import Document
from pvextract.read.tables.columns import candidates
from pvextract.read.tables.inference import list_columns
from pvextract.read.tables.layout import require_configured
from pvextract.read.tables.table import Table
from pvextract.settings.sources import POINT_FIELDS, TRACER_FIELDS

_POINT_WORDS = re.compile(r"volt|spannung|tensi[oó]n|[(\[]v[)\]]")


def _or_ignore(context: Context) -> str:
    return "" if context.loose else f". If it holds no sweeps, {context.setting({'ignore': True})}"


def _speaks_of_points(document: Document) -> bool:
    cells = (" ".join(row) for rows in document.sheets.values() for _, row in rows[:200])
    start = document.start or " ".join(cells).lower()
    return bool(_POINT_WORDS.search(start)) and len(re.findall(r"\d[.,]\d", start)) > 10


def no_table(document: Document, context: Context) -> ReadError:
    if context.findings.first_loss and not context.member:
        return ReadError(context.findings.first_loss)
    if context.options.columns:
        wanted = ", ".join(map(repr, context.options.chosen.values()))
        return ReadError(f"no table was found with the columns that were given: {wanted}")
    if document.start.lstrip().startswith("<?xml") and _speaks_of_points(document):
        return ReadError(
            "of XML, only that of Daystar tracers is read; export it as CSV" + _or_ignore(context)
        )
    if _speaks_of_points(document) or document.name.lower().endswith((".csv", ".tsv")):
        return ReadError(
            "no table of measurements was found in it; it needs a row of headings, such as "
            "voltage and current, above rows of numbers" + _or_ignore(context)
        )
    return StrayFileError("no table of measurements was found in it")


def no_sweeps(document: Document, table: Table, context: Context) -> ReadError:
    """The error for a table in which no sweeps were recognised."""
    found = candidates(table.headings, context.options)
    require_configured(table, found, context)
    missing = [field for field in POINT_FIELDS if field not in found]
    lists = [table.headings[at] for at in list_columns(table.sample) if at < len(table.headings)]
    if len(lists) < 2:
        if len(missing) == 2 and any(field in found for field in TRACER_FIELDS):
            return StrayFileError("a summary of sweeps, without their points")
        if table.kind == "JSON" and len(missing) == 2 and not _speaks_of_points(document):
            return StrayFileError("JSON with no measurements in it")
    if table.headings[0] == "column 1":
        cause = f"its {len(table.headings):,} columns have no headings, so count them from 1"
        example = dict.fromkeys(missing, "POSITION")
    else:
        among = f"the lists {listed(lists, 8)}" if len(lists) > 1 else listed(table.headings, 8)
        cause = f"no {' or '.join(missing)} column is known among {among}"
        example = dict.fromkeys(missing, "HEADING")
    return ReadError(f"{cause}; {context.setting({'columns': example})}{_or_ignore(context)}")
