"""Keep the `devices` table in step with fleet.toml, and queue the work that a change calls for."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import polars as pl

from pvextract.errors import UsageError
from pvextract.frames import DEVICES
from pvextract.pipeline.run import Run
from pvextract.settings import Settings
from pvextract.settings.base import nearest
from pvextract.settings.devices import Device
from pvextract.settings.fingerprint import fingerprint
from pvextract.store import devices, files, queue

# How a module's value grows with (modules in series, strings in parallel): the two exponents.
_VOLTS, _AMPERES, _WATTS, _OHMS, _SIEMENS = (1, 0), (0, 1), (1, 1), (1, -1), (-1, 1)
_SCALING = {
    "alpha_sc": _AMPERES,
    "beta_voc": _VOLTS,
    "nameplate_i_sc": _AMPERES,
    "nameplate_v_oc": _VOLTS,
    "nameplate_p_mp": _WATTS,
    "nameplate_photocurrent": _AMPERES,
    "nameplate_saturation_current": _AMPERES,
    "nameplate_resistance_series": _OHMS,
    "nameplate_conductance_shunt": _SIEMENS,
    "nameplate_nNsVth": _VOLTS,
}


def apply_settings(run: Run) -> int:
    """Describe every device anew. Returns how many have sweeps to fit again for it."""
    db = run.db
    before = devices.load(db)
    unlisted = before.filter(~pl.col("device_id").is_in(list(run.settings.devices)))
    measured = devices.with_sweeps(db, unlisted.select("device_id")) if unlisted.height else []
    now = describe(run.settings, [*run.settings.devices, *measured])
    if now.equals(before.sort("device_id")):
        return 0

    both = now.join(before, on="device_id", suffix="_before")

    def changed(column: str) -> pl.DataFrame:
        return both.filter(pl.col(column) != pl.col(f"{column}_before")).select("device_id")

    with db.transaction():
        if (moved := changed("timezone")).height:
            files.expire_stamps_of(db, moved)
        if (refit := changed("extraction_key")).height:
            queue.add_sweeps_of(db, refit)
        if (reassess := changed("assessment_key")).height:
            queue.add_days_of(db, reassess)
        devices.replace(db, now)
    return refit.height


def register_unlisted(run: Run) -> None:
    """Give a row to each device that is in the data but not in fleet.toml."""
    if device_ids := devices.unregistered(run.db):
        run.db.insert("devices", describe(run.settings, device_ids))


def stray_repairs(run: Run) -> list[str]:
    """A note for each repair that names no device: a slip there would start no new baseline."""
    if not run.settings.repairs:
        return []
    known = devices.load(run.db)["device_id"].to_list()
    strays = sorted(
        {repair.device_id for repair in run.settings.repairs if repair.device_id} - set(known)
    )
    return [
        f"A repair in fleet.toml names {name!r}, which is no device"
        + (f"; did you mean {nearest(name, known)!r}?" if known else ".")
        for name in strays
    ]


def describe(settings: Settings, device_ids: Iterable[str]) -> pl.DataFrame:
    """A row of the `devices` table for each device."""
    nameplates = _nameplates(settings)
    extraction = fingerprint(settings.clean, settings.bins, settings.fit, settings.sensors)
    assessment = fingerprint(settings.trends, settings.alerts)
    repairs = defaultdict(list)
    for repair in settings.repairs:
        repairs[repair.device_id].append(repair)

    # A large fleet has few kinds of device.
    kinds: dict[tuple[Any, ...], dict[str, Any]] = {}
    rows = []
    for device_id in sorted(device_ids):
        device = settings.devices.get(device_id) or Device()
        kind = (device, device_id in settings.devices, *repairs.get(device_id, ()))
        if kind not in kinds:
            row = _whole_device(device, nameplates.get(device.module_type or "", {}))
            row["described"] = device_id in settings.devices
            row["timezone"] = settings.timezone_of(device_id)
            fitted_with = (row["cells_in_series"], device.modules_in_series, device.site)
            i_sc = row.get("nameplate_i_sc")  # tells which sweeps are dark
            kinds[kind] = row | {
                "extraction_key": fingerprint(extraction, row["timezone"], i_sc, *fitted_with),
                "assessment_key": fingerprint(assessment, row, *kind),
            }
        rows.append({"device_id": device_id, **kinds[kind]})
    keys = {"extraction_key": pl.String, "assessment_key": pl.String}
    more = {"inverter": pl.String, "retired": pl.Date, "described": pl.Boolean}
    return pl.DataFrame(rows, {**DEVICES, **keys, **more})


def _nameplates(settings: Settings) -> dict[str, dict[str, Any]]:
    if not settings.module_types:
        return {}
    from pvextract.datasheet import nameplate  # slow to import, and many fleets have no types

    nameplates = {}
    for name, module_type in settings.module_types.items():
        try:
            nameplates[name] = nameplate(module_type)
        except UsageError as error:
            raise UsageError(f"fleet.toml: module_types.{name}: {error}") from None
    return nameplates


def _whole_device(device: Device, module: dict[str, Any]) -> dict[str, Any]:
    row = device.model_dump(exclude={"aliases"})
    row["cells_in_series"] = device.cells_in_series or module.get("cells_in_series")
    for name, (series, parallel) in _SCALING.items():
        scale = device.modules_in_series**series * device.strings_in_parallel**parallel
        row[name] = None if module.get(name) is None else module[name] * scale
    return row
