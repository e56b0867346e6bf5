"""The measures of one replication, derived from its books: in all, by period, and by country, site and product."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenarios.network import Floats, Ints
from twin.world.graph import total_by
from twin.world.state import World

Measures = dict[str, Floats]
_NO_PRODUCT = -1


class Grouping(NamedTuple):
    """The group, or -1 for none, of each period, place or product. Exactly one of the three has several groups."""

    names: Sequence[object]
    period: Ints
    place: Ints
    product: Ints
    by_site: bool = False  # deliveries and claims then belong to their site, not to their market


class Measurer:
    def __init__(self, world: World) -> None:
        self._world, self._network, self._graph, self._counts = world, world.network, world.graph, world.books.counts
        records = world.aftersales.claim_books.turnarounds or [(np.zeros(0, dtype=np.int64),) * 2 + (np.zeros(0), 0)]
        self._arc, self._days, self._units = (np.concatenate([record[i] for record in records]) for i in range(3))
        self._period = np.repeat([record[3] for record in records], [len(record[0]) for record in records])

    def grouping(self, by: str) -> Grouping:
        network = self._network
        sites, sizes = len(network.sites.names), (network.periods, len(network.places), self._graph.products + 1)
        period, place, product = (np.zeros(size, dtype=np.int64) for size in sizes)
        if by == "period":
            return Grouping(range(1, network.periods + 1), np.arange(network.periods), place, product)
        if by == "country":
            return Grouping(network.countries, period, network.country, product)
        if by == "site":
            place = np.where(np.arange(len(place)) < sites, np.arange(len(place)), -1)
            return Grouping(network.sites.names, period, place, product, by_site=True)
        if by == "product":
            return Grouping(network.products.names, period, place, np.append(np.arange(self._graph.products), -1))
        return Grouping(["all"], period, place, product)

    def measures(self, grouping: Grouping) -> Measures:
        measures = self._service(grouping) | self._warranty(grouping) | self._sites(grouping)
        cost = self._world.books.cost.sum(axis=0)
        place, product = np.divmod(np.arange(cost[0].size), cost.shape[2])
        measures["total_cost"] = self._sum(grouping, cost.reshape(len(cost), -1), self._group(grouping, place, product))
        return {name: np.round(values, 6) + 0.0 for name, values in measures.items()}

    def turnaround_days(self) -> Floats:
        """The claims that took each number of days."""
        return total_by(self._days, self._units, int(self._days.max(initial=0)) + 1)

    def _service(self, grouping: Grouping) -> Measures:
        graph, counts, arcs = self._graph, self._counts, self._graph.forward
        markets = self._of_nodes(grouping, np.arange(graph.site_nodes, graph.nodes))
        end = np.where(arcs.destination < graph.site_nodes, -1, arcs.origin if grouping.by_site else arcs.destination)
        delivered, on_time = (
            self._sum(grouping, counts[name], self._of_nodes(grouping, end)) for name in ("shipped", "on_time")
        )
        demand, lost, at_once = (
            self._sum(grouping, counts[name], markets) for name in ("demand", "lost", "filled_at_once")
        )
        backlog = self._level(grouping, counts["backlog"], markets)
        blank = np.nan if grouping.by_site else 0.0
        settled = delivered + lost + (backlog if len(set(grouping.period)) == 1 else 0)
        return {
            "demand_units": demand + blank,
            "delivered_units": delivered,
            "lost_units": lost + blank,
            "backlog_units": backlog + blank,
            "fill_rate": _share(at_once, demand),
            "on_time_share": _share(on_time, settled),
        }

    def _warranty(self, grouping: Grouping) -> Measures:
        graph, counts = self._graph, self._counts
        markets = self._of_nodes(grouping, np.arange(graph.site_nodes, graph.nodes))
        arcs = self._of_nodes(grouping, graph.claim_site if grouping.by_site else graph.claim_market)
        by_site = self._sum(grouping, counts["collected"], arcs)
        claims = by_site if grouping.by_site else self._sum(grouping, counts["claims"], markets)
        size, width = len(grouping.names), int(self._days.max(initial=0)) + 1
        group = np.where(arcs[self._arc] < 0, size, arcs[self._arc] + grouping.period[self._period])
        taken = total_by(group * width + self._days, self._units, (size + 1) * width).reshape(-1, width)[:size]
        within = np.cumsum(taken, axis=1)
        promise = min(self._network.settings.execution.turnaround_promise_days, width - 1)
        unknown = grouping.by_site or (self._network.returns.any() and not any(self._network.products.laws))
        return {
            "claims": claims,
            "turnaround_median_days": _quantile(within, 0.5),
            "turnaround_p95_days": _quantile(within, 0.95),
            "within_promise_share": _share(within[:, promise], within[:, -1]),
            "cost_per_claim": _share(self._sum(grouping, counts["claim_cost"], arcs), claims),
            "recovered_share": _share(self._sum(grouping, counts["recovered"], arcs), claims),
            "warranty_liability": self._level(grouping, counts["liability"], markets) + (np.nan if unknown else 0),
        }

    def _sites(self, grouping: Grouping) -> Measures:
        network, graph, counts, estate = self._network, self._graph, self._counts, self._world.estate
        nodes = self._of_nodes(grouping, np.arange(graph.site_nodes))
        sites = self._group(grouping, np.arange(len(estate.open)), np.full(len(estate.open), _NO_PRODUCT))
        built = estate.built
        limit = np.minimum(network.sites.capacity + built, (network.operations.capacity + built[:, None]).sum(axis=1))
        limited = (np.isfinite(limit) & estate.open).T
        load = (counts["made"] + counts["received"] + counts["worked"]) * limited[:, graph.site]
        capacity = np.where(limited, limit.T, 0)
        by_product = (sites < 0).all() and not grouping.by_site  # a product's part of all the sites' capacity
        changes = sum((happens > 0).astype(float) for happens in estate.changes().values())
        periods = 1 if len(set(grouping.period)) > 1 else network.periods
        return {
            "stock_units": self._sum(grouping, counts["stock"], nodes) / periods,
            "utilization": _share(
                self._sum(grouping, load, nodes), capacity.sum() if by_product else self._sum(grouping, capacity, sites)
            ),
            "site_changes": self._sum(grouping, np.transpose(changes), sites) + (np.nan if by_product else 0),
        }

    def _of_nodes(self, grouping: Grouping, nodes: Ints) -> Ints:
        return np.where(nodes < 0, -1, self._group(grouping, self._graph.place[nodes], self._graph.product[nodes]))

    @staticmethod
    def _group(grouping: Grouping, place: Ints, product: Ints) -> Ints:
        place, product = grouping.place[place], grouping.product[product]
        return np.where((place < 0) | (product < 0), -1, place + product)

    @staticmethod
    def _sum(grouping: Grouping, values: Floats, group: Ints) -> Floats:
        """Values [period, entry] added up by group."""
        kept, size = group >= 0, len(grouping.names)
        return total_by((grouping.period[:, None] + group[kept]).ravel(), values[:, kept].ravel(), size)

    def _level(self, grouping: Grouping, values: Floats, group: Ints) -> Floats:
        """Values [period, entry] as they stand at the end of each group's time."""
        last = np.append(grouping.period[1:] != grouping.period[:-1], True)
        return self._sum(grouping, values * last[:, None], group)


def _share(part: Floats, whole: Floats | float) -> Floats:
    return np.where(np.asarray(whole) > 1e-9, part / np.maximum(whole, 1e-9), np.nan)


def _quantile(within: Floats, level: float) -> Floats:
    """The least days [group] within which a share of the claims were done."""
    return np.where(within[:, -1] > 1e-9, (within >= within[:, -1:] * (level - 1e-9)).argmax(axis=1), np.nan)
