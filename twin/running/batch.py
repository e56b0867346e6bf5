"""One `map` call: which tasks run next, which run again, and the order in which results leave."""

import zlib
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping

from scenarios.errors import TwinError
from twin.running.checkpoints import Checkpoints
from twin.running.jobs import Failure, Job, Outcome, Pool
from twin.running.packing import MixedTables, unpack

ATTEMPTS = 3
RESULTS_AHEAD_PER_WORKER = 16


class Batch:
    def __init__(self, job: Job, tasks: Mapping[str, object], checkpoints: Checkpoints | None) -> None:
        self._job, self._tasks, self._checkpoints = job, tasks, checkpoints
        self.saved = {key for key in tasks if checkpoints and checkpoints.load(key) is not None}
        self._waiting = deque(key for key in tasks if key not in self.saved)
        self._next: dict[str, object] = {}
        self._flying: set[str] = set()
        self._finished: dict[str, bytes] = {}
        self._attempts: Counter[str] = Counter()
        self._failed: dict[str, Failure] = {}

    def results(self, pool: Pool, on_finish: Callable[[], None]) -> Iterator[MixedTables]:
        for key in self._tasks:
            if key in self.saved:
                if (tables := self._restore(key)) is not None:
                    yield tables
                    continue
                self.saved.remove(key)
                self._next[key] = self._tasks[key]
            while key not in self._finished and not self._failed:
                self._step(pool, on_finish)
            if self._failed:
                # The others are worth finishing only if they are kept for the next try.
                while self._checkpoints and (self._waiting or self._next or self._flying):
                    self._finished.clear()
                    self._step(pool, on_finish)
                raise self._error()
            yield unpack(self._finished.pop(key))

    def _restore(self, key: str) -> MixedTables | None:
        packed = self._checkpoints.load(key) if self._checkpoints else None
        try:
            return None if packed is None else unpack(packed)
        except (zlib.error, ValueError, TypeError, LookupError, AttributeError):
            return None

    def _step(self, pool: Pool, on_finish: Callable[[], None]) -> None:
        self._feed(pool)
        for key, outcome in pool.collect():
            self._flying.remove(key)
            self._record(key, outcome)
            if key in self._finished:
                on_finish()
        self._feed(pool)  # so that the workers are busy while the caller handles a result

    def _feed(self, pool: Pool) -> None:
        """One slow task holds back all results behind it, so the others may only run so far ahead."""
        room = RESULTS_AHEAD_PER_WORKER * pool.size() - len(self._finished) - len(self._flying)
        while self._waiting and len(self._next) < min(room, pool.size()):
            key = self._waiting.popleft()
            self._next[key] = self._tasks[key]
        for key in pool.start(self._job, self._next):
            del self._next[key]
            self._flying.add(key)

    def _record(self, key: str, outcome: Outcome) -> None:
        if isinstance(outcome, TwinError):
            raise outcome
        if isinstance(outcome, bytes):
            if self._checkpoints:
                self._checkpoints.save(key, outcome)
            self._finished[key] = outcome
            return
        self._attempts[key] += 1
        if self._attempts[key] < ATTEMPTS:
            self._next = {key: self._tasks[key], **self._next}
        else:
            self._failed[key] = outcome

    def _error(self) -> TwinError:
        keys = [key for key in self._tasks if key in self._failed]
        lines = [f"{key} failed {ATTEMPTS} times: {self._failed[key].cause}" for key in keys[:5]]
        if len(keys) > 5:
            lines.append(f"... and {len(keys) - 5} more.")
        if self._checkpoints and len(keys) < len(self._tasks):
            lines.append(f"The other {len(self._tasks) - len(keys)} are saved, and the same command reuses them.")
        error = TwinError("\n".join(lines))
        if traceback := self._failed[keys[0]].traceback:
            error.add_note(traceback)
        return error
