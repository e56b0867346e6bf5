"""The most that a plan worth having could handle. These bounds come from the data, and stand in for every big M."""

from functools import cached_property

import numpy as np

from optimizer.question.arrays import summed_by
from optimizer.question.problem import Problem
from optimizer.question.site_rules import possible_states
from scenarios.network import Flags, Floats, Parts

_LEGS = 4  # the lanes in a row that may be full at the horizon


class Ceilings:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._network = problem, problem.network
        self._products = len(problem.network.products.names)

    @cached_property
    def states(self) -> tuple[Flags, Flags]:
        """Where [S, T] a site can be open, and where it can be closed."""
        return possible_states(self._problem.was_open, vars(self._problem))

    @cached_property
    def orders(self) -> Floats:
        """Deliveries [K, T]."""
        problem = self._problem
        return problem.orders + np.pad(problem.waiting_limit[:, :-1], ((0, 0), (1, 0)))

    @cached_property
    def returns(self) -> Floats:
        """Claims [P, T]."""
        return self._by_product(self._problem.returns)

    @cached_property
    def need(self) -> Floats:
        """What [P, T] new orders and claims take, parts included."""
        return self._with_parts(self._by_product(self._problem.demand) + self._for_claims)

    @cached_property
    def goods(self) -> Floats:
        """Goods [P, T]: all that is still to be sold, used or on its way at the horizon, and all that is given."""
        problem, network = self._problem, self._network
        product = network.nodes.product[: network.nodes.at_sites]
        to_come = (self._by_product(problem.demand) + self._for_claims)[:, ::-1].cumsum(axis=1)[:, ::-1]
        owed = self._by_product(self.orders - problem.demand)
        longest = problem.days[network.arcs.supply].max(initial=0)
        rate = (self.need / problem.lengths)[:, problem.edges[1:] > problem.edges[-1] - network.period_days].max(axis=1)
        if problem.closing_rate is not None:
            rate = rate + summed_by(product[network.arcs.origin[network.arcs.supply]], len(rate), problem.closing_rate)
        besides = _LEGS * longest * rate + summed_by(product, len(rate), problem.borrowable[:, -1])
        given = summed_by(product, len(rate), problem.supply.clip(0)).cumsum(axis=1)
        return self._with_parts(to_come + owed + besides[:, None]) * (1 + 1e-9) + given

    @cached_property
    def load(self) -> Floats:
        """Units [O, T] that an operation could make, receive and mend in a step, were they all to come in a rush."""
        problem, product = self._problem, self._network.operations.product
        claims = self.returns.cumsum(axis=1) if problem.claim_days.any() else self.returns
        return (np.ceil(self.goods) + claims)[product]

    @cached_property
    def site_load(self) -> Floats:
        """Capacity [S, T]."""
        return self.by_site(self.load * self._problem.capacity_use)

    @cached_property
    def expansion(self) -> Floats:
        """The expansion limit [S, T], cut to what any load could use, so that a huge limit does not leak."""
        problem = self._problem
        least_yield = np.where(problem.product_yield > 0, problem.product_yield * problem.capacity_use, np.inf)
        shortest = np.full(len(problem.was_open), np.inf)
        np.minimum.at(shortest, self._network.operations.site, least_yield.min(axis=1))
        pace = problem.lengths.max() if problem.is_timed else 1
        useful = self.site_load.max(axis=1) / shortest * pace
        return (
            np.maximum(np.minimum(problem.expansion_limit, useful[:, None]), problem.expansion_minimum)
            * problem.may_open
        )

    def by_site(self, by_operation: Floats) -> Floats:
        return summed_by(self._network.operations.site, len(self._problem.was_open), by_operation)

    @cached_property
    def _for_claims(self) -> Floats:
        replacements = self._network.products.scrap_share[:, None] * self.returns
        return replacements + self._taken_by(self._network.bench_parts, self.returns)

    def _by_product(self, by_market: Floats) -> Floats:
        return summed_by(self._network.market_product, self._products, by_market)

    def _with_parts(self, wanted: Floats) -> Floats:
        total = wanted
        for _ in range(int(self._network.products.level.max(initial=0))):
            total = wanted + self._taken_by(self._network.production_parts, total)
        return total

    def _taken_by(self, parts: Parts, work: Floats) -> Floats:
        """The most parts [P, T] that this much work on each product takes, at whichever site."""
        if not len(parts.node):
            return np.zeros(work.shape)
        product = self._network.nodes.product
        pairs, pair = np.unique(product[parts.node] * self._products + product[parts.part], return_inverse=True)
        quantity = np.zeros(len(pairs))
        np.maximum.at(quantity, pair, parts.quantity)
        return summed_by(pairs % self._products, self._products, quantity[:, None] * work[pairs // self._products])
