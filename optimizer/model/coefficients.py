"""The numbers that the constraints name. Each array's last axis is the step."""

import numpy as np

from optimizer.model.ceilings import Ceilings
from optimizer.model.columns import first_need, mended_share
from optimizer.model.shape import Shape
from optimizer.model.timing import last_stretch
from optimizer.question.arrays import summed_by
from optimizer.question.problem import Problem
from optimizer.question.rules import as_fraction, rounding_room, share_down, share_up
from optimizer.question.valuation import co2_at_the_ends
from scenarios.network import Flags, Floats


def coefficients_of(problem: Problem, shape: Shape, most: Ceilings, flow: Floats, closed: Flags) -> dict[str, Floats]:
    """`flow` is the most on each arc, and `closed` [S, T] where a site can be closed."""
    network, product, mended = problem.network, problem.network.operations.product, mended_share(problem)
    spares = network.bench_parts.quantity[:, None] * mended[network.nodes.operation[network.bench_parts.node]]
    given = {
        "orders": problem.orders,
        "returns": problem.returns,
        "supply": problem.supply,
        "remanufacture_share": network.products.remanufacture_share[product, None],
        "scrap_share": network.products.scrap_share[product, None],
        "mended_share": mended,
        "part_quantity": network.production_parts.quantity[:, None],
        "spare_quantity": spares,
        **_capacities(problem, shape, most, closed),
    }
    if shape.timed:
        given |= _closing(problem, most)
    if shape.fills:
        given |= _opening(problem, most)
    if shape.limits_co2:
        given |= {"make_co2": problem.make_co2, "mend_co2": problem.mend_co2 * mended, "arc_co2": problem.arc_co2}
        given["opening_co2"], given["closing_co2"] = (co2[:, None] for co2 in co2_at_the_ends(problem))
    if not shape.sites_given:
        given |= _site_limits(problem, shape, most, flow)
    if shape.rules.single_sourcing:
        given["link_orders"] = _link_volume(
            problem, shape, flow * (np.array(shape.arcs) < shape.deliveries.stop)[:, None]
        )
    if shape.rules.whole_units:
        given |= _rounding(problem, flow)
    return {name: np.broadcast_to(array, (*array.shape[:-1], problem.steps)) for name, array in given.items()}


def _capacities(problem: Problem, shape: Shape, most: Ceilings, closed: Flags) -> dict[str, Floats]:
    """A limit that no load can reach is made infinite, which spares the solver its row and its large number."""
    site, pace = problem.network.operations.site, problem.lengths if shape.timed else 1
    capacity = problem.capacity + problem.site_yield * problem.built
    product_capacity = problem.product_capacity + problem.product_yield * problem.built[site]
    claims = most.by_site(most.returns.cumsum(axis=1)[problem.network.operations.product])
    spill = _spill(problem, most) * closed[site]
    site_spill, repair_spill = most.by_site(spill * problem.capacity_use), most.by_site(spill)
    # Where nothing else stops a closed site, its capacity row must stay.
    unlimited = most.site_load if shape.rules.as_printed else np.inf
    return {
        "use": problem.capacity_use,
        "use_to_mend": problem.capacity_use * mended_share(problem),
        "capacity": np.where(capacity > most.site_load * pace, unlimited, capacity - site_spill),
        "product_capacity": np.where(product_capacity > most.load * pace, np.inf, product_capacity - spill),
        "repair_capacity": np.where(problem.repair_capacity > claims, np.inf, problem.repair_capacity - repair_spill),
        "storage_capacity": np.where(
            problem.storage_capacity > most.by_site(most.load), np.inf, problem.storage_capacity
        ),
        "lane_capacity": problem.lane_capacity,
        "site_yield": problem.site_yield,
        "product_yield": problem.product_yield,
        "site_spill": site_spill,
        "product_spill": spill,
        "repair_spill": repair_spill,
    }


def _spill(problem: Problem, most: Ceilings) -> Floats:
    """The most work [O, T] that can reach a bench in a step from the claims of earlier ones."""
    network, operations = problem.network, problem.network.operations
    days = problem.claim_days[operations.home, None]
    at_plant = network.sites.is_plant[operations.site]
    share = np.where(at_plant, network.products.remanufacture_share[operations.product], mended_share(problem)[:, 0])
    rate = np.maximum.accumulate(most.returns / problem.lengths, axis=1)[operations.product] * share[:, None]
    return rate * np.minimum(days, problem.lengths) * (np.arange(problem.steps) > 0) * (1 + 1e-9)


def _closing(problem: Problem, most: Ceilings) -> dict[str, Floats]:
    """Goods for after the horizon are due on the days on which the case lets them leave, as far as capacity stays."""
    network, supply, edges = problem.network, problem.network.arcs.supply, problem.edges
    origin, days = network.arcs.origin[supply], problem.days[supply]
    site, operation = network.node_site[origin], network.nodes.operation[origin]
    able = (problem.arc_limit[supply] > 0) & most.states[0][site]
    tail = np.clip(edges[1:] - np.maximum(edges[:-1], edges[-1] - days), 0, None) * able
    before = np.searchsorted(edges, np.maximum(edges[-1] - days[:, -1] - 1, edges[0]), side="right")[:, None] - 1
    for capacity in (problem.capacity[site], problem.product_capacity[operation]):
        rate = np.minimum(capacity / problem.lengths, 1e300)
        usual = np.take_along_axis(rate, before, axis=1)
        tail = tail * np.divide(rate, usual, out=np.ones(rate.shape), where=rate < usual)
    stretch, last = last_stretch(problem), np.arange(problem.steps) == problem.steps - 1
    # Late in the horizon a replan cannot set the last period's rate any more, so the plan in force gives it.
    settled = (edges[0] + days[:, 0] > edges[-1] - stretch) & (problem.closing_rate is not None)
    rate = np.zeros(len(days)) if problem.closing_rate is None else problem.closing_rate
    due = tail.sum(axis=1)
    return {
        "closing_share": np.outer(due / stretch * ~settled, last),
        "closing_due": np.outer(due * rate * settled, last),
    }


def _opening(problem: Problem, most: Ceilings) -> dict[str, Floats]:
    network, site, edges = problem.network, problem.network.operations.site, problem.edges
    whole_period, need = network.period_days / problem.lengths[0], first_need(problem, most)
    use = problem.capacity_use[:, :1]
    anything = most.by_site(use * need[network.operations.product, None]) * len(problem.was_open)
    capacity = np.minimum(problem.capacity[:, :1] * whole_period, anything)
    if_open, lands = problem.runs_if_open[:, None], edges[0] + problem.days[network.arcs.supply, :1]
    return {
        "filling_share": np.clip(np.minimum(edges[1:], lands) - edges[:-1], 0, None) / network.period_days,
        "first_use": use,
        "first_need": need[:, None],
        "capacity_before": capacity * problem.ran_before[:, None],
        "capacity_if_open": capacity * if_open,
        "yield_if_open": if_open.astype(float),
        "product_capacity_before": problem.product_capacity[:, :1] * whole_period,
        "product_yield_if_open": if_open[site] / use,
    }


def _site_limits(problem: Problem, shape: Shape, most: Ceilings, flow: Floats) -> dict[str, Floats]:
    planning = problem.network.settings.planning

    def limit(count: int | None) -> Floats:
        return np.array([np.inf if count is None else float(count)])

    passes = 1 + problem.network.arcs.internal.any()  # goods that a site uses itself leave one of its nodes first
    return ({"most_flow": flow} if shape.has_wide_range else {}) | {
        "was_open": np.outer(problem.was_open, np.arange(problem.steps) == 0).astype(float),
        "expansion_limit": most.expansion,
        "throughput": most.by_site(most.load) * passes,
        "link_volume": _link_volume(problem, shape, flow),
        "to_cover": problem.orders.sum(axis=0) - problem.supply.sum(axis=0),
        "max_changes": limit(planning.max_changes_per_period),
        "max_plants": limit(planning.max_open_plants),
        "max_warehouses": limit(planning.max_open_warehouses),
    }


def _link_volume(problem: Problem, shape: Shape, flow: Floats) -> Floats:
    """The most [link, T] between a site and a market. Modes and origins share what a market node takes or returns."""
    arcs, served, size = problem.network.arcs, shape.served, len(problem.network.nodes.place)
    node = np.where(served < shape.deliveries.stop, arcs.destination[served], size + arcs.origin[served])
    groups, group = np.unique(shape.link_of * 2 * size + node, return_inverse=True)
    if len(groups) == len(served):
        return summed_by(shape.link_of, len(shape.links), flow[served])
    orders = Ceilings(problem).orders
    volume = np.vstack(
        [np.zeros((size - len(orders), problem.steps)), orders]
        + [np.zeros((size - len(orders), problem.steps)), problem.returns]
    )
    most = np.minimum(summed_by(group, len(groups), flow[served]), volume[groups % (2 * size)])
    return summed_by(groups // (2 * size), len(shape.links), most)


def _rounding(problem: Problem, most_flow: Floats) -> dict[str, Floats]:
    """A share a/b of whole units is a multiple of 1/b, so "less than 1" is "at most 1 - 1/b"."""
    network, products = problem.network, problem.network.products
    product = network.nodes.product[network.arcs.origin]
    remanufactured, scrapped = products.remanufacture_share[product], products.scrap_share[product]
    given = {}
    for name, share in (("remanufacture", remanufactured), ("scrap", scrapped)):
        numerator, denominator = as_fraction(share)
        given[f"{name}_fraction"], given[f"{name}_remainder"] = numerator / denominator, 1 - 1 / denominator
    # With scrap, fewer units may leave one more to repair, since both roundings can step at once.
    most_repaired = most_flow - share_up(most_flow, remanufactured) - share_down(most_flow, scrapped)
    return given | {
        "least_forwarded": least_forwarded(problem),
        "most_repaired": most_repaired + (scrapped > 0)[:, None],
    }


def all_collected(problem: Problem) -> Flags:
    """Where [K, T] the whole number of returns to collect is known beforehand."""
    return np.isinf(problem.uncollected_cost)[problem.network.market_product, None] & (rounding_room(problem) == 0)


def least_forwarded(problem: Problem) -> Floats:
    share = problem.network.products.remanufacture_share[problem.network.market_product]
    return share_up(problem.returns, share) * all_collected(problem)
