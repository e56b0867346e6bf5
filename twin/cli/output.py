"""What the commands print. The answer goes to standard output, and notices to standard error."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from reports.results import Results


def say(line: str) -> None:
    Console(soft_wrap=True).print(Text(line))


def notify(lines: Iterable[str]) -> None:
    for line in lines:
        Console(stderr=True, soft_wrap=True).print(Text(line))


def free_folder(name: str) -> Path:
    """The first of results/NAME, results/NAME-2, ... that holds no finished results. An unfinished study resumes."""
    folders = (Path("results", name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(folder for folder in folders if not (folder / "summary.json").exists())


def deliver(results: Results, out: Path | None, *, report: bool = True, overwrite: bool = False) -> None:
    """Save results, and print their answer."""
    folder = out or free_folder(results.summary["kind"].replace(" ", "-"))
    results.save(folder, report=report, overwrite=overwrite)
    show(results, folder, report=report)


def show(results: Results, folder: Path, *, report: bool) -> None:
    """Print the answer of results that are saved in `folder`."""
    from reports.findings import answer, key_table

    notify(f"Note: {note}" for note in results.summary.get("notes", []))
    notify(f"Warning: {warning}" for warning in results.summary["warnings"])
    frame = key_table(results)
    table = Table(box=None, pad_edge=False)
    for position, column in enumerate(frame.columns):
        table.add_column(Text(str(column)), justify="right" if position else "left", overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(*(Text(str(cell)) for cell in row))
    console = Console()
    console.print(table, "", *(Text(sentence) for sentence in answer(results)), "", sep="\n")
    say(f"Report: {folder / 'report.html'}" if report else f"Results: {folder}")
