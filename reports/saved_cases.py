"""The cases inside a results folder, which a user may have edited since they were saved."""

import shutil
from collections.abc import Iterable
from hashlib import sha256
from itertools import count
from pathlib import Path
from typing import Any

from reports.folder import SUMMARY
from scenarios.reading.parts import part_named, stem_of

CASES = ("case", "improved")  # the fields of results that are saved as folders
_COPYING_S = 60  # a copy of a folder may give its files new times, in any order


def cases_among(files: Iterable[str]) -> list[str]:
    tops = {name.partition("/")[0] for name in files if "/" in name}
    return [case for case in CASES if case in tops]


def digests_of(folder: Path, files: Iterable[str]) -> dict[str, str]:
    return {name: _digest(folder / name) for name in files if cases_among([name])}


def edited_files(folder: Path, contents: dict[str, Any]) -> list[str]:
    """The cases' files that were changed or added. In results that list no digests, a file's time has to tell."""
    digests, edited = contents.get("digests"), []
    saved_at = (folder / SUMMARY).stat().st_mtime
    for case in cases_among(contents["files"]):
        for path in filter(Path.is_file, sorted((folder / case).glob("*"))):
            name = f"{case}/{path.name}"
            if name not in contents["files"]:
                is_edited = part_named(stem_of(path.name)) is not None
            elif isinstance(digests, dict):
                is_edited = digests.get(name) != _digest(path)
            else:
                is_edited = path.stat().st_mtime > saved_at + _COPYING_S
            edited += [name] * is_edited
    return edited


def set_aside(folder: Path, edited: list[str], draft: Path) -> list[str]:
    """Copy each edited case into `draft` under a name that `folder` has free. Returns a warning for each."""
    warnings = []
    for case in cases_among(edited):
        names = (f"{case}-edited{f'-{number}' * (number > 1)}" for number in count(1))
        name = next(name for name in names if not (folder / name).exists())
        shutil.copytree(folder / case, draft / name)
        warnings.append(f'The folder "{case}" of the earlier results had been edited. It is kept as "{name}".')
    return warnings


def _digest(path: Path) -> str:
    """Version control may change line ends, which is no edit."""
    return sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:16]
