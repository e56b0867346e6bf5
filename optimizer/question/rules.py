"""The rule sets: what a case's settings mean for the model."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from optimizer.question.leeway import timeless, with_leeway
from optimizer.question.problem import Problem
from optimizer.question.solution import Solution
from scenarios.network import Floats


@dataclass(frozen=True)
class Rules:
    as_printed: bool  # the paper's equations: nothing takes time, and a closed site only has no capacity
    whole_units: bool
    freight_on_repairs_only: bool  # on lanes from a market, as in the paper's equation (5)
    single_sourcing: bool


def rules_of(problem: Problem, physical: bool) -> Rules:
    """`physical` asks for a plan that the twin can execute: continuous, in time, and with closed sites idle."""
    settings = problem.network.settings
    paper = settings.rules == "paper"
    return Rules(
        as_printed=paper and not physical,
        whole_units=not physical and (paper or settings.planning.whole_units),
        freight_on_repairs_only=paper,
        single_sourcing=settings.planning.single_sourcing,
    )


def as_planned(problem: Problem, rules: Rules) -> Problem:
    """The problem that the rules plan for: in whole units, the given quantities are rounded to the nearest one."""
    if rules.as_printed:
        problem = timeless(problem)
    if not rules.whole_units:
        return problem
    given = ("demand", "backlog", "returns", "opening_stock", "arrivals")
    rounded = {name: np.floor(getattr(problem, name) + 0.5) for name in given}
    return replace(problem, **rounded, claim_days=0 * problem.claim_days, waiting_limit=np.ceil(problem.waiting_limit))


def as_solved(problem: Problem, solution: Solution) -> tuple[Problem, Rules]:
    """The problem and the rules that a solution answers to."""
    rules = rules_of(problem, solution.physical)
    return as_planned(with_leeway(problem, solution.leeway), rules), rules


def rounding_room(problem: Problem) -> Floats:
    """How far [K, T] whole returns may be from their expected number, once shortages have taken fractions off it."""
    may_lose = np.isfinite(problem.shortage_cost)
    return 0.5 * (np.einsum("ks,kst->kt", may_lose, problem.claim_share[problem.claim_group]) > 0)


def share_up(units: Floats, share: Floats) -> Floats:
    """Each row's share of whole units [row, T], rounded up."""
    numerator, denominator = as_fraction(share)
    return np.ceil(np.round(units) * numerator / denominator)


def share_down(units: Floats, share: Floats) -> Floats:
    numerator, denominator = as_fraction(share)
    return np.floor(np.round(units) * numerator / denominator)


def as_fraction(share: Floats) -> tuple[Floats, Floats]:
    """Numerators and denominators [row, 1], to round exactly: in floating point, 7% of 100 is more than 7."""
    shares, which = np.unique(share, return_inverse=True)
    ratios = [Fraction(one).limit_denominator(10_000).as_integer_ratio() for one in shares.tolist()]
    by_row = np.array(ratios, float).reshape(-1, 2)[which]
    return by_row[:, :1], by_row[:, 1:]
