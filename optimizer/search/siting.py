"""Choose the sites of a long horizon, and prove the choice, on models that are as small as the gap allows.

Merged steps give good sites quickly. Ever finer relaxations then raise the bound, and may find better sites. Each
candidate is priced in the full model. The full model is searched only if the gap is still open.
"""

from dataclasses import replace

import numpy as np

from optimizer.model.formulation import Formulation, formulate
from optimizer.question.leeway import timeless
from optimizer.question.problem import Problem
from optimizer.question.rules import Rules
from optimizer.question.solution import Configuration
from optimizer.search.merging import Buckets, buckets_of, first_chances, forced_changes, merged
from optimizer.search.regions import in_regions
from optimizer.search.relaxation import relaxed
from optimizer.solver.gateway import run
from optimizer.solver.limits import Limits
from optimizer.solver.linear import STEEPEST_EDGE
from optimizer.solver.program import Outcome
from optimizer.solver.tree import Tree
from scenarios.network import Floats

Found = tuple[Formulation, Outcome]

_SCOUT = 0.5  # of the gap
_PROOF_NODES = 3000
_MANY_NODES = 1_000
_ROUNDING = 1e-9
# Shipments chain the steps together, and a close proof then takes ten times as long as the search. So unless a gap was
# asked for, sites are still sought to the usual gap, but the proof stops at this one.
_MANY_SHIPMENTS, _TIMED_GAP = 1_000, 0.00999
_LAST_SECONDS = 2.0


def choose_sites(formulation: Formulation, limits: Limits) -> Found:
    """A solution of a continuous model without single sourcing. At `node_limit`, a general solver can take over."""
    search = _Search(formulation, limits)
    problem = formulation.problem
    forced, chances = forced_changes(problem), first_chances(problem, most=3)
    if len(problem.reserve) > _MANY_NODES:  # many products: every further bucket multiplies the rows
        search.scout(buckets_of(problem, 1, forced), nodes=150)
        search.prove_cheaply(buckets_of(problem, 1))
    if wide := formulation.shape.is_wide:  # first try two buckets, the second from when most sites can start
        search.scout(buckets_of(problem, 2, forced | chances & (chances.cumsum() == chances.sum())), 1, at_once=True)
        search.bound_roughly()
    search.scout(buckets_of(problem, 4, forced | chances), nodes=150, at_once=wide)
    if problem.is_timed and not wide:  # without the lanes' days, finer steps are searched many times as fast
        search.scout(buckets_of(problem, 8, forced | chances), nodes=300, at_once=True)
    search.bound_roughly()
    for count in (2, 4, 8, 16, 32):
        if count < 0.6 * problem.steps:
            search.prove_cheaply(buckets_of(problem, count))
            if problem.is_timed and count > 2:
                search.prove_cheaply(buckets_of(problem, count), shipments=False)
    search.scout(buckets_of(problem, 8, forced | chances), nodes=1000)
    search.prove()
    return search.found()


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
    most = formulation.most.expansion * (configuration.added > 0) / formulation.units.quantity
    for variable, limit in (("added", most), ("extra", most.cumsum(axis=1))):
        lower[formulation.columns(variable)], upper[formulation.columns(variable)] = 0, limit
    lower[formulation.columns("added")] = problem.expansion_minimum / formulation.units.quantity
    return replace(formulation, program=replace(formulation.program, lower=lower, upper=upper))


def resized(problem: Problem, rules: Rules, sites: Configuration, limits: Limits) -> Found:
    formulation = resizable(problem, rules, sites)
    outcome = cheapest_flows(formulation, limits)
    if outcome.x is None:
        return formulation, outcome
    x = formulation.settled(outcome.x)
    return formulation, replace(outcome, x=x, cost=formulation.program.value(x))


def cheapest_flows(formulation: Formulation, limits: Limits) -> Outcome:
    """For a model without choices: of its cheapest plans, the one with the least stock and movement."""
    outcome = run(formulation.tidy_program.with_integers(), limits)
    if outcome.x is None:
        return outcome
    cost = formulation.program.value(outcome.x)
    return replace(outcome, cost=cost, bound=cost if outcome.status == "optimal" else -np.inf)


def tidied(formulation: Formulation, outcome: Outcome, limits: Limits) -> Found:
    """The same choices with the least stock and movement, if that is as cheap and as whole."""
    if outcome.x is None:
        return formulation, outcome
    program, fixed = formulation.tidy_program, formulation.program.integer.copy()
    for variable in ("make", "stock", "ship"):
        fixed[formulation.columns(variable)] = False
    last_call = limits.lasting(max(limits.seconds_left, _LAST_SECONDS))
    x = run(program.fixed(fixed, np.round(outcome.x[fixed])).with_integers(), last_call).x
    if x is None or np.abs(x - np.round(x))[program.integer].max(initial=0) > 1e-7:
        return formulation, outcome
    cost = formulation.program.value(x)
    return formulation, replace(outcome, x=x, cost=cost) if cost <= outcome.cost + 1e-9 * abs(cost) else outcome


class _Search:
    def __init__(self, formulation: Formulation, limits: Limits) -> None:
        self._full, self._limits = formulation, limits
        self._problem, self._rules = formulation.problem, formulation.shape.rules
        self._sought = self._gap = max(0.999 * limits.gap, _ROUNDING)
        if formulation.shape.timed and not limits.chosen and len(formulation.shipments) > _MANY_SHIPMENTS:
            self._gap = _TIMED_GAP
        if limits.rough:
            self._gap = np.inf
        self._steepest = replace(limits, options=STEEPEST_EDGE) if formulation.shape.timed else limits
        self._found, self._best, self._bound = formulation, Outcome("node_limit"), -np.inf

    @property
    def _done(self) -> bool:
        return self._bound >= self._cutoff or not self._limits.seconds_left

    @property
    def _cutoff(self) -> float:
        """A bound this high proves the best plan."""
        return self._less_gap(self._best.cost, self._gap / self._sought)

    def scout(self, buckets: Buckets, nodes: int, cautious: bool = False, at_once: bool = False) -> None:
        """Look for better sites with merged steps and markets."""
        if self._done:
            return
        coarse = in_regions(merged(self._problem, buckets, cautious))
        small = formulate(timeless(coarse) if at_once else coarse, self._rules)
        tree = Tree(small.program, stakes_of(small), self._limits.lasting(self._limits.seconds_left / 2))
        least, found = np.inf, None
        if self._best.x is not None:
            least = tree.cost_of(small.with_sites(buckets.gathered(self._found.configuration(self._best.x))))
        tree.cutoff = self._less_gap(least, _SCOUT)
        for found in tree.solutions(nodes):
            tree.cutoff = self._less_gap(found.cost, _SCOUT)
        if found is not None and found.x is not None:
            self._price(buckets.spread(small.configuration(found.x)))
            if self._best.x is None and not cautious:
                self.scout(buckets, nodes, cautious=True, at_once=at_once)

    def bound_roughly(self) -> None:
        """The linear bound with the whole horizon as one bucket: enough for a wide gap, or for a plan cut short."""
        if self._bound == -np.inf and not self._done:
            self._bound = run(
                relaxed(self._full, buckets_of(self._problem, 1)).program.with_integers(), self._limits
            ).bound

    def prove_cheaply(self, buckets: Buckets, shipments: bool = True) -> None:
        """Search a relaxation, unless it undercuts the best plan by too much to prove it."""
        if self._done or self._best.x is None:
            return
        relaxation, width = relaxed(self._full, buckets, shipments), len(self._full.program.cost)
        tree = Tree(relaxation.program, stakes_of(self._full)[relaxation.columns], self._steepest)
        sites = self._full.with_sites(self._found.configuration(self._best.x))
        if tree.cost_of(sites[relaxation.columns]) < self._less_gap(self._best.cost, 0.6 * self._gap / self._sought):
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
            if found.cost < self._less_gap(self._best.cost, _SCOUT):  # it lets sites change pace more freely
                self._found, self._best = tidied(self._full, found, self._limits)
            tree.cutoff = self._cutoff
        self._bound = max(self._bound, tree.bound)

    def found(self) -> Found:
        return self._found, self._outcome()

    def _outcome(self) -> Outcome:
        if self._bound == np.inf and self._best.x is None:
            return Outcome("infeasible", bound=np.inf)
        bound = min(self._bound, self._best.cost)
        if self._bound >= self._cutoff:
            return replace(self._best, status="optimal", bound=bound, duals=None)
        status = "node_limit" if self._limits.seconds_left else "time_limit"
        return replace(self._best, status=status, bound=bound, duals=None)  # type: ignore[arg-type]

    def _price(self, configuration: Configuration) -> None:
        limits = self._steepest if self._full.shape.is_wide else self._limits
        formulation, outcome = resized(self._problem, self._rules, configuration, limits)
        if outcome.cost < self._best.cost:
            self._found, self._best = formulation, outcome

    def _less_gap(self, cost: float, share: float = 1.0) -> float:
        return cost - share * self._sought * abs(cost) if np.isfinite(cost) else cost
