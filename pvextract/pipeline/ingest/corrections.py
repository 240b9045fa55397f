"""Set a file that has been read to its end against what is stored from it.

A sweep that returns with other values, or with the same points under another name or time,
replaces the earlier one. A sweep that is merely gone stays, since tracers restart their files.
"""

from collections.abc import Set
from typing import NamedTuple

import polars as pl

from pvextract.pipeline.ingest.pairing import NO_PAIRS, pair
from pvextract.pipeline.run import Run
from pvextract.store import files, replacements
from pvextract.store.database import Database
from pvextract.store.files import LastRead

_IN_FILE = ["path", "sweep_id"]


class InboxState(NamedTuple):
    """The files as they were known before this run's reading."""

    last_reads: dict[str, LastRead]
    absent: Set[str]  # those that have left the inbox

    def was_read(self, paths: pl.Series) -> pl.Series:
        return paths.is_in([path for path in paths.unique() if path in self.last_reads])

    def is_absent(self, paths: pl.Series) -> pl.Series:
        return paths.is_in([path for path in paths.drop_nulls().unique() if path in self.absent])

    def has_arrived(self, paths: pl.Series) -> pl.Series:
        """Whether each file is new to the inbox, or has come back to it."""
        last_reads = ((path, self.last_reads.get(path)) for path in paths.unique())
        return paths.is_in([path for path, last in last_reads if not (last and last.content_key)])


def settle(run: Run, inbox: InboxState, loaded: pl.DataFrame, found: pl.DataFrame) -> list[str]:
    """Replace what these files correct. Returns those that lack some of their stored sweeps.

    `loaded` is from `files.compare_with_last_loads`, and `found` is what the files hold now.
    """
    db = run.db
    read_before = loaded.filter(inbox.was_read(loaded["path"]))
    are_all_new = found["added"].all() and read_before.is_empty()
    if found.is_empty() or (
        are_all_new and not inbox.absent and not replacements.has_earlier_clock(db)
    ):
        return []
    found = found.drop("added").sort("exact").unique(_IN_FILE, keep="last").sort("sweep_id", "path")
    found = found.join(replacements.described(db, found["sweep_id"]), on="sweep_id")
    held = replacements.held_and_related(db, read_before, found)
    missing = held.join(found, on=_IN_FILE, how="anti")
    present = _note_holders(db, inbox, found).filter("exact").join(loaded, on="path")

    returned, undone = _undone(db, inbox, present, held)
    present = present.filter(~pl.col("replaced"))
    others = _from_other_files(run, inbox, present, loaded, missing["sweep_id"])
    candidates = pl.concat([missing.with_columns(own=True), others], how="diagonal")
    candidates = candidates.join(undone, on="sweep_id", how="anti").join(loaded, on="path")
    # If the settings alone have changed, whatever has not returned is replaced, paired or not.
    unpaired = candidates.filter("own", "reinterpreted").select("sweep_id", replaced_by=None)
    pairs = [undone, _corrections(db, candidates, present), unpaired.cast(NO_PAIRS.schema)]
    surest = pl.concat(pairs).unique("sweep_id", keep="first", maintain_order=True)
    # Two files may correct each other's sweep. Then both stay.
    replaced = surest.join(surest, left_on="replaced_by", right_on="sweep_id", how="anti")

    replacements.take_back(db, returned)
    replacements.replace(db, run.run_id, replaced.sort("sweep_id"))
    _expire_absent(db, inbox, replacements.described(db, replaced["sweep_id"]))
    return replacements.note_what_is_gone(db, read_before, found)


def _note_holders(db: Database, inbox: InboxState, found: pl.DataFrame) -> pl.DataFrame:
    """Record the copies of other files' sweeps. Adds whether each `is_new_copy`.

    A sweep whose file has left the inbox passes to the one that holds it now: it was renamed.
    """
    copies = found.filter(pl.col("path") != pl.col("owner")).sort(_IN_FILE)
    moved = copies.filter("exact", inbox.is_absent(copies["owner"])).unique(
        "sweep_id", keep="first"
    )
    replacements.move(db, moved)
    _expire_absent(db, inbox, moved)
    copies = copies.join(moved, on=_IN_FILE, how="anti").select(*_IN_FILE, "exact")
    new = replacements.note_copies(db, copies).select(*_IN_FILE, is_new_copy=True)
    return found.join(new, on=_IN_FILE, how="left").with_columns(
        pl.col("is_new_copy").fill_null(False)
    )


def _expire_absent(db: Database, inbox: InboxState, sweeps: pl.DataFrame) -> None:
    """A file whose sweeps have gone to another must be read if it comes back, even unchanged."""
    owners = sweeps["owner"].unique()
    files.expire(db, owners.filter(inbox.is_absent(owners)).to_list())


def _undone(
    db: Database, inbox: InboxState, present: pl.DataFrame, held: pl.DataFrame
) -> tuple[pl.Series, pl.DataFrame]:
    """The replaced sweeps that are put back, and the corrections that they replace in turn.

    A stale copy in some other file puts nothing back.
    """
    back = present.filter("replaced")
    if back.is_empty():
        return back["sweep_id"], NO_PAIRS
    corrections = replacements.described(db, back["replaced_by"].drop_nulls())
    in_file = pl.concat([held.select(_IN_FILE), present.select(_IN_FILE)]).unique()
    correction = ["path", "replaced_by"]
    back = back.join(
        corrections.select(replaced_by="sweep_id", corrected_in="owner"), "replaced_by", "left"
    ).join(in_file.with_columns(in_file=True), left_on=correction, right_on=_IN_FILE, how="left")
    is_own = (pl.col("owner") == pl.col("path")) | inbox.is_absent(back["owner"])
    back = back.filter(
        pl.col("in_file")
        | (pl.col("replaced_by").is_null() & is_own)
        | (inbox.is_absent(back["corrected_in"]) & inbox.has_arrived(back["path"]))
    )
    undone = back.join(present, left_on=correction, right_on=_IN_FILE, how="anti").select(
        sweep_id="replaced_by", replaced_by="sweep_id"
    )
    return back["sweep_id"], undone.drop_nulls().sort("sweep_id", "replaced_by")


def _from_other_files(
    run: Run, inbox: InboxState, present: pl.DataFrame, loaded: pl.DataFrame, missing: pl.Series
) -> pl.DataFrame:
    """For each `path`, sweeps that it may hold under another name or time, though it never held
    them: those whose file has left the inbox, those `missing` from their file, as when two
    folders have changed places, and those read with an earlier clock."""
    db, fresh = run.db, present.filter(pl.col("run_id") > pl.col("last_run_id"))
    alike = replacements.of_the_same_shape(db, fresh, run.run_id)
    orphans = alike.filter(
        inbox.is_absent(alike["owner"]) | alike["sweep_id"].is_in(missing.implode())
    )
    moved = files.with_same_content(db, loaded.filter(inbox.has_arrived(loaded["path"])))
    moved = moved.filter(inbox.is_absent(moved["earlier_path"]))
    of_moved = replacements.held_by(db, moved["earlier_path"]).rename({"path": "earlier_path"})

    def offered(sweeps: pl.DataFrame, on: list[str]) -> pl.DataFrame:
        return sweeps.join(fresh.select("path", *on).unique(), on=on)

    return (
        pl.concat(
            [
                offered(orphans, ["measured_at", "shape_key"]),
                offered(alike.filter("earlier_clock"), ["device_id", "shape_key"]),
                of_moved.join(moved, on="earlier_path").drop("earlier_path"),
            ]
        )
        .filter(pl.col("owner") != pl.col("path"))
        .unique(_IN_FILE)
        .join(present, on=_IN_FILE, how="anti")
        .with_columns(own=False)
    )


def _corrections(db: Database, missing: pl.DataFrame, present: pl.DataFrame) -> pl.DataFrame:
    if missing.is_empty():
        return NO_PAIRS
    # Points are read only where the shapes say that they may be the same.
    shapes = missing.join(present, on=["path", "shape_key"], how="semi").select("path", "shape_key")
    alike = pl.concat(
        sweeps.join(shapes, on=["path", "shape_key"], how="semi")["sweep_id"]
        for sweeps in (missing, present)
    )
    keys = replacements.point_keys(db, alike)
    missing, present = (each.join(keys, on="sweep_id", how="left") for each in (missing, present))
    since_last_load = pl.col("run_id") > pl.col("last_run_id")
    is_fresh = since_last_load | pl.col("is_new_copy")
    fresh, unchanged = present.filter(is_fresh), present.filter(~is_fresh)
    # A killed run may have stored a correction that has been undone since.
    abandoned = missing.filter("own", since_last_load)
    return pl.concat([pair(missing, fresh, unchanged), pair(abandoned, unchanged, fresh)])
