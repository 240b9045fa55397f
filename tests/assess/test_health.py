"""What one scan, or a few, say of strings from pvlib's models."""

import numpy as np
import polars as pl
import pytest

from tests.plain_fleet import Plain, assess_plain, day, step

NUMBER = pl.col("timestamp").dt.ordinal_day() - 1
DESCRIPTIONS = {
    "alike": {"module_type": "m", "modules_in_series": 20},
    "inverter": {"inverter": "INV1"},
    "neither": {},
}
FIRST_DAY = 150
MESSAGES = "SELECT message FROM health"


def scanned(changes, description, scans=1, edit=lambda sweeps: sweeps):
    """Six strings without sensors, scanned every 20 days. The first has the changes."""
    days = FIRST_DAY + 20 * scans - 19
    devices = {
        f"s{k}": Plain("string", days=days, per_day=1, weather=0, changes={} if k else changes)
        for k in range(6)
    }

    def scans_only(sweeps):
        sweeps = sweeps.filter(NUMBER >= FIRST_DAY, (NUMBER - FIRST_DAY) % 20 == 0)
        return edit(sweeps.drop("poa_global", "temp_cell"))

    described = dict.fromkeys(devices, DESCRIPTIONS[description])
    return assess_plain(devices, scans_only, described, module_types={"m": {"cells_in_series": 60}})


def verdicts(db):
    return db.rows("SELECT device_id, status, kind FROM health WHERE status != 'ok'")


@pytest.mark.parametrize("description", DESCRIPTIONS)
@pytest.mark.parametrize(
    ("change", "size", "kind", "loss"),
    [
        ("series", 0.6, "series_resistance", 4.9),
        ("voltage", -0.1, "v_oc", 10),
        ("photocurrent", -0.2, "photocurrent", 20),
        ("shunt", 12, "shunt_resistance", 10.5),
    ],
)
def test_a_difference_is_a_fault_only_between_alike_strings(description, change, size, kind, loss):
    db = scanned({change: step(0, size)}, description)
    status = "fault" if description == "alike" else "suspect"
    assert verdicts(db) == [("s0", status, kind)]
    first = db.frame("FROM health").row(0, named=True)
    assert (first["reference"], first["power_loss_pct"]) == ("peers", pytest.approx(loss, rel=0.25))
    assert ("will settle it" in first["message"]) == (status == "suspect")
    assert db.rows("SELECT kind, message FROM alerts") == [(kind, first["message"])] * (
        status == "fault"
    )


def test_a_resistance_is_named_though_the_string_is_also_shorter():
    db = scanned({"series": step(0, 0.7), "voltage": step(0, -0.1)}, "inverter")
    assert verdicts(db) == [("s0", "suspect", "series_resistance")]


def test_a_shorter_string_is_sound_after_three_scans_and_its_changes_still_count():
    assert verdicts(scanned({"voltage": step(0, -0.1)}, "inverter", scans=3)) == []

    def shorter_still(days):
        return -0.1 - 0.045 * (days > FIRST_DAY + 50)

    db = scanned({"voltage": shorter_still}, "inverter", scans=5)
    assert db.rows("SELECT kind, detected_on, power_loss_pct FROM alerts") == [
        ("v_oc", day(FIRST_DAY + 80), pytest.approx(5, abs=0.3))
    ]


def test_a_cloud_on_the_peers_in_the_first_scan_is_no_baseline():
    db = scanned({"photocurrent": step(0, 0.6, FIRST_DAY + 1)}, "inverter", scans=4)
    assert (verdicts(db), db.rows("FROM alerts")) == ([], [])


@pytest.mark.parametrize(
    ("empty", "status"),
    [
        ([4], "suspect"),
        ([3, 4], "fault"),
        ([2, 3], None),
        ([1, 3, 4], "suspect"),
        ([0, 3, 4], "suspect"),
        ([0, 2, 3, 4], "fault"),
    ],
)
def test_an_empty_input(empty, status):
    def disconnect(sweeps):
        gone = (pl.col("device_id") == "s0") & ((NUMBER - FIRST_DAY) // 20).is_in(empty)
        return sweeps.with_columns(pl.when(gone).then(pl.col("current") * 0).otherwise("current"))

    db = scanned({}, "inverter", scans=5, edit=disconnect)
    assert verdicts(db) == [("s0", status, "open_circuit")] * bool(status)


def test_a_test_bed_of_unlike_modules_has_no_fault():
    modules = ["silicon", "leaky", "thin_film", "cell", "string"]
    db = assess_plain({f"bed/{name}": Plain(name, days=2) for name in modules})
    assert db.rows("SELECT DISTINCT status FROM health") == [("unknown",)]
    assert "too unlike" in db.value("SELECT message FROM health")


@pytest.mark.parametrize(
    ("changes", "status", "kind"),
    [
        ({}, "ok", None),
        ({"photocurrent": step(0, -0.15)}, "suspect", "photocurrent"),
        ({"voltage": step(0, -1 / 3)}, "fault", "v_oc"),
    ],
)
def test_a_device_alone_is_held_against_its_nameplate(changes, status, kind):
    datasheet = {"i_sc": 8.99, "v_oc": 37.8, "i_mp": 8.46, "v_mp": 30.8, "cells_in_series": 60}
    db = assess_plain(
        {"a": Plain(days=1, changes=changes)},
        described={"a": {"module_type": "m"}},
        module_types={"m": datasheet},
    )
    assert db.rows("SELECT status, kind, reference FROM health") == [(status, kind, "nameplate")]


def test_a_string_that_is_listed_as_one_module_is_not_called_sound():
    datasheet = {"i_sc": 8.99, "v_oc": 37.8, "i_mp": 8.46, "v_mp": 30.8, "cells_in_series": 60}
    db = assess_plain(
        {"a": Plain(days=1, changes={"voltage": step(0, 1)})},
        described={"a": {"module_type": "m"}},
        module_types={"m": datasheet},
    )
    ((status, message),) = db.rows("SELECT status, message FROM health")
    assert (status, "modules_in_series" in message) == ("unknown", True)


def test_a_device_with_no_reference_says_what_it_lacks():
    db = assess_plain({"a": Plain(days=1)})
    ((status, message),) = db.rows("SELECT status, message FROM health")
    assert (status, "lacks a reference" in message) == ("unknown", True)


@pytest.mark.parametrize("sensors", [True, False])
def test_strings_that_are_traced_one_after_another_are_compared_over_the_day(sensors):
    changes = {2: {"series": step(0, 0.8)}, 7: {"photocurrent": step(0, -0.12)}}
    devices = {
        f"{k}": Plain("string", days=1, per_day=12, changes=changes.get(k, {})) for k in range(12)
    }

    def one_each(sweeps):
        its_turn = pl.int_range(pl.len()).over("device_id") == pl.col("device_id").cast(int)
        return sweeps.filter(its_turn).drop([] if sensors else ["poa_global", "temp_cell"])

    described = dict.fromkeys(devices, DESCRIPTIONS["alike"])
    db = assess_plain(devices, one_each, described, module_types={"m": {"cells_in_series": 60}})
    found = [("7", "fault", "photocurrent")] * sensors + [("2", "fault", "series_resistance")]
    assert verdicts(db) == found
    assert db.rows("SELECT DISTINCT same_moment, n_peers FROM peer_ratios") == [(False, 11)]


def test_a_string_of_two_that_is_lost_is_no_fault_of_the_sensor():
    datasheet = {"i_sc": 8.99, "v_oc": 37.8, "i_mp": 8.46, "v_mp": 30.8, "cells_in_series": 60}
    devices = {
        f"site/{k}": Plain(days=30, changes={} if k else {"photocurrent": step(0, -0.55)})
        for k in range(3)
    }
    devices["alone"] = Plain(days=30, changes={"photocurrent": step(15, -0.55)})
    described = {name: {"site": name[:4], "module_type": "m"} for name in devices}
    db = assess_plain(devices, described=described, module_types={"m": datasheet})
    half = pytest.approx(55, abs=3)
    assert db.rows("SELECT device_id, kind, power_loss_pct FROM alerts ORDER BY 1") == [
        ("alone", "photocurrent", half),
        ("site/0", "photocurrent", half),
    ]
    assert db.value("SELECT power_loss_pct FROM losses WHERE device_id = 'alone'") == half


@pytest.mark.parametrize(
    ("rise", "scans", "status"),
    [(0.12, 3, None), (0.18, 2, "suspect"), (0.18, 3, "fault"), (0.25, 2, "fault")],
)
def test_in_scans_a_rise_of_rs_must_outdo_a_healthy_excursion(rise, scans, status):
    db = scanned({"series": step(FIRST_DAY + 70, rise)}, "alike", scans=4 + scans)
    assert verdicts(db) == [("s0", status, "series_resistance")] * bool(status)


def test_one_scan_with_a_large_rise_of_rs_needs_only_a_small_one_more():
    def connector(days):
        return step(FIRST_DAY + 70, 0.18)(days) + step(FIRST_DAY + 90, 0.3)(days)

    db = scanned({"series": connector}, "inverter", scans=6)
    assert db.rows("SELECT kind, onset FROM alerts") == [("series_resistance", day(FIRST_DAY + 80))]


def test_a_string_that_led_in_winter_is_priced_against_its_peers():
    def other_roof(days):
        return np.where(days < FIRST_DAY + 50, 0.35, -0.2)

    row = scanned({"photocurrent": other_roof}, "inverter", scans=4).frame("FROM health")[0]
    assert row.select("device_id", "status", "power_loss_pct").row(0) == (
        "s0",
        "suspect",
        pytest.approx(20, abs=3),
    )


def test_a_loss_that_leaves_out_the_current_says_so():
    db = scanned({}, "inverter", scans=3)
    assert all("power, Isc aside, is" in message for (message,) in db.rows(MESSAGES))
    assert all("power is" in message for (message,) in scanned({}, "alike", 3).rows(MESSAGES))


def test_a_scan_under_passing_clouds_vouches_for_nothing():
    def clouds(sweeps):
        """The irradiance falls during each string's last sweep, by another share."""
        fall = 0.05 * pl.col("device_id").str.slice(1).cast(int) * (NUMBER == FIRST_DAY + 60)
        share_of_v_oc = pl.col("voltage") / pl.col("voltage").list.max()
        return sweeps.with_columns(pl.col("current") * (1 - share_of_v_oc * fall))

    db = scanned({}, "inverter", scans=4, edit=clouds)
    assert db.value("SELECT max(power_loss_pct) FROM health WHERE status = 'ok'") < 3
    assert "passing clouds" in db.value("SELECT message FROM health WHERE device_id = 's4'")


def test_a_string_that_falls_behind_its_peers_may_be_on_another_roof():
    db = scanned({"photocurrent": step(FIRST_DAY + 50, -0.3)}, "inverter", scans=4)
    assert verdicts(db) == [("s0", "suspect", "photocurrent")]
    assert "Another roof" in db.value("SELECT message FROM health WHERE device_id = 's0'")
