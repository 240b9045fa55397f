"""Spell out which sweeps fleet.toml sets aside, and tell what that has changed."""

from collections import defaultdict

import polars as pl

from pvextract.pipeline.run import Run
from pvextract.read import sensors_for, source_for
from pvextract.read.paths import match_path
from pvextract.settings import Settings
from pvextract.store import set_aside

_CHANGES = {
    "replaced": "Replaced {sweeps} that came back corrected",
    "ignored": "Set aside {sweeps} whose source has ignore = true",
    "excluded": "Set aside {sweeps} that fleet.toml excludes",
    "wrong_clock": "Set aside {sweeps} stamped in the future or by a clock that was reset",
    "duplicate": "Set aside {sweeps} already stored under another name of the same device",
    None: "Took back into use {sweeps} that had been set aside",
}


def rules(settings: Settings, names: pl.DataFrame, paths: list[str]) -> pl.DataFrame:
    """A row for each name and file that a setting sets aside.

    `names` has each `name` in the raw sweeps, with the `device_id` and `site` of its device.
    """
    rows: list[tuple[object, ...]]
    rows = [("ignored", None, path, None, None) for path in _ignored(settings, paths)]
    names_of = defaultdict(set)
    if settings.exclusions:
        for name, device_id, site in names.select("name", "device_id", "site").iter_rows():
            for device in (name, device_id, None):
                names_of[device, site].add(name)
                names_of[device, None].add(name)
    for exclusion in settings.exclusions:
        whose = (exclusion.device_id, exclusion.site)
        days = (exclusion.first_day, exclusion.last_day)
        files = matching(exclusion.path, paths) if exclusion.path else [None]
        rows += [
            ("excluded", name, path, *days)
            for name in (names_of[whose] if any(whose) else [None])
            for path in files
        ]
    return pl.DataFrame(rows, set_aside.RULES, orient="row")


def matching(pattern: str, paths: list[str]) -> list[str]:
    return [path for path in paths if match_path(pattern, path) is not None]


def _ignored(settings: Settings, paths: list[str]) -> list[str]:
    if not any(source.ignore for source in settings.sources.values()):
        return []
    return [
        path
        for path in paths
        if (source := source_for(path, settings))
        and source.ignore
        and not sensors_for(path, settings)
    ]


def reject_waiting(run: Run) -> list[str]:
    """Reject the waiting sweeps that are set aside. Returns a note for each kind of change."""
    with run.db.transaction():
        changes = set_aside.reject_waiting(run.db, run.run_id)
    return [
        _CHANGES[reason].format(sweeps=f"{count:,} sweep{'s' * (count > 1)}")
        + f" ({'the first is ' * (count > 1)}from {path})."
        for reason, path, count in changes.iter_rows()
    ]
