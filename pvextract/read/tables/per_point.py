"""Tables with a row per point: gather the rows into sweeps."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa

from pvextract.errors import StrayFileError
from pvextract.frames import POSSIBLE_CONDITIONS
from pvextract.read import limits
from pvextract.read.clock import NO_TIME, Clock
from pvextract.read.endings import MIN_POINTS, stops_short
from pvextract.read.numbers import nullable
from pvextract.read.rows import cell
from pvextract.read.sweeps import point_lists
from pvextract.read.tables.batches import TABLE_NUMBERS, Batches
from pvextract.read.tables.keys import is_key, key_runs, number_by_appearance
from pvextract.read.tables.regroup import regroup
from pvextract.read.tables.table import column
from pvextract.read.tables.unused import is_unused, separates_sweeps
from pvextract.settings.sources import POINT_FIELDS

MINUTE = 60 * 10**6  # µs
# The longest time between two points of one sweep, where each point has its own stamp.
PAUSE = 5 * 10**6  # µs
NUMBERED_PAUSE = 60 * MINUTE  # if a column numbers the sweeps
OVERLAP = 0.25  # of the highest voltage: two pieces of one sweep share no more than this
LEAST_CONTINUED = 0.3  # of the stamps must continue a sweep, before any counts as doing so
RESTART = 0.6  # of the voltage range: a step this large may begin another sweep


def _ranges(values: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)


def _join_pieces(
    groups: np.ndarray, keys: dict[str, pa.Array], low: np.ndarray, high: np.ndarray, clock: Clock
) -> tuple[np.ndarray, np.ndarray]:
    """Number the runs by sweep, where the clock moved on during a sweep.

    A piece continues the one before it, of the same device, if it follows at once and covers other
    voltages. Also returns for each run whether its sweep may go on after this batch.
    """
    count = groups.max() + 1
    first = np.unique(groups, return_index=True)[1]
    lows, highs = np.full(count, np.inf), np.full(count, -np.inf)
    np.fmin.at(lows, groups, low)
    np.fmax.at(highs, groups, high)
    owners = number_by_appearance([v for k, v in keys.items() if k != "timestamp"], len(groups))
    times = clock.face_values(keys["timestamp"].take(first))[0]
    order = np.lexsort((times, owners[first]))
    owners, times, lows, highs = owners[first][order], times[order], lows[order], highs[order]

    # A clock with no seconds moves on a minute at a time. Pieces then must not overlap at all, and
    # single points do not count, as a log of operating points looks the same.
    by_minutes = not (times[times != NO_TIME] % MINUTE).any() and 2 * (highs > lows).sum() > count
    pause, most_overlap = (MINUTE, 0.0) if by_minutes else (PAUSE, OVERLAP)
    is_recent = times >= times.max() - pause
    if "sweep" in keys:
        pause, most_overlap = NUMBERED_PAUSE, OVERLAP
    overlap = np.minimum(highs[1:], highs[:-1]) - np.maximum(lows[1:], lows[:-1])
    continues = (
        (owners[1:] == owners[:-1])
        & (times[:-1] != NO_TIME)
        & (times[1:] - pause <= times[:-1])
        & np.isfinite(overlap)
        & (overlap <= most_overlap * np.abs(np.maximum(highs[1:], highs[:-1])))
    )
    # A dark sweep beside a bright one does not overlap it either: pieces must be the rule.
    if continues.sum() < LEAST_CONTINUED * count:
        return groups, np.zeros(len(groups), bool)
    sweeps = np.empty(count, np.int64)
    sweeps[order] = np.concatenate([[0], np.cumsum(~continues)])
    is_open = np.isin(sweeps, sweeps[order][is_recent])
    return number_by_appearance([pa.array(sweeps[groups])], len(groups)), is_open[groups]


def _restarts(voltage: np.ndarray, starts: np.ndarray) -> list[int]:
    """Where one sweep follows another under the same keys, as two in one minute do.

    The voltage jumps back over most of its range, and runs one way on both sides of the jump.
    Rows at one voltage, as of an inverter's empty input, may stand between the two.
    """
    low, high = _ranges(voltage, starts)
    ends = np.append(starts[1:], len(voltage))
    jumps = np.abs(np.diff(voltage, prepend=np.nan)) > np.repeat(
        RESTART * (high - low), ends - starts
    )
    jumps[starts] = False
    counts = np.add.reduceat(jumps, starts, dtype=np.int64)
    found = []
    for at in np.flatnonzero((counts > 0) & (counts < (ends - starts) // MIN_POINTS)):
        cuts = starts[at] + np.flatnonzero(jumps[starts[at] : ends[at]])
        pieces = np.split(voltage[starts[at] : ends[at]], cuts - starts[at])
        moving = [n for n, piece in enumerate(pieces) if (piece != piece[0]).any()]
        if all(_runs_one_way(pieces[n], high[at] - low[at]) for n in moving):
            found += [cuts[n - 1] for n in moving[1:]]
    return found


def _runs_one_way(voltage: np.ndarray, full_range: float) -> bool:
    """Whether the voltage covers over half the range, with little going back and forth."""
    voltage = voltage[np.isfinite(voltage)]
    if len(voltage) < MIN_POINTS:
        return False
    way = abs(voltage[-1] - voltage[0])
    return bool(way > 0.5 * full_range and np.abs(np.diff(voltage)).sum() < 1.5 * way)


def _typical(values: np.ndarray, starts: np.ndarray, field: str) -> np.ndarray:
    """For each sweep the value that its rows repeat, or the mean where they differ."""
    low, high = _ranges(values, starts)
    if not (low < high).any():
        return low
    lowest, highest = POSSIBLE_CONDITIONS.get(field, (-np.inf, np.inf))
    known = np.isfinite(values) & (values >= lowest) & (values <= highest)
    total = np.add.reduceat(np.where(known, values, 0), starts)
    return np.where(low < high, total / np.add.reduceat(known, starts, dtype=np.int64), low)


def _at(cells: pa.ChunkedArray, rows: np.ndarray) -> pa.ChunkedArray:
    return cells.take(rows) if len(rows) > 1 else cells.slice(rows[0], 1)  # a slice costs less


def _number_runs(
    batch: pa.Table, voltage: np.ndarray, clock: Clock, tags: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each run of rows with equal keys: its sweep, its size, and whether it may go on."""
    run_starts, keys = key_runs(batch, tags)
    sizes = np.diff(run_starts, append=len(batch))
    sweeps = number_by_appearance(list(keys.values()), len(sizes))
    is_open = np.zeros(len(sizes), bool)
    if "timestamp" in keys and sweeps.max() > 0:
        sweeps, is_open = _join_pieces(sweeps, keys, *_ranges(voltage, run_starts), clock)
    return sweeps, sizes, is_open


def _gather(
    batch: pa.Table, batches: Batches, clock: Clock, is_last: bool
) -> tuple[pa.Table, pa.Table]:
    """A draft of the batch's sweeps, and the rows of those that may go on in the next batch."""
    voltage = batches.numbers(batch, "voltage")
    tags: list[str] = []
    sweeps, sizes, is_open = _number_runs(batch, voltage, clock, tags)
    for tag in filter(is_unused, batch.column_names):
        cells = column(batch, tag)
        if len(cells.unique()) > 1 and separates_sweeps(cells, np.repeat(sweeps, sizes), voltage):
            tags.append(tag)
            sweeps, sizes, is_open = _number_runs(batch, voltage, clock, tags)
    rest = batch.slice(0, 0)
    order: slice | np.ndarray = slice(None)
    if is_open.any() and not is_open.all() and not is_last:
        waits = np.repeat(is_open, sizes)
        rest, order = batch.filter(waits), np.flatnonzero(~waits)
        sweeps, sizes = sweeps[~is_open], sizes[~is_open]
    if (sweeps[1:] < sweeps[:-1]).any():
        order = np.arange(len(batch))[order][np.argsort(np.repeat(sweeps, sizes), kind="stable")]
    counts = np.bincount(sweeps, sizes).astype(np.int64)
    starts = (np.cumsum(counts) - counts)[counts > 0]
    voltage = voltage[order]
    if restarts := _restarts(voltage, starts):
        starts = np.union1d(starts, restarts)

    offsets = np.append(starts, len(voltage))
    firsts = starts if isinstance(order, slice) else order[starts]
    present = batch.column_names
    draft = {
        **{name: _at(cells, firsts) for name, cells in batches.identities(batch).items()},
        "voltage": point_lists(voltage, offsets),
        "current": point_lists(batches.numbers(batch, "current")[order], offsets),
    }
    for field in TABLE_NUMBERS:
        if field in present:
            draft[field] = nullable(_typical(batches.numbers(batch, field)[order], starts, field))
    return pa.table(draft), rest


def _sizes(draft: pa.Table) -> np.ndarray:
    return np.diff(column(draft, "voltage").offsets.to_numpy())


def _one_slow_sweep(chunk: pa.Table, batches: Batches, clock: Clock) -> pa.Table:
    """The draft of rows that are far apart in time, if together they make a sweep."""
    voltage, current = (batches.numbers(chunk, field) for field in POINT_FIELDS)
    known = voltage[np.isfinite(voltage)]
    if stops_short(voltage, current) or not _runs_one_way(known, np.ptp(known)):
        raise StrayFileError(
            "each row has a time of its own, as in a log of operating points; if they are "
            f"sweeps, number them in a column and {batches.context.setting('columns.sweep')}"
        )
    if "timestamp" in chunk.column_names:
        first = chunk["timestamp"].take(np.zeros(len(chunk), int))
        chunk = chunk.drop_columns("timestamp").append_column("timestamp", first)
    return _gather(chunk.drop_columns({"sweep"} & {*chunk.column_names}), batches, clock, True)[0]


def _ends_cut_off(draft: pa.Table, batches: Batches) -> bool:
    """Whether a file with no final line end stops within its last sweep."""
    sizes = _sizes(draft)
    if not batches.table.open_row or (len(sizes) > 1 and sizes[-1] >= sizes[-2]):
        return False
    if batches.is_cut:
        return True
    points = (column(draft, field)[-1].values.to_numpy(False) for field in POINT_FIELDS)
    return not batches.context.loose and stops_short(*points)


def _fields_to_plan_by(batches: Batches) -> tuple[str, ...]:
    """The keys; and the voltage where some rows have no key, or they would count as empty."""
    keys = tuple(filter(is_key, batches.columns))
    are_filled = (any(cell(row, batches.columns[k]) for k in keys) for row in batches.table.sample)
    return keys if all(are_filled) else (*keys, "voltage")


def _chunks(batches: Batches) -> Iterator[pa.Table]:
    """The rows in chunks of whole sweeps: in one, if they are few enough."""
    held, rows, remaining = [], 0, batches.read()
    for batch in remaining:
        held.append(batch)
        rows += len(batch)
        if rows > 4 * limits.CHUNK_ROWS:
            again = chain(iter(held), remaining)  # `iter`, so that the list is freed once passed
            return regroup(again, batches.read(_fields_to_plan_by(batches)))
    return iter([pa.concat_tables(held)] if held else [])


def point_drafts(batches: Batches, clock: Clock) -> Iterator[pa.Table]:
    chunks = _chunks(batches)
    chunk, is_first = next(chunks, None), True
    while chunk is not None:
        following = next(chunks, None)
        with np.errstate(all="ignore"):
            draft, rest = _gather(chunk, batches, clock, following is None)
        sizes = _sizes(draft)
        if is_first and len(sizes) >= MIN_POINTS and sizes.max() == 1:
            draft = _one_slow_sweep(chunk, batches, clock)
        if following is None and _ends_cut_off(draft, batches):
            batches.context.lose(
                "the last sweep is cut off and was left out; it is read when the file is complete",
                draft["row"][-1:].to_numpy(),
            )
            draft = draft.slice(0, len(draft) - 1)
        yield draft
        chunk = pa.concat_tables([rest, following]) if len(rest) else following
        is_first = False
