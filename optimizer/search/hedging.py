"""One choice of sites and capacity for several futures: a two-stage stochastic program."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from optimizer.answer.checker import check
from optimizer.model.formulation import formulate
from optimizer.question.problem import Problem
from optimizer.question.rules import rules_of
from optimizer.question.screening import screen
from optimizer.question.solution import Configuration
from optimizer.search.merging import buckets_of, first_chances, forced_changes, merged
from optimizer.search.planning import route, solve
from optimizer.search.regions import in_regions
from optimizer.search.siting import resizable, stakes_of
from optimizer.search.two_stage import Risk, two_stage
from optimizer.solver.gateway import run
from optimizer.solver.limits import limits_of
from optimizer.solver.tree import Tree
from scenarios.errors import InfeasibleError, InputError, TwinError

# Sizes count lanes x products x steps over all futures.
_SEARCHED_IN_FULL = 10_000
_MERGED_TO = 25_000
_RESIZED_IN_FULL = 500_000
_NODES = 3_000
_MERGED_NODES = 200
_FINALISTS = 3
_SHARED_RULES: dict[str, Callable[..., Any]] = {
    "must_open": np.any, "may_open": np.all, "may_start": np.all, "may_stop": np.all, "expansion_limit": np.min,
}  # fmt: skip


def hedge(problems: Sequence[Problem], *, cvar_weight: float = 0.0, cvar_level: float = 0.9) -> Configuration:
    """The sites that do best over equally likely futures of one network, each with its own best flows.

    The measure is (1 - `cvar_weight`) x the mean cost + `cvar_weight` x the mean of the costs above the `cvar_level`
    quantile. A large study is searched with merged steps and a node limit, and its finalists are priced in full.
    """
    _validate(problems, cvar_weight, cvar_level)
    if len(problems) == 1:
        return solve(problems[0], physical=True).configuration
    study = _Study(problems, Risk(cvar_weight, cvar_level))
    best = study.best_of(study.merged_finalists()) if study.size > _SEARCHED_IN_FULL else None
    # Merged steps can hide a peak, which their sites then fail to meet.
    if (best := best or study.best_of(study.search(study.futures, _NODES)[-1:])) is None:
        raise study.failure()
    return best


def _validate(problems: Sequence[Problem], cvar_weight: float, cvar_level: float) -> None:
    if not 0 <= cvar_weight <= 1:
        raise InputError(f"The CVaR weight is {cvar_weight:g}. Give a fraction from 0 to 1.")
    if not 0 <= cvar_level < 1:
        raise InputError(f"The CVaR level is {cvar_level:g}. Give a fraction from 0 to below 1, such as 0.9.")
    if not problems:
        raise InputError("A hedged plan needs at least one future.")
    first = problems[0]
    for problem in problems:
        if problem.arc_limit.shape != first.arc_limit.shape or not np.array_equal(problem.edges, first.edges):
            raise InputError("The futures of a hedged plan must have the same network and the same steps.")
        screen(problem)


class _Study:
    def __init__(self, problems: Sequence[Problem], risk: Risk) -> None:
        # Sites are chosen before the future is known, so they keep to the rules of all.
        rules = {name: join([getattr(one, name) for one in problems], axis=0) for name, join in _SHARED_RULES.items()}
        self.futures = [replace(problem, **rules) for problem in problems]
        self.size = len(problems) * problems[0].arc_limit.size
        self._risk, self._limits = risk, limits_of(problems[0])
        # While sites are sought, a market may have several sources even if it may not in the end.
        self._rules = replace(rules_of(problems[0], physical=True), single_sourcing=False)

    def search(self, futures: list[Problem], nodes: int) -> list[Configuration]:
        """Ever better configurations."""
        sites = formulate(_envelope(futures), self._rules)
        program = two_stage(sites, [formulate(future, self._rules) for future in futures], self._risk)
        stakes = stakes_of(sites)[: len(program.cost)]
        tree, found = Tree(program, np.pad(stakes, (0, len(program.cost) - len(stakes))), self._limits), []
        for outcome in tree.solutions(nodes):
            assert outcome.x is not None
            found.append(sites.configuration(outcome.x))
            tree.cutoff = outcome.cost - max(self._limits.gap, 1e-9) * abs(outcome.cost)
        if tree.timed_out and not found:
            raise TwinError("No hedged plan was found in time. Raise solver.time_limit_s, or use fewer futures.")
        return found

    def merged_finalists(self) -> list[Configuration]:
        first, regional = self.futures[0], [in_regions(future) for future in self.futures]
        count = int(_MERGED_TO * first.steps / sum(future.arc_limit.size for future in regional))
        buckets = buckets_of(first, max(count, 2), forced_changes(first) | first_chances(first, most=3))
        found = self.search([merged(future, buckets) for future in regional], _MERGED_NODES)
        finalists = [buckets.spread(sites) for sites in found[-_FINALISTS:]]
        if finalists and finalists[-1].added.any() and self.size <= _RESIZED_IN_FULL:
            finalists += self._resized(finalists[-1])
        return finalists

    def best_of(self, finalists: list[Configuration]) -> Configuration | None:
        best, least = None, np.inf
        for sites in finalists:
            try:
                plans = [route(future, sites) for future in self.futures]
            except InfeasibleError:
                continue
            check(self.futures[0], plans[0])
            if (measure := self._risk.of(np.array([plan.loss + plan.nudges for plan in plans]))) < least:
                best, least = sites, measure
        return best

    def failure(self) -> InfeasibleError:
        for number, future in enumerate(self.futures, 1):
            try:
                solve(future, gap=0.5, physical=True)
            except InfeasibleError as error:
                return InfeasibleError(f"Future {number}: {error}")
        return InfeasibleError("Each future has a plan, but no one choice of sites meets all. Give a shortage_cost.")

    def _resized(self, configuration: Configuration) -> list[Configuration]:
        """The same sites with expansions sized for every step's peak, if there is such a plan."""
        sites, *futures = (
            resizable(one, self._rules, configuration) for one in [_envelope(self.futures), *self.futures]
        )
        x = run(two_stage(sites, futures, self._risk), self._limits).x
        return [] if x is None else [sites.configuration(x)]


def _envelope(problems: list[Problem]) -> Problem:
    """A future with the most of everything, so that the bounds on its site decisions hold in all."""
    most = {
        name: np.max([getattr(one, name) for one in problems], axis=0)
        for name in ("demand", "returns", "waiting_limit")
    }
    for name in ("site_yield", "product_yield"):
        yields = np.array([getattr(problem, name) for problem in problems])
        most[name] = np.where(yields > 0, yields, yields.max(axis=0)).min(axis=0)
    return replace(problems[0], **most)
