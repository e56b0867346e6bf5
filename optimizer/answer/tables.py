"""A plan as the tables and the summary of docs/results.md."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from optimizer.answer.accounts import Activity, activity_of, co2_of, costs_of
from optimizer.answer.cautions import late_share
from optimizer.answer.prices import cost_to_serve, shadow_prices_of
from optimizer.question.arrays import summed_by
from optimizer.question.problem import Problem
from optimizer.question.rules import as_solved
from optimizer.question.solution import Solution
from scenarios.costs import components_of
from scenarios.network import Floats, Ints, Network

_EVERY_PAIR = 100_000  # a table of up to this many rows also lists the pairs of place and product that are not in use


def plan_summary(problem: Problem, solution: Solution) -> dict[str, Any]:
    problem, rules = as_solved(problem, solution)
    network, activity = problem.network, activity_of(problem, rules, solution)
    costs = dict.fromkeys(components_of(network), 0.0)
    for cost in costs_of(problem, solution, activity):
        costs[cost.component] += float(cost.amounts.sum())
    summary: dict[str, Any] = {
        "status": solution.status,
        "total_cost": solution.cost,
        "lower_bound": solution.lower_bound,
        "gap": solution.gap,
        "solve_seconds": solution.seconds,
        "costs": costs,
        "late_share": late_share(problem, solution),
    }
    if network.has_prices:
        revenue = float(_revenue(problem, solution).sum())
        summary |= {"revenue": revenue, "profit": revenue - solution.cost}
    if network.has_co2:
        summary["co2_t"] = co2_of(problem, solution, activity)
    if not network.settings.planning.serve_all:
        summary["dropped"] = _dropped(network, solution)
    return summary


def plan_tables(problem: Problem, solution: Solution, *, shadow_prices: bool = False) -> dict[str, pd.DataFrame]:
    """`shadow_prices` costs one more linear program. Without it those columns are blank."""
    problem, rules = as_solved(problem, solution)
    activity = activity_of(problem, rules, solution)
    blank = np.full(activity.capacity.shape, np.nan), np.full(activity.load.shape, np.nan)
    site_price, product_price = shadow_prices_of(problem, rules, solution) if shadow_prices else blank
    return {
        "places": _places(problem.network),
        "plan_sites": _sites(problem, solution, activity, site_price),
        "plan_operations": _operations(problem, solution, activity, product_price),
        "plan_flows": _flows(problem, solution, activity),
        "plan_markets": _markets(problem, solution, activity),
        "plan_costs": _costs(problem, solution, activity),
    }


def _revenue(problem: Problem, solution: Solution) -> Floats:
    """An order [K, T] earns the price of the day on which it was placed, however long it waits."""
    return (problem.orders - solution.short) * problem.lost_revenue


def _dropped(network: Network, solution: Solution) -> list[dict[str, Any]]:
    units, place = solution.short.sum(axis=1), network.nodes.place[network.nodes.at_sites :]
    return [
        {
            "market": network.places[place[node]],
            "product": network.products.names[network.market_product[node]],
            "units": float(units[node]),
        }
        for node in np.argsort(-units, kind="stable")
        if units[node] > 0 and network.is_optional[node]
    ]


def _places(network: Network) -> pd.DataFrame:
    markets = len(network.markets)
    columns = {
        "place": network.places,
        "type": [*network.sites.types, *["market"] * markets],
        "country": [network.countries[country] for country in network.country],
        "lat": network.lat,
        "lon": network.lon,
        "existing": [*network.sites.existing.tolist(), *[True] * markets],
    }
    return pd.DataFrame(columns)


def _sites(problem: Problem, solution: Solution, activity: Activity, price: Floats) -> pd.DataFrame:
    network, sites = problem.network, solution.sites_by_period
    forward, back = (
        _summed(problem, summed_by(network.operations.site, len(sites.open), load * problem.capacity_use))
        for load in (activity.forward_load, activity.return_load)
    )
    capacity = _blank_if_unlimited(_summed(problem, activity.capacity))
    return _long(
        {"site": network.sites.names, "period": _periods(problem)},
        open=sites.open,
        change=np.select(
            [_summed(problem, change.astype(float)) > 0 for change in (activity.opened, activity.closed)],
            [np.array("opened"), np.array("closed")],
            "",
        ),
        added=sites.added,
        capacity=capacity,
        load=forward + back,
        forward_load=forward,
        return_load=back,
        utilization=(forward + back) / np.where(capacity > 0, capacity, np.nan),
        shadow_price=np.where(np.isnan(capacity), np.nan, _averaged(problem, price)),
    )


def _operations(problem: Problem, solution: Solution, activity: Activity, price: Floats) -> pd.DataFrame:
    network, operations = problem.network, problem.network.operations
    capacity, at_plant = (
        _blank_if_unlimited(_summed(problem, activity.product_capacity)),
        network.sites.is_plant[operations.site, None],
    )
    made, stock = (
        summed_by(network.nodes.operation, len(capacity), units) for units in (solution.make, solution.stock)
    )
    optional = {}
    if network.sites.is_supplier.any():
        optional["purchase_cost"] = made * problem.make_costs.get(("production", "purchase"), 0.0)
    if network.products.level.any():
        used = summed_by(network.nodes.operation, len(capacity), activity.used)
        optional["used_as_parts"] = used - activity.scrapped
    if network.has_co2:
        optional["co2_t"] = made * problem.make_co2
        optional["mending_co2_t"] = activity.mended * problem.mend_co2
    return _by_pair(
        problem, "site", network.sites.names, operations.site, operations.product,
        produced=_summed(problem, made),
        received=_summed(problem, activity.received),
        repaired=_summed(problem, activity.mended * ~at_plant),
        remanufactured=_summed(problem, activity.mended * at_plant),
        scrapped=_summed(problem, activity.scrapped),
        stock=_at_the_end(problem, stock),
        capacity=capacity,
        shadow_price=np.where(np.isnan(capacity), np.nan, _averaged(problem, price)),
        **{name: _summed(problem, values) for name, values in optional.items()},
    )  # fmt: skip


def _flows(problem: Problem, solution: Solution, activity: Activity) -> pd.DataFrame:
    network, arcs, lanes, products = (
        problem.network,
        problem.network.arcs,
        problem.network.lanes,
        problem.network.products.names,
    )
    used = np.flatnonzero(solution.flow.any(axis=1) & ~arcs.internal)
    keys = arcs.lane[used], network.nodes.product[arcs.origin[used]], used >= arcs.claims.start
    pairs, pair = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
    values = {
        "quantity": solution.flow[used],
        "transport_cost": activity.charged[used] * problem.arc_costs["transport", "transport"][used],
        "duty": solution.flow[used] * problem.arc_costs["duty", "duty"][used],
    }
    if network.has_co2:
        values["co2_t"] = solution.flow[used] * problem.arc_co2[used]
    values = {name: _summed(problem, summed_by(pair.ravel(), len(pairs), array)) for name, array in values.items()}
    cells = row, period = np.nonzero(values["quantity"])
    (lane, product, is_claim), places = pairs[row].T, np.array(network.places, dtype=object)
    columns = {
        "from": places[lanes.origin[lane]],
        "to": places[lanes.destination[lane]],
        "direction": np.where(is_claim, "return", "forward"),
        "product": np.array(products, dtype=object)[product],
        "period": _periods(problem)[period],
        **{name: array[cells] for name, array in values.items()},
        "mode": np.array(lanes.mode, dtype=object)[lane],
    }
    return pd.DataFrame(columns)


def _markets(problem: Problem, solution: Solution, activity: Activity) -> pd.DataFrame:
    network = problem.network
    revenue = {"revenue": _summed(problem, _revenue(problem, solution))} if network.has_prices else {}
    return _by_pair(
        problem, "market", network.markets, network.node_market, network.market_product,
        demand=_summed(problem, problem.orders),
        delivered=_summed(problem, activity.delivered),
        short=_summed(problem, solution.short),
        returns=_summed(problem, activity.collected + solution.uncollected),
        cost_to_serve=_summed(problem, cost_to_serve(problem, solution)),
        waiting=_at_the_end(problem, solution.waiting),
        **revenue,
    )  # fmt: skip


def _costs(problem: Problem, solution: Solution, activity: Activity) -> pd.DataFrame:
    network, items = problem.network, dict[tuple[str, str], Floats]()
    for cost in costs_of(problem, solution, activity):
        by_country = _summed(problem, summed_by(network.country[cost.places], len(network.countries), cost.amounts))
        items[cost.component, cost.item] = items.get((cost.component, cost.item), 0) + by_country
    order = sorted(items, key=lambda item: components_of(network).index(item[0]))
    keys: dict[str, Any] = {"row": range(len(order)), "country": network.countries, "period": _periods(problem)}
    costs = _long(keys, cost=np.array([items[item] for item in order]))
    component, item = np.array(order, dtype=object)[costs.pop("row")].T
    return costs.assign(component=component, item=item)[["component", "item", "country", "period", "cost"]]


def _by_pair(
    problem: Problem, key: str, names: Sequence[str], place: Ints, product: Ints, **values: Floats
) -> pd.DataFrame:
    """A row for each pair of place and product, and each period."""
    products, periods = problem.network.products.names, _periods(problem)
    pairs = place * len(products) + product
    if len(names) * len(products) * len(periods) <= _EVERY_PAIR:
        every = {
            name: np.full((len(names) * len(products), len(periods)), np.nan if name == "shadow_price" else 0.0)
            for name in values
        }
        for name, array in values.items():
            every[name][pairs] = array
        pairs, values = np.arange(len(names) * len(products)), every
    place, product = np.divmod(np.repeat(pairs, len(periods)), len(products))
    keys = {key: np.array(names, dtype=object)[place], "product": np.array(products, dtype=object)[product]}
    return pd.DataFrame(
        {**keys, "period": np.tile(periods, len(pairs)), **{name: array.ravel() for name, array in values.items()}}
    )


def _long(keys: dict[str, Sequence[str] | np.ndarray], **values: np.ndarray) -> pd.DataFrame:
    """One row for each combination of the keys, which are the axes of the values."""
    index = pd.MultiIndex.from_product([list(key) for key in keys.values()], names=list(keys))
    return pd.DataFrame({name: array.ravel() for name, array in values.items()}, index=index).reset_index()


def _periods(problem: Problem) -> Ints:
    return np.unique(problem.period) + 1


def _summed(problem: Problem, by_step: Floats) -> Floats:
    return np.add.reduceat(by_step, np.unique(problem.period, return_index=True)[1], axis=1)


def _averaged(problem: Problem, by_step: Floats) -> Floats:
    return _summed(problem, by_step * (problem.lengths / problem.network.period_days))


def _at_the_end(problem: Problem, by_step: Floats) -> Floats:
    return by_step[:, problem.edges[1:] % problem.network.period_days == 0]


def _blank_if_unlimited(limit: Floats) -> Floats:
    return np.where(np.isfinite(limit), limit, np.nan)
