"""Work on disk, so that it outlasts the server. Each piece has a folder with its case, its what-ifs and its studies."""

import shutil
import uuid
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from locket import LockError, lock_file
from platformdirs import user_state_path
from pydantic import BaseModel, ValidationError

import twin
from scenarios.errors import InputError
from twin.serve.edits import Edit
from twin.serve.work import Work

_RECORD = "work.json"


class Record(BaseModel):
    name: str
    saved: datetime
    futures: int | None
    current: list[Edit]
    kept: dict[str, list[Edit]]
    studies: int

    @classmethod
    def of(cls, work: Work) -> "Record":
        return cls(
            name=work.case.settings.name,
            saved=datetime.now(UTC),
            futures=work.futures,
            current=list(work.current.edits),
            kept={name: list(each.edits) for name, each in work.kept.items()},
            studies=len(work.studies),
        )

    @property
    def is_empty(self) -> bool:
        return not (self.current or self.kept or self.studies)


class Shelf:
    """Several servers may share it. Each locks the pieces that it has opened, until it ends."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._locks: dict[str, Any] = {}

    @staticmethod
    def new_key() -> str:
        return uuid.uuid4().hex[:12]

    def records(self) -> dict[str, Record]:
        """What is damaged, or from a later version, is left alone."""
        found = {}
        for path in self.root.glob(f"*/{_RECORD}"):
            with suppress(OSError, ValidationError):
                found[path.parent.name] = Record.model_validate_json(path.read_bytes())
        return found

    def save(self, key: str, work: Work, record: Record) -> None:
        """Raises `OSError` or `InputError` if the disk refuses. What was saved before then stays whole."""
        (folder := self.root / key).mkdir(mode=0o700, exist_ok=True)
        self._lock(key)
        if not (folder / "case").exists():
            work.case.save(folder / "case")
        (draft := folder / "work.draft").write_text(record.model_dump_json(), encoding="utf-8")
        draft.replace(folder / _RECORD)

    def load(self, key: str) -> tuple[Work, Record]:
        """Without its studies, which read their own files."""
        self._lock(key)
        record = self.records()[key]
        work = Work(twin.check(self.root / key / "case"), record.current, record.kept.items())
        if record.futures:
            work.set_futures(record.futures)
        return work, record

    def delete(self, key: str) -> None:
        if (folder := self.root / key).exists():
            self._lock(key)
            (folder / _RECORD).unlink(missing_ok=True)
            self._locks.pop(key).release()
            shutil.rmtree(folder, ignore_errors=True)

    def close(self) -> None:
        while self._locks:
            self._locks.popitem()[1].release()

    def _lock(self, key: str) -> None:
        if key not in self._locks:
            try:
                (lock := lock_file(str(self.root / key / "lock"), timeout=0)).acquire()
            except LockError:
                raise InputError(
                    "That work is open in another LoopTwin page. Use that one, or stop it first."
                ) from None
            except FileNotFoundError:
                raise InputError("That work has been deleted.") from None
            self._locks[key] = lock


def users_folder() -> Path | None:
    """Where work lasts, if that can be written to."""
    with suppress(OSError, RuntimeError, KeyError):
        if (folder := user_state_path("looptwin", appauthor=False) / "what-ifs").is_absolute():
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
            return folder
    return None
