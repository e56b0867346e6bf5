"""What every result says about its own making."""

import platform
import shlex
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

_LIBRARIES = ("looptwin", "simpy", "pyomo", "highspy", "numpy", "scipy", "pandas", "seaborn")
RESULTS_FORMAT = 1


def provenance(kind: str, command: str) -> dict[str, Any]:
    """The keys with which every summary starts."""
    versions = {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}
    return {"format": RESULTS_FORMAT, "kind": kind, "command": command, "versions": versions, "warnings": []}


def command_line(command: str, argument: str, options: Mapping[str, object]) -> str:
    """The shell command for a call. Options that are None or False are left out, and a list repeats its option."""
    words = ["twin", *command.split(), argument]
    for name, given in options.items():
        flag = "--" + name.replace("_", "-")
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is True:
                words.append(flag)
            elif value is not None and value is not False:
                words += [flag, str(value)]
    return shlex.join(words)
