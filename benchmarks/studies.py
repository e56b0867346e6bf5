"""Whole commands: the demo's studies, two workers against one, and memory against replications. Unix only.

python benchmarks/studies.py [demo] [workers] [memory]
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from typing import NamedTuple

ROUNDS = 3


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the command's largest process


def command(words: str) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen([sys.executable, "-m", "twin", *words.split()], cwd=folder, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"twin {words} failed.")
        return Usage(time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def demo() -> None:
    print("| command | seconds | largest process, MB |\n|---|---|---|")
    for words in ("--help", "plan demo", "run --workers 2", "compare demo --workers 2", "stress demo --workers 2"):
        seconds, megabytes = command(words)
        print(f"| `twin {words}` | {seconds:.1f} | {megabytes:.0f} |", flush=True)


def workers() -> None:
    """The sides take turns, since a machine's speed drifts. Two unrelated commands show what its second core gives."""
    study, ratios = "run --no-report --replications {} --workers {}".format, []
    print("| one worker, s | two workers, s | times as fast | two separate halves, s |\n|---|---|---|---|")
    for _ in range(ROUNDS):
        one, two = (command(study(100, count)).seconds for count in (1, 2))
        with ThreadPoolExecutor(2) as both:
            halves = max(usage.seconds for usage in both.map(command, [study(50, 1)] * 2))
        ratios.append(one / two)
        print(f"| {one:.0f} | {two:.0f} | {one / two:.2f} | {halves:.0f} |", flush=True)
    print(f"\nTwo workers are {median(ratios):.2f} times as fast as one, at the median.")


def memory() -> None:
    print("| command | MB with 30 futures | MB with 300 | times as much |\n|---|---|---|---|")
    for words in (
        "run starter --policy static --no-report --workers 2",
        "run starter --no-report --workers 1",
        "run starter --policy static --workers 2",
        "compare starter --policy static --policy reroute --no-hindsight --workers 2",
    ):
        few, many = (command(f"{words} --replications {count}").megabytes for count in (30, 300))
        print(f"| `twin {words}` | {few:.0f} | {many:.0f} | {many / few:.2f} |", flush=True)


if __name__ == "__main__":
    parts = {"demo": demo, "workers": workers, "memory": memory}
    for name in sys.argv[1:] or parts:
        parts[name]()
