"""How far a study has come, on standard error."""

import sys
from datetime import timedelta
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn


class Meter:
    """A bar on a terminal or in a notebook, and an occasional line anywhere else."""

    seconds_between_lines = 10.0

    def __init__(self, label: str, total: int, done: int) -> None:
        self._label, self._total = label, total
        self._done = self._resumed = done
        self._began = self._last_line = monotonic()
        self._bar: Progress | None = None
        console = Console(stderr=True)
        if console.is_interactive or console.is_jupyter:
            self._bar = Progress(
                TextColumn("{task.description}", markup=False),
                BarColumn(),
                MofNCompleteColumn(),
                TextColumn("{task.fields[timing]}"),
                console=console,
                redirect_stdout=False,
                refresh_per_second=4,
            )
            self._row = self._bar.add_task(label, total=total, completed=done, timing="")
            self._bar.start()
        else:
            self._print(f"{done} resumed" if done else "")
        if done == total:
            self.close()

    def advance(self) -> None:
        self._done += 1
        finished = self._done == self._total
        if self._bar:
            self._bar.update(self._row, completed=self._done, timing=self._timing())
        elif finished or monotonic() - self._last_line >= self.seconds_between_lines:
            self._print(self._timing())
        if finished:
            self.close()

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None

    def _timing(self) -> str:
        """Resumed tasks took no time, so they do not count towards the pace."""
        elapsed = monotonic() - self._began
        if self._done == self._total:
            return f"done in {timedelta(seconds=round(elapsed))}"
        left = elapsed / (self._done - self._resumed) * (self._total - self._done)
        return f"{timedelta(seconds=round(left))} left"

    def _print(self, remark: str) -> None:
        self._last_line = monotonic()
        line = f"{self._label}: {self._done}/{self._total}"
        print(f"{line}, {remark}" if remark else line, file=sys.stderr, flush=True)
