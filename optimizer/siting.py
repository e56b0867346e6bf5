"""Choose the sites of a long horizon, and prove the choice, on models that are as small as the gap allows.

Merged steps give good sites quickly. Ever finer relaxations then raise the bound, and may find better sites. Each
candidate is priced in the full model. The full model is searched only if the gap is still open.
"""

from dataclasses import replace

import numpy as np

from optimizer.columns import site_values, useful_expansion
from optimizer.formulation import Formulation, formulate
from optimizer.gateway import run
from optimizer.limits import Limits
from optimizer.merging import Buckets, buckets_of, first_chances, forced_changes, merged
from optimizer.problem import Problem
from optimizer.program import Outcome
from optimizer.regions import in_regions
from optimizer.relaxation import relaxed
from optimizer.rules import Rules
from optimizer.solution import Configuration
from optimizer.tree import Tree
from scenarios.network import Floats

_SCOUT = 0.5  # of the gap
_PROOF_NODES = 3000
_WIDE = 20_000  # flows in a step
_ROUNDING = 1e-9


def choose_sites(formulation: Formulation, limits: Limits) -> Outcome:
    """A solution of a continuous model without single sourcing. At `node_limit`, a general solver can take over."""
    search = _Search(formulation, limits)
    problem = formulation.problem
    forced, chances = forced_changes(problem), first_chances(problem, most=3)
    if problem.lane_limit[..., 0].size > _WIDE:  # first try two buckets, the second from when most sites can start
        search.scout(buckets_of(problem, 2, forced | chances & (chances.cumsum() == chances.sum())), nodes=1)
        search.bound_roughly()
    search.scout(buckets_of(problem, 4, forced | chances), nodes=150)
    search.bound_roughly()
    for count in (2, 4, 8, 16, 32):
        if count < 0.6 * problem.steps:
            search.prove_cheaply(buckets_of(problem, count))
    search.scout(buckets_of(problem, 8, forced | chances), nodes=1000)
    search.prove()
    return search.outcome()


def stakes_of(formulation: Formulation) -> Floats:
    """The money that hangs on each whole variable, by which the tree picks its branches."""
    problem, stakes = formulation.problem, np.zeros(len(formulation.program.cost))
    change = np.maximum(problem.opening_cost, problem.closing_cost).max(axis=1, keepdims=True)
    stakes[formulation.columns("open")] = problem.fixed_cost.sum(axis=1, keepdims=True) / 2 + change
    stakes[formulation.columns("expand")] = problem.expansion_fixed_cost
    return stakes


def resizable(problem: Problem, rules: Rules, configuration: Configuration) -> Formulation:
    """The model of the flows through these sites, in which the size of each of their expansions is free."""
    formulation = formulate(problem, rules, configuration)
    lower, upper = formulation.program.lower.copy(), formulation.program.upper.copy()
    most = useful_expansion(problem) * (configuration.added > 0)
    for variable, limit in (("added", most), ("extra", most.cumsum(axis=1))):
        lower[formulation.columns(variable)], upper[formulation.columns(variable)] = 0, limit
    return replace(formulation, program=replace(formulation.program, lower=lower, upper=upper))


def resized(problem: Problem, rules: Rules, sites: Configuration, limits: Limits) -> tuple[Formulation, Outcome]:
    formulation = resizable(problem, rules, sites)
    outcome = run(formulation.program, limits)
    if outcome.x is None:
        return formulation, outcome
    x = formulation.settled(outcome.x)
    return formulation, replace(outcome, x=x, cost=formulation.program.value(x))


def with_sites(formulation: Formulation, configuration: Configuration) -> Floats:
    """A point that has this configuration, and no flows."""
    x = np.zeros(len(formulation.program.cost))
    for variable, values in site_values(formulation.problem, configuration).items():
        x[formulation.columns(variable)] = values
    return x


class _Search:
    def __init__(self, formulation: Formulation, limits: Limits) -> None:
        self._full, self._limits = formulation, limits
        self._problem, self._rules = formulation.problem, formulation.shape.rules
        self._gap = max(0.999 * limits.gap, _ROUNDING)
        self._best, self._bound = Outcome("node_limit"), -np.inf

    @property
    def _done(self) -> bool:
        return self._bound >= self._cutoff or not self._limits.seconds_left

    @property
    def _cutoff(self) -> float:
        """A bound this high proves the best plan."""
        return self._less_gap(self._best.cost)

    def scout(self, buckets: Buckets, nodes: int, cautious: bool = False) -> None:
        """Look for better sites with merged steps and markets."""
        if self._done:
            return
        small = formulate(in_regions(merged(self._problem, buckets, cautious)), self._rules)
        tree = Tree(small.program, stakes_of(small), self._limits.lasting(self._limits.seconds_left / 2))
        least, found = np.inf, None
        if self._best.x is not None:
            least = tree.cost_of(with_sites(small, buckets.gathered(self._full.configuration(self._best.x))))
        tree.cutoff = self._less_gap(least, _SCOUT)
        for found in tree.solutions(nodes):
            tree.cutoff = self._less_gap(found.cost, _SCOUT)
        if found is not None and found.x is not None:
            self._price(buckets.spread(small.configuration(found.x)))
            if self._best.x is None and not cautious:
                self.scout(buckets, nodes, cautious=True)

    def bound_roughly(self) -> None:
        """The linear bound with the whole horizon as one bucket: enough for a wide gap, or for a plan cut short."""
        if self._bound == -np.inf and not self._done:
            self._bound = run(
                relaxed(self._full, buckets_of(self._problem, 1)).program.with_integers(), self._limits
            ).bound

    def prove_cheaply(self, buckets: Buckets) -> None:
        """Search a relaxation, unless it undercuts the best plan by too much to prove it."""
        if self._done or self._best.x is None:
            return
        relaxation, width = relaxed(self._full, buckets), len(self._full.program.cost)
        tree = Tree(relaxation.program, stakes_of(self._full)[relaxation.columns], self._limits)
        if tree.cost_of(self._best.x[relaxation.columns]) < self._less_gap(self._best.cost, 0.6):
            return
        tree.cutoff = self._cutoff
        for found in tree.solutions(_PROOF_NODES):
            assert found.x is not None
            self._price(self._full.configuration(relaxation.widened(found.x, width)))
            tree.cutoff = self._cutoff
            if found.cost < self._cutoff:
                break
        self._bound = max(self._bound, tree.bound)

    def prove(self) -> None:
        if self._done:
            return
        tree = Tree(self._full.program, stakes_of(self._full), self._limits)
        tree.cutoff = self._cutoff
        for found in tree.solutions(_PROOF_NODES):
            assert found.x is not None
            self._price(self._full.configuration(found.x))
            tree.cutoff = self._cutoff
        self._bound = max(self._bound, tree.bound)

    def outcome(self) -> Outcome:
        if self._bound == np.inf and self._best.x is None:
            return Outcome("infeasible", bound=np.inf)
        bound = min(self._bound, self._best.cost)
        if self._bound >= self._cutoff:
            return replace(self._best, status="optimal", bound=bound, duals=None)
        status = "node_limit" if self._limits.seconds_left else "time_limit"
        return replace(self._best, status=status, bound=bound, duals=None)  # type: ignore[arg-type]

    def _price(self, configuration: Configuration) -> None:
        _, outcome = resized(self._problem, self._rules, configuration, self._limits)
        if outcome.cost < self._best.cost:
            self._best = outcome

    def _less_gap(self, cost: float, share: float = 1.0) -> float:
        return cost - share * self._gap * abs(cost) if np.isfinite(cost) else cost
