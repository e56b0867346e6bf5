"""Today's terms: what is open, what it can do and what it costs. They hold until a period or an incident turns."""

from collections.abc import Sequence
from functools import lru_cache
from hashlib import blake2b

import numpy as np

from optimizer.question.arrays import summed_by
from scenarios.costs import carrying_costs, handling_costs, standard_costs
from scenarios.kinds import KINDS
from scenarios.network import Disruption, Flags, Floats, Network
from scenarios.striking import Blow, Lever
from twin.world.chance.effects import effects_of
from twin.world.chance.incidents import Incident
from twin.world.network.estate import Estate
from twin.world.network.limits import daily_limits, under_outages
from twin.world.plan import Baseline

HOP = 1e-7  # breaks ties towards short chains, so that no two sites count on each other

CAPACITIES: tuple[Lever, ...] = ("operation_share", "site_share", "arc_share")

Prices = dict[tuple[str, str], Floats]
"""For one unit and undiscounted, by the ledger's component and item."""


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
        self.days = (np.maximum(self.mean_days, np.minimum(np.ceil(self.mean_days), 1)) + 0.5).astype(np.int64)
        site_end = np.append(arcs.origin[arcs.goods], arcs.destination[arcs.claims])
        self.usable = self.allowed & ~self.cut & self.live[site_end]
        """Goods can leave today, or claims can be taken in."""

        self.standard = standard_costs(network, period).nodes.sum(axis=0)
        self._price_sites(effects.production_factor[:, 0])
        self._price_arcs(effects.freight_factor[:, 0], effects.extra_duty[:, 0])
        self.landed = self._landed()
        self.new_cost = np.where(np.isfinite(self.landed), self.landed, self.standard)

    def _price_sites(self, production_factor: Floats) -> None:
        network, operations, site = self.network, self.network.operations, self.network.node_site
        at_plant, bought = network.sites.is_plant[site], network.sites.is_supplier[site]

        def now(values: Floats) -> Floats:
            return values[network.nodes.operation, self.period]

        price = now(operations.production_cost) * production_factor[network.nodes.operation]
        self.making: Prices = {
            ("production", "production"): price * ~bought,
            ("production", "purchase"): price * bought,
            ("depreciation", "depreciation"): now(operations.production_depreciation),
        }
        self.mending: Prices = {
            ("remanufacturing", "remanufacturing"): now(operations.remanufacture_cost) * at_plant,
            ("depreciation", "depreciation"): now(operations.remanufacture_depreciation) * at_plant,
            ("repair", "repair"): now(operations.repair_cost) * ~at_plant,
        }
        carrying = _carrying_costs(network)[network.nodes.product[: len(site)]] * network.period_days
        self.holding: Prices = {
            ("holding", "holding"): now(operations.holding_cost) * network.nodes.holds,
            ("holding", "carrying"): carrying,
        }
        self.making_co2 = now(operations.production_co2)
        self.mending_co2 = np.where(at_plant, now(operations.remanufacture_co2), now(operations.repair_co2))
        if co2_price := network.settings.planning.co2_price:
            self.making["co2", "co2"], self.mending["co2", "co2"] = (
                self.making_co2 * co2_price,
                self.mending_co2 * co2_price,
            )
        spares = network.bench_parts
        for_spares = summed_by(spares.node, len(site), self.standard[spares.part] * spares.quantity)
        self.bench_cost: Floats = sum(self.mending.values(), for_spares)

    def _price_arcs(self, freight_factor: Floats, extra_duty: Floats) -> None:
        network, arcs, period = self.network, self.network.arcs, self.period
        freight, product = arcs.freight[:, period] * freight_factor, network.nodes.product[arcs.origin]
        if network.settings.rules == "paper":  # it charges collection on the repaired units alone
            freight[arcs.collection] *= network.products.repair_share[product[arcs.collection]]
        self.moving: Prices = {("transport", "transport"): freight, ("duty", "duty"): arcs.duty[:, period] + extra_duty}
        if (handling := _handling_costs(network, period)).any():
            self.moving["handling", "handling"] = handling
        if network.settings.planning.carrying_pct:
            self.moving["holding", "carrying"] = _carrying_costs(network)[product] * self.days
            self.moving["holding", "carrying"][arcs.claims] = 0
        if network.settings.planning.co2_price:
            self.moving["co2", "co2"] = arcs.co2[:, period] * network.settings.planning.co2_price
        self.carriage: Floats = sum(self.moving.values(), np.zeros(len(freight)))

    def _landed(self) -> Floats:
        """The least cost of a new unit at each site node, through what runs today. Infinite where none can get."""
        network, arcs, parts = self.network, self.network.arcs, self.network.production_parts
        receives = self.has_room | (self.live & ~network.sites.is_warehouse[network.node_site])
        supply = np.flatnonzero(self.usable[arcs.supply] & receives[arcs.destination[arcs.supply]])
        origin, destination, price = arcs.origin[supply], arcs.destination[supply], self.carriage[supply] + HOP
        for_parts = summed_by(parts.node, len(receives), self.standard[parts.part] * parts.quantity)
        landed = np.where(self.can_make, sum(self.making.values(), for_parts), np.inf)
        while True:
            before = landed.copy()
            np.minimum.at(landed, destination, before[origin] + price)
            if np.array_equal(landed, before):
                return landed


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


_carrying_costs = lru_cache(maxsize=8)(carrying_costs)


@lru_cache(maxsize=64)
def _handling_costs(network: Network, period: int) -> Floats:
    return handling_costs(network, np.array([period]))[:, 0]
