"""Reads the tables in the order in which they depend on each other, and puts the network together."""

from dataclasses import replace

import numpy as np

from scenarios.network import Disruption, Flags, Floats, Ints, Network, Products, Project, State
from scenarios.resolve import places
from scenarios.resolve.checks.misplaced import check_operations
from scenarios.resolve.checks.reach import check_deliveries, check_returns
from scenarios.resolve.disruptions import resolve_disruptions
from scenarios.resolve.markets import MarketNodes, resolve_markets
from scenarios.resolve.operations import OperationTable
from scenarios.resolve.parts import Bill, resolve_bill
from scenarios.resolve.routing.arcs import lanes_and_arcs
from scenarios.resolve.routing.graph import Graph
from scenarios.resolve.routing.paths import Search
from scenarios.resolve.scope import Scope
from scenarios.resolve.state import Lots, lots_in_transit, resolve_projects
from scenarios.resolve.transport.lanes import LaneTable
from scenarios.resolve.transport.tariffs import Tariffs
from scenarios.settings import Planning, Settings
from scenarios.table import Findings

_NOT_IN_PAPER = ("serve_all", "carrying_pct", "co2_price", "max_co2_t")


def assemble_network(scope: Scope) -> Network:
    bill, product_values = resolve_bill(scope), places.product_values(scope)
    markets = resolve_markets(scope, product_values["price"])
    products = places.resolve_products(scope, product_values, markets.has_returns, bill.level)
    sites, lat, lon = places.resolve_sites(scope)
    projects = resolve_projects(scope, sites)
    operations = OperationTable(scope, sites, bill.is_component)
    able = operations.abilities(projects)
    stocked, stock = operations.opening_stock(able.holds)
    in_transit = lots_in_transit(scope, operations.holds, bill.is_component)
    tariffs, table = Tariffs(scope, products.value), LaneTable(scope, lat, lon)
    carries_goods = ~table.lanes.is_return | ((table.lanes.origin < len(sites.names)) & bill.is_component.any())
    disruptions = resolve_disruptions(scope, table.lanes, carries_goods, product_values["warranty_days"])
    possible = disruptions
    if scope.foreseen is not None and not scope.is_paper:  # their faults are reported with their scenarios
        aside = replace(scope, tables={"disruptions": scope.foreseen}, findings=Findings())
        possible += resolve_disruptions(aside, table.lanes, carries_goods, product_values["warranty_days"])

    has_goods = np.zeros_like(able.holds)
    has_goods.flat[np.append(stocked, in_transit.pair)] = True
    search = Search(table, bill, markets, has_goods)
    supply = search.supply(able.offers & able.has_room, able.has_room | sites.is_plant[:, None], sites.is_plant)
    claims = search.claims(_may_claim(markets, products, bill, possible), products)
    paths = search.in_use(supply, claims, able, products, sites.is_plant)

    graph = Graph(scope, sites, paths, tariffs.origins(possible), search.market_pairs)
    nodes, links = graph.nodes(able.holds), graph.links()
    lanes, arcs = lanes_and_arcs(table, tariffs, product_values, nodes, links)
    production_parts, bench_parts = graph.parts(bill)
    network = Network(
        settings=_settings(scope),
        products=products,
        sites=sites,
        markets=scope.places.labels[len(sites.names) :],
        countries=scope.places.countries.labels,
        country=scope.places.country,
        lat=lat,
        lon=lon,
        operations=operations.resolve(
            *np.divmod(graph.pairs, len(products.names)), graph.home, paths.makes.flat[graph.pairs]
        ),
        nodes=nodes,
        lanes=lanes,
        arcs=arcs,
        production_parts=production_parts,
        bench_parts=bench_parts,
        tariffs=tariffs.between_countries(),
        demand=markets.demand,
        price=markets.price,
        returns=markets.returns,
        state=_state(scope, graph, markets, (stocked, stock), in_transit, projects),
        disruptions=tuple(
            replace(found, lanes=np.pad(found.lanes, (0, len(lanes.origin) - len(found.lanes))))
            for found in disruptions
        ),
    )
    check_operations(operations, network, paths.makes)
    check_deliveries(network, search, supply, able)
    check_returns(network, search, supply, claims, able)
    return network


def _state(
    scope: Scope,
    graph: Graph,
    markets: MarketNodes,
    stock: tuple[Ints, Floats],
    in_transit: Lots,
    projects: tuple[Project, ...],
) -> State:
    on_hand, (pairs, quantity) = np.zeros(graph.site_nodes), stock
    on_hand[graph.stock_of(pairs)] = quantity
    under_way = in_transit.by_day(graph.stock_of(in_transit.pair), graph.site_nodes)
    return State(
        stock=on_hand,
        in_transit=under_way if "in_transit" in scope.tables else None,
        backlog=markets.backlog,
        open_claims=markets.open_claims,
        installed_base=markets.installed_base,
        projects=projects,
    )


def _settings(scope: Scope) -> Settings:
    settings, usual = scope.settings, Planning()
    ignored = [name for name in _NOT_IN_PAPER if getattr(settings.planning, name) != getattr(usual, name)]
    if not scope.is_paper or not ignored:
        return settings
    for name in ignored:
        scope.not_in_paper(f"planning.{name}")
    planning = settings.planning.model_copy(update={name: getattr(usual, name) for name in ignored})
    return settings.model_copy(update={"planning": planning})


def _may_claim(markets: MarketNodes, products: Products, bill: Bill, disruptions: tuple[Disruption, ...]) -> Flags:
    """The market nodes at which a claim can arise. A bad part spoils what it is built into."""
    fails = np.array([law is not None and law.defective_share > 0 for law in products.laws])
    recalled = np.zeros(len(markets.market), dtype=bool)
    for disruption in disruptions:
        if disruption.kind == "bad_batch":
            fails |= bill.production.with_wholes(disruption.products)
        elif disruption.kind == "recall":
            recalled |= disruption.markets[markets.market] & disruption.products[markets.product]
    in_use = markets.orders | markets.installed_base.any(axis=1)
    return (
        markets.returns.any(axis=1) | markets.open_claims.any(axis=1) | (in_use & (fails[markets.product] | recalled))
    )
