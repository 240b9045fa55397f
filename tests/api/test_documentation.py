"""The public names are documented, their examples work, and so does docs/python.md."""

import doctest
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pvextract
from tests.api.planted import PLANTED, module_sweeps

# What other libraries do as they load is not pvextract's doing, so they are loaded first.
GLOBAL_STATE = """
import gc, logging, os, signal, sys, warnings
import duckdb, matplotlib.figure, numba, numpy, pandas, polars, pvlib, pyarrow, scipy.optimize

def state():
    return [
        dict(os.environ), list(warnings.filters), list(sys.path), sys.excepthook,
        list(logging.root.handlers), logging.root.level, gc.get_threshold(),
        signal.getsignal(signal.SIGINT), numpy.geterr(), numpy.get_printoptions(),
        polars.Config.state(), repr(matplotlib.rcParams), "matplotlib.pyplot" in sys.modules,
    ]

before = state()
from pvextract import *
assert [new for old, new in zip(before, state()) if old != new] == []
"""


def public_objects():
    for name in pvextract.__all__:
        thing = getattr(pvextract, name)
        if inspect.isclass(thing) and issubclass(thing, Exception):
            continue
        yield thing
        methods = inspect.getmembers(thing, inspect.isfunction) if inspect.isclass(thing) else ()
        yield from (method for name, method in methods if not name.startswith("_"))


each_public_object = pytest.mark.parametrize(
    "thing", list(public_objects()), ids=lambda thing: thing.__qualname__
)


@each_public_object
def test_every_argument_and_the_result_are_described(thing):
    text = inspect.getdoc(thing)
    entries = re.findall(r"^\S.*", text.partition("Examples\n---")[0], re.M)
    described = set(re.findall(r"\w+", " ".join(entry.split(" : ")[0] for entry in entries)))
    arguments = {name for name in inspect.signature(thing).parameters if name[0] != "_"}
    missing = arguments - described - {"self"} - set(re.findall(r"`(\w+)`", text))
    assert {name for name in missing if not name.endswith("_stderr")} == set()
    assert inspect.isclass(thing) or "Returns\n---" in text


@pytest.fixture(scope="module")
def scratch(examples, tmp_path_factory):
    return shutil.copytree(examples, tmp_path_factory.mktemp("doctests") / "examples")


@each_public_object
def test_the_example_gives_what_it_shows(thing, scratch, monkeypatch):
    monkeypatch.chdir(scratch)
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), {}, thing.__name__, None, 0)
    report = []
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, out=report.append)
    assert outcome.attempted and not outcome.failed, "".join(report)


def test_the_manual_goes_from_files_to_the_planted_modules_yield(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    code = re.search(r"^```python\n(.*?)^```", page, re.M | re.S)[1]
    (tmp_path / "inbox").mkdir()
    module_sweeps("site1-module01").write_parquet(tmp_path / "inbox" / "sweeps.parquet")
    monkeypatch.chdir(tmp_path)
    fitted, planted = {}, {"PLANTED": PLANTED}
    exec(code, fitted)
    exec(code.replace("module.to_pvlib()", "PLANTED['desoto']"), planted)
    found, true = (names["chain"].results.dc["p_mp"].sum() for names in (fitted, planted))
    assert found != true and found == pytest.approx(true, rel=0.002)
    assert 1400 < found / fitted["module"].p_mp < 1800  # Wh a watt, in North Carolina


def test_importing_changes_no_global_state():
    done = subprocess.run([sys.executable, "-c", GLOBAL_STATE], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
