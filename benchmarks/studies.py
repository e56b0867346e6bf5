"""Whole commands: the demo's studies, two workers against one, and memory against replications. Unix only.

python benchmarks/studies.py [demo] [workers] [memory]
"""

import os
import subprocess
import sys
import tempfile
import time


def command(*words: str) -> tuple[float, float]:
    """The seconds that a command takes, and the peak megabytes of its largest process."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen([sys.executable, "-m", "twin", *words], cwd=folder, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"twin {' '.join(words)} failed.")
        return time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def demo() -> None:
    print("| command | seconds | largest process, MB |\n|---|---|---|")
    for words in ("--help", "plan demo", "run --workers 2", "compare demo --workers 2", "stress demo --workers 2"):
        seconds, megabytes = command(*words.split())
        print(f"| `twin {words}` | {seconds:.1f} | {megabytes:.0f} |", flush=True)


def workers() -> None:
    study = ["run", "--replications", "200", "--no-report", "--workers"]
    one, two = (command(*study, count)[0] for count in "12")
    print(f"`twin {' '.join(study)} N`: {one:.0f} s with one, {two:.0f} s with two: {one / two:.2f} times as fast.")


def memory() -> None:
    study = ["run", "starter", "--policy", "static", "--no-report", "--workers", "2", "--replications"]
    few, many = (command(*study, count)[1] for count in ("30", "300"))
    print(f"`twin {' '.join(study)} N`: {few:.0f} MB with 30, {many:.0f} MB with 300: {many / few:.2f} times as much.")


if __name__ == "__main__":
    parts = {"demo": demo, "workers": workers, "memory": memory}
    for name in sys.argv[1:] or parts:
        parts[name]()
