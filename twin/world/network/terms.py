"""Today's terms: what is open, what it can do and what it costs. They hold until a period or an incident turns."""

from collections.abc import Sequence
from functools import lru_cache
from hashlib import blake2b

import numpy as np

from optimizer.question.arrays import summed_by
from scenarios.costs import price_list, standard_costs
from scenarios.kinds import KINDS
from scenarios.network import Disruption, Flags, Floats, Network, Parts
from scenarios.prices import Items, PriceList, total
from scenarios.striking import Blow, Lever
from twin.world.chance.effects import effects_of
from twin.world.chance.incidents import Incident
from twin.world.network.estate import Estate
from twin.world.network.limits import daily_limits, under_outages
from twin.world.plan import Baseline

HOP = 1e-7  # breaks ties towards short chains, so that no two sites count on each other

CAPACITIES: tuple[Lever, ...] = ("operation_share", "site_share", "arc_share")


class Terms:
    """Arrays are by site node or by arc. Periods with equal figures share their terms, and `period` is their first."""

    def __init__(
        self, network: Network, baseline: Baseline, estate: Estate, incidents: Sequence[Incident], day: int
    ) -> None:
        self.network, self.period = network, first_alike(network)[day // network.period_days]
        nodes, arcs, site, period = network.nodes, network.arcs, network.node_site, self.period
        effects = effects_of(network, incidents, np.array([day, day + 1]))
        self.calm_limits = daily_limits(network, estate, np.array([day // network.period_days]))
        limits = under_outages(network, self.calm_limits, effects, baseline, np.ones(1))
        self.open: Flags = estate.open[site, day // network.period_days]
        self.stopped: Flags = effects.operation_share[nodes.operation, 0] == 0
        self.live = self.open & ~self.stopped
        self.has_room: Flags = (limits.operation[nodes.operation, 0] > 0) & (limits.site[site, 0] > 0)
        self.can_mend = self.has_room & (limits.repair[site, 0] > 0)
        self.can_make = self.has_room & nodes.makes

        self.allowed: Flags = arcs.allowed[:, period]
        self.cut: Flags = effects.arc_share[:, 0] == 0
        self.slowed: Flags = effects.extra_days[:, 0] > 0
        self.mean_days = arcs.days[:, period] + effects.extra_days[:, 0]
        prices = price_list(network, np.array([period]), effects)
        self.days = prices.days[:, 0]
        site_end = np.append(arcs.origin[arcs.goods], arcs.destination[arcs.claims])
        self.usable = self.allowed & ~self.cut & self.live[site_end]
        """Goods can leave today, or claims can be taken in."""

        self.standard = standard_costs(network, period).nodes.sum(axis=0)
        self._take(prices)
        receives = self.has_room | (self.live & ~network.sites.is_warehouse[site])
        self.landed = self._least_costs(
            self.can_make, self.usable[arcs.supply] & receives[arcs.destination[arcs.supply]]
        )
        """Of a new unit at each site node, through what runs today. Infinite where none can get."""
        calm = self.calm_limits
        has_room = (calm.operation[nodes.operation, 0] > 0) & (calm.site[site, 0] > 0)
        lanes = self.allowed[arcs.supply] & self.open[arcs.origin[arcs.supply]]
        normal = self._least_costs(has_room & nodes.makes, lanes)
        self.normal = np.where(np.isfinite(normal), normal, self.standard)
        """Likewise, at today's prices, once every outage is over."""
        self.new_cost = np.where(np.isfinite(self.landed), self.landed, self.normal)

    def _take(self, prices: PriceList) -> None:
        """Today's column of the price list, by node and by arc, and the sums that the operator goes by."""
        network, operation = self.network, self.network.nodes.operation

        def by_node(items: Items) -> Items:
            return {item: price[operation, 0] for item, price in items.items()}

        def for_parts(parts: Parts) -> Floats:
            return summed_by(parts.node, len(operation), self.standard[parts.part] * parts.quantity)

        self.making, self.mending = by_node(prices.making), by_node(prices.mending)
        self.scrapping, self.holding = by_node(prices.scrapping), by_node(prices.holding)
        self.moving = {item: price[:, 0] for item, price in prices.moving_on_average.items()}
        self.making_co2, self.mending_co2 = prices.making_co2[operation, 0], prices.mending_co2[operation, 0]
        self.carriage = total(self.moving)
        self.lateness = total(prices.lateness)[:, 0] if prices.lateness else np.zeros(len(self.carriage))
        self.making_cost = total(self.making) + for_parts(network.production_parts)
        self.bench_cost = total(self.mending) + for_parts(network.bench_parts)

    def _least_costs(self, makers: Flags, lanes: Flags) -> Floats:
        """The least cost [N] of a unit from these makers over these supply arcs, by Bellman and Ford's method."""
        supply = np.flatnonzero(lanes)
        origin, destination = self.network.arcs.origin[supply], self.network.arcs.destination[supply]
        least, price = np.where(makers, self.making_cost, np.inf), self.carriage[supply] + HOP
        while True:
            before = least.copy()
            np.minimum.at(least, destination, before[origin] + price)
            if np.array_equal(least, before):
                return least


@lru_cache(maxsize=8)
def first_alike(network: Network) -> list[int]:
    """For each period, the first with the same figures."""
    operations, arcs, sites = network.operations, network.arcs, network.sites
    figures = [each for each in (*vars(operations).values(), *vars(arcs).values()) if np.ndim(each) == 2]
    figures = [each for each in figures if each is not arcs.limits]
    figures += [sites.capacity, sites.repair_capacity, network.price, network.tariffs]
    columns = (b"".join(values[..., period].tobytes() for values in figures) for period in range(network.periods))
    first: dict[bytes, int] = {}
    return [first.setdefault(blake2b(column).digest(), period) for period, column in enumerate(columns)]


@lru_cache(maxsize=256)
def levers_of(network: Network, disruption: Disruption) -> frozenset[Lever]:
    blow = Blow(network, disruption, np.ones(1), np.zeros(1, dtype=np.int64))
    return frozenset(pull.lever for pull in KINDS[disruption.kind].pulls(blow))


@lru_cache(maxsize=256)
def struck_by(network: Network, disruption: Disruption) -> tuple[Flags, Flags]:
    """The site nodes and the arcs that a disruption strikes."""
    blow = Blow(network, disruption, np.ones(1), np.zeros(1, dtype=np.int64))
    return np.isin(network.nodes.operation, blow.operations), np.isin(np.arange(len(network.arcs.lane)), blow.arcs)
