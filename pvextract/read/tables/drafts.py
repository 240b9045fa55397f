"""Complete the sweeps of a table with what the lines above it state."""

import numpy as np
import pyarrow as pa

from pvextract.read.assembly import joined_stamp
from pvextract.read.context import quoted
from pvextract.read.names import name_list, plain_name
from pvextract.read.numbers import to_number
from pvextract.read.sweeps import NUMBER_FIELDS, Draft
from pvextract.read.tables.batches import Batches
from pvextract.read.tables.keys import is_name
from pvextract.read.tables.table import column

_LABEL = "a line above the points"


def draft_of(sweeps: pa.Table, batches: Batches) -> Draft:
    """The draft of a table with a row per sweep. A column comes before a label of its field."""
    labels, context, fields = batches.table.labels, batches.context, sweeps.column_names
    origins = context.findings.columns
    draft = Draft(
        column(sweeps, "row").to_numpy(), column(sweeps, "voltage"), column(sweeps, "current")
    )
    draft.names = {f: [plain_name(labels[f])] * len(draft) for f in filter(is_name, labels)}
    draft.names |= {field: name_list(column(sweeps, field)) for field in filter(is_name, fields)}
    if "timestamp" in fields:
        draft.stamps = column(sweeps, "timestamp")
    elif joined_stamp(labels):
        draft.stamps = [joined_stamp(context.from_path | labels)] * len(draft)
        origins["timestamp"] = _LABEL
    for field in NUMBER_FIELDS:
        if field in fields:
            draft.numbers[field] = column(sweeps, field).to_numpy(zero_copy_only=False)
        elif field in labels:
            decimal = context.options.decimal or batches.layout.decimal
            if (value := to_number(labels[field], field, decimal=decimal)) is None:
                context.lose(
                    f"{field} {quoted(labels[field])} is not a number, and counts as missing"
                )
            else:
                draft.numbers[field], origins[field] = np.full(len(draft), value), _LABEL
    return draft
