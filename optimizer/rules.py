"""The rule sets: what a case's settings mean for the model."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from optimizer.problem import Problem
from scenarios.network import Floats


@dataclass(frozen=True)
class Rules:
    closed_sites_idle: bool  # otherwise a closed site only has no capacity, as in the paper's equations
    whole_units: bool
    freight_on_repairs_only: bool  # on lanes from a market, as in the paper's equation (5)
    single_sourcing: bool


def rules_of(problem: Problem, physical: bool) -> Rules:
    """`physical` asks for a plan that the twin can execute: continuous, and with closed sites idle."""
    settings = problem.network.settings
    paper = settings.rules == "paper"
    return Rules(
        closed_sites_idle=physical or not paper,
        whole_units=not physical and (paper or settings.planning.whole_units),
        freight_on_repairs_only=paper,
        single_sourcing=settings.planning.single_sourcing,
    )


def as_planned(problem: Problem, rules: Rules) -> Problem:
    """The problem that the rules plan for: in whole units, the given quantities are rounded to the nearest one."""
    if not rules.whole_units:
        return problem
    given = ("demand", "returns", "opening_stock", "receipts")
    rounded = {name: np.floor(getattr(problem, name) + 0.5) for name in given}
    return replace(problem, **rounded)


def rounding_room(problem: Problem) -> Floats:
    """How far [P, T] whole returns may be from their expected number, once shortages have taken fractions off it."""
    lowered = np.einsum("ps,pst->pt", np.isfinite(problem.shortage_cost), problem.claim_share) > 0
    return 0.5 * lowered


def share_up(units: Floats, share: Floats) -> Floats:
    """Each product's share [P] of whole units [..., P, T], rounded up."""
    numerator, denominator = as_fraction(share)
    return np.ceil(np.round(units) * numerator / denominator)


def share_down(units: Floats, share: Floats) -> Floats:
    numerator, denominator = as_fraction(share)
    return np.floor(np.round(units) * numerator / denominator)


def as_fraction(share: Floats) -> tuple[Floats, Floats]:
    """Numerators and denominators [P, 1], to round exactly: in floating point, 7% of 100 is more than 7."""
    ratios = np.array([Fraction(one).limit_denominator(10_000).as_integer_ratio() for one in share.tolist()], float)
    return ratios[:, :1], ratios[:, 1:]
