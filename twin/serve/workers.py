"""Worker processes that stay warm from one question to the next, and whose work can be dropped at any moment."""

import pickle
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from time import monotonic
from typing import Any

from scenarios.errors import TwinError
from twin.running.processes import inbox_of, interrupts_held, spawn
from twin.running.shipping import ship

_GRACE_S = 1.5  # a dropped task may run this long in all, since a new worker takes longer than that to warm up
_GLANCE_S = 0.03


class Dropped(Exception):
    """The work is no longer wanted."""


class Worker:
    """A process with one task at a time. It answers with a result or a `TwinError`."""

    def __init__(self) -> None:
        with interrupts_held():
            self.process, self.pipe = spawn(_work)
        self.began: float | None = None
        self.is_warm = self.is_warming = False
        self.holds: Hashable = None

    def start(self, function: Callable[[Any, Any], Any], shared: bytes | None, task: object) -> None:
        """Run `function(shared, task)`. Without `shared`, the last one serves again."""
        self.began = monotonic()
        with suppress(OSError):  # it has just died, which `reply` will find
            self.pipe.send((shared, ship((function, task))))

    def reply(self) -> Any:
        try:
            return pickle.loads(self.pipe.recv_bytes())
        except (EOFError, OSError):
            self.stop()
            return TwinError("A worker died, perhaps for lack of memory. Try again, or try a smaller case.")

    def stop(self) -> None:
        self.process.terminate()
        self.process.join(timeout=5)
        self.pipe.close()


class Workers:
    """For the use of one thread."""

    def __init__(self, count: int, warm_up: Callable[[Any, Any], Any]) -> None:
        self._count, self._warm_up = count, warm_up
        self._all: list[Worker] = []
        self._tasks: dict[Worker, int] = {}

    def map(
        self,
        function: Callable[[Any, Any], Any],
        shared: object,
        name: Hashable,
        tasks: Sequence[object],
        is_wanted: Callable[[], bool],
    ) -> Iterator[tuple[int, Any]]:
        """Each task's position and result, as they come. A worker keeps `shared` for as long as its `name` lasts."""
        waiting, shipped = deque(enumerate(tasks)), b""
        try:
            while waiting or self._tasks:
                if not is_wanted():
                    raise Dropped
                self._replace_stale()
                for worker in sorted(self._idle(), key=lambda worker: not worker.is_warm)[: len(waiting)]:
                    self._tasks[worker], task = waiting.popleft()
                    shipped = shipped or (ship(shared) if worker.holds != name else b"")
                    worker.start(function, shipped if worker.holds != name else None, task)
                    worker.holds = name
                for position, result in self._collect():
                    if isinstance(result, TwinError):
                        raise result
                    yield position, result
        finally:
            self._tasks.clear()

    def rest(self) -> None:
        """Spend a moment on upkeep."""
        self._replace_stale()
        self._collect()

    def close(self) -> None:
        while self._all:
            self._all.pop().stop()

    def _idle(self) -> list[Worker]:
        return [worker for worker in self._all if worker.began is None]

    def _replace_stale(self) -> None:
        for worker in self._all:
            is_dropped = worker not in self._tasks and not worker.is_warming
            if is_dropped and worker.began is not None and monotonic() - worker.began > _GRACE_S:
                worker.stop()
        self._all = [worker for worker in self._all if not worker.pipe.closed]
        self._all += [Worker() for _ in range(self._count - len(self._all))]

    def _collect(self) -> list[tuple[int, Any]]:
        for worker in self._idle():
            if not worker.is_warm:
                worker.start(self._warm_up, ship(None), None)
                worker.is_warming, worker.holds = True, None
        ready, results = wait([worker.pipe for worker in self._all], _GLANCE_S), []
        for worker in [worker for worker in self._all if worker.pipe in ready]:
            result = worker.reply()
            worker.began, worker.is_warm, worker.is_warming = None, worker.is_warm or worker.is_warming, False
            if isinstance(result, TwinError):
                worker.holds = None
            if worker in self._tasks:
                results.append((self._tasks.pop(worker), result))
        return results


def failure(error: Exception) -> TwinError:
    """Any error as one that can be shown."""
    return error if isinstance(error, TwinError) else TwinError(f"LoopTwin failed: {type(error).__name__}: {error}")


def _work(pipe: Connection) -> None:
    inbox, shared = inbox_of(pipe), None
    while True:
        shipped, order = inbox.get()
        try:
            shared = shared if shipped is None else pickle.loads(shipped)
            function, task = pickle.loads(order)
            reply = ship(function(shared, task))
        except Exception as error:
            reply = ship(failure(error))
        with suppress(OSError):
            pipe.send_bytes(reply)
