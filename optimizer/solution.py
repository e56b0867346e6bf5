"""The optimizer's answer to a `Problem`. Shapes follow the problem's."""

from dataclasses import dataclass
from typing import Literal

from scenarios.network import Flags, Floats

COMPONENTS = (
    "fixed", "production", "remanufacturing", "holding", "transport", "duty", "depreciation", "repair", "shortage",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Configuration:
    """Which sites run, and the capacity that comes on line."""

    open: Flags  # [S, T]
    added: Floats  # [S, T], in capacity for a whole period


@dataclass(frozen=True, eq=False)
class Solution:
    configuration: Configuration
    make: Floats  # [S, P, T]
    flow: Floats  # [L, P, T]; a lane from a market carries all that it collects, whatever becomes of it
    stock: Floats  # [S, P, T], at the end of the step
    discarded: Floats  # [S, P, T]
    short: Floats  # [M, P, T]
    uncollected: Floats  # [M, P, T]
    status: Literal["optimal", "time_limit", "node_limit"]  # optimal means within the gap that was asked for
    cost: float
    lower_bound: float
    seconds: float
    warnings: tuple[str, ...] = ()
    saving: float = 0.0  # of a replan, against re-routing with the configuration in force
    physical: bool = False  # continuous, with closed sites idle, whatever the case's rules say

    @property
    def gap(self) -> float:
        return max(self.cost - self.lower_bound, 0.0) / self.cost if self.cost > 0 else 0.0
