"""The cache of machine code, on a tiny package beside a copy of `compiled`; and doing without."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pvextract import compiled
from pvextract.extract.warm_up import compile_kernels
from pvextract.settings import Settings

CALLEE = "from pvextract.compiled import inlined\n@inlined\ndef value(): return {}\n"
CALLER = """
from pvextract.callee import value
from pvextract.compiled import compiled
@compiled
def answer(): return value()
"""
ASK = "from pvextract.caller import answer; print(answer(), len(answer.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "pvextract"
    folder.mkdir()
    shutil.copy(compiled.__file__, folder)
    for name, text in {"__init__": "", "caller": CALLER, "callee": CALLEE.format(1)}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def ask(package, home):
    """The answer of a new process, and whether its code came from the cache."""
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    done = subprocess.run(
        [sys.executable, "-B", "-c", ASK],
        cwd=package.parent,
        env=env | {"HOME": str(home)},
        capture_output=True,
        text=True,
    )
    assert done.stderr == ""
    return tuple(map(int, done.stdout.split()))


def test_an_edit_to_a_callee_or_damage_to_the_cache_renews_the_code(package, tmp_path):
    assert ask(package, tmp_path) == (1, False)
    (package / "callee.py").write_text(CALLEE.format(2))
    assert ask(package, tmp_path) == (2, False)
    [code] = package.glob("__pycache__/*.nbc")
    code.write_bytes(b"damaged")
    assert ask(package, tmp_path) == (2, False)


def test_a_read_only_install_caches_in_the_home_folder_or_not_at_all(package, tmp_path):
    blocked = package / "__pycache__"
    blocked.touch()  # a file in the folder's place stops even root, which permissions do not
    assert [ask(package, tmp_path), ask(package, tmp_path)] == [(1, False), (1, True)]
    assert ask(package, blocked) == (1, False)


def test_with_the_compiler_off_a_fit_runs_as_python_to_the_same_result():
    script = """
import json
from tests.extract.clean.curves import extracted, shaded, sweep, with_noise
rows = extracted(with_noise(sweep(points=40), 0.001), shaded(0.5, 40), ([0.0] * 20, [0.0] * 20))
found = [rows["resistance_series"][0], rows["mismatch_loss_pct"][1], rows["n_points"][2]]
"""
    names = {}
    exec(script, names)
    done = subprocess.run(
        [sys.executable, "-c", script + "print(json.dumps(found))"],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.stderr == ""
    assert json.loads(done.stdout) == pytest.approx(names["found"], rel=1e-4)


def test_warming_up_leaves_a_run_nothing_to_compile_or_load():
    script = """
from numba.core import event
from pvextract.extract.warm_up import compile_kernels
from pvextract.settings import Settings
from tests.extract.clean.curves import extracted, shaded, sweep
compile_kernels(Settings())
with event.install_recorder("numba:compiler_lock") as record:
    extracted(sweep(), shaded(0.5), shaded(0.03))
print(len(record.buffer))
"""
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert (done.stderr, done.stdout) == ("", "0\n")


def test_fresh_and_cached_code_give_the_same_bits():
    """Fresh callers use their callees' own code, and cached ones a copy that was optimised again.
    Loading the callees first, in the order of their compiling, has the same effect."""
    script = """
import gc, hashlib, os, sys
from numba.core.dispatcher import Dispatcher
from tests.extract.clean.curves import extracted, shaded, sweep, with_noise
cached = [
    (os.path.getmtime(index._data_path(name)), function, key[0])
    for function in gc.get_objects()
    if isinstance(function, Dispatcher) and function.__module__.startswith("pvextract")
    for index in [function._cache._cache_file]
    for key, name in index._load_index().items()
]
for _, function, signature in sorted(cached, key=lambda entry: entry[0]) * int(sys.argv[1]):
    function.compile(signature)
curves = [with_noise(c, 0.002, seed) for c in (sweep(), shaded(0.4)) for seed in range(30)]
print(hashlib.sha256(repr(extracted(*curves).rows()).encode()).hexdigest())
"""
    compile_kernels(Settings())
    root = Path(__file__).parents[1]
    cached, as_if_fresh = (
        subprocess.check_output([sys.executable, "-c", script, callees_first], cwd=root)
        for callees_first in "01"
    )
    assert cached == as_if_fresh
