"""The runner in this process and on local workers."""

import errno
import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_info

from reports.spool import Spool
from scenarios.errors import InputError, TwinError
from twin.running import Runner, batch
from twin.running.checkpoints import Checkpoints
from twin.running.packing import pack, unpack
from twin.studies.gathering import Gatherer

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def numbered(count):
    return {f"replication {number}, seed 1": number for number in range(count)}


def draw(scale, number):
    values = np.random.default_rng(number).normal(size=50_000) * scale
    frame = pd.DataFrame({"number": number, "norm": values @ values, "country": ["NA", "007", None]})
    return {"drawn": frame, "empty": frame.iloc[:0]}


def act(script, number):
    """Leave a mark for each attempt, then behave as the script says for this task and attempt."""
    folder, behaviours = script
    attempt = len(list(folder.glob(f"{number}-*")))
    (folder / f"{number}-{attempt}").touch()
    planned = behaviours.get(number, [])
    behaviour = planned[attempt] if attempt < len(planned) else None
    if behaviour == "die":
        os._exit(7)
    if isinstance(behaviour, BaseException):
        raise behaviour
    if behaviour == "dawdle":
        time.sleep(1)
    started = len({path.name.split("-")[0] for path in folder.glob("*-*")})
    threads = max(pool["num_threads"] for pool in threadpool_info() or [{"num_threads": 1}])
    return {"t": pd.DataFrame({"number": [number], "pid": os.getpid(), "started": started, "threads": threads})}


def attempts(folder, count):
    return [len(list(folder.glob(f"{number}-*"))) for number in range(count)]


def column(results, name):
    return [result["t"][name].item() for result in results]


def assert_same(results, expected):
    for tables, wanted in zip(results, expected, strict=True):
        assert list(tables) == list(wanted)
        for name in tables:
            pd.testing.assert_frame_equal(tables[name], wanted[name], check_exact=True, check_index_type=True)


class CountsLoads:
    def __init__(self, folder):
        self.folder = folder

    def __setstate__(self, state):
        self.__dict__.update(state)
        with (self.folder / "loads").open("a") as file:
            file.write(f"{os.getpid()}\n")


def report_pid(_, number):
    return {"t": pd.DataFrame({"pid": [os.getpid()]})}


@pytest.fixture(scope="module")
def two_workers():
    with Runner(workers=2) as runner:
        yield runner


@given(st.lists(st.tuples(st.floats(), st.integers(-(2**63), 2**63 - 1), st.none() | st.text(), st.booleans())))
def test_packing_keeps_values_and_dtypes(rows):
    frame = pd.DataFrame(rows, columns=["float", "int", "text", "flag"])
    frame["object"] = frame["text"].astype(object)
    frame["category"] = frame["text"].astype("category")
    frame["nullable"] = frame["int"].astype("Int64").where(frame["flag"].astype(bool))
    frame["mixed"] = pd.Series([row[position % 4] for position, row in enumerate(rows)], dtype=object)
    frame["day"] = pd.to_datetime(np.arange(len(frame)), unit="D")
    tables = {"all": frame, "some": frame.iloc[[0] if rows else []], "keyed": frame.set_index(["int", "flag"])}
    tables |= {"no columns": frame[[]], "nothing": pd.DataFrame()}
    assert_same([unpack(pack(tables))], [tables])


@given(st.lists(st.tuples(st.floats(), st.integers(-(2**63), 2**63 - 1), st.text("aé 0"), st.booleans())))
def test_packing_keeps_plain_columns(rows):
    kinds = {"float": float, "int": np.int64, "text": str, "flag": bool}
    table = {name: np.array([row[at] for row in rows], dtype=kind) for at, (name, kind) in enumerate(kinds.items())}
    back = unpack(pack({"t": table}))["t"]
    assert list(back) == list(table)
    for name, values in table.items():
        np.testing.assert_array_equal(back[name], values, strict=True)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=70))
def test_gathered_columns_read_as_their_frames_would(lengths):
    gatherer, rows = Gatherer(Spool()), []
    for future, length in enumerate(lengths):
        days, sites = np.arange(length), np.array(["x" * future] * length, dtype=str)
        gatherer.add("t", {"day": days, "site": sites}, {"policy": "static", "future": future})
        rows += [["static", future, day, "x" * future] for day in days]
    table = gatherer.tables()["t"]
    assert list(table) == ["policy", "future", "day", "site"]
    assert table.to_numpy().tolist() == rows


def test_packing_refuses_what_it_would_change():
    with pytest.raises(TypeError, match="not tuple"):
        pack({"t": pd.DataFrame({"pair": [(1, 2)]})})


def test_one_worker_two_workers_and_checkpoints_agree(two_workers, tmp_path):
    with Runner(workers=1, checkpoints=tmp_path) as runner:
        alone = list(runner.map(draw, 2.0, numbered(7), study="a"))
        assert runner.resumed == 0
        assert_same(runner.map(draw, None, numbered(7), study="a"), alone)
        assert runner.resumed == 7
    assert_same(two_workers.map(draw, 2.0, numbered(7)), alone)
    for number, tables in enumerate(alone):
        pd.testing.assert_frame_equal(tables["drawn"], draw(2.0, number)["drawn"], rtol=1e-12)


def test_workers_are_kept_and_load_the_shared_value_once(two_workers, tmp_path):
    first = column(two_workers.map(report_pid, CountsLoads(tmp_path), numbered(12)), "pid")
    second = column(two_workers.map(report_pid, None, numbered(2)), "pid")
    assert len(set(first)) == 2 and set(first) == set(second) and os.getpid() not in first
    assert sorted(map(int, (tmp_path / "loads").read_text().split())) == sorted(set(first))


def test_two_tasks_start_no_workers_and_need_no_pickling():
    with Runner(workers=2) as runner:
        assert column(runner.map(report_pid, threading.Lock(), numbered(2)), "pid") == [os.getpid()] * 2
        assert list(runner.map(report_pid, None, {})) == []
        with pytest.raises(InputError, match="cannot be sent.*--workers 1"):
            list(runner.map(report_pid, threading.Lock(), numbered(3)))


def test_a_slow_task_keeps_the_order_and_bounds_the_results_held(two_workers, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "RESULTS_AHEAD_PER_WORKER", 2)
    results = list(two_workers.map(act, (tmp_path, {0: ["dawdle"]}), numbered(12)))
    assert column(results, "number") == list(range(12))
    assert column(results, "started")[0] <= 4
    assert set(column(results, "threads")) == {1}


def test_a_dead_workers_task_runs_again_and_no_other(two_workers, tmp_path):
    script = (tmp_path, {0: ["dawdle"], 1: ["die"], 3: [MemoryError()]})
    assert column(two_workers.map(act, script, numbered(5)), "number") == list(range(5))
    assert attempts(tmp_path, 5) == [1, 2, 1, 2, 1]


def test_tasks_that_keep_failing_are_named_after_the_rest_are_saved(tmp_path):
    script = (tmp_path, {1: ["die"] * 3, 4: [ZeroDivisionError("no stock")] * 3})
    with Runner(workers=2, checkpoints=tmp_path / "saved") as runner:
        with pytest.raises(TwinError) as raised:
            list(runner.map(act, script, numbered(40), study="a"))
        assert str(raised.value).splitlines() == [
            "replication 1, seed 1 failed 3 times: its worker died with exit status 7",
            "replication 4, seed 1 failed 3 times: ZeroDivisionError: no stock",
            "The other 38 are saved, and the same command reuses them.",
        ]
        runner.resumed = 0
        assert column(runner.map(act, script, numbered(40), study="a"), "number") == list(range(40))
        assert runner.resumed == 38
    assert attempts(tmp_path, 40) == [1, 4, 1, 1, 4] + [1] * 35


def test_bad_input_passes_through_at_once(two_workers, tmp_path):
    with pytest.raises(InputError) as raised:
        list(two_workers.map(act, (tmp_path, {0: [InputError("row 1", "row 2")]}), numbered(500)))
    assert raised.value.problems == ("row 1", "row 2")
    assert attempts(tmp_path, 1) == [1] and len(list(tmp_path.iterdir())) < 500
    assert_same(two_workers.map(draw, 1.0, numbered(3)), Runner(1).map(draw, 1.0, numbered(3)))


def test_an_overtaken_map_raises_rather_than_ending_early():
    with Runner(workers=1) as runner:
        first = runner.map(draw, 1.0, numbered(3))
        next(first)
        assert len(list(runner.map(draw, 1.0, numbered(3)))) == 3
        with pytest.raises(RuntimeError, match="another map"):
            next(first)


def test_damaged_and_foreign_checkpoints_are_recomputed(tmp_path):
    expected = list(Runner(1, checkpoints=tmp_path).map(draw, 1.0, numbered(6), study="a"))
    saved = Checkpoints(tmp_path, "draw a")
    keys = list(numbered(6))
    cut, flipped, swapped, intact = (saved._path(key) for key in keys[:4])
    cut.write_bytes(cut.read_bytes()[:50])
    flipped.write_bytes(flipped.read_bytes()[:-1] + b"?")
    swapped.write_bytes(intact.read_bytes())
    saved.save(keys[5], b"sealed, but not tables")
    with Runner(1, checkpoints=tmp_path) as runner:
        assert_same(runner.map(draw, 1.0, numbered(6), study="a"), expected)
        assert runner.resumed == 2


def test_studies_are_kept_and_discarded_apart(tmp_path):
    folder = tmp_path / "saved"
    first, second = Runner(1, checkpoints=folder), Runner(1, checkpoints=folder)
    list(first.map(draw, 1.0, numbered(3), study="a"))
    assert_same(second.map(draw, 5.0, numbered(3), study="b"), Runner(1).map(draw, 5.0, numbered(3)))
    second.discard_checkpoints()
    list(first.map(draw, 1.0, numbered(3), study="a"))
    assert (first.resumed, second.resumed) == (3, 0)
    first.discard_checkpoints()
    assert not folder.exists()


def test_a_full_disk_stops_clearly_and_the_call_resumes(tmp_path, monkeypatch):
    write_bytes = Path.write_bytes

    def fill_up(path, content):
        if len(list(tmp_path.rglob("*.task"))) < 3:
            return write_bytes(path, content)
        write_bytes(path, content[:10])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(TwinError, match="No space left on device.*resumes"):
        patch.setattr(Path, "write_bytes", fill_up)
        list(Runner(1, checkpoints=tmp_path).map(draw, 1.0, numbered(5), study="a"))
    assert not list(tmp_path.rglob("*.draft"))
    with Runner(1, checkpoints=tmp_path) as runner:
        assert_same(runner.map(draw, 1.0, numbered(5), study="a"), Runner(1).map(draw, 1.0, numbered(5)))
        assert runner.resumed == 3


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_goes_to_standard_error_with_the_label_as_text(terminal, capsys, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("FORCE_COLOR", "1") if terminal else monkeypatch.delenv("FORCE_COLOR", raising=False)
    monkeypatch.setattr("twin.running.progress.Meter.seconds_between_lines", 0)
    list(Runner(1, progress=True).map(draw, 1.0, numbered(3), label="[bold]Plant [/x]"))
    out, err = capsys.readouterr()
    assert out == "" and "[bold]Plant [/x]" in err and "3/3" in err
    assert ("\x1b" in err) == terminal
    assert terminal or " left" in err.splitlines()[1]


def test_no_workers_is_bad_input():
    with pytest.raises(InputError, match="at least 1"):
        Runner(workers=0)


def test_the_import_is_light():
    code = "import sys, twin.running; print({'pandas', 'numpy', 'loky', 'rich', 'distributed'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


UNGUARDED_SCRIPT = """
    import os, sys, time
    from pathlib import Path
    import pandas as pd
    from twin.running import Runner

    class Policy:
        factor = 3

    def work(policy, number):
        if number >= 3 and "stall" in sys.argv:
            Path(f"stalled-{os.getpid()}").touch()
            time.sleep(600)
        return {"t": pd.DataFrame({"value": [policy.factor * number]})}

    try:
        with Runner(workers=2, checkpoints=Path("saved")) as runner:
            results = runner.map(work, Policy(), {str(number): number for number in range(5)}, study="a")
            print([int(result["t"].value[0]) for result in results], runner.resumed)
    except KeyboardInterrupt:
        sys.exit(130)
"""


def wait_until(condition):
    """The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix_only
@pytest.mark.parametrize("stop", ["interrupt", "kill", "interrupt while starting"])
def test_a_stopped_script_leaves_no_workers_or_tracebacks_and_resumes(stop, tmp_path):
    (tmp_path / "study.py").write_text(textwrap.dedent(UNGUARDED_SCRIPT))
    command = [sys.executable, "study.py"]
    with subprocess.Popen(
        [*command, "stall"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as script:
        try:
            if stop == "interrupt while starting":
                wait_until(lambda: len(psutil.Process(script.pid).children()) >= 4)  # two trackers, two workers
            else:
                wait_until(lambda: len([*tmp_path.glob("stalled-*"), *tmp_path.rglob("*.task")]) == 5)
            children = psutil.Process(script.pid).children()
            script.kill() if stop == "kill" else os.killpg(script.pid, signal.SIGINT)
            assert script.communicate(timeout=120)[1] == b""
        finally:
            script.kill()
    assert script.returncode == (-9 if stop == "kill" else 130)
    wait_until(lambda: all(map(is_gone, children)))
    if stop != "interrupt while starting":
        assert subprocess.check_output(command, cwd=tmp_path, text=True) == "[0, 3, 6, 9, 12] 3\n"


def test_workers_that_hold_a_lock_leave_nothing_behind():
    script = """
import multiprocessing, sys
from twin.running import Runner

def hold(shared, task):
    sys.kept = multiprocessing.Lock()
    return {}

with Runner(workers=2) as runner:
    print(len(list(runner.map(hold, None, dict.fromkeys("abcd")))))
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (ended.stdout, ended.stderr) == ("4\n", "")
