"""The two ends of the horizon. The network starts as a going concern, and pays for what it leaves undone."""

import numpy as np

from scenarios.network import Floats, Network
from twin.world.aftersales import AfterSales
from twin.world.books import Books
from twin.world.goods import Goods
from twin.world.graph import Graph
from twin.world.lots import BORN
from twin.world.plan import Baseline
from twin.world.return_routes import Handling, handling_costs
from twin.world.schedule import Schedule
from twin.world.terms import Terms
from twin.world.valuation import PARTS, Valuation


def fill_network(
    network: Network, baseline: Baseline, schedule: Schedule, books: Books, goods: Goods, aftersales: AfterSales
) -> Valuation:
    """Fill the pipeline, the safety stock and the exchange pool as the plan would have, unless the case gives them."""
    graph, state, given = baseline.graph, network.state, goods.position
    if state.in_transit is None:
        goods.expect(schedule.opening_pipeline())
    if schedule.starts_filled:
        goods.stock += schedule.safety[:, 0]
    aftersales.pool_size = schedule.claim_rate[0] * network.settings.execution.exchange_pool_days
    aftersales.pool = aftersales.pool_size.copy()
    added = goods.position - given + aftersales.pool
    books.note("opening_fill", added, to=0)

    first, overall = (baseline.planned_unit_costs(schedule.plan, steps) for steps in (slice(1), slice(None)))
    return Valuation(graph, given, added, np.where(first.any(axis=0), first, overall))


def value_goods(moved: Floats, valuation: Valuation, books: Books, goods: Goods, aftersales: AfterSales) -> None:
    """Charge the opening goods, and credit the closing ones but for the surplus that the plan `moved` there to hold."""
    closing = np.maximum(goods.position - moved, 0) + aftersales.pool_size
    for part, amounts in zip(PARTS, valuation.used_up(closing), strict=True):
        books.charge(part, "stock_change", amounts)


def usual_handling(network: Network, graph: Graph, terms: Terms, new: Floats) -> Handling:
    """What claims cost to see through once every outage is over, if a replacement [site node] costs `new`."""
    reverse, anywhere = terms.reverse.allowed, np.ones(graph.site_nodes, dtype=bool)
    running = handling_costs(network, graph, terms, reverse & terms.open[graph.reverse.destination], terms.open, new)
    possible = handling_costs(network, graph, terms, reverse, anywhere, new)
    costs = (np.where(np.isfinite(first), first, second) for first, second in zip(running, possible, strict=True))
    return Handling(*(np.where(np.isfinite(cost), cost, 0) for cost in costs))


def value_claims(network: Network, terms: Terms, books: Books, aftersales: AfterSales, handling: Handling) -> None:
    """Charge the open claims with the work that they still need, and with their lateness so far."""
    remaining = (
        (aftersales.uncollected, aftersales.routes.expected_cost(handling)),
        (aftersales.inbound, handling.arrived),
        (aftersales.onward, handling.leaving),
        (aftersales.bench, terms.bench_cost),
        (aftersales.replacing, aftersales.claim_books.new_cost),
    )
    for stage, cost in remaining:
        books.charge_at("repair", "open_claims", stage.lots.node, stage.lots.units * cost[stage.lots.node])
        aftersales.claim_books.attribute(stage.lots, cost[stage.lots.node])
    for stage in aftersales.unresolved:
        age = network.horizon_days - stage.lots.tags[BORN]
        overdue = np.flatnonzero(age > network.settings.execution.turnaround_promise_days)
        aftersales.claim_books.close(stage.lots.at(overdue), age[overdue])
    aftersales.claim_books.settle(terms)
