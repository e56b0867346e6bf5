"""Where machine code is kept. Never beside the source, so that an install may be read-only."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from importlib.metadata import version
from pathlib import Path


@cache
def cache_folder() -> Path | None:
    """The first place that can be written to, or none.

    Numba sees a change only in a function's own file, so the name is a fingerprint of all that is compiled.
    """
    world = Path(__file__).parents[1]
    digest = blake2b(f"{sys.version} {version('numba')} {world}".encode(), digest_size=8)
    for path in sorted(world.rglob("*.py")):
        if b"@compiled" in (source := path.read_bytes()) or path.stem in ("state", "pointers"):
            digest.update(source)
    for home in _homes():
        folder = home / digest.hexdigest()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _homes() -> Iterator[Path]:
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if os.environ.get(name):
            yield Path(os.environ[name], "looptwin")
    with suppress(RuntimeError):  # a user without a home
        yield Path.home() / ".cache" / "looptwin"
    with suppress(OSError, AttributeError):  # what is kept there is run, so nobody else may be able to write to it
        private = Path(tempfile.gettempdir(), f"looptwin-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        if (status := private.lstat()).st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private
