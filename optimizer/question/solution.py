"""The optimizer's answer to a `Problem`. Shapes follow the problem's."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from optimizer.question.shipments import Shipments
from scenarios.network import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Configuration:
    """Which sites run, and the capacity that comes on line: by step, or by period."""

    open: Flags  # [S, T]
    added: Floats  # [S, T], in capacity for a whole period

    def by_period(self, period: Ints) -> "Configuration":
        """From steps that lie in these periods."""
        first = np.unique(period, return_index=True)[1]
        return Configuration(self.open[:, first], np.add.reduceat(self.added, first, axis=1))

    def by_step(self, period: Ints) -> "Configuration":
        """For steps that lie in these periods, from the periods since the first of them."""
        if self.open.shape[1] == len(period):
            return self
        since, starts = period - period[0], np.diff(period, prepend=-1) > 0
        return Configuration(self.open[:, since], self.added[:, since] * starts)


@dataclass(frozen=True, eq=False)
class Solution:
    period: Ints  # [T]
    configuration: Configuration
    make: Floats  # [N, T]
    flow: Floats  # [A, T], by the step in which goods leave or claims are made
    shipments: Shipments
    shipped: Floats  # in each of them
    stock: Floats  # [N, T], at the end of the step; negative where the reserve is borrowed
    dip: Floats
    discarded: Floats
    short: Floats  # [K, T]
    waiting: Floats
    uncollected: Floats
    status: Literal["optimal", "time_limit", "node_limit"]  # optimal means within the gap that was asked for
    cost: float
    lost_revenue: float
    nudges: float
    lower_bound: float  # the cost, less the most that a better plan could gain
    seconds: float
    warnings: tuple[str, ...] = ()
    saving: float = 0.0  # of a replan, against re-routing with the configuration in force
    physical: bool = False  # continuous, with closed sites idle, whatever the case's rules say
    leeway: int = 0  # how many rungs of `question.leeway` it took to find a plan

    @property
    def sites_by_period(self) -> Configuration:
        return self.configuration.by_period(self.period)

    @property
    def loss(self) -> float:
        """What the plan minimizes, nudges aside."""
        return self.cost + self.lost_revenue

    @property
    def gap(self) -> float:
        return max(self.cost - self.lower_bound, 0.0) / self.loss if self.loss > 0 else 0.0
