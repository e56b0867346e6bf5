"""How long `twin report` takes on the demo's run, and how large the page is. The targets are 15 s and 5 MB.

python benchmarks/report.py [RESULTS]   draws a copy of saved results, or else runs the demo first
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TARGET_SECONDS = 15
TARGET_MEGABYTES = 5


def seconds_of(*arguments: str) -> float:
    """The wall time of a whole command, imports included."""
    started = time.perf_counter()
    command = [sys.executable, "-c", "from twin.cli import main; main()", *arguments]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def megabytes(*paths: Path) -> float:
    return sum(path.stat().st_size for path in paths) / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "results")
        if len(sys.argv) > 1:
            shutil.copytree(sys.argv[1], folder)
        else:
            seconds_of("run", "demo", "--out", str(folder))
        seconds = min(seconds_of("report", str(folder)) for _ in range(2))
        figures = list((folder / "figures").iterdir())
        page, book, files = megabytes(folder / "report.html"), megabytes(folder / "tables.xlsx"), megabytes(*figures)
    print("| measure | measured | target | share of the target |\n|---|---|---|---|")
    print(f"| `twin report` | {seconds:.1f} s | {TARGET_SECONDS} s | {seconds / TARGET_SECONDS:.0%} |")
    print(f"| `report.html` | {page:.2f} MB | {TARGET_MEGABYTES} MB | {page / TARGET_MEGABYTES:.0%} |")
    print(f"| `tables.xlsx` | {book:.2f} MB | | |")
    print(f"| {len(figures)} figure files | {files:.2f} MB | | |")


if __name__ == "__main__":
    main()
