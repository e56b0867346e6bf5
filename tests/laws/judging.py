"""Cases lived through common futures, and paired tests whose tolerance comes from the sampling error."""

import os
from functools import cached_property

import numpy as np
import pytest
from scipy import stats

import twin
from optimizer.question.problem import problem_of
from scenarios.resolve import network_of
from twin.policies.naming import policies_named
from twin.policies.planner import Planner
from twin.studies.equal_terms import on_equal_terms
from twin.studies.hedging import hedged_plan
from twin.studies.planning import baseline_of
from twin.studies.trials import Setup
from twin.world.chance.future import draw_future
from twin.world.chance.incidents import foreseeable
from twin.world.chance.streams import Streams
from twin.world.simulation import simulate

NETWORKS = int(os.environ.get("LAWS_NETWORKS", 0))
"""`make laws` sets it. Otherwise each law takes a few."""
FIRST = int(os.environ.get("LAWS_FIRST", 0))
_SAMPLES = (3, 10, 40)
_FALSE_ALARM = 1e-3


def networks(few, one_in=1):
    """The seeds for a law. One that is slow to check takes a part of them."""
    return pytest.mark.parametrize("seed", range(FIRST, FIRST + (NETWORKS // one_in or few)))


class Contender:
    """A case under a policy. With `given`, it is on equal terms with that one, and shares its plan if `same_plan`."""

    def __init__(self, case, policy="static", given=None, same_plan=False):
        self.network, self._policy, self._given, self._same_plan = network_of(case), policy, given, same_plan
        self._futures = []

    @cached_property
    def baseline(self):
        if self._same_plan:
            return self._given.baseline
        try:
            return baseline_of(problem_of(self.network))
        except twin.InfeasibleError:
            if self._given is None:
                pytest.skip("this network has no plan")
            raise

    @property
    def plan(self):
        return self.baseline.plan.solution

    @cached_property
    def setup(self):
        policy, plan = policies_named([self._policy], self.network)[self._policy], self.baseline.plan
        if policy.keyword == "hedged":
            plan = hedged_plan(foreseeable(self.network), self.baseline, policy)
        setup = Setup(self.network, self.baseline, plan, policy, "base", self._policy)
        return setup if self._given is None else on_equal_terms(setup, self._given.setup)

    def futures(self, count):
        """Each measure of the first so many futures. `loss` is the cost less the revenue."""
        setup = self.setup
        for number in range(len(self._futures), count):
            future = draw_future(setup.network, Streams(setup.network.settings.study.seed, number))
            planner = Planner(setup.network, setup.policy)
            world = simulate(setup.network, setup.baseline, setup.plan, future, planner)
            assert not [decision.changes for decision in planner.decisions if decision.outcome == "failed"]
            measurer = world.measurer()
            measures = {name: values.item() for name, values in measurer.measures(measurer.grouping("all")).items()}
            self._futures.append(measures | {"loss": world.books.loss, "made": world.books.counts["made"].sum(axis=0)})
        return {name: np.array([row[name] for row in self._futures[:count]]) for name in self._futures[0]}


def surely_above_zero(excess):
    """The mean of `excess(futures)` if it is surely above 0, and otherwise None.

    More futures are taken for as long as the mean is above 0 but could be so by chance.
    """
    for count in _SAMPLES:
        values = excess(count)
        if values.mean() <= 0:
            return None
        if values.mean() > stats.t.isf(_FALSE_ALARM, count - 1) * stats.sem(values):
            return float(values.mean())
    return None


def dearer_by(own, other, share):
    """By what share of the cost one loses surely more than the other, if that is beyond `share`."""

    def excess(count):
        ours, theirs = own.futures(count), other.futures(count)
        return (ours["loss"] - theirs["loss"]) / theirs["total_cost"].mean() - share

    beyond = surely_above_zero(excess)
    return None if beyond is None else beyond + share
