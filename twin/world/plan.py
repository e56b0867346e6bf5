"""A plan as the twin uses it, and what is fixed for all futures by the first plan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optimizer.problem import Problem
from optimizer.solution import Solution
from scenarios.network import Flags, Floats, Network
from twin.world.graph import TINY, Graph, per_node, ratio, total_by
from twin.world.valuation import unit_costs


@dataclass(frozen=True, eq=False)
class Plan:
    problem: Problem
    solution: Solution
    backlog: Floats  # [M, P], the part of the first step's demand that was ordered before

    def rate(self, quantities: Floats) -> Floats:
        """Quantities [..., step] for one day of each step."""
        return quantities / np.diff(self.problem.edges)

    @cached_property
    def collected(self) -> Floats:
        """The returns [S, P, step] that reach each site."""
        network = self.problem.network
        back = network.lanes.is_return
        return total_by(network.lanes.destination[back], self.solution.flow[back], len(network.sites.names))

    @property
    def scrapped(self) -> Floats:
        network = self.problem.network
        return self.collected * network.products.scrap_share[:, None] * ~network.sites.is_plant[:, None, None]

    @cached_property
    def short_share(self) -> Floats:
        return np.clip(ratio(self.solution.short, self.problem.demand) * (self.problem.demand > 0), 0, 1)


class Baseline:
    """The yardsticks that the first plan sets. They are the same for every policy, so that all face the same world."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        network = plan.problem.network
        self.graph = Graph(network)
        load, plants = plan.rate(_load(network, plan)), network.sites.is_plant
        self.normal_load = _busiest(load, plants)  # [S, P]
        self.normal_site_load = _busiest(load.sum(axis=1), plants)
        self.normal_flow = _normal_flow(network, plan)
        self.landed = self.planned_unit_costs(plan, slice(None)).sum(axis=0)  # [site node]
        self.lost_sale_cost = self._lost_sale_cost(network)

    def planned_unit_costs(self, plan: Plan, steps: slice) -> Floats:
        """The average undiscounted cost [part, site node] of the goods that a plan brings to each site."""
        network, arcs, period = plan.problem.network, self.graph.forward, plan.problem.period
        made, shipped = per_node(plan.solution.make), arcs.of(plan.solution.flow)
        making = (network.operations.production_cost, network.operations.production_depreciation)
        spent = [(per_node(price)[:, period] * made)[:, steps].sum(axis=1) for price in making]
        paid = [
            (arcs.of(price)[:, period] * shipped)[:, steps].sum(axis=1)
            for price in (network.lanes.cost, network.lanes.duty)
        ]
        made, shipped = made[:, steps].sum(axis=1), shipped[:, steps].sum(axis=1)
        return unit_costs(self.graph, made, np.array(spent), shipped, np.array(paid))[1]

    def _lost_sale_cost(self, network: Network) -> Floats:
        """`shortage_cost`, or a multiple of the product's value or of its dearest planned delivery with overheads."""
        arcs, problem, solution = self.graph.forward, self.plan.problem, self.plan.solution
        flow = arcs.of(solution.flow) * (arcs.destination >= self.graph.site_nodes)[:, None]
        delivered = (self.landed[arcs.origin, None] + arcs.of(network.lanes.cost + network.lanes.duty)) * (flow > 1e-6)
        dearest = np.zeros(self.graph.products)
        np.maximum.at(dearest, arcs.product, delivered.max(axis=1))
        overhead = (network.sites.fixed_cost * solution.configuration.open).sum() / max(problem.demand.sum(), 1e-9)
        worth = np.maximum(network.products.value, dearest + overhead)
        default = network.settings.execution.lost_sale_multiple * np.where(worth > 0, worth, 1.0)
        return np.where(np.isfinite(network.products.shortage_cost), network.products.shortage_cost, default)


def _load(network: Network, plan: Plan) -> Floats:
    lanes, sites = network.lanes, len(network.sites.names)
    inbound = ~lanes.is_return & (lanes.destination < sites)
    received = total_by(lanes.destination[inbound], plan.solution.flow[inbound], sites)
    at_warehouses = received + plan.collected * network.products.repair_share[:, None]
    return np.where(network.sites.is_plant[:, None, None], plan.solution.make + plan.collected, at_warehouses)


def _busiest(load: Floats, plants: Flags) -> Floats:
    """Each site's highest daily load [S, ..., step]. An idle site is as able as the busiest of its type."""
    busiest = load.max(axis=-1)
    for alike in (plants, ~plants):
        busiest[alike] = np.where(busiest[alike] > TINY, busiest[alike], busiest[alike].max(axis=0, initial=0))
    return busiest


def _normal_flow(network: Network, plan: Plan) -> Floats:
    """What each lane [L, P] is expected to carry on a busy day: its market's whole volume, or else the plan's flow."""
    lanes, sites = network.lanes, len(network.sites.names)
    rate, end = plan.rate(plan.solution.flow), lanes.destination + len(network.places) * lanes.is_return
    inflow = total_by(end, rate, 2 * len(network.places)).max(axis=2)
    normal = np.where(rate.max(axis=2) > TINY, rate.max(axis=2), inflow[end])  # an idle lane could bring it all
    for end, volume in ((lanes.destination, plan.problem.demand), (lanes.origin, plan.problem.returns)):
        normal[end >= sites] = plan.rate(volume).max(axis=2)[end[end >= sites] - sites]
    return normal
