"""Where machine code is kept. Never beside the source, so that an install may be read-only."""

import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path


@cache
def cache_folder() -> Path | None:
    """This install's folder, in the first place that this user can write to and nobody else can. There may be none."""
    install = [sys.version, *map(version, ("numba", "llvmlite", "numpy")), __file__]
    name = blake2b(repr(install).encode(), digest_size=8).hexdigest()
    for home in _homes():
        with suppress(OSError):
            folder = home.resolve() / name
            if _make_private(folder):
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _homes() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "looptwin")
    with suppress(RuntimeError, KeyError):  # a user without a home
        if (usual := user_cache_path("looptwin", appauthor=False)).is_absolute():
            yield usual
    if sys.platform != "win32":
        with suppress(OSError):
            yield Path(tempfile.gettempdir(), f"looptwin-{os.getuid()}")


def _make_private(folder: Path) -> bool:
    """Make the folder, unless another user could put something in it, or put another folder in its place.

    What is kept there gets unpickled and run. Windows has no such permission bits, and keeps a user's cache private.
    """
    for path in (*reversed(folder.parents), folder):
        if not path.is_dir():
            path.mkdir(mode=0o700, exist_ok=True)
        if sys.platform != "win32" and _others_can_write(
            path.lstat(), may_be_shared=path not in (folder, folder.parent)
        ):
            return False
    return True


def _others_can_write(status: os.stat_result, may_be_shared: bool) -> bool:
    """In a shared folder with the sticky bit, such as /tmp, others can add entries but cannot replace ours."""
    if status.st_uid not in (0, os.getuid()):
        return True
    if may_be_shared and status.st_mode & stat.S_ISVTX:
        return False
    by_group = status.st_mode & stat.S_IWGRP and not _is_own_group(status.st_gid)
    return bool(by_group or status.st_mode & stat.S_IWOTH)


def _is_own_group(number: int) -> bool:
    """Many systems give each user a group of one, and let that group write to all the user's folders."""
    import grp  # neither exists on Windows
    import pwd

    try:
        group, user = grp.getgrgid(number), pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return False
    return group.gr_name == user and set(group.gr_mem) <= {user}
