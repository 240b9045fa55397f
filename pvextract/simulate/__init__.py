"""Simulated fleets with a known truth, for the demo, the tests and the benchmarks.

Describe a fleet, then draw its sweeps and its truth from the description:

    fleet = Fleet(devices=20, sites=2, days=400, seed=1)
    fleet = fleet.with_faults(Fault("series_resistance", fleet.device_ids[3], fleet.day(200), 0.2))

    sweep_frames(fleet)                 # native-layout frames, each of bounded size
    sweep_frames(fleet, first, last)    # the very same sweeps, of those days only
    true_days(fleet)                    # by device and day, at STC, with the loss of power
    true_rates(fleet)                   # by device and indicator, in % a year
    true_faults(fleet)                  # the planted faults, with a description of each
    fleet_settings(fleet)               # the settings that describe the devices
    write_workspace(folder, fleet)      # fleet.toml, devices.csv, inbox/ and truth/
    write_sweeps(inbox, fleet, first)   # more days, for a workspace written up to `last_day`

All follows from the seed. More days leave the earlier ones as they were, and a fault changes
nothing but its own devices on its own days, so a fleet can be compared with its healthy twin.

The devices are more complex than the model that is fitted to them: see `weather`, `history`,
`cells` and `tracer`. None of their physics comes from the code that is under test.
"""

from pvextract.simulate.demo import demo_fleet, demo_scans
from pvextract.simulate.faults import Fault, RecordedWork
from pvextract.simulate.fleet import Fleet
from pvextract.simulate.tracer import sweep_frames
from pvextract.simulate.truth import true_days, true_faults, true_rates
from pvextract.simulate.workspace import fleet_settings, write_sweeps, write_workspace

__all__ = [
    "Fault",
    "Fleet",
    "RecordedWork",
    "demo_fleet",
    "demo_scans",
    "fleet_settings",
    "sweep_frames",
    "true_days",
    "true_faults",
    "true_rates",
    "write_sweeps",
    "write_workspace",
]
