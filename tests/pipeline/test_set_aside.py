"""Exclusions, ignored files, wrong clocks, earlier names and empty inputs."""

import datetime
import shutil

import polars as pl
import pytest

from pvextract.settings import Settings
from tests.pipeline.nights import as_stored, count, in_use, night, reasons, shifted
from tests.support import NOON, as_csv, native_sweeps, results, run_steps, select

# One a day, at 23:00 UTC from 3 June on, which is the next morning in Tokyo.
A, B = (
    shifted(native_sweeps(4, device=name, minutes=24 * 60, seed=seed), hours=11)
    for seed, name in enumerate("ab")
)
NORTH = '[sites.north]\ntimezone = "Asia/Tokyo"\n[devices.b]\nsite = "north"\n'


def write(folder, name, *frames):
    stamped = pl.concat(frames).with_columns(pl.col("timestamp").dt.replace_time_zone("UTC"))
    (folder / "inbox" / name).write_text(as_csv(stamped))


def without_current(sweeps):
    return sweeps.with_columns(pl.col("voltage", "current") * 0)


def test_exclusions_set_sweeps_aside_for_as_long_as_they_stand(workspace):
    write(workspace, "a.csv", A)
    write(workspace, "b.csv", B)
    night(workspace, NORTH)
    shutil.rmtree(workspace / "inbox")
    for exclusion, left in [
        ('device_id = "a"', [B]),
        ('device_id = "a"\nfrom = 2024-06-04\nto = 2024-06-05', [A[0], A[3], B]),
        ('site = "north"\nfrom = 2024-06-06', [A, B[:2]]),
        ('path = "b.*"\nnote = "the wrong string"', [A]),
        ("to = 2024-06-04", [A[2:], B[1:]]),
    ]:
        assert "set aside" in night(workspace, f"{NORTH}[[exclusions]]\n{exclusion}").lower()
        assert in_use(workspace) == as_stored(*left)
        assert reasons(workspace) == {"excluded": 8 - len(as_stored(*left))}
    assert "Took back into use 3 sweeps" in night(workspace, NORTH)
    assert in_use(workspace) == as_stored(A, B)


def test_an_exclusion_that_names_nothing_known_is_pointed_out(workspace):
    write(workspace, "b.csv", B)
    slips = ['device_id = "bb"', 'site = "nort"', 'path = "c.csv"']
    notes = night(workspace, NORTH + "".join(f"[[exclusions]]\n{slip}\n" for slip in slips))
    for said in ("did you mean 'b'", "did you mean 'north'", "'c.csv', which matches no file"):
        assert said in notes
    assert reasons(workspace) == {}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"exclusions": [{"note": "all?"}]}, "say which sweeps"),
        ({"exclusions": [{"from": "2024-02-01", "to": "2024-01-01"}]}, "is after"),
        ({"devices": {"a": {"aliases": ["b"]}, "b": {}}}, "also a device"),
        ({"devices": {"a": {"aliases": "x; y"}, "b": {"aliases": ["y"]}}}, "alias of both"),
        ({"repairs": [{"date": "2024-01-01"}]}, "needs a device_id or a site"),
    ],
)
def test_settings_that_contradict_themselves_are_refused(values, message):
    with pytest.raises(ValueError, match=message):
        Settings(**values)


def test_an_ignored_file_takes_out_the_sweeps_that_no_other_file_has(workspace):
    write(workspace, "a.csv", A)
    write(workspace, "b.csv", A[:1], B)
    night(workspace)
    assert "Set aside 3 sweeps" in night(workspace, '[sources.a]\npath = "a.csv"\nignore = true')
    assert in_use(workspace) == as_stored(A[:1], B)
    assert reasons(workspace) == {"ignored": 3}
    night(workspace, "")
    assert (in_use(workspace), count(workspace)) == (as_stored(A, B), 8)


def test_sweeps_of_a_wrong_clock_are_set_aside_and_an_old_true_one_is_not(workspace):
    now = datetime.datetime.now(datetime.UTC).replace(tzinfo=None, microsecond=0)
    wrong = [datetime.datetime(*day) for day in [(1970, 1, 1), (1980, 1, 6), (2000, 1, 9, 7)]]
    wrong += [datetime.datetime(2099, 6, 1), now + datetime.timedelta(days=3)]
    true = [datetime.datetime(2000, 6, 1, 12), datetime.datetime(2011, 1, 1, 12), now]
    sweeps = native_sweeps(8).with_columns(timestamp=pl.Series(wrong + true))
    write(workspace, "a.csv", sweeps)
    assert "Set aside 5 sweeps stamped in the future" in night(workspace)
    assert in_use(workspace) == as_stored(sweeps[5:])
    assert reasons(workspace) == {"wrong_clock": 5}


def test_what_is_set_aside_changes_no_trend_and_no_alert(done_fleet, faulty_fleet):
    ((device,),) = select(done_fleet, "SELECT min(device_id) FROM devices")
    stamps = [datetime.datetime(year, 1, 1, 12) for year in (1970, 2000, 2099)]
    write(
        done_fleet,
        "reset.csv",
        A[:3].with_columns(timestamp=pl.Series(stamps), device_id=pl.lit(device)),
    )
    write(done_fleet, "trial.csv", shifted(B, days=200))
    with (done_fleet / "fleet.toml").open("a") as file:
        file.write('\n[[exclusions]]\npath = "trial.csv"\n')
    run_steps(done_fleet)
    after = results(done_fleet)
    for table in ("parameters", "binned_parameters", "daily_parameters", "degradation", "alerts"):
        assert after[table] == faulty_fleet.results[table], table


def test_an_alias_joins_two_histories_for_as_long_as_it_stands(workspace):
    renamed = A.with_columns(device_id=pl.lit("new"))
    write(workspace, "1.csv", A[:3])
    write(workspace, "2.csv", renamed[2:])
    night(workspace)
    night(workspace, '[devices.new]\naliases = ["a"]\ncells_in_series = 60')
    assert in_use(workspace) == as_stored(renamed)
    assert reasons(workspace) == {"duplicate": 1}
    assert count(workspace, "parameters WHERE device_id = 'new' AND ideality > 0") == 4
    assert select(workspace, "SELECT device_id FROM devices") == [("new",)]
    night(workspace, "")
    assert in_use(workspace) == as_stored(A[:3], renamed[2:])


def test_an_input_becomes_a_device_with_its_first_current(workspace):
    write(workspace, "1.csv", A[:2], without_current(B[:2]))
    night(workspace)
    assert select(workspace, "SELECT device_id FROM devices") == [("a",)]
    assert select(workspace, "SELECT n_sweeps_new, n_accepted, n_rejected FROM runs") == [(2, 2, 0)]
    assert (count(workspace), count(workspace, "raw_sweeps")) == (2, 4)
    write(workspace, "2.csv", without_current(A[2:3]), B[2:3])
    night(workspace)
    assert (count(workspace, "devices"), reasons(workspace)) == (2, {"no_current": 3})


def test_the_latest_site_stated_counts_unless_fleet_toml_gives_one(workspace):
    def at(site, sweeps):
        return sweeps.with_columns(site=pl.lit(site), device_id=pl.lit("INV1/PV1"))

    located = "SELECT site, timezone FROM devices"
    write(workspace, "1.csv", at("north", A[2:]))
    night(workspace, '[sites.north]\ntimezone = "Asia/Tokyo"')
    future = A[:1].with_columns(timestamp=NOON.replace(year=2099))
    write(workspace, "late.csv", at("south", A[:2]), at("west", future))
    night(workspace)
    assert select(workspace, located) == [("north", "Asia/Tokyo")]
    night(workspace, '[devices."INV1/PV1"]\nsite = "east"')
    assert select(workspace, located) == [("east", "UTC")]


def test_an_operators_scans_give_its_strings_and_none_of_its_empty_inputs(workspace, real_data):
    shutil.copy(real_data / "inverter-scans" / "scans.parquet", workspace / "inbox")
    night(workspace)
    assert count(workspace, "devices WHERE site NOT NULL AND inverter NOT NULL") == 997
    assert count(workspace, "sweeps WHERE reason IS DISTINCT FROM 'no_current'") == 5379
    assert count(workspace, "sweeps ANTI JOIN devices USING (device_id)") == 0
