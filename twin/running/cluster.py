"""Workers of a Dask cluster, which share no disk with the caller."""

import threading
import time
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Any

from scenarios.errors import InputError, TwinError
from twin.running.build import BUILD, NUMERICS
from twin.running.jobs import Failure, Job, Outcome, Receiver
from twin.running.shipping import ship

CONNECT_SECONDS = 10.0
WORKERLESS_SECONDS = 60.0

_receiver = Receiver()
_one_solve_a_process = threading.Lock()


class Cluster:
    """Each task is tied to one worker.

    Left to itself, Dask would move a task that killed its worker on to busy ones, and count their tasks as suspects.
    """

    def __init__(self, scheduler: Any) -> None:
        self._owns_client = isinstance(scheduler, str)
        self._client = _connect(scheduler) if self._owns_client else scheduler
        self._address = self._client.scheduler.address if self._client.scheduler else "the given client"
        self._flying: dict[str, tuple[str, Future[Outcome]]] = {}
        self._job: tuple[str, Any] = ("", None)
        self._workers: list[str] = []
        self._last_staffed = time.monotonic()
        self._count_workers()

    def size(self) -> int:
        return max(len(self._workers), 1)

    def start(self, job: Job, tasks: dict[str, object]) -> list[str]:
        if tasks and self._job[0] != job.token:
            self._last_staffed = time.monotonic()
            self._count_workers()
            # As a task's result, rather than scattered, it comes back by itself if the workers that hold it die.
            self._job = (job.token, self._client.submit(bytes, job.shipped, key=f"study-{job.token}"))
        idle = [worker for worker in self._workers if worker not in self._flying]
        taken = list(zip(idle, tasks, strict=False))
        for worker, key in taken:
            executor = self._client.get_executor(pure=False, workers=[worker])
            future = executor.submit(_run_task, (BUILD, NUMERICS), *self._job, ship(tasks[key]))
            self._flying[worker] = (key, future)
        return [key for _, key in taken]

    def collect(self) -> list[tuple[str, Outcome]]:
        if self._flying:
            wait([future for _, future in self._flying.values()], timeout=0.2, return_when=FIRST_COMPLETED)
        else:
            time.sleep(0.2)
        self._count_workers()
        ended: list[tuple[str, Outcome]] = []
        for worker, (key, future) in list(self._flying.items()):
            if future.done():
                ended.append((key, _outcome_of(future)))
            elif worker not in self._workers:
                future.cancel()
                ended.append((key, Failure(f"its worker, {worker}, died or left the cluster")))
            else:
                continue
            del self._flying[worker]
        return ended

    def abandon(self) -> None:
        for _, future in self._flying.values():
            future.cancel()
        self._flying.clear()
        self._job = ("", None)

    def close(self) -> None:
        self.abandon()
        if self._owns_client:
            self._client.close()

    def _count_workers(self) -> None:
        try:
            self._workers = list(self._client.nthreads())
        except (OSError, RuntimeError, AttributeError) as error:  # a closed client has no scheduler attribute
            raise TwinError(f"Lost the Dask scheduler at {self._address}. Start it again, and repeat.") from error
        if self._workers:
            self._last_staffed = time.monotonic()
        elif time.monotonic() - self._last_staffed > WORKERLESS_SECONDS:
            raise TwinError(
                f"The Dask scheduler at {self._address} has had no workers for {WORKERLESS_SECONDS:g} seconds. "
                f"Start some with: dask worker {self._address} --nthreads 1"
            )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise TwinError('A scheduler needs Dask. Install LoopTwin with its extra: pip install ".[dask]"') from error
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f'--scheduler: "{address}" is not an address such as tcp://127.0.0.1:8786.') from error
    except OSError as error:
        raise TwinError(
            f"No Dask scheduler answers at {address}. Check the address, or start one with: dask scheduler"
        ) from error


def _outcome_of(future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except (Exception, CancelledError) as error:
        return Failure(
            f"Dask could not run it ({type(error).__name__}: {error}). "
            "Check that the scheduler and every worker have LoopTwin installed"
        )


def _run_task(caller: tuple[str, dict[str, str]], token: str, shipped_job: bytes, shipped_task: bytes) -> Outcome:
    callers_build, callers_numerics = caller
    if callers_build != BUILD:
        return TwinError(
            f"A Dask worker runs other code: LoopTwin {BUILD}, not {callers_build}. "
            "Install the same on all machines, and start the workers again."
        )
    if unlike := [
        f"{name} {own}, not {callers_numerics[name]}" for name, own in NUMERICS.items() if own != callers_numerics[name]
    ]:
        return TwinError(
            f"A Dask worker has {'; '.join(unlike)}, and so could give other numbers. "
            "Install the same versions on all machines, and start the workers again."
        )
    with _one_solve_a_process:
        return _receiver.attempt(token, shipped_job, shipped_task)
