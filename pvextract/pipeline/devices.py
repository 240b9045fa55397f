"""Keep the `devices` table in step with fleet.toml and the sweeps, and queue what that changes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from pvextract.errors import UsageError
from pvextract.frames import DEVICES
from pvextract.pipeline import names, set_aside
from pvextract.pipeline.run import Run
from pvextract.settings import Settings
from pvextract.settings.base import nearest
from pvextract.settings.devices import Device
from pvextract.settings.fingerprint import fingerprint
from pvextract.store import devices, files, queue

_COLUMNS = pl.Schema({**DEVICES, "extraction_key": pl.String(), "assessment_key": pl.String()})
_UNLISTED = Device()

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


def apply_settings(run: Run) -> list[str]:
    """Before the files are read, since a new time zone has some read again. Returns notes."""
    if refitted := _update(run):
        count = f"{refitted:,} device{'s' * (refitted > 1)}"
        return [f"Settings changed for {count}, whose sweeps were fitted again."]
    return []


def register(run: Run) -> list[str]:
    """After the files are read: take in new devices, and leave only sweeps to fit in the queue."""
    notes = []
    if queue.has_sweeps(run.db):
        _update(run)
        notes = names.shared_name_notes(run)
    notes += names.split_history_notes(run)
    return notes + set_aside.reject_waiting(run) + stray_settings(run)


def _update(run: Run) -> int:
    """Describe every device anew. Returns how many have sweeps to fit again for it."""
    db = run.db
    with db.transaction():
        measured = names.update(run).filter("has_current")
        stated = {
            row[0]: row[1:] for row in measured.select("device_id", "site", "inverter").rows()
        }
        before = devices.load(db).sort("device_id")
        now = describe(run.settings, run.settings.devices.keys() | stated.keys(), stated)
        if now.equals(before.select(now.columns)):
            return 0
        both = now.join(before, on="device_id", how="full", suffix="_before", coalesce=True)

        def changed(column: str) -> pl.DataFrame:
            return both.filter(pl.col(column).ne_missing(pl.col(f"{column}_before")))

        # A device that comes or goes counts too: its sweeps with no current come and go with it.
        if (refit := changed("extraction_key")).height:
            queue.add_sweeps_of(db, refit.select("device_id"))
        if (reassess := changed("assessment_key")).height:
            queue.add_days_of(db, reassess.select("device_id"))
        devices.replace(db, now)
    return refit.drop_nulls(["extraction_key", "extraction_key_before"]).height


def stray_settings(run: Run) -> list[str]:
    """A note for each repair or exclusion that names nothing known, and so has no effect."""
    settings = run.settings
    if not settings.repairs and not settings.exclusions:
        return []
    listed, measured = devices.load(run.db), devices.load_names(run.db)
    known = {
        "device": {*listed["device_id"], *measured["name"], *settings.aliases},
        "site": {*listed["site"].drop_nulls(), *measured["site"].drop_nulls()},
    }
    notes = []
    for title, entries in (("A repair", settings.repairs), ("An exclusion", settings.exclusions)):
        for entry in entries:
            for kind, name in (("device", entry.device_id), ("site", entry.site)):
                if name is not None and name not in known[kind]:
                    others = sorted(known[kind])
                    guess = f"; did you mean {nearest(name, others)!r}?" if others else "."
                    notes.append(f"{title} in fleet.toml names {name!r}, which is no {kind}{guess}")
    patterns = [exclusion.path for exclusion in settings.exclusions if exclusion.path]
    paths = files.paths(run.db) if patterns else []
    notes += [
        f"An exclusion in fleet.toml has the path {pattern!r}, which matches no file of the inbox."
        for pattern in patterns
        if not set_aside.matching(pattern, paths)
    ]
    return list(dict.fromkeys(notes))


def describe(
    settings: Settings,
    device_ids: Iterable[str],
    stated: Mapping[str, tuple[str | None, str | None]] | None = None,
) -> pl.DataFrame:
    """A row of the `devices` table for each device.

    `stated` has the site and inverter of devices according to their files.
    """
    nameplates = _nameplates(settings)
    extraction = fingerprint(settings.clean, settings.bins, settings.fit, settings.sensors)
    assessment = fingerprint(settings.trends, settings.alerts)
    repairs = defaultdict(list)
    for repair in settings.repairs:
        repairs[repair.device_id, repair.site].append(repair)

    # A large fleet has few kinds of device.
    kinds: dict[tuple[Any, ...], dict[str, Any]] = {}
    rows = []
    for device_id in sorted(device_ids):
        device = settings.devices.get(device_id, _UNLISTED)
        site, inverter = (stated or {}).get(device_id, (None, None))
        site, inverter = device.site or site, device.inverter or inverter
        described = device is not _UNLISTED
        kind = (device, described, site, inverter, *repairs.get((device_id, None), ()))
        if kind not in kinds:
            row = _whole_device(device, nameplates.get(device.module_type or "", {}))
            zone = settings.timezone_of(device_id, site)
            row |= {"site": site, "inverter": inverter, "timezone": zone, "described": described}
            fitted_with = (row["cells_in_series"], device.modules_in_series, site)
            i_sc = row.get("nameplate_i_sc")  # tells which sweeps are dark
            shared_repairs = (repairs.get((None, site)), repairs.get((None, None)))
            kinds[kind] = row | {
                "extraction_key": fingerprint(extraction, zone, i_sc, *fitted_with),
                "assessment_key": fingerprint(assessment, row, kind, shared_repairs),
            }
        rows.append({"device_id": device_id, **kinds[kind]})
    return pl.DataFrame(rows, _COLUMNS)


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
