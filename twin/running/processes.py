"""Worker processes on this machine.

loky spawns them without importing the caller's script. Its executor is not used: it fails every task in flight when
one worker dies, and cannot say which task that worker held.
"""

import os
import queue
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker, set_start_method
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any

from loky.backend import get_context
from loky.backend import resource_tracker as loky_tracker

from twin.collecting import collect_less_often
from twin.running.jobs import Failure, Job, Outcome, Receiver
from twin.running.shipping import ship

_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)


class Processes:
    def __init__(self, count: int) -> None:
        self._count = count
        self._workers: list[_Worker] = []

    def size(self) -> int:
        return self._count

    def start(self, job: Job, tasks: dict[str, object]) -> list[str]:
        if not tasks:
            return []
        shipped = job.shipped
        for worker in [worker for worker in self._idle() if not worker.process.is_alive()]:
            self._remove(worker)
        # All are spawned before any is written to, so that they start up side by side.
        while len(self._workers) < self._count and len(self._idle()) < len(tasks):
            with interrupts_held():
                self._workers.append(_Worker())
        taken = list(zip(self._idle(), tasks, strict=False))
        for worker, key in taken:
            message = (job.token, b"" if worker.token == job.token else shipped, ship(tasks[key]))
            worker.key, worker.token = key, job.token
            with suppress(OSError):  # it has just died, which `collect` will find
                worker.pipe.send(message)
        return [key for _, key in taken]

    def collect(self) -> list[tuple[str, Outcome]]:
        busy = [(worker, worker.key) for worker in self._workers if worker.key is not None]
        ready = wait([worker.pipe for worker, _ in busy], timeout=0.2)
        ended: list[tuple[str, Outcome]] = []
        for worker, key in busy:
            if worker.pipe in ready:
                try:
                    ended.append((key, worker.pipe.recv()))
                    worker.key = None
                    continue
                except (EOFError, OSError):
                    worker.process.join(timeout=1)
            elif worker.process.is_alive():
                continue
            ended.append((key, Failure(_cause_of_death(worker.process.exitcode))))
            self._remove(worker)
        return ended

    def abandon(self) -> None:
        for worker in [worker for worker in self._workers if worker.key is not None]:
            self._remove(worker)

    def close(self) -> None:
        for worker in list(self._workers):
            self._remove(worker)

    def _idle(self) -> list["_Worker"]:
        return [worker for worker in self._workers if worker.key is None]

    def _remove(self, worker: "_Worker") -> None:
        self._workers.remove(worker)
        worker.process.terminate()
        worker.pipe.close()
        worker.process.join(timeout=1)


class _Worker:
    def __init__(self) -> None:
        self.process, self.pipe = spawn(_serve)
        self.key: str | None = None
        self.token = ""


def spawn(target: Callable[[Connection], None], daemon: bool = True) -> tuple[BaseProcess, Connection]:
    """A process that runs `target` on the far end of the pipe. A daemon cannot have workers of its own."""
    context = get_context("loky")
    pipe, far_end = context.Pipe()
    process = context.Process(target=target, args=(far_end,), daemon=daemon, env=_ONE_THREAD)
    process.start()
    far_end.close()
    return process, pipe


def _cause_of_death(exit_code: int | None) -> str:
    if exit_code == -9:
        return "its worker was killed, perhaps for lack of memory"
    if exit_code is not None and exit_code < 0:
        return f"its worker died of signal {-exit_code}"
    return f"its worker died with exit status {exit_code}"


@contextmanager
def interrupts_held() -> Iterator[None]:
    """A child inherits the signal mask, so Ctrl-C cannot make it print a traceback while it is still importing."""
    if sys.platform == "win32":
        yield
        return
    # Starting a tracker clears the mask, so that must not be left to the first spawn.
    resource_tracker.ensure_running()
    loky_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def inbox_of(pipe: Connection) -> queue.SimpleQueue[Any]:
    """Make this process a worker, which lives as long as its parent, and return what the parent sends it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_less_often()
    if sys.platform != "win32":
        # Under any other method a lock, such as Pyomo's, is a named semaphore that a stopped worker would leave behind.
        set_start_method("fork", force=True)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        """The pipe closes when the parent ends, however it ends. That stops the worker even in mid-task."""
        with suppress(EOFError, OSError):
            while True:
                inbox.put(pipe.recv())
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    return inbox


def _serve(pipe: Connection) -> None:
    inbox, receiver = inbox_of(pipe), Receiver()
    while True:
        outcome = receiver.attempt(*inbox.get())
        with suppress(OSError):
            sys.stdout.flush()  # what a user's policy printed would be lost when the worker is stopped
        with suppress(OSError):
            pipe.send(outcome)
