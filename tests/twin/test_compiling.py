"""The compiled day: who pays for it, where it is kept, and that it is the same day as the Python one."""

import os
import subprocess
import sys
import threading
import time
from importlib.metadata import version
from pathlib import Path

import pytest

import twin
from tests.twin.cases import lived, random_case
from twin.world.compiling.entries import load_or_compile
from twin.world.compiling.fingerprint import fingerprint
from twin.world.compiling.folder import cache_folder

ROOT = Path(twin.__file__).parents[1]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="other systems have other folders and permissions")
FUTURE = """
from tests.twin.cases import lived, random_case
print(*lived(random_case(5))["replications"].iloc[0, 3:])
"""


def printed(code, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True)
    return done.stdout.splitlines()[-1], done.stderr


def test_commands_that_simulate_nothing_never_import_numba(tmp_path):
    code = f"""
import runpy, sys
for words in (["--help"], ["check", "starter"], ["plan", "starter", "--no-report", "--out", {str(tmp_path)!r}]):
    sys.argv = ["twin", *words]
    try:
        runpy.run_module("twin", run_name="__main__")
    except SystemExit as ended:
        assert not ended.code, words
print("numba" in sys.modules)
"""
    assert printed(code)[0] == "False"


def test_the_same_code_runs_uncompiled_and_gives_the_same_numbers():
    compiled = lived(random_case(5))["replications"].iloc[0, 3:].tolist()
    uncompiled, said = printed(FUTURE, NUMBA_DISABLE_JIT="1")
    assert [float(word) for word in uncompiled.split()] == pytest.approx(compiled, rel=1e-9, nan_ok=True)
    assert not said


def test_a_summary_records_the_compilers_version():
    assert twin.plan("starter").summary["versions"]["numba"] == version("numba")


@pytest.fixture
def folder_anew():
    cache_folder.cache_clear()
    yield cache_folder
    cache_folder.cache_clear()


@on_linux
def test_machine_code_is_kept_in_the_first_folder_that_can_be_written_to(folder_anew, monkeypatch, tmp_path):
    (blocked := tmp_path / "a file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(blocked))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert folder_anew().parent == tmp_path / "cache" / "looptwin"


@on_linux
@pytest.mark.parametrize(("mode", "is_used"), [(0o700, True), (0o777, False), (0o1777, False)])
def test_without_a_home_only_a_private_folder_is_used(folder_anew, monkeypatch, tmp_path, mode, is_used):
    (blocked := tmp_path / "a file").touch()
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"):
        monkeypatch.setenv(name, str(blocked))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (private := tmp_path / f"looptwin-{os.getuid()}").mkdir()
    private.chmod(mode)
    assert (folder_anew() is not None) == is_used


@on_linux
@pytest.mark.parametrize("levels_up", [0, 1, 2, 3])
def test_a_folder_that_others_can_write_to_or_replace_is_passed_over(folder_anew, monkeypatch, tmp_path, levels_up):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "team" / "cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "own"))
    first = folder_anew()
    assert first.is_relative_to(tmp_path / "team")
    [first, *first.parents][levels_up].chmod(0o777)
    folder_anew.cache_clear()
    assert folder_anew().is_relative_to(tmp_path / "own")


def test_of_several_workers_one_compiles_and_says_so(tmp_path):
    compiled, said = [], []

    def compile_in(folder):
        if not (folder / "day.nbc").exists():
            time.sleep(0.05)
            compiled.append((folder / "day.nbc").write_text("code"))

    task = (tmp_path / "entry", compile_in, lambda: said.append(True))
    workers = [threading.Thread(target=load_or_compile, args=task) for _ in range(3)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    assert len(compiled) == len(said) == 1


LOOPS = """
from typing import NamedTuple
import numpy as np
from shop import rates
from shop.rates import FEE
from twin.world.compiling import compiled

class Order(NamedTuple):
    units: float
    rebate: float

@compiled
def fee(times=1):
    return times * FEE

@compiled
def bill(order):
    return order.units * rates.PRICES[1] - order.rebate + fee()
"""
STEPS = """
import importlib, pathlib, sys
import numba
from twin.world.compiling import fast
sys.dont_write_bytecode = True
shop, cache = pathlib.Path(sys.argv[1], "shop"), pathlib.Path(sys.argv[1], "cache")

def imported():
    for name in [name for name in sys.modules if name.startswith("shop")]:
        del sys.modules[name]
    return importlib.import_module("shop.loops")

def bill(loops=None):
    loops = loops or imported()
    code = fast(loops.bill)
    amount = code(loops.Order(units=3.0, rebate=1.0))
    return f"{amount:g}:{'loaded' if code.stats.cache_hits else 'compiled'}"

def edit(name, old, new):
    (shop / name).write_text((shop / name).read_text().replace(old, new))

def damaged(pattern, change):
    for file in cache.rglob(pattern):
        file.write_bytes(change(file.read_bytes()))
    return bill()

def with_setting(name, value):
    usual = getattr(numba.config, name)
    setattr(numba.config, name, value)
    try:
        return bill()
    finally:
        setattr(numba.config, name, usual)
"""


@pytest.fixture
def steps(tmp_path):
    """What some lines print that compile a small function, each time as if in a new process."""
    (shop := tmp_path / "shop").mkdir()
    (shop / "__init__.py").touch()
    (shop / "rates.py").write_text("import numpy as np\nFEE = 5\nPRICES = np.array([0.0, 10.0])\n")
    (shop / "loops.py").write_text(LOOPS)

    def run(lines, **environment):
        start = f"import sys; sys.argv[1:] = [{str(tmp_path)!r}]; sys.path.append(sys.argv[1])"
        return printed(f"{start}\n{STEPS}\n{lines}", NUMBA_CACHE_DIR=str(tmp_path / "cache"), **environment)[0].split()

    return run


def test_a_damaged_cache_is_compiled_again(steps):
    lines = """print(
        bill(), bill(),
        damaged("*.nbi", lambda data: b""),
        damaged("*.nbc", lambda data: data[:100]),
        damaged("*.nbc", lambda data: data[:900] + bytes([data[900] ^ 1]) + data[901:]),
        bill(),
    )"""
    assert steps(lines) == ["34:compiled", "34:loaded", *["34:compiled"] * 3, "34:loaded"]


def test_machine_code_follows_the_code_that_was_imported(steps):
    lines = """
before = imported()
edit("rates.py", "FEE = 5", "FEE = 7")
seen = [bill(before), bill()]
edit("rates.py", "10.0", "20.0")
print(*seen, bill(), with_setting("BOUNDSCHECK", 0 if numba.config.BOUNDSCHECK else 1), bill())
"""
    assert steps(lines) == ["34:compiled", "36:compiled", "66:compiled", "66:compiled", "66:loaded"]


def test_each_processor_has_its_own_entry_and_lock(steps, tmp_path):
    assert steps("print(bill())") == steps("print(bill())", NUMBA_CPU_NAME="generic") == ["34:compiled"]
    assert len(list((tmp_path / "cache").rglob("*.lock"))) == 2


def test_the_fingerprint_knows_the_order_of_fields_and_every_default():
    def of(source):
        space = {"__name__": "shop"}
        exec(f"from collections import namedtuple\n{source}\ndef total(): return add(*Pair(a=1, b=2))", space)
        return fingerprint(space["total"])

    source = "Pair = namedtuple('Pair', 'a b')\ndef add(a, b, c=3): return a - b + c"
    assert of(source) == of(f"# A remark\n{source}")
    assert len({of(source), of(source.replace("a b", "b a")), of(source.replace("3", "4"))}) == 3
