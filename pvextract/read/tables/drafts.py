"""Complete the sweeps of a table: with what the lines above it state, and with their area."""

import numpy as np
import pyarrow as pa

from pvextract.read.assembly import joined_stamp
from pvextract.read.context import quoted
from pvextract.read.names import name_list, plain_name
from pvextract.read.numbers import after_number, to_number
from pvextract.read.sweeps import Draft, scaled
from pvextract.read.tables import plausibility
from pvextract.read.tables.batches import TABLE_NUMBERS, Batches
from pvextract.read.tables.keys import is_name
from pvextract.read.tables.labels import ORIGIN, RIVAL
from pvextract.read.tables.table import column
from pvextract.settings.sources import TRACER_FIELDS, Source
from pvextract.settings.units import Unit, conversion, native_unit


def _label(field: str, batches: Batches) -> tuple[float, Unit] | None:
    """The number that a label states, and the unit that it was in."""
    context, text = batches.context, batches.table.labels[field]
    unit = conversion(field, context.options.units.get(field, "")) or native_unit(field)
    value = to_number(text, field, unit, context.options.decimal or batches.layout.decimal)
    if value is None:
        context.lose(f"{field} {quoted(text)} is not a number, and counts as missing")
        return None
    if rival := batches.table.labels.get(RIVAL + field):
        context.note(
            f"the lines above the points give {field} as {quoted(text)}, which was taken, and as "
            f"{quoted(rival)}; to choose one by its key, {context.setting(f'columns.{field}')}"
        )
    return value, conversion(field, after_number(text)) or unit


def _areas(draft: Draft, batches: Batches) -> np.ndarray:
    """The area of each sweep in cm²; NaN if it is not known."""
    context, stated = batches.context, draft.numbers.get("area")
    assert isinstance(context.options, Source)
    if context.options.area_cm2 or stated is None:
        return np.full(len(draft), context.options.area_cm2 or np.nan)
    if batches.layout.units["current"].per_area and not plausibility.states_unit("area", batches):
        context.note(f"the area was read in cm²; otherwise {context.setting('units.area')}")
    return np.where(stated > 0, stated, np.nan)


def _apply_area(draft: Draft, units: dict[str, Unit], batches: Batches) -> None:
    """Turn densities into A and W. With no area, a sweep of densities is that of 1 cm²."""
    areas, context = _areas(draft, batches), batches.context
    if units["current"].per_area:
        if np.isnan(areas).any():
            context.note(
                "it gives current density and no area, so currents, powers and resistances are "
                f"those of 1 cm²; for the whole device, {context.setting('area_cm2')}"
            )
        areas = np.where(np.isnan(areas), 1, areas)
        draft.current = scaled(draft.current, areas)
    for field in draft.numbers.keys() & TRACER_FIELDS:
        if units[field].per_area:
            draft.numbers[field] = draft.numbers[field] * areas


def draft_of(sweeps: pa.Table, batches: Batches) -> Draft:
    """The draft of a table with a row per sweep. A column comes before a label of its field."""
    labels, context, fields = batches.table.labels, batches.context, sweeps.column_names
    origins, units = context.findings.columns, dict(batches.layout.units)
    draft = Draft(
        column(sweeps, "row").to_numpy(), column(sweeps, "voltage"), column(sweeps, "current")
    )
    draft.names = {f: [plain_name(labels[f])] * len(draft) for f in filter(is_name, labels)}
    draft.names |= {field: name_list(column(sweeps, field)) for field in filter(is_name, fields)}
    if "timestamp" in fields:
        draft.stamps = column(sweeps, "timestamp")
    elif joined_stamp(labels):
        draft.stamps = [joined_stamp(context.from_path | labels)] * len(draft)
        origins["timestamp"] = ORIGIN
    labelled = []
    for field in TABLE_NUMBERS:
        if field in fields:
            draft.numbers[field] = column(sweeps, field).to_numpy(zero_copy_only=False)
        elif field in labels and (field != "area" or any(u.per_area for u in units.values())):
            stated = _label(field, batches)
            if stated and (stated[0] or field not in TRACER_FIELDS):  # a tracer's 0 is "unknown"
                draft.numbers[field], units[field] = np.full(len(draft), stated[0]), stated[1]
                labelled.append(field)
    with np.errstate(all="ignore"):
        units |= plausibility.convert_unitless_points(
            draft, {f: units[f] for f in labelled}, batches
        )
        if any(unit.per_area for unit in units.values()):
            _apply_area(draft, units, batches)
        own = [field for field in labelled if field in TRACER_FIELDS]
        plausibility.check_against_points(draft, own, context)
        plausibility.note_unlikely_sizes(draft, batches)
        plausibility.note_unlike_columns(draft, batches)
    plausibility.drop_kelvin(draft.numbers, batches)
    if "poa_global" in labelled:
        plausibility.drop_one_sun(draft, batches)
    origins |= {field: ORIGIN for field in labelled if not np.isnan(draft.numbers[field][0])}
    return draft
