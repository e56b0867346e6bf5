"""The last release, taken from this repository's history, for benchmarks that run beside it."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

COMMIT = "dd3f3a77a83fcdbd2ce266c83bc8edd0862052ee"
TODAY = Path(__file__).resolve().parents[1]


def unpacked(folder: str | Path) -> Path:
    archive = subprocess.run(["git", "archive", COMMIT], cwd=TODAY, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(root := Path(folder, "last-release"), filter="data")
    return root


def demo_of(root: Path) -> Path:
    return root / "scenarios" / "builtin" / "demo"


def printed_by(root: Path, code: str, *arguments: object) -> list[str]:
    """The words that this code prints when it runs on the release at `root`."""
    command, environment = [sys.executable, "-c", code, *map(str, arguments)], os.environ | {"PYTHONPATH": str(root)}
    return subprocess.run(
        command, cwd=root, env=environment, stdout=subprocess.PIPE, text=True, check=True
    ).stdout.split()
