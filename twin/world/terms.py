"""Today's terms: what is open, what it can do and what it costs. They hold until a period or an incident turns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarios.network import Flags, Floats, Ints, Network
from twin.world.effects import effects_of
from twin.world.estate import Estate
from twin.world.graph import Arcs, per_node
from twin.world.incidents import Incident
from twin.world.limits import Limits, under_outages
from twin.world.plan import Baseline

_HOP = 1e-7  # breaks ties towards short chains, so that no two sites count on each other


@dataclass(frozen=True, eq=False)
class Carriage:
    """The terms of each arc."""

    freight: Floats
    duty: Floats
    days: Floats
    share: Floats  # of its normal load that it can carry
    allowed: Flags


class Terms:
    def __init__(
        self, network: Network, baseline: Baseline, estate: Estate, incidents: Sequence[Incident], day: int
    ) -> None:
        self._network, self._baseline, self._graph = network, baseline, baseline.graph
        self.period = period = day // network.period_days
        strengths = [(incident.disruption, incident.strength(np.array([day]))) for incident in incidents]
        self._effects = effects = effects_of(network, strengths, np.array([period]))

        self.open: Flags = estate.open[self._graph.site, period]  # [site node]
        self.stopped: Flags = effects.site_share.ravel() == 0
        self.live = self.open & ~self.stopped
        self.limits = self._daily_limits(estate)
        self.has_room: Flags = (self.limits.product.ravel() > 0) & (self.limits.site > 0)[self._graph.site]
        self.can_make = self.has_room & self._graph.is_plant
        self.demand_factor = effects.demand_factor.ravel()
        self.forward, self.reverse = self._carriage(self._graph.forward), self._carriage(self._graph.reverse)

        operations = network.operations
        self.production_cost = self._now(operations.production_cost) * effects.production_factor.ravel()
        self.production_depreciation = self._now(operations.production_depreciation)
        self.remanufacture_cost = self._now(operations.remanufacture_cost) * self._graph.is_plant
        self.remanufacture_depreciation = self._now(operations.remanufacture_depreciation) * self._graph.is_plant
        self.repair_cost = self._now(operations.repair_cost) * ~self._graph.is_plant
        self.holding_cost = self._now(operations.holding_cost) * ~self._graph.is_plant
        self.bench_cost = self.repair_cost + self.remanufacture_cost + self.remanufacture_depreciation

    @cached_property
    def usable(self) -> Flags:
        """The forward arcs on which something can leave today."""
        return self.forward.allowed & (self.forward.share > 0) & self.live[self._graph.forward.origin]

    @cached_property
    def has_instant_supply(self) -> bool:
        """Whether goods can reach some site on the day on which they leave another."""
        to_site = self._graph.forward.destination < self._graph.site_nodes
        return bool((self.usable & to_site & (self.forward.days < 1)).any())

    @cached_property
    def lane_room(self) -> Floats | None:
        """What each forward arc can carry today, if any is partly out."""
        share = self.forward.share
        if ((share == 0) | (share == 1)).all():
            return None
        return np.where(share < 1, share * self._graph.forward.of(self._baseline.normal_flow), np.inf)

    @cached_property
    def landed(self) -> Floats:
        """The least cost of a new unit at each site node, through what runs today. Infinite where none can get."""
        arcs, size = self._graph.forward, self._graph.site_nodes
        receives = np.append(self.has_room | (self.live & self._graph.is_plant), False)
        supply = np.flatnonzero(self.usable & receives[np.minimum(arcs.destination, size)])
        price = (self.forward.freight + self.forward.duty)[supply] + _HOP
        landed = np.where(self.can_make, self.production_cost + self.production_depreciation, np.inf)
        while True:
            previous = landed.copy()
            np.minimum.at(landed, arcs.destination[supply], previous[arcs.origin[supply]] + price)
            if np.array_equal(landed, previous):
                return landed

    @cached_property
    def sources(self) -> Ints:
        """The forward arcs worth turning to, sorted by destination and then by the cost of a unit that arrives.

        A unit that would reach a market at more than the case's `shortage_cost` is not worth it. A site restocks only
        from a plant or from a site that is nearer to one.
        """
        arcs, graph = self._graph.forward, self._graph
        at_origin = self.landed[arcs.origin]
        at_destination = np.append(self.landed, np.inf)[np.minimum(arcs.destination, graph.site_nodes)]
        price = np.where(np.isfinite(at_origin), at_origin, 0) + self.forward.freight + self.forward.duty
        downstream = (arcs.destination >= graph.site_nodes) | self.can_make[arcs.origin] | (at_origin < at_destination)
        most = self._network.products.shortage_cost[arcs.product] + len(self.landed) * _HOP
        worth_it = price + self._onward()[arcs.destination] <= most
        chosen = np.flatnonzero(self.usable & downstream & worth_it)
        cut_off = np.isinf(at_origin[chosen])  # its stock cannot be replaced, so it is the last resort
        return chosen[np.lexsort((price[chosen], cut_off, arcs.destination[chosen]))]

    @cached_property
    def far(self) -> Flags:
        """The arcs that would reach a market too late for the delivery promise, although another is quicker."""
        arcs, days = self._graph.forward, self.forward.days
        quickest = np.full(self._graph.nodes, np.inf)
        np.minimum.at(quickest, arcs.destination[self.sources], days[self.sources])
        in_time = np.maximum(quickest[arcs.destination], self._network.settings.execution.delivery_promise_days)
        return (days > in_time) & (arcs.destination >= self._graph.site_nodes)

    def _onward(self) -> Floats:
        """The least freight and duty from each node to a market, or 0 where it reaches none."""
        arcs, onward = self._graph.forward, np.zeros(self._graph.nodes)
        onward[: self._graph.site_nodes] = np.inf
        price = np.where(self.forward.allowed, self.forward.freight + self.forward.duty, np.inf)
        while True:
            previous = onward.copy()
            np.minimum.at(onward, arcs.origin, previous[arcs.destination] + price)
            if np.array_equal(onward, previous):
                return np.where(np.isfinite(onward), onward, 0)

    def _now(self, values: Floats) -> Floats:
        return per_node(values[..., self.period])

    def _daily_limits(self, estate: Estate) -> Limits:
        network, now = self._network, slice(self.period, self.period + 1)
        running, built = estate.open[:, now], estate.built[:, now]
        nominal = Limits(
            np.where(running, network.sites.capacity[:, now] + built, 0),
            np.where(running[:, None], network.operations.capacity[..., now] + built[:, None], 0),
            np.where(running, network.sites.repair_capacity[:, now], 0),
        )
        left = under_outages(nominal, self._effects, self._baseline, np.array([float(network.period_days)]))
        return Limits(*(limit[..., 0] / network.period_days for limit in left))

    def _carriage(self, arcs: Arcs) -> Carriage:
        lanes, effects, period = self._network.lanes, self._effects, self.period
        freight = arcs.of(lanes.cost[..., period] * effects.freight_factor[..., 0])
        if self._network.settings.rules == "paper":  # it charges collection on the repaired units alone
            freight *= np.where(
                arcs.origin >= self._graph.site_nodes, self._network.products.repair_share[arcs.product], 1
            )
        return Carriage(
            freight=freight,
            duty=arcs.of(lanes.duty[..., period] + effects.extra_duty[..., 0]),
            days=arcs.of(lanes.days[..., period] + effects.extra_days[..., 0]),
            share=arcs.of(effects.lane_share[..., 0]),
            allowed=arcs.of(lanes.allowed[..., period]),
        )
