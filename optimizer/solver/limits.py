"""When a solve stops."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from optimizer.question.problem import Problem
from scenarios.errors import InputError

Options = Mapping[str, bool | int | float | str]


@dataclass(frozen=True)
class Limits:
    """The deadline is shared by all solves of one plan."""

    gap: float = 0.0
    chosen: bool = True  # the user or the caller named the gap, so it is kept to whatever the model's size
    deadline: float = np.inf  # on the clock of `time.monotonic`
    nodes: int | None = None
    solver: str = "highs"
    options: Options = field(default_factory=dict)  # for HiGHS
    rough: bool = False  # a search that could take long to prove its first good sites stops without the proof

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def lasting(self, seconds: float) -> "Limits":
        """The same limits, with a deadline this long from now."""
        return replace(self, deadline=time.monotonic() + seconds)


def limits_of(problem: Problem, gap: float | None = None) -> Limits:
    """The case's limits, counted from now."""
    settings = problem.network.settings
    if gap is not None and not 0 <= gap < 1:
        raise InputError(f"The gap is {gap:g}. Give a fraction from 0 to below 1, such as 0.001.")
    chosen = gap is not None or settings.solver.gap is not None
    limits = Limits(settings.gap if gap is None else gap, chosen, solver=settings.solver.name)
    return limits.lasting(settings.solver.time_limit_s)
