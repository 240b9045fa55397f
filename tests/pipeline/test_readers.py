import datetime
import os
import shutil

import polars as pl
import pytest

from pvextract.errors import PvextractError
from pvextract.pipeline.ingest import loads, readers
from pvextract.pipeline.processes import local_processes
from tests.pipeline.nights import count, night
from tests.support import NOON, as_csv, native_sweeps, results, select


def test_the_tables_do_not_depend_on_who_reads(workspace, tmp_path, monkeypatch):
    sweeps = native_sweeps(30)
    for first in range(0, 30, 3):  # each overlaps the next
        (workspace / "inbox" / f"{first:02}.csv").write_text(as_csv(sweeps[first : first + 5]))
    (workspace / "inbox" / "10.parquet").write_bytes(b"PAR1 and no more")
    monkeypatch.setattr(readers, "_FILES_PER_GROUP", 3)
    monkeypatch.setattr(loads, "POINTS_PER_LOAD", 100)
    ways = {
        "in turn": {},
        "processes": {"_SMALL_FILES_FOR_PROCESSES": 1},
        "threads": {"_SMALL_FILE_BYTES": 0, "_POINTS_AHEAD": 1},
    }
    tables = []
    for way, limits in ways.items():
        folder = shutil.copytree(workspace, tmp_path / way)
        with monkeypatch.context() as patch:
            for name, value in limits.items():
                patch.setattr(readers, name, value)
            night(folder, "[run]\nthreads = 2")
        assert (count(folder), count(folder, "files WHERE status = 'failed'")) == (30, 1)
        tables.append(results(folder))
    assert tables[0] == tables[1] == tables[2]


def test_a_process_passes_on_errors_and_its_death_is_explained():
    with local_processes(1) as workers:
        assert list(workers.map(print, ["not an answer"])) == [None]
        with pytest.raises(ValueError, match="one"):
            list(workers.map(int, ["one"]))
        for _ in range(2):
            with pytest.raises(PvextractError, match="ended with code 9"):
                list(workers.map(os._exit, [9]))


@pytest.mark.parametrize("sites", ["", '[sites.roof]\ntimezone = "UTC"'])
def test_a_run_keeps_the_short_names_that_the_settings_list(workspace, sites):
    strings = [native_sweeps(2, device=name, seed=k) for k, name in enumerate(("PV1", "PV2"))]
    scans = pl.concat(strings).rename({"device_id": "string"}).with_columns(inverter=pl.lit("A"))
    (workspace / "inbox" / "scans.csv").write_text(as_csv(scans))
    night(workspace, f"[devices.PV1]\n[devices.PV2]\n{sites}")
    names = select(workspace, "SELECT DISTINCT device_id FROM sweeps ORDER BY ALL")
    assert names == [("PV1",), ("PV2",)]


@pytest.mark.parametrize("days_apart", [0, 30], ids=["at the same time", "moved to another"])
def test_a_name_that_two_inverters_share_is_noted_and_can_be_mended(workspace, days_apart):
    for k, inverter in enumerate("AB"):
        start = NOON + datetime.timedelta(days=k * days_apart, minutes=k)
        scans = native_sweeps(3, device="PV1", start=start, seed=k).rename({"device_id": "string"})
        text = as_csv(scans.with_columns(inverter=pl.lit(inverter)))
        (workspace / "inbox" / f"{inverter}.csv").write_text(text)
    notes = night(workspace, "[devices.PV1]")
    assert ("'A' and 'B' both have a 'PV1'" in notes) == (days_apart == 0)

    mended = '[sources.scans]\npath = "*"\ncolumns.device_id = ["inverter", "string"]'
    assert "both have" not in night(workspace, mended)
    in_use = "SELECT device_id, count(*) FROM sweeps WHERE status = 'accepted' GROUP BY ALL"
    assert sorted(select(workspace, in_use)) == [("A/PV1", 3), ("B/PV1", 3)]


def _scan(workspace, day, inverters):
    for inverter in inverters:
        k = 2 * (10 * day + ord(inverter))
        start = NOON + datetime.timedelta(days=day, minutes=ord(inverter))
        strings = [native_sweeps(1, device=f"PV{n}", start=start, seed=k + n) for n in (1, 2)]
        scans = pl.concat(strings).rename({"device_id": "string"})
        text = as_csv(scans.with_columns(inverter=pl.lit(inverter)))
        (workspace / "inbox" / f"{inverter}{day}.csv").write_text(text)


@pytest.mark.parametrize(
    ("before", "later", "inverters"),
    [("", "[devices.PV1]", "AB"), ("", "[devices.PV1]", "ABC"), ("[devices.PV1]", "", "AB")],
    ids=["listed later", "with a new inverter", "no longer listed"],
)
def test_a_history_that_a_short_name_splits_is_noted_until_mended(
    workspace, before, later, inverters
):
    _scan(workspace, 0, "AB")
    assert "split" not in night(workspace, before)
    _scan(workspace, 1, inverters)
    for _ in range(2):
        assert "under 'PV1' and also under 'A/PV1' and 'B/PV1'" in night(workspace, later)

    mended = '[sources.scans]\npath = "*"\ncolumns.device_id = ["inverter", "string"]'
    assert "split" not in night(workspace, mended)
    in_use = "SELECT device_id, count(*) FROM sweeps WHERE status = 'accepted' GROUP BY ALL"
    counts = dict(select(workspace, in_use))
    assert [counts.get(name) for name in ("A/PV1", "B/PV2", "PV1", "PV2")] == [2, 2, None, None]


def test_aliases_mend_a_split_history_on_one_inverter(workspace):
    _scan(workspace, 0, "A")
    night(workspace)
    _scan(workspace, 1, "A")
    assert "'PV2' is split too" in night(workspace, "[devices.PV1]")
    aliases = (f'[devices."A/{name}"]\naliases = ["{name}"]' for name in ("PV1", "PV2"))
    assert "split" not in night(workspace, "\n".join(aliases))


def test_a_device_of_no_inverter_may_have_the_name_of_an_input(workspace):
    _scan(workspace, 0, "A")
    night(workspace)
    later = native_sweeps(2, device="PV1", start=NOON + datetime.timedelta(days=1))
    (workspace / "inbox" / "module.csv").write_text(as_csv(later))
    assert "split" not in night(workspace, "[devices.PV1]")
