"""Dropped work stops, and a death is reported."""

import os
import time

import psutil
import pytest

import twin
from twin.serve import workers
from twin.serve.workers import Dropped, Workers


def test_a_worker_is_kept_unless_its_task_is_dropped_or_kills_it(monkeypatch):
    monkeypatch.setattr(workers, "_GRACE_S", 0)
    pool = Workers(1, lambda _shared, _task: None)

    def run(function, is_wanted=lambda: True):
        return [result for _, result in pool.map(function, None, "", [None], is_wanted)]

    try:
        [first] = run(lambda _shared, _task: os.getpid())
        with pytest.raises(twin.TwinError, match="ZeroDivisionError"):
            run(lambda _shared, _task: 1 / 0)
        assert run(lambda _shared, _task: os.getpid()) == [first]
        with pytest.raises(Dropped):
            run(lambda _shared, _task: time.sleep(600), iter([True, True, False]).__next__)
        with pytest.raises(twin.TwinError, match="died"):
            run(lambda _shared, _task: os._exit(1))
        assert not psutil.pid_exists(first)
    finally:
        pool.close()
