"""The tables of a network on the morning of day 0, before any plan or future."""

from functools import lru_cache

import numpy as np

from scenarios.network import Floats, Ints, Network
from twin.world import state
from twin.world.chance.failures import wear_of
from twin.world.chance.future import Future, lane_keys, market_keys, transit_luck
from twin.world.plan import Baseline
from twin.world.plan.schedule import ranges
from twin.world.state import NONE, State, Table, table

_TODAY = ("clock", "sites", "operations", "nodes", "markets", "arcs", "lanes", "lists", "outlook")
_OVER_TIME = (
    "calendar",
    "diary",
    "unfilled",
    "expected",
    "batches",
    "bad",
    "lots",
    "queues",
    "travelling",
    "cases",
    "turnarounds",
)


def opening_state(network: Network, baseline: Baseline, future: Future) -> State:
    s = copy_of(_laid_out(network, baseline))
    meet(s, future)
    s.markets["key"] = future.streams.keys("claim rounding", market_keys(network))
    if network.settings.uncertainty.transit_spread_pct:
        s.arcs["key"] = future.streams.keys("transit", lane_keys(network))[network.arcs.lane]
    lives = [each.disruption.failure_days for each in future.incidents if each.disruption.kind == "bad_batch"]
    if not lives:
        return s
    batches, ages = table(state.Batch, len(lives), network.nodes.at_sites), np.arange(s.ageing.shape[1])
    batches["failure_days"] = np.array(lives)[:, None]
    ageing = np.diff(-np.expm1(-ages / np.array(lives)[:, None]), prepend=0)
    return s._replace(
        batches=batches, bad=np.zeros((len(lives), *s.calendar.shape)), ageing=np.vstack([s.ageing, ageing])
    )


def meet(s: State, future: Future) -> None:
    s.diary["orders"], s.diary["claims"], s.diary["mean_claims"] = future.orders, future.claims, future.expected_claims


def copy_of(s: State, light: bool = False) -> State:
    """With its own copy of every table that a day writes to, or (`light`) of those that hold no history."""
    tables = {name: getattr(s, name) for name in (_TODAY if light else _TODAY + _OVER_TIME)}
    if not light:
        tables["lots"] = tables["lots"][: s.clock["lots_used"].item() + 1]
    # Copying bytes is far quicker than copying fields.
    return s._replace(**{name: rows.view(np.uint8).copy().view(rows.dtype) for name, rows in tables.items()})


def turnaround_rows(network: Network) -> dict[str, slice]:
    sizes = network.periods, len(network.countries), len(network.sites.names), len(network.products.names)
    stops = np.cumsum([0, *sizes]).tolist()
    return dict(zip(("period", "country", "site", "product"), map(slice, stops, stops[1:]), strict=True))


@lru_cache(maxsize=8)
def _laid_out(network: Network, baseline: Baseline) -> State:
    nodes, arcs, opening, wear = network.nodes, network.arcs, network.state, wear_of(network)
    days, longest = network.horizon_days, int(arcs.days.max(initial=0))
    unfilled = np.hstack([opening.backlog[:, :0:-1], np.zeros((nodes.at_markets, days))])
    unfilled[:, -days] = opening.backlog[:, 0]
    calendar = table(state.Due, len(nodes.place), days + min(2 * longest + 60, days + longest) + 1)
    if opening.in_transit is not None:
        given = opening.in_transit[:, :days]
        for column in ("landing", "promised", "given"):
            calendar[column][: nodes.at_sites, : given.shape[1]] = given
    queues, travelling = table(state.Queue, len(state.STAGES), len(nodes.place)), table(state.Queue, days + 1)
    queues["head"] = travelling["head"] = NONE
    lanes = table(state.Lane, len(arcs.lane_capacity) + 1)
    lanes["limit"] = lanes["room"] = np.inf
    parts = table(state.Part, len(network.production_parts.node) + len(network.bench_parts.node))
    parts["node"] = np.append(network.production_parts.part, network.bench_parts.part)
    parts["user"] = np.append(network.production_parts.node, network.bench_parts.node)
    parts["quantity"] = np.append(network.production_parts.quantity, network.bench_parts.quantity)
    sites = table(state.Site, len(network.sites.names))
    sites["ranked"], sites["ranked_end"] = ranges(network.node_site, len(sites))
    sites["has_parts"][network.node_site[network.production_parts.part]] = True
    return State(
        clock=_clock(network),
        sites=sites,
        operations=table(state.Operation, len(network.operations.site)),
        nodes=_nodes(network),
        markets=_markets(network),
        arcs=_arcs(network),
        lanes=lanes,
        parts=parts,
        lists=np.zeros(
            (len(state.LISTS), max(len(arcs.lane), len(nodes.place), len(sites), len(parts))), dtype=np.int64
        ),
        is_open=np.zeros((0, 0), dtype=bool),
        node_plan=table(state.NodePlan, 0, 0),
        arc_plan=table(state.ArcPlan, 0, 0),
        market_plan=table(state.MarketPlan, 0, 0),
        calendar=calendar,
        diary=_diary(network, baseline),
        price=np.array(network.price, order="C"),
        outlook=np.zeros(calendar.shape[1]),
        transit_luck=transit_luck(network),
        unfilled=np.ascontiguousarray(unfilled),
        expected=wear.opening_claims,
        ageing=wear.ageing,
        batches=table(state.Batch, 0, nodes.at_sites),
        bad=np.zeros((0, *calendar.shape)),
        lots=table(state.Lot, 1),
        queues=queues,
        travelling=travelling,
        cases=table(state.Case, network.periods, arcs.collection.stop - arcs.collection.start),
        turnarounds=np.zeros(
            (turnaround_rows(network)["product"].stop, calendar.shape[1] + opening.open_claims.shape[1])
        ),
    )


def _clock(network: Network) -> Table[state.Clock]:
    uncertainty, execution, rows = network.settings.uncertainty, network.settings.execution, table(state.Clock, 1)
    clock, kinds = rows[0], {disruption.kind for disruption in network.disruptions}
    listed, volumes = network.returns.any() or network.state.open_claims.any(), network.demand + network.returns
    clock.horizon, clock.period_days = network.horizon_days, network.period_days
    clock.site_nodes, clock.first_collection = network.nodes.at_sites, network.arcs.collection.start
    clock.tiny = 1e-9 * (np.median(volumes[volumes > 0]) / network.period_days if volumes.any() else 1.0)
    clock.patience, clock.delivery_promise = execution.patience_days, execution.delivery_promise_days
    clock.turnaround_promise, clock.exchanges = execution.turnaround_promise_days, execution.exchange_pool_days > 0
    clock.persistence = uncertainty.persistence_pct / 100
    clock.random_claims, clock.free_lot = uncertainty.random_returns, NONE
    clock.has_claims = bool(listed or any(network.products.laws) or kinds & {"bad_batch", "recall"})
    clock.makes_own_parts = bool(network.nodes.makes[network.production_parts.part].any())
    return rows


def _nodes(network: Network) -> Table[state.Node]:
    arcs, products, size, sites = network.arcs, network.products, len(network.nodes.place), network.nodes.at_sites
    nodes, product = table(state.Node, size), network.nodes.product
    nodes["site"], nodes["operation"][:sites] = network.nodes.place, network.nodes.operation
    nodes["is_warehouse"][:sites] = network.sites.is_warehouse[network.node_site]
    nodes["holds"][:sites], nodes["stock"][:sites] = network.nodes.holds, network.state.stock
    owners = {
        "sources": arcs.destination[arcs.goods],
        "ways": arcs.origin[arcs.claims],
        "parts": network.production_parts.node,
        "users": network.production_parts.part,
        "spares": network.bench_parts.node,
    }
    for name, owner in owners.items():
        nodes[name], nodes[f"{name}_end"] = np.add(ranges(owner, size), len(owners["parts"]) * (name == "spares"))
    for name in ("repair_share", "remanufacture_share", "scrap_share", "scrap_cost"):
        nodes[name] = getattr(products, name)[product]
    nodes["work_days"] = np.where(
        nodes["is_warehouse"], products.repair_days[product], products.remanufacture_days[product]
    )
    nodes["heir"] = nodes["claims_heir"] = nodes["first_asker"] = nodes["usual"] = NONE
    return nodes


def _markets(network: Network) -> Table[state.Market]:
    products, product, opening, wear = network.products, network.market_product, network.state, wear_of(network)
    markets = table(state.Market, len(product))
    markets["product"], markets["late_claim_cost"], markets["level"] = product, products.late_claim_cost[product], 1
    markets["warranty_days"], markets["claim_share"] = wear.warranty_days, wear.claim_share[product]
    markets["listed"] = np.array([law is None for law in products.laws])[product]
    comes_back = np.isin(product, product[network.returns.any(axis=1)])  # for a time that the case does not give
    warranty = products.warranty_days[product]
    markets["bad_warranty_days"] = np.where(warranty > 0, warranty, network.horizon_days * comes_back)
    markets["unclaimed"] = np.where(markets["listed"], np.inf, opening.installed_base.sum(axis=1))
    to_come = wear.claim_share[product, None] - wear.claimed[product, : wear.opening.shape[1]]
    markets["to_claim"] = (wear.opening * to_come).sum(axis=1)
    markets["waiting"] = markets["demand"] = opening.backlog.sum(axis=1)
    markets["claims"] = opening.open_claims.sum(axis=1)
    return markets


def _arcs(network: Network) -> Table[state.Arc]:
    given, nodes, rows = network.arcs, network.nodes, turnaround_rows(network)
    arcs = table(state.Arc, len(given.lane))
    arcs["origin"], arcs["destination"], arcs["internal"] = given.origin, given.destination, given.internal
    limits: Ints = np.where(given.limits < 0, len(given.lane_capacity), given.limits)
    arcs["next_asker"] = state.UNASKED
    arcs["lane_limit"], arcs["product_limit"] = limits.T
    arcs["country_row"] = rows["country"].start + network.country[nodes.place[given.origin]]
    arcs["site_row"] = rows["site"].start + nodes.place[given.destination]
    arcs["product_row"] = rows["product"].start + nodes.product[given.origin]
    return arcs


def _diary(network: Network, baseline: Baseline) -> Table[state.MarketDay]:
    diary, first = table(state.MarketDay, network.horizon_days, network.nodes.at_markets), baseline.plan.timetable
    diary["forecast_so_far"] = daily_forecast(network).cumsum(axis=0)
    diary["short"], diary["dated"] = first.short, first.waiting
    return diary


@lru_cache(maxsize=8)
def daily_forecast(network: Network) -> Floats:
    """The case's own [day, K]."""
    return np.repeat(network.demand.T / network.period_days, network.period_days, axis=0)
