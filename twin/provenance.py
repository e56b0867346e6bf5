"""What every result says about its own making."""

import os
import platform
import re
import shlex
import sys
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

_LIBRARIES = ("looptwin", "simpy", "pyomo", "highspy", "numba", "numpy", "scipy", "pandas", "seaborn")


def provenance(kind: str, command: str, case_format: int = 1) -> dict[str, Any]:
    """The keys with which every summary starts. Results take the oldest format that holds them and their case."""
    versions = {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}
    return {"format": case_format, "kind": kind, "command": command, "versions": versions, "warnings": []}


def command_line(command: str, argument: str, options: Mapping[str, object]) -> str:
    """The shell command for a call. Options that are None or False are left out, and a list repeats its option."""
    words = ["twin", *command.split(), f"./{argument}" if argument.startswith("-") else argument]
    for name, given in options.items():
        flag = "--" + name.replace("_", "-")
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is True:
                words.append(flag)
            elif value is not None and value is not False:
                words += [flag, str(value)]
    return " ".join(map(quoted, words))


def quoted(word: str) -> str:
    """One word, for the shell that this process came from. The Command Prompt knows no single quotes."""
    if sys.platform != "win32" or "MSYSTEM" in os.environ:  # Git Bash sets it
        return shlex.quote(word)
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    if re.search("[$`]", word) and "PROMPT" not in os.environ:  # PowerShell would expand these in double quotes
        return "'" + word.replace("'", "''") + "'"
    # Backslashes before a quote count double. A doubled quote means one in both shells.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'
