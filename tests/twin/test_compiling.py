"""The compiled day: who pays for it, where it is kept, and that it is the same day as the Python one."""

import os
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import twin
from tests.twin.cases import lived, random_case
from twin.world import compiling
from twin.world.compiling.folder import cache_folder

ROOT = Path(twin.__file__).parents[1]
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


@pytest.fixture
def folder_anew():
    cache_folder.cache_clear()
    yield cache_folder
    cache_folder.cache_clear()


def test_machine_code_is_kept_in_the_first_folder_that_can_be_written_to(folder_anew, monkeypatch, tmp_path):
    (blocked := tmp_path / "a file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(blocked))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert folder_anew().parent == tmp_path / "cache" / "looptwin"


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="Windows always has LOCALAPPDATA")
@pytest.mark.parametrize(("mode", "is_used"), [(0o700, True), (0o777, False)])
def test_without_a_home_only_a_private_folder_is_used(folder_anew, monkeypatch, tmp_path, mode, is_used):
    (blocked := tmp_path / "a file").touch()
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA", "HOME"):
        monkeypatch.setenv(name, str(blocked))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (private := tmp_path / f"looptwin-{os.getuid()}").mkdir()
    private.chmod(mode)
    assert (folder_anew() is not None) == is_used


def test_of_several_workers_one_compiles_and_says_so(tmp_path, capsys):
    done = []

    def compile_slowly(_):
        time.sleep(0.05)
        done.append(True)

    dispatcher = SimpleNamespace(py_func=compile_slowly, compile=compile_slowly)
    workers = [threading.Thread(target=compiling._compile_once, args=(dispatcher, (), tmp_path)) for _ in range(3)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    assert len(done) == capsys.readouterr().err.count("Compiling") == 1
