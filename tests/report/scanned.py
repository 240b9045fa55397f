"""A simulated fleet of inverter scans, with no sensors and no description."""

import datetime

from pvextract.pipeline.order import run_workspace
from pvextract.simulate import Fault, Fleet, write_workspace
from pvextract.workspace import Workspace

FLEET = Fleet(
    devices=64,
    sites=2,
    strings_per_inverter=8,
    modules_per_string=10,
    start=datetime.date(2024, 3, 1),
    days=150,
    every_days=21,
    min_irradiance=600,
    sweeps_per_day=1,
    points=100,
    seed=3,
)
SITE_OF = {member.device_id: member.site for member in FLEET.members}
SITE, OTHER_SITE = FLEET.members[0].site, FLEET.members[1].site
STRINGS = [name for name, site in SITE_OF.items() if site == SITE]
OTHER_STRINGS = [name for name, site in SITE_OF.items() if site != SITE]
# The simulator also drops a few sweeps and shades some. The connector's scans are spared that.
CONNECTOR, SHADED, OPEN, ELSEWHERE = STRINGS[18], STRINGS[12], STRINGS[4], OTHER_STRINGS[3]
FLEET = FLEET.with_faults(
    Fault("series_resistance", CONNECTOR, FLEET.day(80), 1.2),
    Fault("shading", SHADED, FLEET.day(80), 0.5),
    Fault("open_circuit", OPEN, FLEET.day(80)),
    Fault("series_resistance", ELSEWHERE, FLEET.day(80), 2),
)


def inverter_of(name):
    return name.rpartition("/")[0]


def write_scanned_fleet(folder):
    write_workspace(folder, FLEET)
    run_workspace(Workspace.at(folder))
    return folder
