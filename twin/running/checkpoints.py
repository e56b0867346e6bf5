"""Finished tasks on disk: one folder a study, one file a task."""

import hashlib
import json
import uuid
from contextlib import suppress
from pathlib import Path

from scenarios.errors import TwinError
from twin.running.build import BUILD, NUMERICS

_SEAL_BYTES = hashlib.sha256().digest_size


def refusals_in(root: Path) -> list[str]:
    """Work that other code did could differ from ours, so it is never mixed in."""
    if all(file.parent.name.startswith(f"{BUILD}-") for file in root.glob("*/*.task")):
        return []
    return [f"{root} holds futures that another version of LoopTwin simulated. They were not used: delete that folder."]


class Checkpoints:
    """A file starts with a hash of its study, key and content, so a damaged or misplaced one counts as missing."""

    def __init__(self, root: Path, study: str) -> None:
        self._study = study
        self._folder = root / f"{BUILD}-{self._hash('', b'').hex()[:20]}"

    def load(self, key: str) -> bytes | None:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        seal, packed = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
        return packed if seal == self._hash(key, packed) else None

    def save(self, key: str, packed: bytes) -> None:
        draft = self._folder / f"{uuid.uuid4().hex}.draft"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(self._hash(key, packed) + packed)
            draft.replace(self._path(key))
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            raise TwinError(
                f"Cannot save finished work in {self._folder.parent}: {error.strerror or error}. "
                "Free some space or make the folder writable, then repeat the command: it resumes where it stopped."
            ) from error

    def discard(self) -> None:
        """Remove this study's files, and the folders if nothing else is in them."""
        with suppress(OSError):
            for path in [*self._folder.glob("*.task"), *self._folder.glob("*.draft")]:
                path.unlink(missing_ok=True)
            self._folder.rmdir()
            self._folder.parent.rmdir()

    def _path(self, key: str) -> Path:
        return self._folder / f"{self._hash(key, b'').hex()[:32]}.task"

    def _hash(self, key: str, packed: bytes) -> bytes:
        return hashlib.sha256(json.dumps([BUILD, NUMERICS, self._study, key]).encode() + packed).digest()
