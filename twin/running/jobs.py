"""What a worker does with a task, and what the runner expects of a pool of workers."""

import pickle
import sys
import traceback
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Protocol

from threadpoolctl import ThreadpoolController

from scenarios.errors import InfeasibleError, InputError, TwinError
from twin.running.packing import MixedTables, pack
from twin.running.shipping import ship


@dataclass(frozen=True)
class Failure:
    """An attempt that gave no result, and may give one next time."""

    cause: str
    traceback: str = ""


Outcome = bytes | Failure | TwinError
"""Packed tables, a failed attempt, or an error that ends the study because no other attempt can mend it."""


class Job:
    """The function and the shared value that all tasks of one `map` call have in common."""

    def __init__(self, function: Callable[[Any, Any], MixedTables], shared: object) -> None:
        self.function = function
        self.shared = shared
        self.token = uuid.uuid4().hex

    @cached_property
    def shipped(self) -> bytes:
        return ship((self.function, self.shared))

    def attempt(self, task: object) -> Outcome:
        try:
            # Threaded BLAS adds up in another order, so the last digits would depend on where a task ran.
            with _thread_pools(len(sys.modules)).limit(limits=1):
                return pack(self.function(self.shared, task))
        except (InputError, InfeasibleError) as error:
            return error
        except (Exception, SystemExit) as error:
            return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding them takes longer than a small future does, and only an import can bring another."""
    return ThreadpoolController()


class Receiver:
    """A worker's side: it unpickles a job once, and keeps it until another arrives."""

    def __init__(self) -> None:
        self._token = ""
        self._job: Job | None = None

    def attempt(self, token: str, shipped_job: bytes, shipped_task: bytes) -> Outcome:
        try:
            if self._job is None or token != self._token:
                self._job, self._token = Job(*pickle.loads(shipped_job)), token
            task = pickle.loads(shipped_task)
        except Exception as error:
            return TwinError(
                f"A worker could not load the study: {type(error).__name__}: {error}. "
                "Install the packages that the policy imports on every worker, or use --workers 1."
            )
        return self._job.attempt(task)


class Pool(Protocol):
    """Workers that hold one task each, so that a death is always laid at the right task's door."""

    def size(self) -> int:
        """How many tasks can run at once."""

    def start(self, job: Job, tasks: dict[str, object]) -> list[str]:
        """Hand the first of these tasks to the idle workers, and return the keys of those taken."""

    def collect(self) -> list[tuple[str, Outcome]]:
        """Wait a moment, and return the key and outcome of each task that has ended."""

    def abandon(self) -> None:
        """Drop the tasks in flight."""

    def close(self) -> None: ...


class ThisProcess:
    """The pool of one: no pickling and no other process, so that a debugger works."""

    def __init__(self) -> None:
        self._held: list[tuple[Job, str, object]] = []

    def size(self) -> int:
        return 1

    def start(self, job: Job, tasks: dict[str, object]) -> list[str]:
        if self._held or not tasks:
            return []
        key = next(iter(tasks))
        self._held = [(job, key, tasks[key])]
        return [key]

    def collect(self) -> list[tuple[str, Outcome]]:
        held, self._held = self._held, []
        return [(key, job.attempt(task)) for job, key, task in held]

    def abandon(self) -> None:
        self._held = []

    close = abandon
