"""Which LoopTwin this is. The version number alone does not tell, as every commit between two releases shares one."""

import hashlib
from importlib.metadata import version
from pathlib import Path

from twin.packages import PACKAGES, ROOT


def build_in(root: Path) -> str:
    """The version and a digest of the source. It is the same for a checkout and its wheel, on any system."""
    digest = hashlib.sha256()
    for name in sorted(file.relative_to(root).as_posix() for each in PACKAGES for file in (root / each).rglob("*.py")):
        if all(part.isidentifier() for part in name.removesuffix(".py").split("/")):  # editors leave other files
            digest.update(name.encode() + b"\0" + (root / name).read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return f"{version('looptwin')}+{digest.hexdigest()[:10]}"


BUILD = build_in(ROOT)
NUMERICS = {"NumPy": version("numpy"), "Numba": version("numba"), "HiGHS": version("highspy")}
"""The libraries whose versions decide a future's random draws, its arithmetic and its replans."""
