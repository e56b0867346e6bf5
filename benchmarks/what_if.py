"""How soon the what-if page answers on the demo, beside `twin compare --option` for the same question.

python benchmarks/what_if.py [first] [whole]

The clock starts at the change, once the base is ready. CPU seconds are those of the server and all its workers.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import psutil
from pydantic import TypeAdapter

import twin
from twin.serve.desk import Desk
from twin.serve.edits import Edit
from twin.serve.work import Work

CHANGES = (
    {"edit": "status", "site": "Duisburg", "status": "closed"},
    {"edit": "demand", "percent": 10},
    {"edit": "duty", "percent": 25, "source": "CN", "destination": "US"},
    {"edit": "strike", "kind": "outage", "target": ("site", "Shenzhen"), "start_day": 200, "days": 60},
)
STAGES: dict[str, Callable[[dict[str, Any]], bool]] = {
    "first plan": lambda answer: "plan" in answer,
    "first interval": lambda answer: "effects" in answer,
    "best plan": lambda answer: answer["stage"] != "planning",
    "all futures": lambda answer: answer["stage"] == "done",
}


def cpu_seconds() -> float:
    total = sum(psutil.Process().cpu_times()[:4])
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            total += sum(child.cpu_times()[:2])
    return total


def wait(desk: Desk, holds: Callable[[dict[str, Any]], bool]) -> dict[str, Any]:
    while not holds(answer := desk.shown()["current"]["answer"]):
        if "problems" in answer:
            sys.exit("\n".join(answer["problems"]))
        time.sleep(0.02)
    return answer


def measure(changes: tuple[dict[str, Any], ...], stages: list[str]) -> twin.Case:
    print(f"| change | {' | '.join(stages)} |\n|---|{'---|' * len(stages)}")
    with tempfile.TemporaryDirectory() as folder, closing(Desk(Path(folder), workers=2)) as desk:
        desk.open(twin.load_case("demo").with_settings(study={} if "all futures" in stages else {"replications": 2}))
        for change in changes:
            desk.change(Work.clear)
            wait(desk, STAGES["all futures"])
            began, cpu, cells = time.perf_counter(), cpu_seconds(), []
            desk.change(Work.edit, edit := TypeAdapter(Edit).validate_python(change))
            for stage in stages:
                answer = wait(desk, STAGES[stage])
                shown = answer["paper"]["change"] if "plan" in stage else answer["effects"]["headline"]
                cells.append(f"{time.perf_counter() - began:.1f} s (CPU {cpu_seconds() - cpu:.1f}): {shown}")
            print(f"| {edit.words()} | {' | '.join(cells)} |", flush=True)
        desk.change(Work.keep, "change")
        return desk.work.to_download()


def first() -> None:
    measure(CHANGES, list(STAGES)[:3])


def whole() -> None:
    case, began = measure(CHANGES[:1], list(STAGES)), time.perf_counter()
    twin.compare(case, options="change", workers=2)
    print(f"\n`twin compare --option` takes {time.perf_counter() - began:.1f} s.")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("first", "whole"):
        {"first": first, "whole": whole}[name]()
