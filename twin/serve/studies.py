"""The long studies. Each runs in a process of its own, which tells how far it has come and can be stopped."""

import io
import re
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ValidationError

import twin
from reports.findings import answer
from scenarios.case import Case
from twin.running.processes import inbox_of, interrupts_held, spawn
from twin.running.progress import Meter
from twin.serve.edits import Edit
from twin.serve.wording import plainly
from twin.serve.workers import failure

Kind = Literal["run", "stress", "improve"]

_COUNTED = re.compile(r"(.*): (\d+)/(\d+)(?:, (.*))?")


class _Saved(BaseModel):
    """A study's file, which lies beside its results."""

    kind: Kind
    subject: str
    edits: tuple[Edit, ...]
    stage: str = "stopped"
    lines: list[str] = []


class Study:
    """`shown` is replaced whole, so any thread may read it."""

    def __init__(
        self, kind: Kind, subject: str, edits: tuple[Edit, ...], folder: Path, on_news: Callable[[], None]
    ) -> None:
        self.edits, self.folder, self._on_news = edits, folder, on_news
        self.shown: dict[str, Any] = {"kind": kind, "subject": subject, "stage": "stopped"}
        self._thread: threading.Thread | None = None

    @classmethod
    def saved_in(cls, folder: Path, on_news: Callable[[], None]) -> Self:
        try:
            saved = _Saved.model_validate_json(folder.with_suffix(".json").read_bytes())
        except (OSError, ValidationError):
            saved = _Saved(kind="run", subject="Base", edits=(), stage="lost", lines=["This study could not be saved."])
        study = cls(saved.kind, saved.subject, saved.edits, folder, on_news)
        study.shown |= {"stage": "stopped" if saved.stage == "running" else saved.stage, "lines": saved.lines}
        return study

    @property
    def is_running(self) -> bool:
        return self.shown["stage"] == "running"

    def start(self, case: Case) -> None:
        self.stop()
        with interrupts_held():
            self._process, self._pipe = spawn(_work, daemon=False)
        self._is_stopped = False
        self._show({"stage": "running", "doing": "Starting", "share": None, "lines": []})
        self._thread = threading.Thread(target=self._follow, args=(case,), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Its own workers end with it."""
        if self.is_running:
            self._is_stopped = True
            self._process.terminate()
        if self._thread:
            self._thread.join()

    def _follow(self, case: Case) -> None:
        with suppress(EOFError, OSError):
            self._pipe.send((self.shown["kind"], case, self.folder))
            while self.is_running:
                self._show(self._pipe.recv())
        self._pipe.close()
        self._process.join()
        if self.is_running:
            died = {"stage": "failed", "lines": ["The study's process died, perhaps for lack of memory."]}
            self._show({"stage": "stopped"} if self._is_stopped else died)

    def _show(self, news: dict[str, Any]) -> None:
        shown = self.shown | news
        if "stage" in news:
            with suppress(OSError):  # a disk that refuses this refuses the results too, and the study says so
                draft = self.folder.with_suffix(".draft")
                draft.write_text(_Saved(**shown, edits=self.edits).model_dump_json(), encoding="utf-8")
                draft.replace(self.folder.with_suffix(".json"))
        self.shown = shown
        self._on_news()


class _Progress(io.TextIOBase):
    """Stands in for standard error, and passes a study's lines of progress on."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._rest = pipe, ""

    def write(self, text: str) -> int:
        *lines, self._rest = (self._rest + text).split("\n")
        for line in filter(str.strip, lines):
            news: dict[str, Any] = {"doing": line.rstrip(" ."), "share": None}
            if counted := _COUNTED.fullmatch(line):
                label, done, total, remark = counted.groups()
                doing = f"{label}: {int(done):,} of {int(total):,}" + f", {remark}" * bool(remark)
                news = {"doing": doing, "share": int(done) / max(int(total), 1)}
            self._pipe.send(news)
        return len(text)


def _work(pipe: Connection) -> None:
    kind, case, folder = inbox_of(pipe).get()
    sys.stderr, Meter.seconds_between_lines = _Progress(pipe), 0.5
    try:
        results = getattr(twin, kind)(case, out=folder, overwrite=True, progress=True)
        pipe.send({"stage": "done", "lines": list(map(plainly, answer(results)))})
    except Exception as error:
        pipe.send({"stage": "failed", "lines": list(map(plainly, str(failure(error)).splitlines()))})
