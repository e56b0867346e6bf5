"""What a disruption near the horizon will still cost after it, through the hole that it has left in the pipelines.

The network lives on for its longest lead time, undisturbed and at steady rates: once from where it stands, and once
with full pipelines. The sales and the waiting that the first loses beyond the second are booked as `supply_gap`.
"""

from collections.abc import Callable

import numpy as np

from optimizer.question.arrays import cheapest_of, summed_by
from scenarios.costs import handling_costs, standard_costs
from scenarios.network import Floats, Ints, Network
from twin.world import state
from twin.world.books.edges import change_stock
from twin.world.books.ledger import Books
from twin.world.network.layout import copy_of
from twin.world.plan.flows import MOST_TIERS, Flows, ratio
from twin.world.state import NONE, PLANNED, State, table

_CATCHING_UP_DAYS = 5  # at the end, over which the pace of catching up is measured


def chain_days(network: Network, flows: Flows, days: Ints) -> int:
    """The longest time from a source to the site that delivers, if arcs take these `days`."""
    on_link, reached = np.zeros(len(flows.origin), dtype=np.int64), np.zeros(len(network.nodes.place), dtype=np.int64)
    on_link[: len(flows.arcs)] = days[flows.arcs]
    for _ in range(MOST_TIERS):
        before = reached.copy()
        np.maximum.at(reached, flows.destination, before[flows.origin] + on_link)
        if np.array_equal(reached, before):
            break
    return int(min(reached[: network.nodes.at_sites].max(initial=0), network.horizon_days))


def steady_rates(network: Network, flows: Flows, orders: Floats) -> tuple[Floats, Floats]:
    """What each link carries and each node needs in a day for these orders [K], by the plan's last shares."""
    sites, size = network.nodes.at_sites, len(network.nodes.place)
    weight = flows.rate[:, -1] + 1e-9 * flows.rate.sum(axis=1)
    inflow = flows.inflow[:, -1] + 1e-9 * flows.inflow.sum(axis=1)
    share, need = ratio(weight, inflow[flows.destination]), np.append(np.zeros(sites), orders)
    for _ in range(MOST_TIERS):
        upstream = summed_by(flows.origin, size, share * need[flows.destination] * flows.quantity)[:sites]
        if np.array_equal(upstream, need[:sites]):
            break
        need[:sites] = upstream
    return share * need[flows.destination], need


def lasting_orders(network: Network, first: Flows) -> Floats:
    """The first plan's last daily deliveries [K], less the part that comes out of stock and so cannot last."""
    sites, product, products = network.nodes.at_sites, network.nodes.product, len(network.products.names)
    delivered = first.inflow[sites:, -1]
    made, sold = (
        summed_by(product[:sites], products, first.made[:, -1]),
        summed_by(product[sites:], products, delivered),
    )
    return delivered * np.minimum(ratio(made, sold), 1)[product[sites:]]


def value_supply_gap(
    calm: State, network: Network, flows: Flows, orders: Floats, books: Books, live: Callable[[State, int, int], int]
) -> None:
    """`calm` is the state at the horizon under undisturbed terms, which is used up, and `live` lives days."""
    days = chain_days(network, flows, calm.arcs["days"]) + 2 * _CATCHING_UP_DAYS
    as_it_stands = _after_the_horizon(calm, network, flows, orders, days)
    harm = _harm(copy_of(as_it_stands), network, live)
    if not harm.any():
        return
    lost, waited, late = np.maximum(harm - _harm(_filled(as_it_stands), network, live), 0)
    products, product, sites, last = (
        network.products,
        network.market_product,
        network.nodes.at_sites,
        network.periods - 1,
    )
    cost = (
        lost * books.lost_sale_cost
        + waited * products.backlog_cost[product]
        + late * products.late_delivery_cost[product]
    )
    books.charge(("shortage", "supply_gap"), last, cost, sites)
    books.counts["lost_later"][last] = lost
    if books.trace is not None:
        books.trace.add(books.day, "lost_later", lost, sites + np.arange(len(lost)))
    _credit_unsold(network, books, lost)


def _after_the_horizon(calm: State, network: Network, flows: Flows, orders: Floats, days: int) -> State:
    """A state whose day 0 is the horizon, with a plan of one steady day. Waiting orders and claims have been valued."""
    sites, markets, s = network.nodes.at_sites, len(orders), calm
    rate, need = steady_rates(network, flows, orders)
    arcs, on_arcs = s.lists[PLANNED, : len(flows.arcs)], np.zeros(len(s.arcs))
    on_arcs[flows.arcs] = rate[: len(flows.arcs)]
    arc_plan, node_plan = table(state.ArcPlan, 1, len(arcs)), table(state.NodePlan, 1, sites)
    arc_plan["sent"], arc_plan["days"] = on_arcs[arcs], s.arcs["days"][arcs]
    node_plan["outflow"], node_plan["safety"] = need[:sites], calm.node_plan["safety"][-1]
    node_plan["made"] = (
        np.maximum(need - summed_by(network.arcs.destination, len(need), on_arcs), 0)[:sites] * network.nodes.makes
    )

    coming = calm.calendar["landing"][:, network.horizon_days :]
    calendar, diary = table(state.Due, len(need), days + coming.shape[1]), table(state.MarketDay, days, markets)
    for column in ("landing", "promised"):
        calendar[column][:sites, : coming.shape[1]] = coming[:sites]
    on_its_way = arc_plan["sent"].T * (np.arange(calendar.shape[1]) < arc_plan["days"].T)
    calendar["behind"][:sites] = (
        summed_by(network.arcs.destination[arcs], len(need), on_its_way)[:sites] - calendar["promised"][:sites]
    )
    diary["orders"], travelling = orders, table(state.Queue, days + 1)
    travelling["head"] = NONE
    for name, value in {
        "horizon": days,
        "plan_start": 0,
        "has_claims": False,
        "period_days": 2 * len(diary) + coming.shape[1],
    }.items():
        s.clock[name] = value
    for name in ("overdue", "reserved", "extra", "learnt", "unplanned", "back_on"):
        s.nodes[name] = 0
    s.nodes["unsettled_until"], s.nodes["claims_heir"], s.arcs["back_on"] = days, NONE, 0
    s.markets["waiting"] = s.markets["oldest"] = s.markets["let_go"] = s.markets["warranty_days"] = 0
    return s._replace(
        is_open=np.ascontiguousarray(calm.is_open[:, -1:]),
        node_plan=node_plan,
        arc_plan=arc_plan,
        market_plan=table(state.MarketPlan, 1, markets),
        calendar=calendar,
        diary=diary,
        transit_luck=np.ones(1),
        unfilled=np.zeros((markets, days)),
        expected=np.zeros((markets, 0)),
        batches=table(state.Batch, 0, sites),
        travelling=travelling,
    )


def _filled(s: State) -> State:
    """With just the plan's goods on their way, and at least the safety stock."""
    sites = s.node_plan.shape[1]
    s.calendar["landing"] = s.calendar["promised"] = s.calendar["promised"] + s.calendar["behind"]
    s.calendar["behind"] = 0
    s.nodes["stock"][:sites] = np.maximum(s.nodes["stock"][:sites], s.node_plan["safety"][0])
    return s


def _harm(s: State, network: Network, live: Callable[[State, int, int], int]) -> Floats:
    """The units lost, the days waited and the days late [3, K].

    A backlog that is left at the end shrinks on at its last pace, for half a horizon. What that leaves is lost.
    """
    days, markets = len(s.diary), s.markets
    live(s, 0, days - _CATCHING_UP_DAYS)
    before = markets["waiting"] + markets["lost"]
    live(s, days - _CATCHING_UP_DAYS, days)
    pace = np.maximum(before - markets["waiting"] - markets["lost"], 0) / _CATCHING_UP_DAYS
    longer = np.minimum(markets["waiting"] / np.maximum(pace, 1e-30), network.horizon_days / 2)
    left = markets["waiting"] - pace * longer
    harm = np.array(
        [markets["lost"] + left, markets["waited"] + (markets["waiting"] + left) / 2 * longer, markets["late_days"]]
    )
    return np.where(harm > 1e3 * s.clock["tiny"], harm, 0.0)


def _credit_unsold(network: Network, books: Books, lost: Floats) -> None:
    """Units [K] that will not be sold after all need not be made or delivered."""
    arcs, delivery, sites, last = network.arcs, network.arcs.delivery, network.nodes.at_sites, network.periods - 1
    costs = {"transport": arcs.freight[:, last], "duty": arcs.duty[:, last]}
    costs["handling"] = handling_costs(network, np.array([last]))[:, 0]
    price = standard_costs(network, last).nodes.sum(axis=0)[arcs.origin[delivery]]
    usual = cheapest_of(
        arcs.destination[delivery] - sites, len(lost), price + np.sum([*costs.values()], axis=0)[delivery]
    )
    usual, lost = delivery.start + usual[usual >= 0], lost[usual >= 0]
    change_stock(network, books, last, -summed_by(arcs.origin[usual], sites, lost), np.zeros(arcs.supply.stop))
    for part, cost in costs.items():
        books.charge_at((part, "stock_change"), last, arcs.origin[usual], -cost[usual] * lost)
