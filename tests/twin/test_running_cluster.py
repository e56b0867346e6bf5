"""The runner on a real Dask scheduler and two workers, each in its own folder and on loopback alone."""

import importlib
import os
import socket
import subprocess
import sys

import pandas as pd
import psutil
import pytest

import twin
from scenarios.errors import InputError, TwinError
from tests.twin.improvable import NOISY, RARE_FIRE, works
from tests.twin.test_running import (
    CountsLoads,
    act,
    assert_same,
    attempts,
    column,
    draw,
    numbered,
    report_pid,
    wait_until,
)
from twin.running import Runner, cluster

distributed = pytest.importorskip("distributed")

LOOPBACK_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    address_file = str(tmp_path_factory.mktemp("address") / "scheduler.json")
    common = [*LOOPBACK_ONLY, "--scheduler-file", address_file]
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1"]] * 2]
    processes = [
        psutil.Popen(
            [sys.executable, "-m", "dask", *command, *common],
            cwd=tmp_path_factory.mktemp(command[0]),
            stderr=subprocess.DEVNULL,
        )
        for command in commands
    ]

    def everyone():
        return [member for process in processes for member in [process, *process.children(recursive=True)]]

    try:
        with distributed.Client(scheduler_file=address_file, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            sockets = [entry for process in everyone() for entry in process.net_connections()]
            assert {entry.laddr.ip for entry in sockets if entry.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
            yield client
    finally:
        for process in everyone():
            process.kill()
        psutil.wait_procs(processes)


def test_the_cluster_gives_the_same_numbers_and_checkpoints(client, tmp_path):
    alone = list(Runner(workers=1).map(draw, 2.0, numbered(7)))
    with Runner(scheduler=client.scheduler.address, checkpoints=tmp_path) as runner:
        assert_same(runner.map(draw, 2.0, numbered(7), study="a"), alone)
    assert_same(Runner(workers=1, checkpoints=tmp_path).map(draw, None, numbered(7), study="a"), alone)


def test_a_search_on_the_cluster_finds_what_one_process_does(client):
    flood = {"name": "Flood", "kind": "outage", "target": "Depot", "per_year": 0.5, "days": 5}
    case = works([*RARE_FIRE, flood], settings={"uncertainty": NOISY})
    here, there = (
        twin.improve(case, policy="static", budget=120, report=False, **where)
        for where in ({"workers": 1}, {"scheduler": client})
    )
    assert 100 < here.summary["futures_used"] == there.summary["futures_used"] <= 120
    for table in ("futures", "changes", "frontier"):
        pd.testing.assert_frame_equal(here[table], there[table], check_exact=True)


def test_each_worker_loads_the_shared_value_once_and_a_given_client_stays_open(client, tmp_path):
    with Runner(scheduler=client) as runner:
        pids = column(runner.map(report_pid, CountsLoads(tmp_path), numbered(10)), "pid")
    assert set(pids) == set(client.run(os.getpid).values())
    assert sorted(map(int, (tmp_path / "loads").read_text().split())) == sorted(set(pids))


def test_a_policy_travels_with_files_that_the_workers_lack(client, tmp_path, monkeypatch):
    (tmp_path / "house_rules.py").write_text("def triple(number):\n    return 3 * number\n")
    (tmp_path / "house_policy.py").write_text(
        "import pandas as pd, house_rules\n"
        "class Policy:\n"
        "    def decide(self, number):\n"
        "        return {'t': pd.DataFrame({'value': [house_rules.triple(number)]})}\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    policy = importlib.import_module("house_policy").Policy
    assert not any(client.run(importlib.util.find_spec, "house_policy").values())
    with Runner(scheduler=client) as runner:
        assert column(runner.map(policy.decide, policy(), numbered(3)), "value") == [0, 3, 6]


def test_errors_cross_the_cluster(client, tmp_path, monkeypatch):
    with Runner(scheduler=client) as runner:
        with pytest.raises(InputError, match="row 1"):
            list(runner.map(act, (tmp_path, {0: [InputError("row 1")]}), numbered(1)))
        with pytest.raises(TwinError, match="replication 1, seed 1 failed 3 times: KeyError"):
            list(runner.map(act, (tmp_path, {1: [KeyError("site")] * 3}), numbered(2)))
        monkeypatch.setattr(cluster, "BUILD", cluster.BUILD.partition("+")[0] + "+0000000000")
        with pytest.raises(TwinError, match=r"runs other code: .* not .*\+0000000000"):
            list(runner.map(draw, 1.0, numbered(1)))


@pytest.mark.parametrize("library", ["NumPy", "Numba", "HiGHS"])
def test_a_worker_with_another_version_of_a_library_is_refused(client, monkeypatch, library):
    monkeypatch.setitem(cluster.NUMERICS, library, "0.1")
    with Runner(scheduler=client) as runner, pytest.raises(TwinError, match=rf"worker has {library} \S+, not 0\.1,"):
        list(runner.map(draw, 1.0, numbered(1)))


def test_a_dead_workers_task_runs_again_and_no_other(client, tmp_path):
    with Runner(scheduler=client) as runner:
        results = runner.map(act, (tmp_path, {0: ["dawdle"], 1: ["die"]}), numbered(4))
        assert column(results, "number") == [0, 1, 2, 3]
    assert attempts(tmp_path, 4) == [1, 2, 1, 1]
    wait_until(lambda: len(client.nthreads()) == 2)


def test_a_closed_client_is_a_clear_error(client):
    closed = distributed.Client(client.scheduler.address, set_as_default=False)
    closed.close()
    with pytest.raises(TwinError, match="Lost the Dask scheduler"), Runner(scheduler=closed) as runner:
        list(runner.map(draw, 1.0, numbered(1)))


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(TwinError, match="No Dask scheduler answers"), Runner(scheduler=address) as runner:
            list(runner.map(draw, 1.0, numbered(1)))


def test_missing_dask_is_a_clear_error(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(TwinError, match=r"\[dask\]"):
        list(Runner(scheduler="tcp://127.0.0.1:8786").map(draw, 1.0, numbered(1)))
