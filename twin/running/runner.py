"""The runner. It imports pandas, loky, Rich and Dask only when a study needs them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

from scenarios.errors import InputError
from twin.running.checkpoints import Checkpoints, refusals_in

if TYPE_CHECKING:
    from distributed import Client

    from twin.running.jobs import Pool
    from twin.running.packing import MixedTables

_Tables = TypeVar("_Tables", bound="MixedTables")
_NOT_WORTH_A_POOL = 2


class Runner:
    """Runs tasks on `workers` local processes (default: the usable cores), or on the Dask cluster of `scheduler`.

    With `checkpoints`, a folder, each finished task is saved at once and reused by the same call later.
    Use it as a context manager, which stops the workers.
    """

    def __init__(
        self,
        workers: int | None = None,
        scheduler: str | Client | None = None,
        checkpoints: Path | None = None,
        progress: bool = False,
    ) -> None:
        if workers is not None and workers < 1:
            raise InputError(f"--workers must be at least 1, not {workers}. Leave it out to use all cores.")
        self.resumed = 0
        """How many results came from checkpoints."""
        self._workers, self._scheduler, self._progress = workers, scheduler, progress
        self._root = None if checkpoints is None else Path(checkpoints).absolute()
        self.warnings = refusals_in(self._root) if self._root else []
        self._used: list[Checkpoints] = []
        self._pool: Pool | None = None
        self._current = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._end_current()
        if self._pool:
            self._pool.close()
            self._pool = None

    def map(
        self,
        function: Callable[[Any, Any], _Tables],
        shared: object,
        tasks: Mapping[str, object],
        study: str = "",
        label: str = "Simulating",
    ) -> Iterator[_Tables]:
        """Yield `function(shared, task)` for each task, in order. One call runs at a time.

        `function` must leave `shared` as it found it: a worker uses one copy for all its tasks. `study` is a
        fingerprint of everything but the key that decides a result. A task that keeps failing raises a `TwinError`;
        an `InputError` or `InfeasibleError` is raised at once.
        """
        from twin.running.batch import Batch
        from twin.running.jobs import Job

        checkpoints = self._checkpoints_for(study, function)
        batch = Batch(Job(function, shared), tasks, checkpoints)
        with self._end_current() as current:
            pool = self._pool_for(len(tasks) - len(batch.saved))
            current.callback(pool.abandon)
            advance = self._show_progress(label, len(tasks), len(batch.saved))
            for left, key, tables in zip(reversed(range(len(tasks))), tasks, batch.results(pool, advance), strict=True):
                self.resumed += key in batch.saved
                yield cast(_Tables, tables)
                if left and self._current is not current:
                    raise RuntimeError("The runner was closed, or began another map, before this one was finished.")

    def discard_checkpoints(self) -> None:
        """Remove the checkpoints of the studies that this runner ran. Call it once their results are saved."""
        while self._used:
            self._used.pop().discard()

    def _end_current(self) -> ExitStack:
        """Stop what is left of the last `map` call, and return the stack that will clean up after the next."""
        self._current.close()
        self._current = ExitStack()
        return self._current

    def _checkpoints_for(self, study: str, function: Callable[..., object]) -> Checkpoints | None:
        if self._root is None:
            return None
        if not study:
            raise ValueError("Checkpoints need the study's fingerprint, or two studies would share their results.")
        self._used.append(Checkpoints(self._root, f"{function.__qualname__} {study}"))
        return self._used[-1]

    def _pool_for(self, task_count: int) -> Pool:
        from twin.running.jobs import ThisProcess

        if self._pool is None and self._scheduler is not None and task_count:
            from twin.running.cluster import Cluster

            self._pool = Cluster(self._scheduler)
        elif self._pool is None and self._workers != 1 and task_count > _NOT_WORTH_A_POOL:
            from loky import cpu_count

            from twin.running.processes import Processes

            if (count := self._workers or cpu_count()) > 1:
                self._pool = Processes(count)
        return self._pool or ThisProcess()

    def _show_progress(self, label: str, total: int, done: int) -> Callable[[], None]:
        if not (self._progress and total):
            return lambda: None
        from twin.running.progress import Meter

        meter = Meter(label, total, done)
        self._current.callback(meter.close)
        return meter.advance
