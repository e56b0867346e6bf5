"""One compilation in the cache: a folder that one process fills, and that is used only while it is whole."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path

from locket import lock_file

_SEAL = "seal"


def load_or_compile(entry: Path, compile_in: Callable[[Path], object], announce: Callable[[], None]) -> None:
    """`compile_in` loads what Numba finds in a folder, or else compiles and saves it there.

    Numba trusts what it finds, and damaged machine code can crash or miscalculate. So an entry is sealed with a
    checksum, and one that does not match is made again. The first process compiles, and the others wait for it.
    """
    if not _is_whole(entry):
        entry.parent.mkdir(mode=0o700, exist_ok=True)
        with lock_file(f"{entry}.lock"):
            if not _is_whole(entry):
                announce()
                shutil.rmtree(entry, ignore_errors=True)
                entry.mkdir(mode=0o700)
                compile_in(entry)
                (entry / _SEAL).write_bytes(_checksum(entry))
                return
    compile_in(entry)


def _is_whole(entry: Path) -> bool:
    with suppress(OSError):
        return (entry / _SEAL).read_bytes() == _checksum(entry)
    return False


def _checksum(entry: Path) -> bytes:
    digest = blake2b()
    for path in sorted(entry.rglob("*.nb[ic]")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest().encode()
