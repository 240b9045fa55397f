"""A file that is corrected replaces its sweeps; one that is restarted loses none."""

import polars as pl
import pytest

from pvextract.pipeline.ingest import loads
from pvextract.read import limits
from pvextract.store import files
from tests.pipeline.nights import as_stored, count, in_use, night, reasons, shifted
from tests.support import as_csv, native_sweeps, select

SWEEPS = native_sweeps(6, minutes=60)
HALVED = SWEEPS.with_columns(pl.col("current") / 2)
TOKYO = 'timezone = "Asia/Tokyo"'
TOKYO_SOURCE = f'[sources.a]\npath = "*"\n{TOKYO}'
CORRECTED = {
    "currents": HALVED,
    "name": SWEEPS.with_columns(device_id=pl.lit("b")),
    "time": shifted(SWEEPS, hours=2),  # so that most take the old stamp of another
    "irradiance": SWEEPS.with_columns(pl.col("poa_global") + 50),
}


@pytest.mark.parametrize("what", CORRECTED)
def test_a_correction_replaces_the_sweeps_and_can_be_undone(workspace, what):
    file = workspace / "inbox" / "a.csv"
    file.write_text(as_csv(SWEEPS))
    night(workspace)
    for sweeps in (CORRECTED[what], SWEEPS):
        file.write_text(as_csv(sweeps))
        assert "Replaced 6 sweeps" in night(workspace)
        assert in_use(workspace) == as_stored(sweeps)
        assert reasons(workspace) == {"replaced": 6}
        assert (count(workspace, "raw_sweeps"), count(workspace, "parameters")) == (12, 6)
        assert select(workspace, "SELECT device_id FROM devices") == [(sweeps["device_id"][0],)]
    pairs = select(workspace, "SELECT sweep_id, replaced_by FROM replacements ORDER BY 1")
    assert pairs == [(number + 6, number) for number in range(1, 7)]


def test_a_renamed_folder_renames_its_device_there_and_back(workspace):
    folder = workspace / "inbox" / "a"
    folder.mkdir()
    (folder / "june.csv").write_text(as_csv(SWEEPS.drop("device_id")))
    night(workspace)
    for name in "ba":
        folder = folder.rename(folder.with_name(name))
        night(workspace)
        assert in_use(workspace) == as_stored(SWEEPS.with_columns(device_id=pl.lit(name)))
        assert reasons(workspace) == {"replaced": 6}


def test_two_folders_that_change_places_exchange_their_sweeps(workspace):
    other = shifted(native_sweeps(2, device="b", seed=1), minutes=3)
    for name in "ab":
        (workspace / "inbox" / name).mkdir()
    for names in ("ba", "ab"):
        for name, sweeps in zip(names, (SWEEPS, other), strict=True):
            (workspace / "inbox" / name / "june.csv").write_text(as_csv(sweeps.drop("device_id")))
        night(workspace)
    assert in_use(workspace) == as_stored(SWEEPS, other)


def test_a_file_renamed_to_its_true_date_moves_its_sweep(workspace):
    file = workspace / "inbox" / "2024-06-02_12-00.csv"
    SWEEPS[:1].drop("timestamp").explode("voltage", "current").write_csv(file)
    night(workspace, '[sources.a]\npath = "{timestamp}.csv"')
    file.rename(file.with_name("2024-06-03_12-00.csv"))
    night(workspace)
    assert in_use(workspace) == as_stored(SWEEPS[:1])


def test_a_renamed_file_can_still_be_corrected(workspace):
    file = workspace / "inbox" / "a.csv"
    file.write_text(as_csv(SWEEPS))
    night(workspace)
    file = file.rename(file.with_name("b.csv"))
    assert night(workspace) == ""
    assert select(workspace, "SELECT DISTINCT path, run_id FROM sweeps") == [("b.csv", 1)]
    file.write_text(as_csv(HALVED))
    night(workspace)
    assert in_use(workspace) == as_stored(HALVED)


@pytest.mark.parametrize(("corrected", "stale"), ["ab", "ba"])
def test_a_stale_copy_does_not_undo_a_correction(workspace, corrected, stale):
    inbox, later = workspace / "inbox", shifted(native_sweeps(1, seed=1), days=1)
    for name in "ab":
        (inbox / f"{name}.csv").write_text(as_csv(SWEEPS))
    night(workspace)
    (inbox / f"{corrected}.csv").write_text(as_csv(HALVED))
    night(workspace)
    (inbox / f"{stale}.csv").write_text(as_csv(pl.concat([SWEEPS, later])))
    night(workspace)
    assert in_use(workspace) == as_stored(HALVED, later)


def test_a_further_sweep_in_the_same_minute_is_no_correction(workspace, monkeypatch):
    monkeypatch.setattr(loads, "POINTS_PER_LOAD", 1)
    monkeypatch.setattr(limits, "CHUNK_POINTS", 40)
    sweeps, file = native_sweeps(4, minutes=0), workspace / "inbox" / "a.parquet"
    for part in (sweeps[:2], sweeps[:3].reverse(), sweeps[1:3], sweeps):
        part.write_parquet(file, row_group_size=1)
        night(workspace)
    assert in_use(workspace) == as_stored(sweeps)
    assert reasons(workspace) == {}


@pytest.mark.parametrize("run_between", [True, False])
def test_a_restarted_file_keeps_its_morning_when_the_zone_is_corrected(workspace, run_between):
    day, file = native_sweeps(12, minutes=60), workspace / "inbox" / "a.csv"
    file.write_text(as_csv(day[:6]))
    night(workspace)
    file.write_text(as_csv(day[6:10]))
    if run_between:
        night(workspace)
    night(workspace, TOKYO)
    file.write_text(as_csv(day[6:]))  # these too land on stamps of the morning
    night(workspace)
    assert in_use(workspace) == as_stored(day[:6], shifted(day[6:], hours=-9))
    assert reasons(workspace) == ({"replaced": 4} if run_between else {})

    (workspace / "inbox" / "morning.csv").write_text(as_csv(day[:6]))
    night(workspace)
    assert in_use(workspace) == as_stored(shifted(day, hours=-9))


def test_the_same_curve_on_another_day_is_no_correction(workspace):
    file = workspace / "inbox" / "a.csv"
    alike = SWEEPS.with_columns(pl.col("voltage", "current").first())
    for sweeps in (alike, shifted(alike, days=1)):
        file.write_text(as_csv(sweeps))
        night(workspace)
    assert (len(in_use(workspace)), reasons(workspace)) == (12, {})


@pytest.mark.parametrize(
    "setting",
    [
        'units = { current = "mA" }',
        'columns = { current = "half" }',
        'columns = { current = "half" }\ndevice_id = "b"\ntimezone = "Asia/Tokyo"',
    ],
)
def test_a_setting_that_is_tried_and_taken_back_doubles_nothing(workspace, setting):
    SWEEPS.with_columns(half=pl.col("current") / 2).write_parquet(workspace / "inbox" / "a.parquet")
    night(workspace)
    night(workspace, f'[sources.a]\npath = "*"\n{setting}')
    assert count(workspace, "sweeps WHERE reason = 'replaced' AND sweep_id <= 6") == 6
    night(workspace, "")
    assert in_use(workspace) == as_stored(SWEEPS)
    assert reasons(workspace) == {"replaced": 6}


@pytest.mark.parametrize("settings_after", [TOKYO_SOURCE, ""])
def test_a_kill_between_storing_and_replacing_doubles_nothing(
    workspace, monkeypatch, settings_after
):
    file = workspace / "inbox" / "a.csv"
    file.write_text(as_csv(SWEEPS))
    night(workspace)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(loads, "POINTS_PER_LOAD", 1)
        patch.setattr(files, "record", lambda *_: 1 / 0)
        night(workspace, TOKYO_SOURCE)
    assert count(workspace, "raw_sweeps") == 12
    night(workspace, settings_after)
    assert in_use(workspace) == as_stored(shifted(SWEEPS, hours=-9 if settings_after else 0))
