"""Work out which device each name in the raw sweeps stands for, and which sweeps are in use."""

import polars as pl

from pvextract.extract.clean import sensor_reach
from pvextract.pipeline.run import Run
from pvextract.pipeline.set_aside import rules
from pvextract.read.context import listed
from pvextract.settings import Settings
from pvextract.settings.fingerprint import fingerprint
from pvextract.store import devices, files, queue, sensors, set_aside

_NO_NAMES = pl.DataFrame(schema={"name": pl.String})


def update(run: Run) -> pl.DataFrame:
    """A row per `name`, with its `device_id` and that device's `site`, `inverter`, `timezone`
    and `has_current`. Sweeps and files for which any of this changes are queued."""
    db, settings = run.db, run.settings
    first, paths = devices.load_names(db), files.paths(db)
    recount = _NO_NAMES
    # Sweeps that are set aside may change a device's site, and so what an exclusion covers.
    while True:
        names = _resolve(devices.stated_by_sweeps(db, recount), settings)
        _store(run, names)
        by_device = _by_device(names, settings)
        changed = set_aside.replace_rules(db, rules(settings, by_device, paths))
        sensors.queue_sweeps_near_logs(db, changed, sensor_reach(settings))
        recount = set_aside.examine_waiting(db)
        if recount.is_empty():
            break
    if (moved := _changed(names, first, "timezone")).height:
        files.expire_stamps_of(db, moved)
    site_zones = {name: site.timezone for name, site in settings.sites.items() if site.timezone}
    files.note_time_zones(db, fingerprint(settings.timezone, site_zones))
    return by_device


def shared_name_notes(run: Run) -> list[str]:
    """A name such as PV1 may be unique in each file, and yet stand for several strings."""
    shared = devices.name_on_two_inverters(run.db)
    if not shared:
        return []
    name, one, other = shared
    return [
        f"The inverters {one!r} and {other!r} both have a {name!r}, whose sweeps now count as one "
        f"device's. If fleet.toml lists it, name it with its inverter, as in {f'{one}/{name}'!r}. "
        "To have the files read again, give their [sources] entry a list as columns.device_id."
    ]


def split_history_notes(run: Run) -> list[str]:
    """Listing PV1 in fleet.toml, or ceasing to, renames `A/PV1` only in files yet to be read."""
    names = devices.load_names(run.db).filter("has_current")
    whole = names.with_columns(short=pl.col("name").str.extract(r"/([^/]+)$"))
    pairs = names.join(whole, left_on="name", right_on="short", suffix="_whole").filter(
        pl.col("device_id") != pl.col("device_id_whole")
    )
    same_owner = pl.coalesce(
        pl.col("inverter") == pl.col("inverter_whole"),
        pl.col("name_whole") == pl.concat_str("site", "name", separator="/"),
    )
    # Only a name's latest inverter is known, and that may be a new one.
    took_over = (
        pl.col("name").is_in(list(run.settings.devices))
        & pl.col("inverter").is_not_null()
        & (pl.col("earliest") > pl.col("latest_whole"))
    )
    split = pairs.filter(same_owner | took_over)["name"].unique().sort().to_list()
    if not split:
        return []
    name, *others = split
    wholes = pairs.filter(name=name)["name_whole"].sort().to_list()
    more = f" {listed(others)} {'are' if others[1:] else 'is'} split too." if others else ""
    alias = (
        f" Or, if no other inverter has a {name!r}, make that an alias of {wholes[0]!r}."
        if len(wholes) == 1
        else ""
    )
    return [
        f"A history is split: sweeps are stored under {name!r} and also under {listed(wholes)}."
        f"{more} Files take such short names while fleet.toml lists one. List only whole names, as "
        f"in {wholes[0]!r}. To have the files read again, give their [sources] entry a list as "
        f"columns.device_id.{alias}"
    ]


def _resolve(stated: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    # A sensor log may use an alias that no sweep has.
    aliases = pl.DataFrame({"name": list(settings.aliases)}, _NO_NAMES.schema)
    names = stated.join(aliases, on="name", how="full", coalesce=True).sort("name")
    names = names.with_columns(
        pl.col("has_current").fill_null(False), device_id=pl.col("name").replace(settings.aliases)
    )
    sites = _by_device(names, settings).select("device_id", "site").iter_rows()
    zones = [settings.timezone_of(device_id, site) for device_id, site in sites]
    return names.with_columns(timezone=pl.Series(zones, dtype=pl.String))


def _by_device(names: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """What holds for a device under all its names. fleet.toml counts before any file."""

    def latest(column: str) -> pl.Expr:
        order = (f"{column}_stated_at", column)
        return pl.col(column).sort_by(*order).last().over("device_id")

    sites = {name: device.site for name, device in settings.devices.items() if device.site}
    listed_site = pl.col("device_id").replace_strict(sites, default=None, return_dtype=pl.String)
    return names.with_columns(
        pl.col("has_current").any().over("device_id"),
        site=pl.coalesce(listed_site, latest("site")),
        inverter=latest("inverter"),
    )


def _store(run: Run, names: pl.DataFrame) -> None:
    before = devices.load_names(run.db)
    if names.equals(before.select(names.columns)):
        return
    devices.replace_names(run.db, names)
    if (moved := _changed(names, before, "timezone")).height:
        queue.add_sweeps_named(run.db, moved)
    # A name that joins or leaves a device brings or takes readings, and copies of its sweeps.
    was = pl.col("device_id_before").fill_null(pl.col("name"))
    renamed = names.join(before, "name", "left", suffix="_before").filter(
        was != pl.col("device_id")
    )
    if renamed.height:
        both = [renamed.select("device_id"), renamed.select(device_id=was)]
        queue.add_sweeps_of(run.db, pl.concat(both))


def _changed(now: pl.DataFrame, before: pl.DataFrame, column: str) -> pl.DataFrame:
    both = now.join(before, on="name", suffix="_before")
    return both.filter(pl.col(column) != pl.col(f"{column}_before")).select("name")
