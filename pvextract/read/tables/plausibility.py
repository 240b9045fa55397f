"""Check the numbers of a table against each other, above all where it states no unit."""

import numpy as np

from pvextract.read.context import Context, quoted
from pvextract.read.endings import stops_short
from pvextract.read.headings import stated_unit
from pvextract.read.numbers import after_number
from pvextract.read.sweeps import Draft, scaled
from pvextract.read.tables.batches import Batches
from pvextract.settings.sources import TRACER_FIELDS
from pvextract.settings.units import Unit, native_unit

_OWN_VALUE_FACTOR = 1.25  # by which a tracer's own Isc, Voc or Pmax may differ from its points
_KELVIN_ABOVE = 200  # no module is this hot in °C or °F, or this cold in K
_CELL_VOLTAGE = 3  # V, above the Voc of single and tandem cells
_CELL_CURRENT = 20  # A, above the Isc of a cell of the largest wafer, 210 mm
_ARRAY_VOLTAGE = 1600  # V, above the Voc of a 1500 V system
_ARRAY_CURRENT = 200  # A, above the range of tracers for strings in parallel
_OTHER_UNIT_FACTOR = 100  # more than noise explains, and less than from mA to A
_MOST_SUNS = 2  # above any irradiance outdoors
_DAYLIGHT_CURRENT = 0.5  # A, far above what any module gives at 2 W/m²
_ONE_SUN = {1: "suns", 100: "mW/cm²"}


def states_unit(field: str, batches: Batches) -> bool:
    if field in batches.context.options.units:
        return True
    if field in batches.columns:
        return stated_unit(batches.heading(field), field) is not None
    return bool(after_number(batches.table.labels[field]))


def _points(draft: Draft, at: int) -> tuple[np.ndarray, np.ndarray]:
    return draft.voltage[at].values.to_numpy(False), draft.current[at].values.to_numpy(False)


def _agree(stated: float, shown: float) -> bool:
    return max(stated / shown, shown / stated) <= _OWN_VALUE_FACTOR


def _lacks_unit(field: str, batches: Batches) -> bool:
    return field in batches.columns and not states_unit(field, batches)


def _own_values(voltage: np.ndarray, current: np.ndarray) -> dict[str, float]:
    """Isc, Voc and Pmax, roughly, of points that come near both ends; in any sign convention."""
    known = np.isfinite(voltage) & np.isfinite(current)
    voltage, current = voltage[known], current[known]
    if stops_short(voltage, current):
        return {}
    i_sc, v_oc = current[np.abs(voltage).argmin()], voltage[np.abs(current).argmin()]
    p_mp = (voltage * current * np.sign(i_sc * v_oc)).max()
    return dict(zip(TRACER_FIELDS, np.abs([i_sc, v_oc, p_mp]), strict=True))


def check_against_points(draft: Draft, fields: list[str], context: Context) -> None:
    """Drop a tracer's figure above the table from the sweeps whose points contradict it."""
    for at in range(len(draft) if fields else 0):
        own = _own_values(*_points(draft, at))
        for field in fields:
            stated, shown = abs(draft.numbers[field][at]), own.get(field)
            if shown and not _agree(stated, shown):
                draft.numbers[field][at] = np.nan
                context.note(
                    f"the file's {field} is {stated:.4g} above the table and {shown:.4g} by the "
                    "points, so it was not read; if the points are in other units, "
                    f"{context.setting('units.current')}"
                )


def drop_kelvin(numbers: dict[str, np.ndarray], batches: Batches) -> None:
    for field in numbers.keys() & {"temp_module", "temp_cell"}:
        values = numbers[field][np.isfinite(numbers[field])]
        if len(values) and (values > _KELVIN_ABOVE).all() and not states_unit(field, batches):
            numbers[field] = np.full(len(numbers[field]), np.nan)
            batches.context.lose(
                f"a {field} of {values[0]:g} cannot be in °C, so it was not read; if it was "
                f"measured in kelvin, {batches.context.setting({'units': {field: 'K'}})}"
            )


def convert_unitless_points(
    draft: Draft, label_units: dict[str, Unit], batches: Batches
) -> dict[str, Unit]:
    """Read points with no unit in that of the Isc or Voc above them, if the numbers then agree.

    Returns the units that were so taken.
    """
    taken = {}
    for field, own in (("voltage", "tracer_v_oc"), ("current", "tracer_i_sc")):
        unit = label_units.get(own)
        if not unit or unit == native_unit(field) or not _lacks_unit(field, batches):
            continue
        shown, scale = _own_values(*_points(draft, 0)).get(own), unit.times / unit.per
        if shown and _agree(abs(draft.numbers[own][0]), shown * scale):
            setattr(draft, field, scaled(getattr(draft, field), scale))
            taken[field] = unit
            heading, context = quoted(batches.heading(field)), batches.context
            context.findings.columns[field] = f"column {heading}, in {unit.name}"
            context.note(
                f"{heading} states no unit, and was read in {unit.name} as {own} above it is; "
                f"otherwise {context.setting(f'units.{field}')}"
            )
    return taken


def note_unlikely_sizes(draft: Draft, batches: Batches) -> None:
    """Note points with no unit that are too large for V or A. The first sweep stands for all."""
    voltage, current = _points(draft, 0)
    volts, amperes = (np.fmax.reduce(np.abs(x), initial=0) for x in (voltage, current))
    most_amperes = _CELL_CURRENT if volts < _CELL_VOLTAGE else _ARRAY_CURRENT
    if volts <= _ARRAY_VOLTAGE and amperes <= most_amperes:
        return
    own = _own_values(voltage, current)
    for field, name, most in (
        ("voltage", "tracer_v_oc", _ARRAY_VOLTAGE),
        ("current", "tracer_i_sc", most_amperes),
    ):
        if own.get(name, 0) > most and _lacks_unit(field, batches):
            unit = native_unit(field).name
            batches.context.note(
                f"the {field} states no unit and was read in {unit}, though {own[name]:.4g} {unit} "
                f"is unlikely; to choose one, {batches.context.setting(f'units.{field}')}"
            )


def note_unlike_columns(draft: Draft, batches: Batches) -> None:
    """Note where the first sweep shows that a column with no unit is not in the usual one."""
    context, numbers = batches.context, draft.numbers
    has_own = "tracer_i_sc" in batches.columns and _lacks_unit("current", batches)
    is_faint = _lacks_unit("poa_global", batches) and (
        0 < np.fmax.reduce(numbers["poa_global"]) < _MOST_SUNS
    )
    if not (has_own or is_faint):
        return
    shown = _own_values(*_points(draft, 0)).get("tracer_i_sc", 0)
    if has_own and shown > _OTHER_UNIT_FACTOR * abs(numbers["tracer_i_sc"][0]) > 0:
        context.note(
            f"Isc is {numbers['tracer_i_sc'][0]:.4g} in its column and {shown:.4g} by the points, "
            f"which state no unit; if they are not in A, {context.setting('units.current')}"
        )
    if is_faint and shown > _DAYLIGHT_CURRENT:
        context.note(
            f"the irradiance states no unit and is below {_MOST_SUNS} beside {shown:.3g} A; if it "
            f"is not in W/m², {context.setting({'units': {'poa_global': 'kW/m²'}})}"
        )


def drop_one_sun(draft: Draft, batches: Batches) -> None:
    """Drop an irradiance of just 1 or 100 with no unit, as solar simulators state one sun."""
    value = draft.numbers["poa_global"][0]
    if value not in _ONE_SUN or states_unit("poa_global", batches):
        return
    if np.fmax.reduce(np.abs(_points(draft, 0)[0]), initial=0) < _CELL_VOLTAGE:
        draft.numbers["poa_global"][:] = np.nan
        ways = ({"units": {"poa_global": unit}} for unit in (_ONE_SUN[value], "W/m²"))
        batches.context.note(
            f"the irradiance {value:g} states no unit and may be one sun, so it was not read; "
            + batches.context.setting(*ways)
        )
