"""A smaller problem in which runs of steps are merged. It is for finding good sites; the full problem prices them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optimizer.question.problem import Problem
from optimizer.question.solution import Configuration
from scenarios.network import Flags, Floats, Ints

_SUMMED = (
    "demand", "returns", "site_yield", "product_yield", "capacity", "repair_capacity", "product_capacity", "arc_limit",
    "lane_capacity", "fixed_cost", "expansion_minimum", "dip_limit",
)  # fmt: skip
_AT_START = (
    "may_start", "may_stop", "built", "opening_cost", "closing_cost", "expansion_fixed_cost", "expansion_unit_cost",
    "capacity_use", "days",
)  # fmt: skip
_AT_END = ("storage_capacity", "waiting_limit")
_AVERAGED = ("shortage_cost", "lost_revenue", "shortage_nudge", "make_co2", "mend_co2", "arc_co2")
_AVERAGED_ITEMS = ("make_costs", "mend_costs", "scrap_costs", "arc_costs")


@dataclass(frozen=True, eq=False)
class Buckets:
    """Runs of steps. Sites change only where one starts."""

    starts: Ints
    steps: int

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts, append=self.steps)

    def summed(self, values: Floats, axis: int = -1) -> Floats:
        return np.add.reduceat(values, self.starts, axis=axis)

    def spread(self, merged: Configuration) -> Configuration:
        added = np.zeros((len(merged.added), self.steps))
        added[:, self.starts] = merged.added
        return Configuration(np.repeat(merged.open, self.lengths, axis=1), added)

    def gathered(self, configuration: Configuration) -> Configuration:
        return Configuration(configuration.open[:, self.starts], self.summed(configuration.added))


def merged(problem: Problem, buckets: Buckets, cautious: bool = False) -> Problem:
    """A sum hides a bucket's peak. So capacity is cut to suit the peak of returns that must all be collected, and with
    `cautious` also the peak of demand, although stock could smooth that.
    """
    starts, volume = buckets.starts, problem.demand.sum(axis=0) + 1e-9 * problem.lengths
    weight = volume / np.repeat(buckets.summed(volume), buckets.lengths)  # of a step in its bucket
    changes: dict[str, Any] = {name: buckets.summed(getattr(problem, name)) for name in _SUMMED}
    changes |= {name: getattr(problem, name)[:, starts] for name in _AT_START}
    changes |= {name: getattr(problem, name)[:, starts + buckets.lengths - 1] for name in _AT_END}
    changes |= {name: buckets.summed(getattr(problem, name) * weight) for name in _AVERAGED}
    for name in _AVERAGED_ITEMS:
        changes[name] = {item: buckets.summed(cost * weight) for item, cost in getattr(problem, name).items()}
    changes |= {
        "edges": np.append(problem.edges[starts], problem.edges[-1]),
        "stock_costs": {item: buckets.summed(cost) for item, cost in problem.stock_costs.items()},
        "claim_share": buckets.summed(buckets.summed(problem.claim_share) * weight[:, None], axis=1),
        "claim_days": 0 * problem.claim_days,
        "expansion_limit": np.maximum(problem.expansion_limit[:, starts], changes["expansion_minimum"]),
        "must_open": np.logical_or.reduceat(problem.must_open, starts, axis=1),
        "may_open": np.logical_and.reduceat(problem.may_open, starts, axis=1),
    }
    if np.isinf(problem.uncollected_cost).any():
        changes["repair_capacity"] *= _mean_over_peak(problem, buckets, problem.returns)
    if cautious:
        for name in ("capacity", "product_capacity", "site_yield", "product_yield"):
            changes[name] *= _mean_over_peak(problem, buckets, problem.demand + problem.returns)
    return replace(problem, **changes)


def _mean_over_peak(problem: Problem, buckets: Buckets, quantities: Floats) -> Floats:
    total, days = quantities.sum(axis=0) + 1e-9, np.diff(problem.edges)
    return buckets.summed(total) / buckets.summed(days) / np.maximum.reduceat(total / days, buckets.starts)


def forced_changes(problem: Problem) -> Flags:
    """The steps [T] at which a site's status or a project forces a change, so that a bucket must start."""
    must_be_closed = np.column_stack([~problem.was_open, ~problem.may_open])
    must_be_open = np.column_stack([problem.was_open, problem.must_open])
    forced = (must_be_open[:, 1:] & ~must_be_open[:, :-1]) | (must_be_closed[:, 1:] & ~must_be_closed[:, :-1])
    forced |= problem.expansion_minimum > 0
    return (forced | (np.diff(problem.built, axis=1, prepend=0) > 0)).sum(axis=0) > 0


def possible_changes(problem: Problem) -> Flags:
    """The steps [T] at which some site may change."""
    return (problem.may_start | problem.may_stop | (problem.expansion_limit > 0)).sum(axis=0) > 0


def buckets_of(problem: Problem, count: int, required: Flags | None = None) -> Buckets:
    """The required starts, and more until there are `count`: each time the longest bucket is cut near its middle.

    Cuts fall where sites may change for as long as that is possible.
    """
    starts = np.zeros(problem.steps, dtype=bool) if required is None else required.copy()
    starts[0] = True
    for allowed in (possible_changes(problem), np.ones_like(starts)):
        while starts.sum() < count and len(cuts := np.flatnonzero(allowed & ~starts)):
            edges = problem.edges[np.append(starts, True)]
            day = problem.edges[cuts]
            after = np.searchsorted(edges, day)
            starts[cuts[np.argmax((day - edges[after - 1]) * (edges[after] - day))]] = True
    return Buckets(np.flatnonzero(starts), problem.steps)


def first_chances(problem: Problem, most: int) -> Flags:
    """The steps [T] at which sites can first open, close or expand; the `most` that most sites share."""
    is_open = problem.was_open[:, None]
    chances = np.vstack([problem.may_start & problem.may_open & ~is_open, problem.may_stop & is_open])
    chances = np.vstack([chances, problem.expansion_limit > 0])
    sites = np.bincount(chances.argmax(axis=1)[chances.any(axis=1)], minlength=problem.steps)
    return np.isin(np.arange(problem.steps), np.argsort(-sites, kind="stable")[:most]) & (sites > 0)


def upheavals(problem: Problem, most: int) -> Flags:
    """The steps [T] at which the most capacity goes or comes back, which a bucket would smooth away."""
    rate = np.where(np.isfinite(problem.capacity), problem.capacity, 0.0) / np.diff(problem.edges)
    jump = np.abs(np.diff(rate, axis=1, prepend=rate[:, :1])) * problem.was_open[:, None]
    lost = (jump * (jump > 0.3 * rate.max(axis=1, keepdims=True))).sum(axis=0)
    return np.isin(np.arange(problem.steps), np.argsort(-lost, kind="stable")[:most]) & (lost > 0)
