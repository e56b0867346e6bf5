"""Kinds of results. Each is declared by its own modules, under `KINDS` in `findings/` and `PAGES` in `pages/`."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import pandas as pd

from reports.record import Record

PLAN_TABLES = ("places", "plan_sites", "plan_operations", "plan_flows", "plan_markets", "plan_costs")
FUTURE_TABLES = (
    "replications", "periods", "breakdown", "ledger", "turnaround", "site_changes", "disruptions", "knock_on",
)  # fmt: skip


@dataclass(frozen=True)
class Kind:
    subject: str
    answer: Callable[[Record], list[str]]
    """One sentence each: what was found, by how much, how surely, and why. Any after the fifth join the details."""
    key_table: Callable[[Record], pd.DataFrame]
    tables: tuple[str, ...] = ()
    """Those that it may write, so that a folder which cannot take them is refused before a long run."""
    details: Callable[[Record], list[str]] | None = None
    """Further sentences, which the report shows below the answer."""


@cache
def declared(package: str, name: str) -> dict[str, Any]:
    """The dictionaries called `name` in the modules of `package`, as one."""
    modules = pkgutil.iter_modules(import_module(package).__path__, f"{package}.")
    return {kind: entry for module in modules for kind, entry in getattr(import_module(module.name), name, {}).items()}
