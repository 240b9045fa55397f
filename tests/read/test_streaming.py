"""Large tables, made small by shrinking the chunks and blocks in which they are read."""

import datetime

import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest

from pvextract.read import documents, limits, text
from pvextract.read.tables import regroup
from tests.read import samples
from tests.read.samples import curves_of, lines

CURVES = [samples.curve(f"m{n % 7}", n // 7, 1 - n / 500, 20 + n % 5) for n in range(350)]
FRAME = pl.DataFrame(CURVES, orient="row")
POINTS = FRAME.explode("voltage", "current")


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(limits, "CHUNK_POINTS", 1000)
    monkeypatch.setattr(limits, "CHUNK_ROWS", 500)
    monkeypatch.setattr(documents, "HEAD_BYTES", 40_000)
    monkeypatch.setattr(text, "BLOCK_BYTES", 10_001)
    monkeypatch.setattr(regroup, "WAITING_BYTES", 50_000)


@pytest.mark.parametrize(
    "content",
    [
        FRAME,
        POINTS,
        samples.per_point(CURVES),
        samples.per_point(CURVES).replace("\n", "\r\n").encode("utf-16"),
        samples.packed(CURVES).replace(", ", ",\n "),
        samples.blocks(CURVES),
    ],
    ids=["sweeps", "points", "csv", "utf-16", "lists over lines", "blocks"],
)
def test_chunks_are_small_and_split_no_sweep(read, content):
    result = read(content, "a")
    assert (curves_of(result), result.problems) == (CURVES, "")
    assert max(chunk.height for chunk in result.chunks) < len(CURVES) / 3


def test_a_first_row_that_is_longer_than_the_head(read):
    curves = [samples.curve(points=5000), CURVES[1]]
    assert curves_of(read(samples.packed(curves))) == curves


def test_a_long_run_of_bare_points(read):
    text = lines([("V", "I"), *(point for curve in CURVES for point in samples.pairs(curve))])
    assert read(text, loose=True).sweeps["current"].to_list() == [c.current for c in CURVES]


def test_shuffled_rows_find_their_sweeps(read):
    result = read(POINTS.sample(fraction=1, shuffle=True, seed=0), "a")
    found = {curve[:2]: sorted(samples.pairs(curve)) for curve in curves_of(result)}
    assert len(result.rows) == len(CURVES)
    assert found == {curve[:2]: samples.pairs(curve) for curve in CURVES}


def test_stamps_that_move_during_a_sweep_across_chunks(read):
    tick = pl.int_range(pl.len()).over("device_id", "measured_at") * datetime.timedelta(seconds=0.1)
    assert curves_of(read(POINTS.with_columns(pl.col("measured_at") + tick), "a")) == CURVES


def test_a_late_date_settles_the_order_of_early_ones(read):
    rows = [("a", "03/04/2025 10:00", "[0 1 2]", "[2 1 0]")] * 2000
    last = ("a", "03/14/2025 10:00", "[0 1 2]", "[2 1 0]")
    sweeps = read(lines([("device", "time", "V", "I"), *rows, last])).sweeps
    assert set(sweeps["measured_at"].dt.month()) == {3}


def test_keys_that_stand_once_in_each_sweep(read):
    heading, *rows = samples.point_rows(CURVES)
    below = [row if row[4] == CURVES[0].voltage[0] else ["", "", *row[2:]] for row in rows]
    result = read(lines([heading, *below]))
    assert curves_of(result) == CURVES
    assert max(chunk.height for chunk in result.chunks) < len(CURVES) / 3


def test_the_points_of_a_parquet_file_are_not_copied(read, monkeypatch):
    monkeypatch.setattr(limits, "CHUNK_POINTS", 200_000)
    monkeypatch.setattr(limits, "CHUNK_ROWS", 200_000)
    decoded, decode = [], pq.ParquetFile.iter_batches

    def watched(*args, **options):
        for batch in decode(*args, **options):
            decoded.append(batch)
            yield batch

    monkeypatch.setattr(pq.ParquetFile, "iter_batches", watched)
    (chunk,) = read(pl.concat([FRAME] * 10), "a").chunks
    for name in ("voltage", "current"):
        theirs, ours = (a.values.to_numpy() for a in (decoded[-1][name], chunk[name].to_arrow()))
        assert np.shares_memory(theirs, ours)
