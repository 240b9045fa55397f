import shutil

import matplotlib
import pytest
from matplotlib import pyplot

from pvextract import Fleet
from tests.api.planted import module_sweeps
from tests.support import add_settings, as_csv


@pytest.fixture(autouse=True)
def figures_without_a_screen():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    """The folder of the docstrings' examples: module.csv, and `fleet`, which has run on it."""
    folder = tmp_path_factory.mktemp("examples")
    (folder / "module.csv").write_text(as_csv(module_sweeps()))
    fleet = Fleet(folder / "fleet", create=True)
    add_settings(folder / "fleet", "[devices.roof-1]\ncells_in_series = 60")
    shutil.copy(folder / "module.csv", folder / "fleet" / "inbox")
    fleet.run()
    return folder


@pytest.fixture
def fleet_folder(examples, tmp_path):
    """A copy of that workspace, to change."""
    return shutil.copytree(examples / "fleet", tmp_path / "fleet")
