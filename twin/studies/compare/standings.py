"""How one scenario's contenders stand against each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import sqrt
from typing import Any

import numpy as np
import pandas as pd

from scenarios.network import Floats
from twin.estimates.means import Mean
from twin.studies.compare.contenders import Contender
from twin.studies.margins import NO_SIDE, best_of, columns_of, is_priced, judged, margin, pairs_among, side
from twin.studies.sampling import Outcome, widest_interval
from twin.studies.statistics import estimate, tail

Row = dict[str, Any]

_MEANS = (
    "fill_rate", "served_share", "on_time_share", "lost_units", "turnaround_p95_days", "within_promise_share",
    "co2_t", "site_changes", "replans",
)  # fmt: skip
_IN_PAIRS = {"difference": "mean", "difference_ci_low": "ci_low", "difference_ci_high": "ci_high", "verdict": "finding"}


@dataclass(frozen=True, eq=False)
class Standings:
    key: str  # "policy" or "option"
    contenders: Sequence[Contender]
    outcomes: Mapping[str, Outcome]  # by name, without the contenders that have no plan
    same_within_pct: float

    @property
    def scenario(self) -> str:
        return self.contenders[0].scenario

    @cached_property
    def best(self) -> Contender:
        name = best_of(self.outcomes)
        return next(one for one in self.contenders if one.name == name)

    def entry(self, name: str, plan: Mapping[str, Any]) -> Row:
        """What the contender's plan promised, and its means."""
        outcome = self.outcomes[name]
        futures, seconds = outcome.tables["replications"], outcome.tables["effort"]["solve_seconds"]
        row = self._names(name) | {"planned_cost": plan["total_cost"]}
        row |= columns_of("mean_cost", outcome.mean().estimate(), "")
        row["p95_cost"], row["cvar95_cost"] = tail(futures["total_cost"])
        if is_priced(outcome):
            row["planned_profit"] = plan["profit"]
            row |= columns_of("mean_profit", outcome.mean("profit").estimate(), "profit_")
            row["cvar95_profit"] = -tail(-futures["profit"])[1]
        row |= futures.filter(_MEANS).mean().to_dict()
        return (
            row
            | {"failed_replans": futures["failed_replans"].sum(), "solve_seconds": seconds.mean()}
            | ({"broken_limits": outcome.broken_limits} if self._has_broken_limits else {})
        )

    def against_base(self, name: str) -> Row:
        if name not in self.outcomes:
            return self._names(name) | {"verdict": "infeasible"}
        if "base" not in self.outcomes:
            return {"verdict": "feasible, unlike base"}
        row = self._margin(name, "base")
        return dict.fromkeys(row, 0.0) | {"verdict": "base", "futures_needed": None} if name == "base" else row

    def regret(self, name: str, hindsight: pd.DataFrame | None) -> Row:
        """The best policy's, future by future, and what the other is behind that: so regrets differ as the means do."""
        if hindsight is None:
            return columns_of("regret", estimate([]))
        best, known = self.outcomes[self.best.name], hindsight[hindsight["scenario"] == self.scenario]
        least = -known["profit"] if is_priced(best) else known["total_cost"]
        regret = _of_the_first(best.objective.raw[: len(least)] - least.to_numpy(), best.objective.futures)
        regret += self.outcomes[name].objective - best.objective
        return columns_of("regret", regret.estimate())

    def differences(self) -> list[Row]:
        """Each contender less each one before it."""
        return [
            self._names(name)
            | {"against": against, "verdict": side(self.outcomes[name], self.outcomes[against], self._pairs)}
            | {_IN_PAIRS.get(column, column): value for column, value in self._margin(name, against).items()}
            for against, name in combinations(self.outcomes, 2)
        ]

    def components(self) -> list[Row]:
        """Each contender's mean of each component, and its difference from the first contender's."""
        columns = dict.fromkeys(column for outcome in self.outcomes.values() for column in outcome.totals)
        rows = []
        for column in (name for name in columns if name.startswith(("cost_", "revenue")) and name != "cost_per_claim"):
            means = {name: _mean_or_zero(outcome, column) for name, outcome in self.outcomes.items()}
            rows += [
                self._names(name)
                | {"component": column.removeprefix("cost_"), "mean": mean.value}
                | columns_of("difference", (mean - next(iter(means.values()))).estimate())
                for name, mean in means.items()
            ]
        return rows

    def spread(self) -> float:
        """The widest half-width of a mean or of a paired difference, as a share of the mean cost."""
        outcomes, pairs = self.outcomes.values(), self._pairs
        halves = ((one.objective - other.objective).half_width(pairs) for one, other in combinations(outcomes, 2))
        least = min(abs(outcome.mean().value) for outcome in outcomes)
        return max(widest_interval(self.outcomes), max(halves, default=0) / max(least, 1e-300))

    def verdict(self) -> str:
        """The contender with the best mean, the rivals that it is not shown to beat, and any that break a limit."""
        broken = [f"{name} {own.broken_limits}." for name, own in self.outcomes.items() if own.broken_limits]
        keeping = {name: own for name, own in self.outcomes.items() if not own.broken_limits} or self.outcomes
        if len(keeping) == len(self.outcomes):
            return " ".join([self._ranking(keeping), *broken])
        if len(keeping) == 1:
            return " ".join([f"Only {self.best.name} keeps the case's limits.", *broken])
        return " ".join([f"Of those that keep the case's limits, {self._ranking(keeping)}", *broken])

    def _ranking(self, outcomes: Mapping[str, Outcome]) -> str:
        best, priced = self.best.name, is_priced(self.outcomes[self.best.name])
        terms = self.same_within_pct, self._pairs
        found = {name: judged(self.outcomes[best], other, *terms) for name, other in outcomes.items() if name != best}
        if doubts := [
            f"From {name} it {NO_SIDE}: {each.words()}." for name, each in found.items() if each.finding != "lower"
        ]:
            return " ".join([f"{best} has the {'highest mean profit' if priced else 'lowest mean cost'}.", *doubts])
        return f"{best} is the {'most profitable' if priced else 'cheapest'}." if found else f"Only {best} was run."

    @property
    def _has_broken_limits(self) -> bool:
        return any(outcome.broken_limits for outcome in self.outcomes.values())

    @property
    def _pairs(self) -> int:
        return pairs_among(len(self.outcomes))

    def _names(self, name: str) -> Row:
        return {"scenario": self.scenario, self.key: name}

    def _margin(self, name: str, against: str) -> Row:
        return margin(self.outcomes[name], self.outcomes[against], self.same_within_pct, self._pairs)


def _of_the_first(values: Floats, futures: int) -> Mean:
    """The mean of values that only the first futures have, in a form that pairs with means over all of them."""
    mean, few, rest = Mean.plain(values), len(values), (0, futures - len(values))
    scale = sqrt(futures * (futures - 1) / (few * (few - 1))) if few > 1 else 1
    return Mean(mean.value, np.pad(mean.influence * scale, rest), np.pad(values, rest, constant_values=mean.value))


def _mean_or_zero(outcome: Outcome, column: str) -> Mean:
    """An option may bring a component that the others lack."""
    return outcome.mean(column) if column in outcome.totals else outcome.mean() * 0
