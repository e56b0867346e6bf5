"""A results folder on disk: what in it is ours, and how to replace that all at once or not at all."""

import json
import math
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from scenarios.errors import InputError, TwinError

RESULTS_FORMAT = 3  # the latest
SUMMARY = "summary.json"
_STAGE = ".saving"


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    if not path.is_file():
        raise InputError(f"{folder}: no results here, as there is no {SUMMARY}. Give a folder that --out has written.")
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: cannot read it ({error}). Repeat the command that made these results.") from error
    if not isinstance(summary, dict) or not isinstance(summary.get("format"), int):
        raise InputError(f"{path}: not a summary of LoopTwin results. Give a folder that --out has written.")
    if summary["format"] > RESULTS_FORMAT:
        raise InputError(
            f"{path}: these results have format {summary['format']}, and this LoopTwin reads up to format "
            f"{RESULTS_FORMAT}. Upgrade LoopTwin to open them."
        )
    if not _well_formed(summary.get("contents")) or not isinstance(summary.get("kind"), str):
        raise InputError(f"{path}: its kind or list of contents is damaged. Repeat the command that made it.")
    return summary


def write_summary(summary: dict[str, Any], folder: Path) -> None:
    text = json.dumps(plain(summary), indent=2, ensure_ascii=False, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")


def plain(value: Any) -> Any:
    """The value in types that strict JSON has. What is not a finite number becomes null."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return str(value) if isinstance(value, date | Path) else value


def files_in(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


@contextmanager
def replacing(folder: Path, stale: Iterable[str]) -> Iterator[Path]:
    """Yield an empty folder to write in; then its files take their places in `folder` and the `stale` ones go.

    The swap only renames, so it needs no space. Its list of moves is on disk first, so that `recover` can undo it
    even after the process was killed.
    """
    stage = folder / _STAGE
    try:
        recover(folder)
        (stage / "new").mkdir(parents=True)
        yield stage / "new"
        _swap(folder, set(stale))
    except OSError as error:
        raise TwinError(
            f"Cannot save in {folder}: {error.strerror or error}. What was there is unchanged. Free some space, close "
            "programs that have its files open, or choose another folder with --out."
        ) from error
    finally:
        with suppress(OSError):
            recover(folder)


def recover(folder: Path) -> None:
    """Undo a swap that did not finish, and clear away what it left."""
    stage = folder / _STAGE
    if not stage.is_dir():
        return
    journal = stage / "moves.json"
    if journal.exists():
        for name in filter(_inside, json.loads(journal.read_text(encoding="utf-8"))):
            if not (stage / "new" / name).exists() and (folder / name).exists():
                _move(folder / name, stage / "new" / name)
        for name in files_in(stage / "old"):
            _move(stage / "old" / name, folder / name)
        journal.unlink()
    shutil.rmtree(stage)


def interrupted(folder: Path) -> bool:
    return (folder / _STAGE / "moves.json").exists()


def _swap(folder: Path, stale: set[str]) -> None:
    stage = folder / _STAGE
    # The summary leaves first and arrives last, so that a folder with a summary is always whole.
    fresh = sorted(files_in(stage / "new"), key=lambda name: name == SUMMARY)
    (stage / "moves.draft").write_text(json.dumps(fresh), encoding="utf-8")
    (stage / "moves.draft").replace(stage / "moves.json")
    for name in sorted(stale | set(fresh), key=lambda name: name != SUMMARY):
        if (folder / name).is_file():
            _move(folder / name, stage / "old" / name)
    for name in fresh:
        _move(stage / "new" / name, folder / name)
    (stage / "moves.json").unlink()
    for parent in {(folder / name).parent for name in stale} - {folder}:
        with suppress(OSError):
            parent.rmdir()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _well_formed(contents: Any) -> bool:
    if not isinstance(contents, dict):
        return False
    tables, files = contents.get("tables"), contents.get("files")
    return (
        isinstance(tables, dict)
        and isinstance(files, list)
        and all(isinstance(types, dict) for types in tables.values())
        and all(map(_inside, [*tables, *files]))
    )


def _inside(name: object) -> bool:
    """Listed files get removed, so a list must not reach outside its folder."""
    if not isinstance(name, str) or not name or "\\" in name or ":" in name:
        return False
    return not PurePosixPath(name).is_absolute() and ".." not in PurePosixPath(name).parts
