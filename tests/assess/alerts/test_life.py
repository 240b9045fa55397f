"""An alert's life: severity, recovery, repairs, thresholds and acknowledgement."""

import numpy as np
import polars as pl
import pytest

from pvextract.settings import Settings
from pvextract.store.results import clear_results
from pvextract.store.trends import acknowledge
from tests.assess.databases import add, fit, new_database
from tests.plain_fleet import Plain, assess_plain, day, step

DAY = pl.col("day")


def series(*steps, days=110):
    return Plain(days=days, changes={"series": lambda d: sum(step(*one)(d) for one in steps)})


def unassessed(device):
    """A database with no sweeps yet, and a function that adds the chosen ones."""
    settings = Settings()
    fitted, db = fit([device.sweeps("a", 0)], settings), new_database(settings, ["a"])
    return db, lambda *chosen: add(db, settings, fitted, *chosen)


def test_one_episode_worsens_is_acknowledged_and_resolves():
    db, load = unassessed(series((30, 0.2, 80), (55, 0.4, 80), (100, 0.2)))
    summary = (
        "SELECT alert_id, state, severity, onset, resolved_on, note FROM alerts ORDER BY onset"
    )

    ((alert_id, *rest),) = load(day(50) > DAY).rows(summary)
    assert rest == ["open", "warning", day(30), None, None]
    assert acknowledge(db, alert_id, "crew's due on Monday")
    assert load(DAY.is_between(day(50), day(70))).rows(summary) == [
        (alert_id, "acknowledged", "critical", day(30), None, "crew's due on Monday")
    ]
    assert db.value("SELECT latest FROM alerts") == pytest.approx(0.3 * 1.6, rel=0.03)

    first, second = load(day(70) < DAY).rows(summary)
    assert first == (alert_id, "resolved", "critical", day(30), day(84), "crew's due on Monday")
    assert second[0] != alert_id
    assert second[1:] == ("open", "warning", day(100), None, None)
    assert not acknowledge(db, alert_id, "")
    assert not acknowledge(db, "nothing'; --", "")


def test_an_acknowledgement_survives_late_files():
    db, load = unassessed(series((30, 0.2, 45), (80, 0.2)))
    same_episode, earlier_episode = (
        DAY.is_between(day(78), day(86)),
        DAY.is_between(day(28), day(46)),
    )
    alert_id = load(~same_episode, ~earlier_episode).value("SELECT alert_id FROM alerts")
    acknowledge(db, alert_id, "")

    summary = "SELECT alert_id, onset, state FROM alerts"
    assert load(same_episode).rows(summary) == [(alert_id, day(80), "acknowledged")]
    older, still_open = load(earlier_episode).rows(f"{summary} ORDER BY onset")
    assert still_open == (alert_id, day(80), "acknowledged")
    assert older[1:] == (day(30), "resolved")
    assert older[0] != alert_id


def test_an_alert_whose_sweeps_go_and_come_back_has_its_id_again():
    db, load = unassessed(series((30, 0.2, 45), (80, 0.2)))
    before = load().rows("SELECT alert_id, onset FROM alerts ORDER BY onset")
    acknowledge(db, before[1][0], "")
    clear_results(db, db.frame("SELECT sweep_id FROM sweeps WHERE day > ?", [day(70)])["sweep_id"])
    assert load(False).rows("SELECT alert_id, onset FROM alerts") == before[:1]
    assert load(day(70) < DAY).rows("SELECT alert_id, state FROM alerts ORDER BY onset") == [
        (before[0][0], "resolved"),
        (before[1][0], "acknowledged"),
    ]


@pytest.mark.parametrize(
    ("gone", "resolved_on", "periods"), [(60, day(60), 2), (np.inf, None, 1)], ids=["helps", "not"]
)
def test_a_repair_is_checked_against_the_level_before_the_fault(gone, resolved_on, periods):
    repairs = [{"device_id": "a", "date": day(60)}]
    db = assess_plain({"a": series((30, 0.5, gone), days=80)}, repairs=repairs)
    ((resolved, message),) = db.rows("SELECT resolved_on, message FROM alerts")
    assert (resolved, "has not helped" in message) == (resolved_on, resolved_on is None)
    assert db.value("SELECT count(*) FROM baselines") == periods
    assert (db.value("SELECT power_loss_pct FROM losses") > 2) == (resolved_on is None)


def test_a_later_fault_of_another_kind_is_not_hidden_by_an_open_alert():
    changes = {"series": step(20, 0.3), "voltage": step(60, -1 / 3)}
    db = assess_plain({"a": Plain(days=75, changes=changes)})
    assert db.rows("SELECT kind, onset, power_loss_pct FROM alerts ORDER BY onset") == [
        ("series_resistance", day(20), pytest.approx(2.4, abs=0.7)),
        ("v_oc", day(60), pytest.approx(33, abs=2)),
    ]


def test_retirement_ends_an_alert_and_is_no_silence():
    devices = {"site/a": series((20, 0.5), days=40), "site/b": Plain(days=60)}
    listed = {"site/a": {"site": "site", "retired": day(39)}, "site/b": {"site": "site"}}
    db = assess_plain(devices, described=listed)
    assert db.rows("SELECT kind, resolved_on FROM alerts") == [("series_resistance", day(40))]
    assert db.rows("SELECT device_id FROM health") == [("site/b",)]


def test_a_recorded_swap_ends_the_alert_and_starts_a_new_baseline():
    repairs = [
        {"device_id": "a", "date": day(60), "kind": "swap", "note": "new module"},
        {"device_id": "a", "date": day(500)},
        {"device_id": "a", "date": day(-5)},
    ]
    db = assess_plain({"a": series((30, 0.3, 60), (60, 0.5))}, repairs=repairs)
    assert db.rows("SELECT onset, resolved_on FROM alerts") == [(day(30), day(60))]
    assert db.rows(
        "SELECT valid_from, valid_to, cause, note, resistance_series_ref FROM baselines ORDER BY 1"
    ) == [
        (day(0), day(59), "first_sweep", None, pytest.approx(0.3, rel=0.03)),
        (day(60), None, "swap", "new module", pytest.approx(0.45, rel=0.03)),
    ]
    assert db.rows("SELECT DISTINCT first_day FROM degradation") == [(day(60),)]
    assert abs(db.value("SELECT series_loss_pct FROM losses")) < 0.3


@pytest.mark.parametrize(("threshold", "count"), [(4, 1), (10, 0)])
def test_the_threshold_is_configurable(threshold, count):
    db = assess_plain(
        {"a": series((30, 0.07), days=50)}, alerts={"series_resistance_pct": threshold}
    )
    assert db.value("SELECT count(*) FROM alerts") == count


def test_four_bad_days_are_no_alert():
    assert assess_plain({"a": series((30, 0.5, 34), days=50)}).rows("FROM alerts") == []
