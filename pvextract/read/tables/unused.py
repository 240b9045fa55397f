"""Columns of no known meaning that tell sweeps apart, such as a tag or a scan direction."""

import re
from collections.abc import Collection

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from pvextract.read.context import Context, quoted
from pvextract.read.endings import MIN_POINTS
from pvextract.read.names import Naming
from pvextract.read.rows import cell
from pvextract.read.tables.keys import is_name
from pvextract.read.tables.table import Columns, Table

MOST_COLUMNS = 6  # that are read only to see whether they tell sweeps apart
_COMPUTED_TAG = r"^\W*(stc|corrected|translated|normali[sz]ed)"
_NO_TAG = re.compile(r"[-+]?\d*[.,]\d+(e[-+]?\d+)?|[\[{(].*|.{60,}|.*\d:\d\d.*|", re.I | re.S)


def is_unused(field: str) -> bool:
    return field.startswith("unused ")


def unused_columns(table: Table, used: Collection[int], per_point: bool) -> Columns:
    """The other columns that hold tags, words before numbers. A count of rows is no tag."""
    tags = {}
    for at in range(len(table.headings) if table.sample else 0):
        if at not in used and not _NO_TAG.fullmatch(cell(table.sample[0], at)):
            values = {cell(row, at) for row in table.sample}
            is_number = all(text.isdigit() for text in values)
            is_repeated = not (per_point or is_number) or 2 * len(values) <= len(table.sample)
            if is_repeated and not any(_NO_TAG.fullmatch(text) for text in values - {""}):
                tags[at] = is_number
    return {f"unused {at}": at for at in sorted(tags, key=tags.__getitem__)[:MOST_COLUMNS]}


def separates_sweeps(cells: pa.Array, sweeps: np.ndarray, voltage: np.ndarray) -> bool:
    """Whether a column cuts what seem single sweeps into pieces that are each a sweep.

    Such pieces cover the same voltages, or are empty inputs. Those of a meter's ranges do not.
    """
    rows = pl.DataFrame({"sweep": sweeps, "tag": cells, "voltage": voltage}, nan_to_null=True)
    low, high = pl.col("voltage").min(), pl.col("voltage").max()
    pieces = rows.group_by("sweep", "tag").agg(low=low, high=high, points=pl.len())
    spans = (pl.col("high") - pl.col("low")).sort(descending=True)
    whole = pl.col("high").max() - pl.col("low").min()
    overlap = spans.sum() - whole >= 0.5 * spans.slice(1).sum()
    divided = pieces.filter(pl.len().over("sweep") > 1)
    verdicts = divided.group_by("sweep").agg(
        is_parted=overlap & (pl.col("points").median() >= MIN_POINTS)
    )
    return 2 * verdicts["is_parted"].sum() > verdicts.height


def without_computed_twins(draft: pa.Table, context: Context) -> pa.Table:
    """Less the sweeps with a tag such as `STC` that share device and time with a measured one."""
    fields = draft.column_names
    for field in filter(is_unused, fields if "timestamp" in fields and len(draft) > 1 else ()):
        tags = draft[field].cast(pa.string())
        is_tagged = pc.match_substring_regex(tags, _COMPUTED_TAG, ignore_case=True)
        if not pc.any(is_tagged).as_py():
            continue
        keys = ["timestamp", *filter(is_name, fields)]
        sweeps = pl.DataFrame(
            draft.select(keys).append_column("tagged", is_tagged.fill_null(False))
        )
        twins = sweeps.select(pl.col("tagged") & ~pl.col("tagged").all().over(keys)).to_series()
        if twins.any():
            tag = quoted(tags[int(twins.arg_true()[0])])
            context.note(f"the sweeps marked {tag} were left out as computed from the others")
            draft = draft.filter((~twins).to_arrow())
    return draft


def note_unused(
    draft: pa.Table, table: Table, columns: Columns, naming: Naming, context: Context
) -> None:
    """Note a column that may belong in the device's name."""
    spare = [f for f in columns if is_unused(f) or (is_name(f) and f not in naming.device)]
    spare = [field for field in spare if field != "site" and field in draft.column_names]
    if not spare or len(draft) < 2:
        return
    named = [field for field in naming.device if field in columns]
    # The name of an inverter alone leaves its strings merged, whenever they are swept.
    is_whole = not named or named[-1] not in ("inverter", "combiner", "mppt")
    keys = [*named, *(["timestamp"] if is_whole and "timestamp" in draft.column_names else [])]
    if "site" in draft.column_names and "site" not in keys:
        keys.append("site")
    sweeps = pl.DataFrame(draft.select([*keys, *spare]))
    distinct = sweeps.n_unique(keys) if keys else 1
    for field in spare:
        if sweeps.n_unique([*keys, field]) > distinct:
            headings = [table.headings[columns[part]] for part in (*named, field)]
            context.note(
                f"column {quoted(headings[-1])} tells apart sweeps that were given to one device; "
                "if it is part of the device's name, "
                + context.setting({"columns": {"device_id": headings if named else headings[0]}})
            )
            return
