"""Files that are cut off, damaged or past a limit."""

import gzip
import io
import random

import polars as pl
import pytest

from pvextract.errors import ReadError, StrayFileError
from pvextract.read import headings, limits
from tests.read import samples
from tests.read.samples import CURVES, curves_of, lines, pairs

_PARQUET = io.BytesIO()
pl.DataFrame(CURVES, orient="row").write_parquet(_PARQUET)
PACKED = {
    "a.parquet": _PARQUET.getvalue(),
    "a.xlsx": samples.workbook({"a": samples.point_rows()}),
    "a.csv.gz": gzip.compress(samples.per_point().encode(), mtime=0),
    "a.zip": samples.zipped({"a.csv": samples.per_point()}),
}
FILES = [*((name, text.encode()) for name, text in samples.TEXTS.values()), *PACKED.items()]


def outcome(read, content, name):
    """The sweeps; none if the file is refused for a cause that the reader knows."""
    try:
        return curves_of(read(content, name))
    except ReadError as error:
        assert str(error).startswith(f"{name}: ")
        assert "cannot be understood" not in str(error), content
        return []


@pytest.mark.parametrize("form", samples.TEXTS)
def test_a_file_cut_within_a_line_leaves_no_cut_off_sweep(read, form):
    name, text = samples.TEXTS[form]
    whole = curves_of(read(text, name))
    for cut in random.Random(1).sample(range(1, len(text)), 150):
        found = outcome(read, text[:cut], name)
        if not found:
            continue
        if form == "side by side":  # all its sweeps end at the last line
            found = [*whole[: len(found) - 1], found[-1]]
        *earlier, last = found
        expected = whole[len(earlier)]
        assert earlier == whole[: len(earlier)], cut
        assert last[:2] == expected[:2], cut
        # A cut at a line end, or in the last number, looks like a complete file. What is read
        # is then the start of the sweep, which the whole one replaces in the database.
        assert pairs(last)[:-1] == pairs(expected)[: len(last.voltage) - 1], cut
        if text[cut - 1] != "\n":
            assert len(last.voltage) == len(expected.voltage), cut


@pytest.mark.parametrize("name", PACKED)
def test_a_cut_binary_file_fails_and_is_not_ignored(read, name):
    for cut in random.Random(2).sample(range(4, len(PACKED[name])), 20):
        with pytest.raises(ReadError, match=r"damaged|complete") as caught:
            read(PACKED[name][:cut], name)
        assert not isinstance(caught.value, StrayFileError)


@pytest.mark.parametrize(("name", "content"), FILES, ids=[*samples.TEXTS, *PACKED])
def test_damage_gives_sweeps_or_a_message(read, name, content):
    rng = random.Random(3)
    for _ in range(60):
        damaged = bytearray(content)
        for _ in range(rng.randint(1, 3)):
            at, size = rng.randrange(len(damaged)), rng.choice([0, 1, 1, 30])
            damaged[at : at + size] = rng.choice([b"", b'"', b"\n", b",", rng.randbytes(size)])
        assert sum(len(curve.voltage) for curve in outcome(read, bytes(damaged), name)) <= 40


def test_a_damaged_line_costs_only_its_point(read):
    rows = samples.point_rows()
    rows[5] = rows[5][:3]
    result = read(lines(rows))
    assert [len(curve.voltage) for curve in curves_of(result)] == [11, 12, 12]
    assert "line 6" in result.problems


def test_lists_beyond_the_last_heading(read):
    assert outcome(read, samples.packed().replace("voltage,", '",'), "a.csv") == []


def test_the_cells_of_a_long_log_are_not_looked_up_as_headings(read):
    rows = [(f"2025-03-24 13:{n % 60:02}", f"{n},5", f"{n},25") for n in range(900)]
    headings._meaning.cache_clear()
    assert read(lines([("time", "POA", "Tmod"), *rows], ";")).readings.height == 900
    assert headings._meaning.cache_info().misses < 50


def test_zeros_after_a_power_cut(read):
    assert curves_of(read(samples.per_point() + "\0" * 5000)) == CURVES


def test_xml_entities_are_refused(read):
    declared = '?>\n<!DOCTYPE IV_Curves [<!ENTITY name "roof">]>'
    text = samples.daystar().replace("?>", declared).replace(">007<", ">&name;<")
    for encoding in ("utf-8", "utf-16"):
        with pytest.raises(ReadError, match="entities"):
            read(text.encode(encoding), "a.xml")


@pytest.mark.parametrize(
    ("content", "name", "limit"),
    [
        ("<IV_Curves><Curve>" + "<a>" * 100_000, "a.xml", "32 levels"),
        (samples.workbook({"a": samples.point_rows()}, "ZZZ999999"), "a.xlsx", "20,000,000 cells"),
        (lines([["V", "I", *["x"] * 20_000], [1, 2]]), "a.csv", "20,000 columns"),
        ("time,V,I\n" + "2025-03-24 13:00,1,2\n" * 100_001, "a.csv", "100,000 points"),
    ],
    ids=["depth", "cells", "columns", "points"],
)
def test_limits(read, content, name, limit):
    with pytest.raises(ReadError, match=f"over the limit of {limit}"):
        read(content, name)


def test_limits_of_size(read, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_ALLOWANCE", limits.MB)
    blank = b"\n" * 5 * limits.MB
    for name, content in {
        "a.gz": gzip.compress(blank),
        "a.zip": samples.zipped({"a.csv": blank}),
        "b.zip": samples.zipped({"a.csv.gz": gzip.compress(blank)}),
    }.items():
        with pytest.raises(ReadError, match="unpacked, it is over the limit"):
            read(content, name)
    monkeypatch.setattr(limits, "FILE_BYTES", limits.MB)
    with pytest.raises(ReadError, match="the file is over the limit of 1 MB"):
        read(blank)


def test_archives_are_not_opened_within_archives(read):
    with pytest.raises(ReadError, match="unpack it"):
        read(samples.zipped({"inner.zip": PACKED["a.zip"]}), "a.zip")
