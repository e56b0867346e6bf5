"""Asks a policy what to do, and has the optimizer carry its decisions out."""

import time
import traceback
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from optimizer.question.problem import Problem
from optimizer.question.solution import Configuration, Solution
from optimizer.search.planning import route
from optimizer.search.replanning import if_it_pays, promising_sites
from scenarios.errors import InputError, TwinError, suggest
from scenarios.network import Floats, Network
from twin.policies.base import Policy, Replan
from twin.policies.builtin import BUILT_IN, Hedged, Reroute
from twin.policies.commitments import can_wait, honouring, with_orders
from twin.policies.describing import flow_changes, site_changes
from twin.policies.observation import Observation
from twin.policies.rehearsing import best_of, proposal_of
from twin.policies.situation import goes_as_planned, problem_today, window_end
from twin.world.world import World


@dataclass(frozen=True)
class Decision:
    day: int
    reason: str
    outcome: str  # rerouted, reconfigured, kept or failed
    changes: str
    expected_saving: float


class Planner:
    def __init__(self, network: Network, policy: Policy) -> None:
        self._network, self._policy = network, deepcopy(policy)
        self.review_days = network.period_days if policy.review_days is None else policy.review_days
        self._interval = self.review_days if isinstance(policy, Reroute | Hedged) else None
        self.on_disruption = policy.on_disruption
        self.decisions: list[Decision] = []
        self.warnings: set[str] = set()
        self.seconds = 0.0
        self._orders: dict[int, bool] = {}

    def review(self, world: World, news: bool) -> None:
        day, last = world.books.day, self.decisions[-1].day if self.decisions else None
        is_own = type(self._policy) not in BUILT_IN.values()  # those read no table
        wish = self._ask(Observation(world, last, news, with_tables=is_own))
        if wish is None:
            return
        if not isinstance(wish, Replan):
            raise InputError(f"{type(self._policy).__name__}.decide returned {wish!r}. Return twin.Replan() or None.")
        self._orders |= self._orders_in(wish)
        started = time.perf_counter()
        try:
            outcome, changes, saving = self._carry_out(world, wish)
        except TwinError as error:  # the plan in force goes on
            changes, saving, outcome = str(error), 0.0, "failed"
            self.warnings.add(f"A replan failed, and the plan in force went on: {changes.splitlines()[0]}")
        self.seconds += time.perf_counter() - started
        self.decisions.append(Decision(day, str(wish.reason), outcome, changes, saving))
        world.books.remark(outcome, str(wish.reason))

    def _ask(self, observation: Observation) -> object:
        try:
            return self._policy.decide(observation)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)[1:]
            own = [frame for frame in frames if frame.filename == frames[0].filename]
            where = f"{own[-1].filename}, line {own[-1].lineno}" if own else "its decide"
            name = type(self._policy).__name__
            kind = InputError if isinstance(error, InputError) else TwinError
            raise kind(f"{name} failed on day {observation.day} in {where}: {error!r}") from error

    def _carry_out(self, world: World, wish: Replan) -> tuple[str, str, float]:
        if not self._orders and goes_as_planned(world):
            return "kept", "", 0.0
        morning, estate = world.morning(), world.estate
        world.assumed_level, world.reviewed_incidents = morning.level, list(morning.incidents)
        frozen = wish.frozen if morning.day else max(wish.frozen, 1)  # day 0's changes were decided before it
        problem, as_intended, committed = honouring(problem_today(world, morning), estate, frozen)
        problem, in_force = with_orders(problem, as_intended, self._orders)
        ordered = not np.array_equal(in_force.open, as_intended.open)
        sites = promising_sites(problem, in_force, wish.lookahead) if wish.reconfigure else None
        if sites is not None and self._interval and can_wait(problem, in_force, sites, self._interval, frozen):
            sites = None
        if sites is None and not ordered and (until := window_end(world, self._interval)):
            problem, in_force, committed = honouring(problem_today(world, morning, until), estate, frozen)
        solutions = [kept := route(problem, in_force)]
        changed = None if sites is None else if_it_pays(problem, kept, sites)
        if changed is not None and _acceptable(problem, committed, kept, changed):
            solutions.append(changed)
        self.warnings.update(*(solution.warnings for solution in solutions))
        if self._orders:
            self.warnings.update(self._broken_limits(in_force))

        proposals = [proposal_of(world, morning, problem, solution, committed) for solution in solutions]
        best, saving = best_of(world, proposals, may_keep=not ordered)
        if best is None:
            return "kept", "", 0.0
        before, flows = estate.changes(), flow_changes(self._network, world.schedule.timetable, best.schedule.timetable)
        best.put_in_force(world)
        changes = site_changes(self._network, before, estate.changes())
        words = "; ".join([*changes, *flows]) or "time production and shipments anew, through the same sources"
        return "reconfigured" if changes else "rerouted", words, saving

    def _broken_limits(self, configuration: Configuration) -> list[str]:
        planning, sites = self._network.settings.planning, self._network.sites
        limits = {
            "plants": (planning.max_open_plants, sites.is_plant),
            "warehouses": (planning.max_open_warehouses, sites.is_warehouse),
        }
        return [
            f"{type(self._policy).__name__} orders more {kind} open than planning.max_open_{kind}, and is obeyed."
            for kind, (most, alike) in limits.items()
            if most is not None and configuration.open[alike].sum(axis=0).max() > most
        ]

    def _orders_in(self, wish: Replan) -> dict[int, bool]:
        names, orders = self._network.sites.names, {}
        for sites, wanted in ((wish.open, True), (wish.close, False)):
            for name in sites:
                if name not in names:
                    raise InputError(f'{type(self._policy).__name__}.decide: no site "{name}". {suggest(name, names)}')
                orders[names.index(name)] = wanted
        return orders


def _acceptable(problem: Problem, committed: Floats, kept: Solution, solution: Solution) -> bool:
    """A saving must not come from breaking a rule that the problem only prices, or cannot count."""
    network, running = problem.network, solution.configuration.open
    if (most := network.settings.planning.max_changes_per_period) is not None:
        turned = running != np.column_stack([problem.was_open, running[:, :-1]])
        if (turned.sum(axis=0) + (solution.configuration.added + committed > 0).sum(axis=0) > most)[
            committed.any(axis=0)
        ].any():
            return False

    def neglected(plan: Solution) -> float:
        return float(plan.short[problem.shortage_nudge > 0].sum() + plan.uncollected.sum())

    return neglected(solution) <= neglected(kept) * (1 + 1e-6) + 1e-6
