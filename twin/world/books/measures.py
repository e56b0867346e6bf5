"""The measures of one future, in all or by period, country, site or product. docs/twin.md defines them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenarios.network import Floats, Ints, Network
from twin.world.books.ledger import Books
from twin.world.network.estate import Estate
from twin.world.network.layout import turnaround_rows
from twin.world.state import State

Measures = dict[str, Floats]
_NONE = -1


class Grouping(NamedTuple):
    """The group, or -1 for none, of each period, place or product. At most one of the three has several groups."""

    by: str  # by site, deliveries and claims belong to their site and not to their market
    names: Sequence[object]
    period: Ints
    place: Ints
    product: Ints  # the last stands for no product


class Measurer:
    def __init__(self, network: Network, s: State, books: Books, estate: Estate) -> None:
        self._network, self._state, self._books, self._estate, self._counts = network, s, books, estate, books.counts
        self._cost = sum(books.cost.values(), np.zeros((network.periods, len(network.nodes.place))))
        self._fixed = sum(books.fixed.values(), np.zeros((network.periods, len(network.sites.names))))

    def grouping(self, by: str) -> Grouping:
        network = self._network
        sites, products = len(network.sites.names), len(network.products.names)
        period, place, product = (
            np.zeros(size, dtype=np.int64) for size in (network.periods, len(network.places), products + 1)
        )
        if by == "period":
            return Grouping(by, range(1, network.periods + 1), np.arange(network.periods), place, product)
        if by == "country":
            return Grouping(by, network.countries, period, network.country, product)
        if by == "site":
            place = np.where(np.arange(len(place)) < sites, np.arange(len(place)), _NONE)
            return Grouping(by, network.sites.names, period, place, product)
        if by == "product":
            return Grouping(by, network.products.names, period, place, np.append(np.arange(products), _NONE))
        return Grouping(by, ["all"], period, place, product)

    def measures(self, grouping: Grouping) -> Measures:
        """Revenue, CO2 and expediting are there only for a case with prices, emissions or several modes."""
        network = self._network
        nodes = self._group(grouping, network.nodes.place, network.nodes.product)
        sites = self._group(grouping, np.arange(len(network.sites.names)), np.full(len(network.sites.names), _NONE))
        measures = (
            self._service(grouping, nodes) | self._warranty(grouping, nodes) | self._sites(grouping, nodes, sites)
        )
        measures["total_cost"] = _sum(grouping, self._cost, nodes) + _sum(grouping, self._fixed, sites)
        origins, markets = nodes[network.arcs.origin], nodes[network.nodes.at_sites :]
        if network.has_prices:
            billed = self._counts["billed"][:, network.arcs.delivery]
            revenue = _sum(grouping, billed, self._deliveries(grouping, nodes))
            revenue += _sum(grouping, self._counts["billed_later"], markets)
            measures |= {"revenue": revenue, "profit": revenue - measures["total_cost"]}
        if network.has_co2:
            at_sites = _sum(grouping, self._counts["co2_t"], nodes[: network.nodes.at_sites])
            measures["co2_t"] = at_sites + _sum(grouping, self._counts["shipped"] * network.arcs.co2.T, origins)
        if len(set(network.lanes.mode)) > 1:
            names = {"expedited": "expedited_units", "expediting_cost": None, "expediting_saved": None}
            measures |= {label or name: _sum(grouping, self._counts[name], origins) for name, label in names.items()}
        return {name: np.round(values, 6) + 0.0 for name, values in measures.items()}

    def turnaround_days(self) -> Floats:
        """The claims that took each number of days."""
        return self._state.turnarounds[: self._network.periods].sum(axis=0)

    def _deliveries(self, grouping: Grouping, nodes: Ints) -> Ints:
        arcs = self._network.arcs
        return nodes[(arcs.origin if grouping.by == "site" else arcs.destination)[arcs.delivery]]

    def _service(self, grouping: Grouping, nodes: Ints) -> Measures:
        counts, delivery, markets = self._counts, self._network.arcs.delivery, nodes[self._network.nodes.at_sites :]
        delivered, on_time = (
            _sum(grouping, counts[name][:, delivery], self._deliveries(grouping, nodes))
            for name in ("shipped", "on_time")
        )
        demand, lost, at_once = (_sum(grouping, counts[name], markets) for name in ("demand", "lost", "at_once"))
        backlog, blank = _level(grouping, counts["backlog"], markets), np.nan if grouping.by == "site" else 0.0
        settled = delivered + lost + (0 if grouping.by == "period" and len(grouping.names) > 1 else backlog)
        return {
            "demand_units": demand + blank,
            "delivered_units": delivered,
            "lost_units": lost + blank,
            "backlog_units": backlog + blank,
            "fill_rate": _share(at_once, demand),
            "served_share": _share(delivered, settled) + blank,
            "on_time_share": _share(on_time, settled),
        }

    def _warranty(self, grouping: Grouping, nodes: Ints) -> Measures:
        network, counts, cases, arcs = self._network, self._counts, self._state.cases, self._network.arcs
        markets, by_site = nodes[network.nodes.at_sites :], grouping.by == "site"
        collections = nodes[(arcs.destination if by_site else arcs.origin)[arcs.collection]]
        claims = (
            _sum(grouping, counts["shipped"][:, arcs.collection], collections)
            if by_site
            else _sum(grouping, counts["claims"], markets)
        )
        rows = turnaround_rows(network).get(grouping.by)
        within = np.cumsum(self.turnaround_days()[None] if rows is None else self._state.turnarounds[rows], axis=1)
        promise = min(network.settings.execution.turnaround_promise_days, within.shape[1] - 1)
        unknown = by_site or (network.returns.any() and not any(network.products.laws))
        cost = _sum(grouping, cases["cost"], collections) + _sum(grouping, counts["uncollected_cost"], markets)
        return {
            "claims": claims,
            "turnaround_median_days": _quantile(within, 0.5),
            "turnaround_p95_days": _quantile(within, 0.95),
            "within_promise_share": _share(within[:, promise], within[:, -1]),
            "cost_per_claim": _share(cost, claims),
            "recovered_share": _share(_sum(grouping, cases["recovered"], collections), claims),
            "warranty_liability": _level(grouping, counts["liability"], markets) + (np.nan if unknown else 0),
        }

    def _sites(self, grouping: Grouping, nodes: Ints, sites: Ints) -> Measures:
        network, counts, estate, operations = self._network, self._counts, self._estate, self._network.operations
        nodes, built, by_product = nodes[: network.nodes.at_sites], estate.built, grouping.by == "product"
        of_products = np.zeros(built.shape)
        np.add.at(of_products, operations.site, operations.capacity * operations.capacity_use + built[operations.site])
        limit = np.minimum(network.sites.capacity + built, of_products)
        limited = (np.isfinite(limit) & estate.open).T
        load = counts["load"] * operations.capacity_use[network.nodes.operation].T * limited[:, network.node_site]
        capacity = np.where(limited, limit.T, 0)  # by product, a load is its part of all the sites' capacity
        changes = sum((happens > 0).astype(float) for happens in estate.changes().values())
        return {
            "stock_units": _sum(grouping, counts["stock"], nodes) / (1 if grouping.by == "period" else network.periods),
            "utilization": _share(
                _sum(grouping, load, nodes), capacity.sum() if by_product else _sum(grouping, capacity, sites)
            ),
            "site_changes": _sum(grouping, np.transpose(changes), sites) + (np.nan if by_product else 0),
        }

    @staticmethod
    def _group(grouping: Grouping, place: Ints, product: Ints) -> Ints:
        place, product = grouping.place[place], grouping.product[product]
        return np.where((place < 0) | (product < 0), _NONE, place + product)


def _sum(grouping: Grouping, values: Floats, group: Ints) -> Floats:
    """Values [period, entry] added up by group."""
    if grouping.by == "period":
        return values.sum(axis=1)
    return np.bincount(group + 1, values.sum(axis=0), len(grouping.names) + 1)[1:].astype(float)


def _level(grouping: Grouping, values: Floats, group: Ints) -> Floats:
    """Values [period, entry] as they stand at the end of each group's time."""
    return _sum(grouping, values if grouping.by == "period" else values[-1:], group)


def _share(part: Floats, whole: Floats | float) -> Floats:
    return np.where(np.asarray(whole) > 1e-9, part / np.maximum(whole, 1e-9), np.nan)


def _quantile(within: Floats, level: float) -> Floats:
    """The least days [group] within which a share of the claims were done."""
    return np.where(within[:, -1] > 1e-9, (within >= within[:, -1:] * (level - 1e-9)).argmax(axis=1), np.nan)
