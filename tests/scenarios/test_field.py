import pytest

from pvextract.simulate import demo_fleet, demo_scans, write_workspace
from tests.scenarios.field import scenarios
from tests.scenarios.scoring import shortcomings
from tests.support import run_steps, select

# One or two of each family. benchmarks/scenarios.py runs them all.
QUICK = [
    "crack-8",
    "crack-15",
    "lost-string",
    "bottom-dirt",
    "open-string",
    "connector-some-days",
    "morning-shade",
    "repair-in-vain",
    "weekly-connector",
    "weekly-silent",
    "monthly-current",
    "yearly-crack",
    "in-turn-healthy",
    "scans-connector",
    "snow",
    "better-module",
]
SEEDS = {
    "yearly-crack": 1,  # with 0, a passing shadow falls on the one sweep that shows the crack
    "morning-shade": 202,  # winter: on some days the shaded hours are too dim to count
}


@pytest.mark.parametrize("name", QUICK)
def test_an_operator_is_told_what_happened(name, tmp_path):
    scenario = scenarios(seed=SEEDS.get(name, 0))[name]
    write_workspace(tmp_path, scenario.fleet)
    run_steps(tmp_path)
    assert shortcomings(scenario, tmp_path) == []


def test_the_demo_shows_its_faults_and_no_other_on_one_screen(demo_run):
    folder, done = demo_run
    shown_as = {"cracked_cell": "stepped_curve"}
    planted = [
        (fault.target, shown_as.get(fault.kind, fault.kind), fault.end is not None)
        for fault in (*demo_fleet().faults, *demo_scans().faults)
    ]
    found = select(folder, "SELECT device_id, kind, state = 'resolved' FROM alerts")
    assert sorted(found) == sorted(planted)
    assert len(done.stdout.splitlines()) <= 32
