"""Tables with a row per sweep whose points follow their count, as in NREL's outdoor data sets."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from pvextract.read.context import Context
from pvextract.read.endings import MIN_POINTS
from pvextract.read.numbers import is_number, to_number
from pvextract.read.rows import Row, cell, without_empty_end
from pvextract.read.tables.columns import candidates
from pvextract.read.tables.table import Columns, Table, batch_of_rows
from pvextract.settings.sources import POINT_FIELDS

_Order = Callable[[int], tuple[slice, slice]]  # where the voltages and currents of n points are
_ORDERS: dict[str, _Order] = {
    "the currents and then the voltages": lambda n: (slice(n, None), slice(n)),
    "the voltages and then the currents": lambda n: (slice(n), slice(n, None)),
    "pairs of voltage and current": lambda n: (slice(0, None, 2), slice(1, None, 2)),
    "pairs of current and voltage": lambda n: (slice(1, None, 2), slice(0, None, 2)),
}


def _points(cells: list[str], width: int) -> list[str] | None:
    """The cells after the count, if they are two for each point."""
    count, points = cell(cells, width - 1).removesuffix(".0"), without_empty_end(cells[width:])
    return points if count.isascii() and count == str(len(points) / 2).removesuffix(".0") else None


def is_counted(headings: list[str], below: Sequence[Row]) -> bool:
    width = len(without_empty_end(headings))
    has_points = (
        len(cells) >= width + 2 * MIN_POINTS and _points(cells, width) for _, cells in below
    )
    return any(has_points) and not any(map(is_number, headings))


def _misfit(volts: np.ndarray, amps: np.ndarray, v_oc: float | None, i_sc: float | None) -> float:
    """How unlike an I-V curve the points are, and how far from their row's Voc and Isc."""
    highest = np.abs(volts).max(), np.abs(amps).max()
    if not all(highest):
        return 0
    # Both run one way, and the current stays near its highest for longer than the voltage does.
    detour = sum(
        np.abs(np.diff(x)).sum() / top for x, top in zip((volts, amps), highest, strict=True)
    )
    if v_oc and i_sc:
        return detour + np.abs(np.log(np.abs(np.divide(highest, (v_oc, i_sc))))).sum()
    return detour + np.abs(volts).mean() / highest[0] - np.abs(amps).mean() / highest[1]


def _order(headings: list[str], sample: list[list[str]], context: Context) -> str:
    found = candidates(headings, context.options)
    own = {f: found[f][0] for f in ("tracer_v_oc", "tracer_i_sc") if f in found}
    misfits = dict.fromkeys(_ORDERS, 0.0)
    for cells in sample:
        if texts := _points(cells, len(headings)):
            values = np.array([to_number(text, "voltage") or 0 for text in texts])
            v_oc, i_sc = (
                to_number(cells[own[field]], field) if field in own else None
                for field in ("tracer_v_oc", "tracer_i_sc")
            )
            for name, order in _ORDERS.items():
                volts, amps = order(len(values) // 2)
                with np.errstate(all="ignore"):
                    misfits[name] += _misfit(values[volts], values[amps], v_oc, i_sc)
    best = min(misfits, key=misfits.__getitem__)
    if len(own) < 2:
        context.note(f"with no Isc and Voc to go by, the points were taken as {best}")
    return best


def counted_table(
    kind: str,
    headings: list[str],
    sample: list[list[str]],
    blocks: Callable[[], Iterator[list[Row]]],
    context: Context,
) -> Table:
    """The table with two more columns, which hold the lists of voltages and currents."""
    headings = without_empty_end(headings)
    width, order = len(headings), _ORDERS[_order(headings, sample, context)]

    def batches(columns: Columns) -> Iterator[pa.Table]:
        for block in blocks():
            points = [_points(cells, width) for _, cells in block]
            if lost := [row[0] for row, texts in zip(block, points, strict=True) if texts is None]:
                context.lose("left out, as its points are not as many as their count", lost)
            rows = [row for row, texts in zip(block, points, strict=True) if texts is not None]
            batch = batch_of_rows(rows, {f: at for f, at in columns.items() if at < width})
            for field, at in columns.items():
                if at >= width:
                    lists = [t[order(len(t) // 2)[at - width]] for t in points if t is not None]
                    batch = batch.append_column(field, pa.array(lists, pa.list_(pa.string())))
            yield batch

    shown = [[*(cell(cells, at) for at in range(width)), "[]", "[]"] for cells in sample]
    return Table(kind, [*headings, *POINT_FIELDS], shown, batches)
