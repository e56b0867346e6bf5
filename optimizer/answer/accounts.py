"""What a plan's flows mean at each site and market, and what they cost. Worked out without the Pyomo model."""

from dataclasses import dataclass

import numpy as np

from optimizer.question import valuation
from optimizer.question.arrays import so_far, summed_by
from optimizer.question.problem import Problem
from optimizer.question.rules import Rules, share_down, share_up
from optimizer.question.solution import Solution
from scenarios.costs import ELEMENTS
from scenarios.inventory import borne_by
from scenarios.network import Flags, Floats, Ints
from scenarios.prices import FREIGHT, Items


@dataclass(frozen=True, eq=False)
class Activity:
    opened: Flags  # [S, T]
    closed: Flags
    capacity: Floats  # with all that was added; 0 while closed
    product_capacity: Floats  # [O, T]
    received: Floats  # goods from other sites
    returned: Floats  # all the claims of a step that are bound here
    sent_on: Floats
    due_at_plants: Floats
    mended: Floats  # of those claims
    scrapped: Floats
    forward_load: Floats
    return_load: Floats  # the mending that reaches the bench in the step
    arrived: Floats  # [N, T]
    sent: Floats
    used: Floats  # as parts and replacements
    delivered: Floats  # [K, T]
    collected: Floats
    charged: Floats  # [A, T], the units on which freight is paid

    @property
    def load(self) -> Floats:
        return self.forward_load + self.return_load


@dataclass(frozen=True, eq=False)
class Cost:
    component: str
    item: str
    places: Ints  # whose country bears each row
    amounts: Floats  # [row, T]


def activity_of(problem: Problem, rules: Rules, solution: Solution) -> Activity:
    network, flow, is_open = problem.network, solution.flow, solution.configuration.open
    arcs, nodes, operations, products = network.arcs, network.nodes, network.operations, network.products
    sites, home, collection = nodes.at_sites, operations.home, arcs.collection

    def at(end: Ints, run: slice, quantities: Floats) -> Floats:
        return summed_by(end[run], len(nodes.place), quantities)

    product = nodes.product[arcs.origin[collection]]
    shares = products.remanufacture_share[product], products.scrap_share[product]
    if rules.whole_units:
        forwarded, scrapped = share_up(flow[collection], shares[0]), share_down(flow[collection], shares[1])
    else:
        forwarded, scrapped = (flow[collection] * share[:, None] for share in shares)
    repaired = np.maximum(flow[collection] - forwarded - scrapped, 0)
    returned, leaving = (
        at(arcs.destination, arcs.claims, flow[arcs.claims])[home],
        at(arcs.origin, arcs.claims, flow[arcs.claims]),
    )
    mended = at(arcs.destination, collection, repaired)[home] + returned * network.sites.is_plant[operations.site, None]
    replaced = at(arcs.destination, collection, scrapped)[:sites]

    landing = (solution.shipments.arrived @ solution.shipped).reshape(-1, problem.steps)
    outside = at(arcs.destination, arcs.supply, landing * ~arcs.internal[arcs.supply, None])[:sites]
    received, made = (summed_by(nodes.operation, len(home), units) for units in (outside, solution.make))
    before = np.column_stack([problem.was_open, is_open[:, :-1]])
    added = problem.built + solution.configuration.added.cumsum(axis=1)
    charged = flow.copy() if rules.freight_on_repairs_only else flow
    if rules.freight_on_repairs_only:
        charged[collection] = repaired
    return Activity(
        opened=is_open & ~before,
        closed=before & ~is_open,
        capacity=np.where(is_open, problem.capacity + problem.site_yield * added, 0.0),
        product_capacity=np.where(
            is_open[operations.site], problem.product_capacity + problem.product_yield * added[operations.site], 0.0
        ),
        received=received,
        returned=returned,
        sent_on=leaving[home],
        due_at_plants=at(arcs.destination, collection, forwarded)[home],
        mended=mended,
        scrapped=replaced[home],
        forward_load=np.where(network.sites.is_warehouse[operations.site, None], received, made),
        return_load=_delayed(problem, mended) * (is_open[operations.site] | rules.as_printed),
        arrived=at(arcs.destination, arcs.supply, landing)[:sites],
        sent=at(arcs.origin, arcs.goods, flow[arcs.goods])[:sites],
        used=replaced + parts_for(problem, solution.make) + _spare_parts(problem, returned),
        delivered=at(arcs.destination, arcs.delivery, flow[arcs.delivery])[sites:],
        collected=leaving[sites:],
        charged=charged,
    )


def parts_for(problem: Problem, made: Floats) -> Floats:
    """What making this much [N, ...] takes from each node."""
    parts = problem.network.production_parts
    return summed_by(parts.part, len(made), made[parts.node] * parts.quantity[:, None])


def returns_of(problem: Problem, short: Floats) -> Floats:
    """The returns [K, T] that are left once the units short are not sold."""
    return problem.returns - np.einsum("ks,kst->kt", short, problem.claim_share[problem.claim_group])


def co2_of(problem: Problem, solution: Solution, activity: Activity) -> float:
    """As with money, the goods on their way at the start count, and those at the horizon do not."""
    made = solution.make * problem.make_co2[problem.network.nodes.operation]
    ends = sum(
        units @ co2 for units, co2 in zip(_at_the_ends(solution), valuation.co2_at_the_ends(problem), strict=True)
    )
    return float(
        made.sum() + (activity.mended * problem.mend_co2).sum() + (solution.flow * problem.arc_co2).sum() + ends
    )


def costs_of(problem: Problem, solution: Solution, activity: Activity) -> list[Cost]:
    network, configuration = problem.network, solution.configuration
    nodes, operations, sites = network.nodes, network.operations, np.arange(len(configuration.open))
    origin = nodes.place[network.arcs.origin]

    def each(costs: Items, places: Ints, quantities: Floats) -> list[Cost]:
        return [Cost(*item, places, quantities * cost) for item, cost in costs.items()]

    made, held = (
        summed_by(nodes.operation, len(operations.site), units) for units in (solution.make, solution.stock.clip(0))
    )
    expansion = problem.expansion_fixed_cost * (configuration.added > 0)
    return [
        Cost("fixed", "upkeep", sites, problem.fixed_cost * configuration.open),
        Cost("fixed", "opening", sites, problem.opening_cost * activity.opened),
        Cost("fixed", "closing", sites, problem.closing_cost * activity.closed),
        Cost("fixed", "expansion", sites, expansion + problem.expansion_unit_cost * configuration.added),
        *each(problem.make_costs, operations.site, made),
        *each(problem.mend_costs, operations.site, activity.mended),
        *each(problem.scrap_costs, operations.site, activity.scrapped),
        *each(problem.stock_costs, operations.site, held),
        Cost(*FREIGHT, origin, activity.charged * problem.arc_costs[FREIGHT]),
        *each({item: cost for item, cost in problem.arc_costs.items() if item != FREIGHT}, origin, solution.flow),
        *_unserved(problem, solution),
        *_stock_change(problem, solution),
    ]


def _unserved(problem: Problem, solution: Solution) -> list[Cost]:
    network, sites = problem.network, problem.network.nodes.at_sites
    markets, product = network.nodes.place[sites:], network.nodes.product[:, None]

    def priced(quantities: Floats, price: Floats) -> Floats:
        return quantities * np.where(np.isfinite(price), price, 0.0)

    waiting = solution.waiting * valuation.waiting_costs(problem)
    waiting[:, 0] += valuation.opening_backlog_costs(problem)
    overdue = np.maximum(solution.waiting - valuation.waiting_in_time(problem), 0) * valuation.overdue_costs(problem)
    occasional = [
        Cost("shortage", "waiting", markets, waiting),
        Cost("shortage", "late_delivery", markets, overdue),
        Cost(
            "shortage", "uncollected", markets, priced(solution.uncollected, problem.uncollected_cost[product[sites:]])
        ),
        Cost(
            "holding", "discarded", network.node_site, priced(solution.discarded, problem.discard_cost[product[:sites]])
        ),
    ]
    short = Cost("shortage", "shortage", markets, priced(solution.short, problem.shortage_cost))
    return [short, *(cost for cost in occasional if cost.amounts.any())]


def _at_the_ends(solution: Solution) -> list[Floats]:
    """The goods [supply arc] on their way at the start, and at the horizon."""
    shipments = solution.shipments
    return [
        summed_by(shipments.arc, shipments.arcs, solution.shipped * end)
        for end in (shipments.fills, shipments.outlasts)
    ]


def _stock_change(problem: Problem, solution: Solution) -> list[Cost]:
    """The goods on their way at the start less those at the horizon, and the reserve that is still borrowed then."""
    network, shipments, supply = problem.network, solution.shipments, problem.network.arcs.supply
    under_way = valuation.values_at_the_ends(problem, shipments) * solution.shipped
    change = summed_by(network.arcs.destination[shipments.arc], network.nodes.at_sites, under_way.T).T
    change += np.maximum(-solution.stock[:, -1], 0) * valuation.closing_values(problem)
    without_co2 = np.pad(change, ((0, 1), (0, 0)))
    borne = borne_by(network, without_co2, solution.make.sum(axis=1), solution.flow[supply].sum(axis=1))
    last, rounding = np.arange(problem.steps) == problem.steps - 1, 1e-12 * np.abs(under_way).sum()
    return [
        Cost(element, "stock_change", network.node_site, np.outer(amounts, last))
        for element, amounts in zip(ELEMENTS, borne, strict=False)
        if np.abs(amounts).sum() > rounding
    ]


def _delayed(problem: Problem, claims: Floats) -> Floats:
    days, reached = problem.claim_days[problem.network.operations.home], claims.copy()
    for late in np.unique(days[days > 0]):
        reached[days == late] = np.diff(so_far(claims[days == late], problem.edges, problem.edges - late), axis=1)
    return reached


def _spare_parts(problem: Problem, returned: Floats) -> Floats:
    network, parts = problem.network, problem.network.bench_parts
    share = network.products.repair_share[network.nodes.product[parts.node]]
    share = np.where(network.sites.is_plant[network.node_site[parts.node]], 1.0, share)
    taken = returned[network.nodes.operation[parts.node]] * (share * parts.quantity)[:, None]
    return summed_by(parts.part, network.nodes.at_sites, taken)
